"""Each shipped scenario that is short enough tells the same story on the emulated RP2040 as on CPython."""

from types import SimpleNamespace

import pytest

from packwarden_tools.sim.scenario.player import play
from packwarden_tools.sim.scenario.script import shipped_scenarios
from target.parity import differences

LONGEST_S = 40


def certain_wait_s(scenario):
    """An `until` may end its step at once, so only playing the scenario tells its whole length."""
    return sum(step.wait for _, step in scenario.steps_for(scenario.own_board()) if not step.until)


CANDIDATES = {s.path.stem: s for s in shipped_scenarios() if certain_wait_s(s) <= LONGEST_S}


def test_there_are_scenarios_to_compare():
    assert len(CANDIDATES) > len(shipped_scenarios()) / 2


@pytest.mark.parametrize(
    ("event", "delays_us", "same"),
    [
        ((1_040_000, True), [], True),
        ((959_999, True), [], False),
        ((1_085_000, True), [(900_000, 45_000)], True),
        ((1_085_001, True), [(900_000, 45_000)], False),
        ((1_085_000, True), [(1_100_000, 45_000)], False),
        ((1_000_000, False), [], False),
    ],
)
def test_the_rule_allows_two_ticks_and_the_delays_so_far(event, delays_us, same):
    def events(t_us, active):
        return [SimpleNamespace(source="supervisor", name="pack_low", t_us=t_us, active=active)]

    assert (differences(events(*event), events(1_000_000, True), delays_us) == []) == same
    assert differences(events(*event), [], delays_us) != []


@pytest.mark.usefixtures("rp2040_image")
@pytest.mark.parametrize("name", CANDIDATES)
def test_scenario_passes_on_the_rp2040_with_the_same_events(name):
    scenario = CANDIDATES[name]
    board = scenario.own_board()
    reference = play(scenario, board).bench
    if reference.time_s > LONGEST_S:
        pytest.skip(f"a scenario of more than {LONGEST_S} s is not emulated")
    outcome = play(scenario, board, on="rp2040")
    rig = outcome.bench.rig
    failures = [str(failure) for failure in outcome.failures]
    assert failures + differences(rig.trace.events, reference.rig.trace.events, rig.mcu.delays_us) == []
