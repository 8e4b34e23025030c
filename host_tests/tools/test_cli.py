import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import typer.main
from vcd.reader import TokenKind, tokenize

from packwarden_tools import cli
from packwarden_tools.common import files
from support.edits import ONLY_REPORTS

COMMANDS = typer.main.get_command(cli.app).commands
assert COMMANDS
SHORT = """
title = "A [bold]short"
board = "pt6005-5s"
[[step]]
wait = "1 s"
[[step]]
say = "A screwdriver"
short = "terminals"
wait = "0.1 s"
expect = { blocked = "discharge", active = "PSC" }
"""


@pytest.fixture
def scenario(tmp_path):
    def write(old="", new=""):
        assert old in SHORT
        path = tmp_path / "mine.toml"
        path.write_text(SHORT.replace(old, new, 1), encoding="utf-8")
        return path

    return write


def test_the_timeline_says_what_happened_who_acted_and_why(packwarden, scenario):
    result = packwarden("simulate", scenario())
    lines = [" ".join(line.split()) for line in result.out.splitlines()]
    assert result.code == 0
    assert lines[0] == "A [bold]short"
    assert re.fullmatch(r"1\.0[012]\d supervisor protector_overcurrent: .* Blocks discharge\.", lines[-4])
    assert lines[-7:-4] == [
        "1.000 scenario A screwdriver.",
        "1.000 IC PSC: short circuit, with 156 A from the cells. "
        "Turns discharge off until the load is removed.",
        "1.000 pack Discharge off, by the IC (PSC).",
    ]


@pytest.mark.parametrize(
    ("board", "edits", "words"),
    [
        ("pt6005-5s", (), "Blocks charge."),
        ("pt6007v-7s", (), "PD_N will stop any charge that the IC does not."),
        ("pt6007v-minimal", (), "PD_N stops everything, unless the IC is stopping charge itself."),
        ("pt6007v-minimal", (ONLY_REPORTS,), "This board cannot stop a charge"),
    ],
)
def test_the_timeline_claims_no_more_than_the_board_can_do(
    packwarden, scenario, edited_board, board, edits, words
):
    board = edited_board(*edits, board=board)
    result = packwarden("simulate", scenario("[[step]]", "[[step]]\ntemperature = 46"), "--board", board)
    assert f"°C; the limit is 45 °C). {words}" in result.out


@pytest.mark.parametrize(("corner", "t_s"), [("min", 1.0001), ("max", 1.0005)])
def test_json_gives_the_events(packwarden, scenario, corner, t_s):
    report = json.loads(packwarden("simulate", scenario(), "--json", "--corner", corner).out)
    assert report["passed"] is True
    assert report["events"][2:4] == [
        {"t_s": t_s, "source": "protector", "name": "PSC", "active": True},
        {"t_s": t_s, "source": "path", "name": "discharge", "active": False},
    ]


