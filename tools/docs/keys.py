"""The keys of a TOML file, from its pydantic models. A key's meaning is the docstring under its field."""

import ast
import inspect
import json
from collections.abc import Iterator, Sequence
from itertools import pairwise
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from packwarden_tools.board.app_program import Program
from packwarden_tools.board.pins import AdcGpio, Gpio
from packwarden_tools.board.profiles import NamedCell, NamedThermistor
from packwarden_tools.board.tolerances import Fraction
from packwarden_tools.common.quantities import show
from packwarden_tools.sim.scenario.conditions import Words


def _validator(annotated: object) -> object:
    return get_args(annotated)[1]


_PERCENTAGE, _TABLE = "0 to 50 %", "a table"
_BY_VALIDATOR = (
    (_validator(Gpio), "a GPIO"),
    (_validator(AdcGpio), "GPIO 26 to 29"),
    (_validator(Fraction), _PERCENTAGE),
    (_validator(NamedCell), "a profile"),
    (_validator(NamedThermistor), "a profile"),
    (_validator(Words), "names"),
)
_LIMITS = ("ge", "le", "min_length", "max_length")
_BY_TYPE = {
    bool: "`true` or `false`",
    int: "a whole number",
    str: "text",
    Program: "a path",
    bool | int | float | str: "a number, text, `true` or `false`",
}


class Key(NamedTuple):
    name: str
    value: str
    default: str
    meaning: str


def tables_in(model: type[BaseModel]) -> dict[str, list[Key]]:
    """The keys of this model and of each model inside it, by the model's name."""
    return {each.__name__: keys_of(each) for each in _models_in(model)}


def keys_of(model: type[BaseModel], defaults: object = None) -> list[Key]:
    """Without those that it inherits. The attributes of `defaults` replace the fields' own defaults."""
    meanings, keys = _docstrings(model), []
    for name in inspect.get_annotations(model):
        if name not in meanings:
            raise LookupError(f"{model.__name__}.{name} has no description; put a docstring under the field")
        field = model.model_fields[name]
        default = getattr(defaults, name, field.default)
        keys.append(Key(field.alias or name, _value_of(field), _default(field, default), meanings[name]))
    return keys


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel) and annotation.model_fields:
        yield annotation
        inner = [*annotation.__bases__, *(field.annotation for field in annotation.model_fields.values())]
    else:
        inner = list(get_args(annotation))
    for each in inner:
        yield from _models_in(each)


def _docstrings(model: type[BaseModel]) -> dict[str, str]:
    """From the source. Pydantic could read them too, but only by slowing the start of every command."""
    (definition,) = ast.parse(inspect.getsource(model)).body
    assert isinstance(definition, ast.ClassDef)
    found = {}
    for pair in pairwise(definition.body):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = " ".join(text.split())
    return found


def _unwrapped(annotation: Any, metadata: Sequence[Any]) -> tuple[Any, list[Any]]:  # noqa: ANN401
    """The type without its `| None` and its `Annotated`, and all its validators and bounds."""
    parts = [part for part in get_args(annotation) if part is not NoneType]
    if get_origin(annotation) in (Union, UnionType) and annotation not in _BY_TYPE:
        return _unwrapped(parts[0], metadata)
    if get_origin(annotation) is Annotated:
        return _unwrapped(parts[0], [*metadata, *parts[1:]])
    return annotation, [each for item in metadata for each in getattr(item, "metadata", [item])]


def _quantity(metadata: Sequence[Any]) -> dict[str, Any]:
    """The `unit`, `low` and `high` that were given to `quantity`; or nothing, for any other field."""
    for item in metadata:
        if getattr(getattr(item, "func", None), "__qualname__", "").startswith("quantity."):
            return dict(inspect.getclosurevars(item.func).nonlocals)
    return {}


def _value_of(field: FieldInfo) -> str:
    return _value(*_unwrapped(field.annotation, field.metadata))


def _value(kind: Any, metadata: Sequence[Any]) -> str:  # noqa: ANN401
    for validator, words in _BY_VALIDATOR:
        if any(item is validator for item in metadata):
            return words
    if bounds := _quantity(metadata):
        return f"{_shown(bounds['low'], bounds['unit'])} to {_shown(bounds['high'], bounds['unit'])}"
    limits = {name: getattr(item, name) for item in metadata for name in _LIMITS if hasattr(item, name)}
    if get_origin(kind) is Literal:
        return ", ".join(f'`"{word}"`' for word in get_args(kind))
    if get_origin(kind) is dict:
        entry = _value(*_unwrapped(get_args(kind)[1], []))
        return entry if entry == _TABLE else f"each entry: {entry}"
    if get_origin(kind) is list:
        if "max_length" not in limits:
            return "a list"
        least, most = limits.get("min_length", 0), limits["max_length"]
        return f"a list of {most}" if least == most else f"a list of {least} to {most}"
    if "ge" in limits and "le" in limits:
        return f"{limits['ge']} to {limits['le']}"
    return _BY_TYPE.get(kind, _TABLE)


def _default(field: FieldInfo, default: object) -> str:
    if field.is_required():
        return "**required**"
    if isinstance(default, float):
        if _value_of(field) == _PERCENTAGE:
            return f"{default * 100:g} %"
        return _shown(default, _quantity(_unwrapped(field.annotation, field.metadata)[1])["unit"])
    return f"`{json.dumps(default)}`" if isinstance(default, int | str) and default != "" else ""


def _shown(value: float, unit: str) -> str:
    if unit == "s" and value >= 86_400:
        return f"{value / 86_400:,g} d"
    text = show(value, unit) if unit and unit != "V" else f"{value:,g} {unit}".rstrip()
    return text.replace("-", "−")
