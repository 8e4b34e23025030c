"""The project's own shape: what the firmware may import, and docs that must not drift."""

import ast
import dataclasses
import functools
import re
import subprocess
import sys
from pathlib import Path

import pytest

from packwarden_tools.ics import Readings
from packwarden_tools.sim.scenario.conditions import Conditions, OpenReadings
from packwarden_tools.sim.scenario.expectations import Expectation

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
STOCK_MODULES = (
    "__main__",
    "binascii",
    "gc",
    "io",
    "machine",
    "math",
    "micropython",
    "os",
    "rp2",
    "struct",
    "sys",
    "time",
    "vfs",
)
ONLY_FOR_TYPES = ("collections", "typing")


@functools.cache
def names_imported_by(path):
    """In full: "from a.b import c" gives a.b.c."""
    names = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names += [prefix + alias.name for alias in node.names]
    return names


def imports_of(path):
    """The top-level modules that a file imports."""
    return {name.partition(".")[0] for name in names_imported_by(path)}


def test_the_firmware_never_sleeps_the_chip_starts_a_thread_or_reads_the_calendar():
    """The first hangs with the watchdog armed, the second after a soft reset; the third can stand still."""
    text = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("firmware/**/*.py"))
    assert re.findall(r"(?<!def )(?:light|deep)sleep|_thread|RTC|localtime", text) == []


def test_the_firmware_needs_only_stock_micropython():
    imported = {name for path in ROOT.glob("firmware/**/*.py") for name in imports_of(path)}
    assert "machine" in imported
    assert imported <= {"packwarden", "packwarden_loader", *STOCK_MODULES, *ONLY_FOR_TYPES}


def test_the_fault_page_is_what_make_docs_writes():
    written = subprocess.run([sys.executable, ROOT / "tools/fault_docs.py"], capture_output=True, check=True)
    assert (
        written.stdout.decode().splitlines() == (DOCS / "faults.md").read_text(encoding="utf-8").splitlines()
    )


def test_each_open_reading_can_be_set_from_a_scenario():
    assert set(OpenReadings.model_fields) == {field.name for field in dataclasses.fields(Readings)}


@pytest.mark.parametrize(
    ("page", "model"), [("scenarios", Conditions), ("scenarios", Expectation), ("simulator", OpenReadings)]
)
def test_each_key_is_in_the_manual(page, model):
    text = (DOCS / f"{page}.md").read_text(encoding="utf-8")
    assert [key for key in model.model_fields if f"`{key}`" not in text] == []


def test_the_manuals_examples_run(packwarden, bench):
    text = (DOCS / "scenarios.md").read_text(encoding="utf-8")
    Path("example.toml").write_text(re.search("```toml\n(.*?)```", text, re.S)[1], encoding="utf-8")
    assert packwarden("simulate", "example.toml").code == 0
    example = {}
    exec(re.search("```python\n(.*?)```", text, re.S)[1], example)
    example["test_a_short_blocks_discharge"](bench)
