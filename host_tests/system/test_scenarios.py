"""Every shipped scenario, on every reference board that it fits, at every corner and open reading."""

from dataclasses import replace

import pytest

from packwarden_tools.board import load_board
from packwarden_tools.common import files
from packwarden_tools.sim.referee import Referee
from packwarden_tools.sim.scenario.player import play
from packwarden_tools.sim.scenario.script import lacking, shipped_scenarios
from packwarden_tools.testing import Readings
from prove.invariants import violations

BOARDS = {name: load_board(name) for name in files.shipped(files.BOARDS)}
MINIMAL = BOARDS["pt6007v-minimal"]
LEFT_TO_THE_IC = MINIMAL.file.protector.model_copy(update={"on_charge_fault": "report"})
BOARDS["reporting"] = replace(MINIMAL, file=MINIMAL.file.model_copy(update={"protector": LEFT_TO_THE_IC}))
SCENARIOS = {scenario.path.stem: scenario for scenario in shipped_scenarios()}
CASES = [
    (name, board)
    for name, scenario in SCENARIOS.items()
    for board in BOARDS
    if not lacking(scenario.file.needs, BOARDS[board])
]
SLOW = pytest.mark.slow
RULES = ("R1", "R2", "R3", "R4", "R5", "R6", "R7", "R8", "R9", "R10", "R11", "R12", "R13")
# Each open point of the datasheets, read the other way. A PT11FEP that waits for its first charger has a
# scenario of its own.
OTHER_READINGS = Readings(
    dot_at_rest=True,
    slow_temperature_checks=True,
    cuv_releases_at_rest=False,
    power_up_checks_cells=True,
    pd_n_clears_latches=False,
    alarms_valid_after_s=0.05,
    min_ndctl2_pulse_s=0.01,
    power_up_needs_both_ndctl=False,
    dot_needs_two_scans=True,
    lm_discharging_v=0.01,
    charger_ends_shutdown=True,
    trips_only_from_normal=False,
    least_load_a=1e-6,
)


def problems(name, board, corner, readings):
    referees = []
    outcome = play(
        SCENARIOS[name], BOARDS[board], corner, readings, on_start=lambda b: referees.append(Referee(b))
    )
    assert outcome.checks, "the scenario expects nothing of this board"
    return [
        *map(str, [*outcome.failures, *referees[0].breaches]),
        *violations(BOARDS[board], outcome.bench.rig.trace),
    ]


@pytest.mark.parametrize(
    ("name", "board", "corner"),
    [
        pytest.param(
            name, board, corner, marks=() if (board, corner) == (SCENARIOS[name].file.board, "typ") else SLOW
        )
        for name, board in CASES
        for corner in ("min", "typ", "max")
    ],
)
def test_scenario_passes(name, board, corner):
    assert problems(name, board, corner, Readings()) == []


@SLOW
@pytest.mark.parametrize(("name", "board"), CASES)
def test_scenario_passes_under_the_other_readings_of_the_datasheets(name, board):
    assert problems(name, board, "max", OTHER_READINGS) == []


@pytest.mark.parametrize("board", BOARDS)
@pytest.mark.parametrize("rule", RULES)
def test_each_safety_rule_has_a_scenario_that_asserts_on_this_boards_pins(rule, board):
    expectations = [
        expectation
        for name, fitting in CASES
        if fitting == board and rule in SCENARIOS[name].file.rules
        for _, step in SCENARIOS[name].steps_for(BOARDS[board])
        for expectation in filter(None, (step.throughout, step.until, step.expect))
    ]
    assert any(e.blocked or e.permitted or e.high or e.low for e in expectations)