@pytest.mark.parametrize(
    ("expectation", "message"),
    [
        (
            'expect = { permitted = "discharge" }',
            "1.100 s: expected discharge permitted, but it is blocked by DCTL",
        ),
        ('expect = { blocked = "charge" }', "expected charge blocked, but its pins permit it"),
        ('expect = { on = "discharge" }', "expected discharge on, but it is off"),
        ('expect = { off = "charge" }', "expected charge off, but it conducts"),
        ('expect = { high = "OC_ALM" }', "expected OC_ALM high, but it is low"),
        ('expect = { low = "DOT_ALM" }', "expected DOT_ALM low, but it is high"),
        ('expect = { active = "CUV" }', "expected CUV active, but it is not"),
        ('expect = { inactive = "PSC" }', "expected PSC inactive, but it is active"),
        ("expect = { faults = [] }", "expected faults [], but they are [protector_overcurrent]"),
        ("expect = { current = [1, 2] }", "expected 1 to 2 A, but 0.00 A flows"),
        (
            'throughout = { on = "discharge" }',
            "1.000 s: expected discharge on, but it is off, during the wait",
        ),
        ('until = { active = "CUV" }', "expected CUV active, but it is not after 0.1 s"),
    ],
)
def test_a_broken_expectation_exits_1_and_says_what_differed(packwarden, scenario, expectation, message):
    path = scenario(SHORT.splitlines()[-1], expectation)
    result = packwarden("simulate", path)
    assert result.code == 1
    assert re.search(f"step 2, at .*{re.escape(message)}", result.out)
    assert json.loads(packwarden("simulate", path, "--json").out)["passed"] is False


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("short =", "shrot =", "step[2].shrot is not a known key; did you mean short?"),
        ('"terminals"', '"loop2"', "step[2].short is 'loop2', but pt6005-5s has no loop2; put when"),
        (
            '"PSC"',
            '"PSCC"',
            "step[2].expect.active names 'PSCC', which is not a fault or a protection; did you",
        ),
        ('"discharge"', '"discharge2"', "'discharge2', which is not a path of pt6005-5s"),
        ('"1 s"', '"1 m"', 'step[1].wait is "1 m"; write a value in s'),
        (
            'wait = "1 s"',
            'wires = { OV_ALM = "open" }',
            "step[1].wires.OV_ALM is not an input or a control of pt6005-5s",
        ),
        ('wait = "1 s"', "cell_voltage = { 6 = 3.0 }", "step[1].cell_voltage.6 is not a cell of pt6005-5s"),
        ('wait = "1 s"', 'when = "triger"', "did you mean trigger?"),
        ('wait = "1 s"', 'ramp = "1 s"', "give a temperature with it"),
        ('wait = "1 s"', 'expect = { current = "3 A" }', "give a range"),
        ('wait = "1 s"', "expect = {}", "that expects nothing"),
        ('wait = "1 s"', 'until = { on = "charge" }', "step[1].wait is missing"),
        ("board =", 'needs = "loop2"\nboard =', "needs 'loop2', which pt6005-5s fails"),
        ("pt6005-5s", "gone.toml", "board: there is no board"),
    ],
)
def test_a_bad_scenario_exits_2_with_the_place_and_the_remedy(packwarden, scenario, old, new, message):
    result = packwarden("simulate", scenario(old, new))
    assert (result.code, result.out) == (2, "")
    assert "mine.toml: " in result.err
    assert message in result.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["simulate", "bad-dy"], "did you mean bad-day?"),
        (["simulate", "--board", "pt6007-7s"], "did you mean pt6007v-7s?"),
        (["simulate", "--report", "."], "cannot be written"),
        (["simulate", "--report", "x", "--vcd", "x"], "already reads or writes that file"),
        (["replay", "gone.csv", "--board", "pt6005-5s"], "gone.csv: cannot be read"),
        (["replay", "gone.csv"], "--board is missing"),
        (["simulate", files.BOARDS / "pt6005-5s.toml"], "put --board before it"),
        (["build", "."], "there is no board '.'"),
    ],
)
def test_bad_arguments_exit_2(packwarden, arguments, message):
    result = packwarden(*arguments)
    assert result.code == 2
    assert message in result.err


def test_a_report_never_overwrites_the_runs_own_input(packwarden, scenario):
    path = scenario()
    assert packwarden("simulate", path, "--report", path).code == 2
    assert path.read_text(encoding="utf-8") == SHORT


def test_a_scenario_finds_its_board_beside_it(packwarden, scenario, edited_board, monkeypatch):
    edited_board(board="pt6005-5s")
    path = scenario("pt6005-5s", "rev_a.toml")
    monkeypatch.chdir(path.anchor)
    assert "rev_a: PT6005ESSX-AA" in packwarden("simulate", path).out


