"""The built firmware on MicroPython's own VM: the same story as on CPython, with the heap locked."""

from functools import cache

import pytest

from packwarden.core.faults import TABLE
from packwarden_tools.board import load_board
from packwarden_tools.common import files
from packwarden_tools.common.files import InputError
from packwarden_tools.image.build import build, compiled
from packwarden_tools.image.sources import firmware_sources
from packwarden_tools.sim.scenario.bench import Bench
from packwarden_tools.sim.scenario.heap import heap_use
from packwarden_tools.sim.scenario.player import play
from packwarden_tools.sim.scenario.script import lacking, shipped_scenarios
from support.benches import sources_with
from support.edits import STEADY_LOAD, TWO_SENSORS

BOARDS = {name: load_board(name) for name in files.shipped(files.BOARDS)}
SCENARIOS = {scenario.path.stem: scenario for scenario in shipped_scenarios()}
ON_OTHER_BOARDS = [
    (name, board)
    for name, scenario in SCENARIOS.items()
    if name.startswith(("bad-day", "r1-", "r4-", "r9-", "field-clock-wrap-delay"))
    for board in BOARDS
    if board != scenario.file.board and not lacking(scenario.file.needs, BOARDS[board])
]
SHIPPED_FAULTS = 60  # To hold a rule of your own to this too, give it a scenario and raise the number.
METHODS = {  # with their arguments
    "set_serial": "'A1'",
    "set_charge_limit": "80",
    "set_calibration": "voltage_gain=1.01, temp_offsets_c=(0.5,)",
} | dict.fromkeys(
    (
        "help",
        "status",
        "faults",
        "pins",
        "timing",
        "block",
        "allow",
        "clear",
        "log",
        "stats",
        "ship",
        "board_file",
    ),
    "",
)


@pytest.fixture
def twins(bench):
    """Makes one bench on each runtime, MicroPython's first."""
    return lambda board="pt6007v-7s", **conditions: [
        bench(board, on=on, **conditions) for on in ("micropython", "cpython")
    ]


@cache
def faults_raised_in_a_run_like_cpythons(name, board_name=None):
    scenario = SCENARIOS[name]
    board = BOARDS[board_name] if board_name else scenario.own_board()
    outcome = play(scenario, board, on="micropython")
    rig, reference = outcome.bench.rig, play(scenario, board).bench.rig
    assert outcome.failures == []
    assert rig.trace.entries == reference.trace.entries  # To the microsecond, readings and remarks included.
    assert rig.trace.pins == reference.trace.pins
    assert rig.mcu.chip.scratch == reference.mcu.chip.scratch
    assert rig.mcu.heap_use.ticks
    assert rig.mcu.heap_use.allocated_bytes == 0
    return rig.mcu.heap_use.faults


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenario_runs_as_on_cpython(name):
    faults_raised_in_a_run_like_cpythons(name)


@pytest.mark.parametrize(("name", "board"), ON_OTHER_BOARDS)
def test_scenario_runs_as_on_cpython_on_another_board(name, board):
    faults_raised_in_a_run_like_cpythons(name, board)


def faults_of_the_slow_diagnostics(bench, edited_board):
    """The two levels that would take minutes to reach are lowered."""
    board = edited_board(TWO_SENSORS, STEADY_LOAD, board="pt6005-5s")
    heavy = {"trigger": "closed", "load": 25, "cell_resistance": "10 mΩ"}
    raised = set()
    for levels, conditions, seconds in (
        ("", heavy, 3),
        ("", heavy | {"load": 14, "inrush": 14, "cell_resistance": "90 mΩ", "cell_voltage": 3.3}, 3),
        ("", {"temperature": 71, "thermistor2_offset": 17, "charger": "attached"}, 41),
        ("HEAVY_WORK = 1000, 1000", {"trigger": "closed"}, 3),
        ("MOST_CHARGE_AS = 1", {"charger": "attached"}, 3),
    ):
        pack = bench(board, on="micropython", failure="blind_ic")
        pack.rig.mcu.sources = sources_with(pack, board=levels)
        pack.run(1)
        pack.set(**conditions)
        pack.run(seconds)
        pack.close()
        assert pack.rig.mcu.heap_use.allocated_bytes == 0
        raised |= pack.rig.mcu.heap_use.faults
    return raised


