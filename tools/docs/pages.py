"""Fills in the template of each generated page."""

import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from docs import commands, faults, keys
from packwarden.core.faults import Cause, Fault, Hold, Preference
from packwarden_tools import registers
from packwarden_tools.board import load_board
from packwarden_tools.board.model import FEATURES, BoardFile
from packwarden_tools.board.profiles import CELLS, THERMISTORS
from packwarden_tools.circuit.drawing.files import stage_as_svg
from packwarden_tools.circuit.stages import circuit_of
from packwarden_tools.common import files
from packwarden_tools.health import rules
from packwarden_tools.ics import PARTS, Readings
from packwarden_tools.sim.scenario.conditions import OpenReadings
from packwarden_tools.sim.scenario.script import ScenarioFile

_FOLDER = Path(__file__).parent
REFERENCE = _FOLDER.parents[1] / "docs" / "reference"
# The stages that the wiring page shows.
_DRAWINGS = {
    "fets": ("pt6007v-7s", "The IC's FETs"),
    "ndctl": ("pt6007v-7s", "nDCTL1's level shifter"),
    "pd-n": ("pt6007v-7s", "PD_N's level shifter"),
    "supply": ("pt6007v-7s", "The MCU's supply"),
    "hold": ("pt6007v-7s", "The power hold"),
    "trigger": ("pt6007v-7s", "The trigger"),
    "charger": ("pt6007v-7s", "The charger detect"),
    "reference": ("pt6007v-7s", "The reference and the thermistors"),
    "current": ("pt6007v-7s", "The current"),
    "gates": ("pt6003-3s", "The gate buffers"),
}


def generated_pages() -> dict[str, str]:
    """The text of each page and drawing, by its file's path."""
    templates = Environment(
        loader=FileSystemLoader(_FOLDER / "templates"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["as_code"] = _as_code
    facts = _facts()
    return {
        name.removesuffix(".j2"): templates.get_template(name).render(facts)
        for name in templates.list_templates()
        if name.endswith(".md.j2")
    } | {
        f"drawings/{name}.svg": stage_as_svg(circuit_of(load_board(board)), title)
        for name, (board, title) in _DRAWINGS.items()
    }


def json_outputs() -> dict[str, dict[str, Any]]:
    """By command, and for the snapshot: its `keys` with their meanings, and the text around them."""
    path = _FOLDER / "json_keys.toml"
    outputs = tomllib.loads(path.read_text(encoding="utf-8"))
    for command in commands.commands():
        if command.name not in outputs:
            raise LookupError(f"{path} lacks the command {command.name}; add a [{command.name}.keys] table")
    return {name: {"about": "", "after": ""} | output for name, output in outputs.items()}


def _facts() -> dict[str, object]:
    return {
        "banner": _banner,
        "commands": commands.commands(),
        "shared_flags": commands.shared_flags(),
        "outputs": json_outputs(),
        "board": keys.tables_in(BoardFile),
        "example_limits": _section("pt6007v-7s", "[limits]"),
        "order_codes": PARTS,
        "thermistors": files.shipped(THERMISTORS),
        "cells": files.shipped(CELLS),
        "scenario": keys.tables_in(ScenarioFile),
        "readings": keys.keys_of(OpenReadings, defaults=Readings()),
        "features": FEATURES,
        "faults": faults.rows_of(Fault),
        "holds": faults.rows_of(Hold),
        "preferences": faults.rows_of(Preference),
        "causes": faults.rows_of(Cause),
        "blink_codes": faults.blink_codes(),
        "registers": list(zip(registers.ADDRESSES, registers.FIELDS, strict=True)),
        "verdicts": rules.VERDICTS,
        "health_rules": rules.RULES,
        "causes_of_a_verdict": rules.CAUSES,
        "register_count": registers.REGISTER_COUNT,
    }


def _section(board: str, heading: str) -> str:
    """One section of a reference board's file, as it is typed."""
    text = (files.BOARDS / f"{board}.toml").read_text(encoding="utf-8")
    return text[text.index(heading) :].split("\n\n")[0].strip()


def _banner(source: str) -> str:
    return f"`make docs` writes this page from {source}."


def _as_code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)