def test_the_vcd_holds_the_pins_to_the_microsecond(packwarden, scenario):
    packwarden("simulate", scenario(), "--vcd", "new/pins.vcd")
    names, changes, now = {}, [], 0
    with Path("new/pins.vcd").open("rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.VAR:
                names[token.var.id_code] = token.var.reference
            elif token.kind is TokenKind.CHANGE_TIME:
                now = token.time_change
            elif token.kind is TokenKind.CHANGE_SCALAR:
                changes.append((names[token.scalar_change.id_code], now, token.scalar_change.value))
    assert [level for name, _, level in changes if name == "DCTL"] == ["z", "0", "1", "0"]
    assert {("OC_ALM", 1_000_250, "0"), ("DCTL", 1_000_265, "0")} < set(changes)
    assert now == 1_100_000


def test_build_makes_a_filesystem_that_micropython_1_28_loads(packwarden):
    report = json.loads(packwarden("build", "pt6007v-7s", "--json").out)
    out = Path("build/pt6007v-7s")
    assert {path.relative_to(out).as_posix() for path in out.rglob("*.*")} == set(report["files"])
    assert set(report["files"]) == {"boot.py", "packwarden_loader.mpy", "release.zip"}
    with zipfile.ZipFile(out / "release.zip") as release:
        assert {"packwarden/board.mpy", "packwarden/supervisor.mpy"} < set(release.namelist())
        assert {release.read(name)[:2] for name in release.namelist() if "/" in name} == {b"M\x06"}


def test_build_replaces_an_earlier_build_but_nothing_else(packwarden):
    packwarden("build", "pt6007v-7s", "--out", "fs")
    assert packwarden("build", "pt6005-5s", "--out", "fs").code == 0
    assert b"pt6005-5s" in Path("fs/release.zip").read_bytes()

    Path("mine").mkdir()
    Path("mine/boot.py").write_text("mine")
    result = packwarden("build", "pt6005-5s", "--out", "mine")
    assert (result.code, Path("mine/boot.py").read_text()) == (2, "mine")


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ("thermistor_offset = 25", r"too hot to charge \((49\.[89]|50\.[012]) °C; the limit is 45 °C"),
        ("cell_voltage = 2.9", r"is empty \(2\.(89|90|91) V a cell; the limit is 3.1 V at a start"),
    ],
)
def test_the_timeline_quotes_what_the_supervisor_read_and_its_limit(packwarden, scenario, condition, words):
    assert re.search(words, packwarden("simulate", scenario("[[step]]", f"[[step]]\n{condition}")).out)


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_shows_no_type_names(packwarden, command):
    code, out, _ = packwarden(*command.split(), "--help")
    assert (code, "--help" in out) == (0, True)
    assert re.findall(r"<\w.*?>|\b(?:bool|str|int|float|BOOLEAN|INTEGER|FLOAT)\b", out) == []


@pytest.mark.parametrize("command", COMMANDS)
def test_each_value_has_a_name_and_each_parameter_a_sentence_of_help(command):
    for parameter in COMMANDS[command].params:
        assert re.fullmatch(r"[A-Z].*\.", parameter.help), parameter.name
        assert getattr(parameter, "is_flag", False) or re.fullmatch("[A-Z]+", parameter.metavar), (
            parameter.name
        )
        assert all(name.islower() for name in parameter.opts), "Typer may respell a flag after its metavar"


@pytest.mark.parametrize(
    ("command", "choices"),
    [
        ("simulate", "min typ max cpython micropython rp2040"),
        ("replay", "charge discharge join drop"),
        ("selftest", "accuracy load load2 charger alarms watchdog"),
    ],
)
def test_help_lists_the_choices(packwarden, command, choices):
    assert set(choices.split()) <= set(re.findall(r"\w+", packwarden(command, "--help").out))


def test_a_closed_pipe_does_not_fail_a_passing_run(scenario):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-c", "from packwarden_tools.cli import main; main()", "simulate", scenario()]
    result = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (0, b"")
