"""`--help` without Python's type names, which Typer would print beside each flag and each argument."""

from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup


def _without_type_names(parameters: list[Any]) -> list[Any]:
    """An option that takes a value shows its `metavar` there instead."""
    for parameter in parameters:
        if isinstance(parameter, TyperArgument) or parameter.is_flag:
            vars(parameter)["display_type_rich"] = lambda ctx: None
    return parameters


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:  # noqa: ANN401 (the context's class is private to Typer)
        return _without_type_names(super().get_params(ctx))


class CommandGroup(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:  # noqa: ANN401
        return _without_type_names(super().get_params(ctx))
