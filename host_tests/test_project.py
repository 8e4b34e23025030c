"""The project's own shape: who imports whom, and docs that must not drift."""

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
from prove.firmware import DECIDING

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
TOOL_LAYERS = (
    "curves faults prose quantities registers tomlbounds",
    "files protectors terminal",
    "measured stock tomlfile",
    "board",
    "build gauge review",
    "designer device sim",
    "replay uf2",
    "blackbox runtimes",
    "line scenario",
    "referee report testing",
    "virtual",
    "cli",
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


def importers(module, *patterns):
    return {path.name for pattern in patterns for path in ROOT.glob(pattern) if module in imports_of(path)}


def test_one_module_of_a_release_uses_machine_and_no_rule_reads_the_clock():
    assert importers("machine", "firmware/**/*.py") == {"chip.py", "packwarden_loader.py", "user_machine.py"}
    assert importers("time", "firmware/**/*.py") == {
        "supervisor.py",
        "inputs.py",
        "console.py",
        "user_machine.py",
    }


def test_the_firmware_never_sleeps_the_chip_starts_a_thread_or_reads_the_calendar():
    """The first hangs with the watchdog armed, the second after a soft reset; the third can stand still."""
    text = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("firmware/**/*.py"))
    assert re.findall(r"(?<!def )(?:light|deep)sleep|_thread|RTC|localtime", text) == []


def test_the_models_import_no_firmware():
    models = ("tools/*/protectors/*.py", "tools/*/sim/*.py")
    assert importers("packwarden", *models) == {"mcu.py"}, "which only looks at the faults and the readings"


def test_imports_run_one_way_from_the_tests_through_the_tools_to_the_firmware():
    firmware, package = "firmware/**/*.py", "tools/packwarden_tools/**/*.py"
    tests = {path.stem for path in (ROOT / "host_tests").iterdir() if path.stem != "__pycache__"}
    imported_by_firmware = {name for path in ROOT.glob(firmware) for name in imports_of(path)}
    assert imported_by_firmware <= {"packwarden", "packwarden_loader", *STOCK_MODULES, *ONLY_FOR_TYPES}
    assert importers("prove", package) == set()
    assert [name for name in tests if importers(name, package, "tools/prove/**/*.py", "tools/*.py")] == []


def test_each_part_of_the_tools_imports_only_from_the_layers_below_it():
    package = ROOT / "tools/packwarden_tools"
    layer = {part: depth for depth, parts in enumerate(TOOL_LAYERS) for part in parts.split()}
    upward = set()
    for path in set(package.rglob("*.py")) - {package / "__init__.py", *package.glob("*/node_modules/**/*")}:
        part = path.relative_to(package).parts[0].removesuffix(".py")
        used = {
            name.split(".")[1] for name in names_imported_by(path) if name.startswith("packwarden_tools.")
        }
        upward |= {(part, other) for other in used - {part} if layer[other] >= layer[part]}
    assert upward == set()


def test_no_rule_imports_what_touches_a_pin_a_clock_or_a_file():
    rules = set(DECIDING) - {"supervisor", "inputs", "analog", "outputs", "power"}
    for name in rules:
        text = (ROOT / f"firmware/packwarden/{name}.py").read_text(encoding="utf-8")
        own = re.findall(r"from packwarden(?:\.(\w+) import| import ([\w, ]+?)(?: as \w+)?$)", text, re.M)
        used = {module.strip() for found in own for module in "".join(found).split(",")}
        assert used <= rules | {"board", "signals"}, name
        assert imports_of(ROOT / f"firmware/packwarden/{name}.py") <= {
            "packwarden",
            "micropython",
            *ONLY_FOR_TYPES,
        }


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
