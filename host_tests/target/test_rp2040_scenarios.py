"""Each shipped scenario that is short enough tells the same story on the emulated RP2040 as on CPython."""

import pytest

from packwarden_tools.sim.fake import fake_mcu
from packwarden_tools.sim.scenario.player import play
from packwarden_tools.sim.scenario.script import shipped_scenarios
from target.parity import differences

LONGEST_S = 40
# The chip's ticks are out of step with the fake's by up to one, noise can move an event by a turn of two,
# and on the chip a tick takes 2 ms.
THREE_TICKS_S = 0.062
# Reading takes no time on the fake chip. On a full flash, littlefs reads for 0.25 s more during the start.
WITHIN_S = {"r10-full-flash": 0.25 + THREE_TICKS_S}
# In these an event falls inside a write to the flash, which takes longer on the chip.
WITHIN_S |= dict.fromkeys(("limit-thermistor-open", "limit-thermistor-short", "r8-jammed-brush"), 0.1)
WITHIN_S |= dict.fromkeys(("gate-empty", "gate-short", "gate-standing-short"), 0.1)
WITHIN_S |= dict.fromkeys(("cause-empty", "field-missed-edge", "gate-plug-in-spike", "ic-dot"), 0.1)
# In these a delay runs through several writes.
WITHIN_S |= dict.fromkeys(("gate-hot", "gate-overload", "r8-short-during-wait"), 0.2)
WITHIN_S |= dict.fromkeys(("watch-charge-fet", "watch-discharge-fet"), 0.2)
WITHIN_S["field-gauge-reset"] = 0.3  # Its gauge is read at the REPL, which takes no time on the fake chip.
WITHIN_S["power-ship"] = 0.8  # Each wake waits for `power` to be imported, and then for its writes.
FIRST_WRITE_S = 0.06  # A start after a power cut stores its permit, which takes no time on the fake chip.
CHIPS_IMPORTS_US = 296_000  # as measured there
TIMED_STARTS = ("field-quick-start", "r6-first-start")
MISSED = pytest.mark.xfail(
    strict=True, reason="the chip's first permit takes 405 ms, and misses its bar of 350"
)


def certain_wait_s(scenario):
    """An `until` may end its step at once, so only playing the scenario tells its whole length."""
    return sum(step.wait for _, step in scenario.steps_for(scenario.own_board()) if not step.until)


CANDIDATES = {s.path.stem: s for s in shipped_scenarios() if certain_wait_s(s) <= LONGEST_S}


@pytest.mark.usefixtures("rp2040_image")
@pytest.mark.parametrize("name", [pytest.param(n, marks=[MISSED] * (n in TIMED_STARTS)) for n in CANDIDATES])
def test_scenario_passes_on_the_rp2040_with_the_same_events(name, monkeypatch):
    monkeypatch.setattr(fake_mcu, "_IMPORTS_US", CHIPS_IMPORTS_US)
    scenario = CANDIDATES[name]
    board = scenario.own_board()
    reference = play(scenario, board).bench
    if reference.time_s > LONGEST_S:
        pytest.skip(f"a scenario of more than {LONGEST_S} s is not emulated")
    outcome = play(scenario, board, on="rp2040")
    assert [str(failure) for failure in outcome.failures] == []
    power_cuts = any(
        "loses its supply" in getattr(entry, "text", "") for entry in reference.rig.trace.entries
    )
    within_s = WITHIN_S.get(name, THREE_TICKS_S) + power_cuts * FIRST_WRITE_S
    assert differences(outcome.bench.rig.trace.events, reference.rig.trace.events, within_s) == []
