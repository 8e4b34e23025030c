"""The project's own shape: what the firmware may import, and docs that must not drift."""

import ast
import dataclasses
import functools
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from docs.keys import tables_in
from docs.pages import generated_pages, json_outputs
from packwarden.core.faults import TABLE
from packwarden_tools.board.model import BoardFile
from packwarden_tools.ics import Readings
from packwarden_tools.sim.scenario.conditions import OpenReadings
from packwarden_tools.sim.scenario.script import ScenarioFile

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
STOCK_MODULES = (
    "__main__",
    "binascii",
    "builtins",
    "gc",
    "io",
    "json",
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


def test_each_open_reading_can_be_set_from_a_scenario():
    assert set(OpenReadings.model_fields) == {field.name for field in dataclasses.fields(Readings)}


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def blocks(text, language):
    """The fenced code blocks in that language."""
    found = re.findall(f"(?ms)^```{language}\n(.*?)^```", text)
    assert found
    return found


def prose(path):
    return re.sub("(?ms)^```.*?^```", "", path.read_text(encoding="utf-8"))


def anchors_in(path):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(path))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_generated_reference_is_what_make_docs_writes():
    pages = generated_pages()
    assert "faults.md" in pages
    assert [name for name, text in pages.items() if page(f"reference/{name}") != text] == [], "run make docs"


def test_every_relative_link_and_anchor_resolves():
    links = [
        (path, *target.partition("#")[::2])
        for path in (*ROOT.glob("*.md"), *DOCS.rglob("*.md"))
        for target in re.findall(r"\]\((?!https?:)([^)]*)\)", prose(path))
    ]
    assert len(links) > 100
    broken = []
    for path, file, anchor in links:
        target = path.parent / file if file else path
        if not target.exists() or (anchor and anchor not in anchors_in(target)):
            broken.append(f"{path.relative_to(ROOT)}: {file}#{anchor}")
    assert broken == []


def test_the_readme_links_to_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    pages = [path.relative_to(ROOT).as_posix() for path in DOCS.rglob("*.md")]
    assert "docs/safety.md" in pages
    assert [name for name in pages if f"({name})" not in readme] == []


def test_every_file_that_the_code_cites_in_the_docs_is_there():
    sources = [
        path for folder in ("firmware", "tools", "host_tests") for path in ROOT.glob(f"{folder}/**/*.py")
    ]
    cited = {name for path in sources for name in re.findall(r"docs/[\w/-]+\.md", path.read_text("utf-8"))}
    assert "docs/reference/store.md" in cited
    assert [name for name in cited if not (ROOT / name).exists()] == []


@pytest.mark.parametrize(
    ("name", "model"), [("board-keys", BoardFile), ("scenario-keys", ScenarioFile)], ids=["board", "scenario"]
)
def test_each_key_is_in_the_manual(name, model):
    text = page(f"reference/{name}.md")
    text += page("reference/board-keys.md")  # A scenario may hold a thermistor's profile.
    keys = [key for table in tables_in(model).values() for key in table]
    assert len(keys) > 50
    assert [key.name for key in keys if f"| `{key.name}` | {key.value} |" not in text] == []


def test_the_reference_has_the_json_keys_that_the_offline_commands_print(packwarden):
    Path("rest.toml").write_text('[[step]]\nwait = "0.1 s"', encoding="utf-8")
    Path("cell.csv").write_text("time_s,current_a,voltage_v,temp_c\n0,-1,3.7,25\n1,-1,3.7,25\n", "utf-8")
    outputs = json_outputs()
    for command in (
        "simulate rest.toml",
        "replay cell.csv --board pt6005-5s",
        "gauge cell.csv --board pt6005-5s",
        "check pt6005-5s",
        "design PT6005",
    ):
        printed = json.loads(packwarden(*command.split(), "--json").out)
        assert set(printed) == set(outputs[command.split()[0]]["keys"]), command


def test_the_reference_has_the_json_keys_that_a_pack_gives(line):
    pack, outputs = line(), json_outputs()
    snapshot = set(outputs["snapshot"]["keys"])
    assert set(pack.json("status")[1]) == snapshot | set(outputs["status"]["keys"])
    for command, *flags in (
        ("clear",),
        ("calibrate", "--current", "0"),
        ("log",),
        ("health",),
        ("describe",),
        ("ship",),
    ):
        assert set(pack.json(command, *flags)[1]) == set(outputs[command]["keys"]), command


def test_the_reference_has_each_figure_and_column_of_a_fleet(packwarden):
    dumps, text = ROOT / "host_tests/support/fixtures", page("reference/json.md")
    found = json.loads(packwarden("fleet", dumps, "--json").out)
    assert set(found) == set(json_outputs()["fleet"]["keys"])
    columns = packwarden("fleet", dumps, "--csv").out.partition("\n")[0].split(",")
    assert [name for name in (*found["packs"][0]["figures"], *columns) if f"`{name}`" not in text] == []


def test_the_simulator_pages_examples_run(packwarden, bench):
    Path("example.toml").write_text(blocks(page("simulator.md"), "toml")[0], encoding="utf-8")
    assert packwarden("simulate", "example.toml").code == 0
    example = {}
    exec(blocks(page("simulator.md"), "python")[0], example)
    example["test_a_short_blocks_discharge"](bench)


def test_the_first_hours_scenario_passes_and_fails_once_the_limit_is_raised(packwarden):
    text = page("first-hour.md")
    Path("hot.toml").write_text(blocks(text, "toml")[0], encoding="utf-8")
    design, check, simulate = re.findall(r"(?m)^packwarden ((?:design|check|simulate) .*)", text)
    assert [packwarden(*command.split()).code for command in (design, check, simulate)] == [0, 0, 0]
    board = Path("my-board.toml")
    raised = board.read_text(encoding="utf-8").replace(
        'discharge_hot = { trip = "60', 'discharge_hot = { trip = "62'
    )
    board.write_text(raised, encoding="utf-8")
    assert packwarden(*simulate.split()).code == 1


@pytest.mark.slow
def test_the_manuals_new_rule_passes_its_test_and_builds(tmp_path):
    """On a copy of the firmware, with the next code that is free."""
    text = page("extending.md")
    row, rule, test, _ = blocks(text, "python")
    package = shutil.copytree(ROOT / "firmware", tmp_path / "firmware") / "packwarden"
    if not (package / "rules/charge_timeout.py").exists():  # A reader may have followed the page.
        (package / "rules/charge_timeout.py").write_text(rule, encoding="utf-8")
        with (package / "core/faults.py").open("a", encoding="utf-8") as table:
            table.write(re.sub(r"Fault\(\d+", f"Fault({TABLE[-1].code + 1}", row))
        policy = (package / "policy.py").read_text(encoding="utf-8")
        for diff in blocks(text, "diff"):
            before, added = (line[1:] for line in diff.splitlines(keepends=True))
            assert before in policy
            policy = policy.replace(before, before + added)
        (package / "policy.py").write_text(policy, encoding="utf-8")
    check = (
        "test_a_charge_is_stopped_after_12_hours()\n"
        "test_it_stays_stopped_until_the_charger_has_been_away_for_a_second()\n"
        "from packwarden_tools.cli import main\n"
        "main()\n"
    )
    paths = os.pathsep.join(map(str, (package.parent, ROOT / "tools", ROOT / "host_tests")))
    command = [sys.executable, "-c", test + check, "build", "pt6007v-7s"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": paths}, check=True)
    assert b"ChargeTimeout" in (tmp_path / "build/pt6007v-7s/release.zip").read_bytes()