def test_every_fault_is_raised_with_the_heap_locked(twins, bench, edited_board):
    by_diagnostics = faults_of_the_slow_diagnostics(bench, edited_board)
    benches = twins(charger="attached")
    for bench in benches:  # What no scenario does: charge_not_stopped, a short hang, requests, lost records.
        bench.run(1)
        bench.set(wires={"OV_ALM": "short", "DT_ALM": "short"})
        bench.run(2)
        bench.set(charger="removed", wires={"OV_ALM": "sound", "DT_ALM": "sound"})
        bench.run(2)
        bench.rig.mcu.chip.busy_until_us = bench.rig.now_us + 300_000  # too short a hang for the watchdog
        bench.run(2)
        bench.repl("pack.block()")
        bench.run(1)
        bench.repl("pack.allow()")
        bench.repl("pack._hold_for_a_test(7)")
        bench.run(1)
        bench.repl("pack._hold_for_a_test(0)")
        bench.repl("pack._hold_for_update()")
        bench.run(3)
        for name in ("state", "permanent"):
            bench.repl(f"with open('/store/{name}', 'w') as file: file.write('damaged')")
        bench.set(mcu="brown_out")
        bench.run(1)
        # The start has raised those two. A locked tick holds them, and another clears them.
        bench.repl("pack.block()")
        bench.repl("pack.allow(); pack.clear(permanent=True)")
        bench.run(1)
        assert bench.faults == set()
    assert benches[0].events == benches[1].events
    raised = benches[0].rig.mcu.heap_use.faults.union(*map(faults_raised_in_a_run_like_cpythons, SCENARIOS))
    assert {fault.name for fault in TABLE[:SHIPPED_FAULTS]} - raised - by_diagnostics == set()


def test_the_vm_runs_the_files_that_build_makes(tmp_path, twins):
    board = BOARDS["pt6007v-7s"]
    files = {name: (tmp_path / name).read_bytes() for name in build(board, tmp_path)}
    assert compiled(firmware_sources(board)) == files
    bench, _ = twins()
    bench.run(1)
    installed = bench.rig.mcu.flash.files()
    assert {name: installed[f"/{name}"] for name in files} == files
    assert (
        bench.repl("import packwarden.supervisor as p; print(p.__file__)")
        == "/release/packwarden/supervisor.mpy\n"
    )


@pytest.mark.parametrize("board", BOARDS)
@pytest.mark.parametrize(
    "conditions", [{}, {"temperature": 70}, {"wires": {"thermistor": "open"}}], ids=["idle", "hot", "open"]
)
def test_each_method_of_pack_answers_as_on_cpython(twins, board, conditions):
    bench, reference = twins(board, **conditions)
    for each in (bench, reference):
        each.run(3)
    for statement in ("pack", *(f"pack.{method}({given})" for method, given in METHODS.items())):
        answer = bench.repl(statement)
        assert answer
        assert answer.replace("MicroPython 1.27.0", "MicroPython 0.0.0") == reference.repl(statement)
    snapshot, expected = (eval(each.repl("pack.snapshot()")) for each in (bench, reference))
    expected["timing"]["micropython"] = "1.27.0"
    assert snapshot == expected


OTHERS = ("snapshot", "readings", "app")  # Tests of their own have these.


def test_no_method_of_pack_is_left_out(twins):
    bench, _ = twins()
    bench.run(1)
    assert {name for name in eval(bench.repl("dir(pack)")) if name[0] != "_"} == {*METHODS, *OTHERS}


def test_a_crash_is_noted_with_the_same_place_as_on_cpython(twins):
    failures = []
    for bench in twins():
        bench.run(1)
        bench.set(mcu="crash")
        bench.run(3)
        failures.append(bench.repl("pack.snapshot()['failure']"))
    assert "RuntimeError in hal/analog.py, line" in failures[0]
    assert failures[0] == failures[1]


@pytest.mark.parametrize("reset", ["reset", "soft_reset", "brown_out"])
def test_a_reset_forgets_the_heap_and_keeps_the_files(twins, reset):
    bench, _ = twins()
    bench.run(1)
    bench.repl("import builtins\nbuiltins.mark = 1\nwith open('/note', 'w') as file: file.write('25 °C')")
    bench.set(mcu=reset)
    bench.run(1)
    assert bench.repl("print(open('/note').read())") == "25 °C\n"
    with pytest.raises(NameError, match="mark"):
        bench.repl("mark")


@pytest.mark.parametrize(
    ("statement", "error"),
    [
        ("machine.Pin(30)", ValueError),
        ("machine.WDT(timeout=9000)", ValueError),
        ("machine.mem32[0]", ValueError),
        ("open('/absent')", FileNotFoundError),
        ("import os; os.mkdir('/boot.py')", FileExistsError),
        ("import itertools", ImportError),
        ("pack.", SyntaxError),
    ],
)
def test_the_fakes_refuse_what_cpythons_refuse(twins, statement, error):
    for bench in twins():
        bench.run(1)
        bench.repl("import machine")
        with pytest.raises(error):
            bench.repl(statement)
        bench.run(1)
        assert bench.faults == set()


def test_the_benchmark_counts_what_it_has_weighed():
    use = heap_use(SCENARIOS["ic-psc"])
    assert use.ticks > 0
    assert use.allocated_bytes == 0


def test_without_node_the_error_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="Node is missing: install"):
        Bench("pt6007v-7s", on="micropython")


def test_a_closed_bench_refuses_to_run(twins):
    bench, _ = twins()
    bench.run(1)
    bench.close()
    with pytest.raises(InputError, match="has been closed"):
        bench.run(1)
