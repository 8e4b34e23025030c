"""Each command's arguments and flags, from the typer app."""

from collections import Counter
from typing import Any, NamedTuple

import typer

from packwarden_tools.cli import app


class Parameter(NamedTuple):
    usage: str
    help: str
    default: str


class Command(NamedTuple):
    name: str
    usage: str
    help: str
    parameters: list[Parameter]
    shared: list[str]  # the titles of the groups of flags that other commands take too

    @property
    def summary(self) -> str:
        return " ".join(self.help.partition("\n\n")[0].split())


def commands() -> list[Command]:
    shared, found = shared_flags(), []
    for name, command in _typers_commands().items():
        own = [each for each in command.params if each.rich_help_panel not in shared]
        arguments = [
            _usage(each) if each.required else f"[{_usage(each)}]"
            for each in own
            if each.required or _is_argument(each)
        ]
        usage = " ".join(["packwarden", name, *arguments, "[FLAGS]"])
        groups = [title for title in shared if any(each.rich_help_panel == title for each in command.params)]
        found.append(Command(name, usage, command.help.strip(), list(map(_parameter, own)), groups))
    return found


def shared_flags() -> dict[str, list[Parameter]]:
    """The groups of flags that several commands take, by their titles in `--help`."""
    every = _typers_commands().values()
    uses = Counter(title for command in every for title in {each.rich_help_panel for each in command.params})
    groups: dict[str, dict[str, Parameter]] = {}
    for parameter in (each for command in every for each in command.params):
        if (title := parameter.rich_help_panel) and uses[title] > 1:
            groups.setdefault(title, {})[parameter.name] = _parameter(parameter)
    return {title: list(group.values()) for title, group in groups.items()}


def _typers_commands() -> dict[str, Any]:
    return dict(vars(typer.main.get_command(app))["commands"])


def _is_argument(parameter: Any) -> bool:  # noqa: ANN401
    return not parameter.opts[0].startswith("-")


def _usage(parameter: Any) -> str:  # noqa: ANN401
    value = (parameter.metavar or parameter.name.upper()).replace("[", "").replace("]", "")
    if _is_argument(parameter):
        return str(value)
    return str(parameter.opts[0]) if parameter.is_flag else f"{parameter.opts[0]} {value}"


def _parameter(parameter: Any) -> Parameter:  # noqa: ANN401
    default = f"`{parameter.default}`" if parameter.default else ""
    return Parameter(_usage(parameter), parameter.help, "**required**" if parameter.required else default)
