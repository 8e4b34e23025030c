"""TOML files into pydantic models, with errors that name the file, the key, the value and the remedy."""

import json
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from packwarden_tools.files import InputError, choices, read_text

Model = TypeVar("Model", bound=BaseModel)

_REMEDIES = {
    "bool_type": "write true or false, without quotes",
    "int_type": "write a whole number, without quotes",
    "string_type": "write text in quotes",
    "model_type": "write a table: a [section], or { key = value }",
    "dict_type": "write a table: a [section], or { key = value }",
    "list_type": "write a list: [a, b], or sections headed in [[double brackets]]",
}


class BadKeyError(ValueError):
    """Raised by a validator about a key below its own table. `problem` goes on from the key's name."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key} {problem}")


class Table(BaseModel):
    """A TOML table that takes no key but its own, and converts no type silently."""

    model_config = ConfigDict(frozen=True, strict=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: object) -> object:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in data if isinstance(data, dict) else ():
            if key not in known:
                raise BadKeyError(key, f"is not a known key; {choices(key, known)}")
        return data


def load(path: Path, model: type[Model]) -> Model:
    """Validators find the file's folder, for paths inside it, as their context."""
    try:
        data = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: not valid TOML: {error}; mend that line. "
            'A value with a unit goes in straight quotes, as in r1 = "20k", and no key may come twice'
        ) from None
    return validate(data, model, str(path), path.parent)


def validate(data: Mapping[str, Any], model: type[Model], place: str, folder: Path = Path()) -> Model:
    try:
        return model.model_validate(data, context=folder)
    except ValidationError as error:
        raise InputError("\n".join(f"{place}: {_explain(detail)}" for detail in error.errors())) from None


def _explain(detail: ErrorDetails) -> str:
    """Positions in a list count from 1, as their author would count them."""
    parts = [f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in detail["loc"]]
    key = "".join(part for part in parts if part != ".[key]").lstrip(".")
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, BadKeyError):
        return f"{key}.{cause}".lstrip(".")
    if detail["type"] == "missing":
        return f"{key} is missing; add it"
    remedy = str(cause or _REMEDIES.get(detail["type"], detail["msg"].replace("Input should", "it should")))
    value = json.dumps(detail["input"], ensure_ascii=False, default=str)
    return f"{key} is {value if len(value) <= 60 else value[:57] + '...'}; {remedy}"
