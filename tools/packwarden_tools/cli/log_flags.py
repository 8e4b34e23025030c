"""The flags that say how to read a measured log, which `replay`, `gauge` and `fit-cell` share."""

import inspect
from collections.abc import Callable
from enum import StrEnum
from functools import wraps
from typing import Annotated, Any

import typer

from packwarden_tools.board import Board
from packwarden_tools.common.files import InputError
from packwarden_tools.cycler.logs import Hints, Log

LOG_HELP = "A measured log, as the instrument or a spreadsheet saved it: CSV, text or .xlsx."


Positive = StrEnum("Positive", ["CHARGE", "DISCHARGE"])
Restarts = StrEnum("Restarts", ["JOIN", "DROP"])


def _flag(kind: object, metavar: str, text: str, least: int | None = None) -> object:
    panel = "How to read the log, if it does not say"
    option = typer.Option(metavar=metavar, help=text, min=least, case_sensitive=False, rich_help_panel=panel)
    return Annotated[kind, option]


_FLAGS = {
    "sheet": _flag(str | None, "NAME", "The workbook's sheet: its name, or its number from 1."),
    "time_col": _flag(str | None, "COLUMN", "The time's column: its name, or its number from 1."),
    "current_col": _flag(str | None, "COLUMN", "The current's column: its name, its number, or `none`."),
    "voltage_col": _flag(str | None, "COLUMN", "The voltage's column: its name, its number, or `none`."),
    "temp_col": _flag(
        list[str] | None,
        "COLUMN",
        "A temperature's column: its name, its number, or `none`. If it is repeated, the hottest counts.",
    ),
    "state_col": _flag(
        str | None, "COLUMN", "The column that says charge or discharge, if the current has no sign."
    ),
    "time_unit": _flag(str | None, "UNIT", "The time's unit: s, ms, us, min, h, d, h:mm or mm:ss."),
    "current_unit": _flag(str | None, "UNIT", "The current's unit: A, mA or uA."),
    "voltage_unit": _flag(str | None, "UNIT", "The voltage's unit: V or mV."),
    "temp_unit": _flag(str | None, "UNIT", "The temperature's unit: C, F or K."),
    "positive": _flag(Positive | None, "DIRECTION", "What a positive current means: charge or discharge."),
    "cells": _flag(int | None, "N", "The voltage is that of N cells in series.", 1),
    "parallel": _flag(int | None, "N", "The current is that of N cells in parallel.", 1),
    "restarts": _flag(
        Restarts | None, "ACTION", "Where the time goes back: `join` the parts, or `drop` the repeated rows."
    ),
}


def with_log_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Typer sees a flag for each field of `Hints`, in place of the command's parameter `hints`."""

    @wraps(command)
    def run(**arguments: Any) -> None:  # noqa: ANN401
        command(hints=Hints(**{name: arguments.pop(name) for name in _FLAGS}), **arguments)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "hints"]
    flags = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in _FLAGS.items()
    ]
    run.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *flags)}
    return run


def require_one_cell(log: Log, hints: Hints, board: Board | None) -> None:
    """Refuse a whole pack's figures. It may be another pack than the board's, so the user gives its cells."""
    if log.is_a_packs:
        volts = log.summary["v_max"]
        raise InputError(
            f"{log.path}: it reaches {volts:g} V, which is a pack's voltage; give its cells in series, "
            f"as in --cells {round(volts / 4.05)}"
        )
    if board and (hints.cells or 1) > 1 and not hints.parallel and (strings := board.file.pack.parallel) > 1:
        raise InputError(
            f"{log.path}: its current may be the whole pack's, and {board.name} has {strings} cells in "
            f"parallel; give --parallel {strings} if it is, or else --parallel 1"
        )
