import pytest

from prove.firmware import Firmware

NOTHING, CHARGE, LOOP2, ALL = 0, 1, 4, 7


class Tool:
    """Each step is given what the other rules permit, and returns whether `trigger_held` holds."""

    def __init__(self, restarted=False):
        firmware = Firmware("pt6007v-7s")
        self.faults, self.fault = firmware.faults.Faults(), firmware.faults.TRIGGER_HELD
        self.readings = firmware.signals.Readings(1)
        self.interlock = firmware.restart.Interlock(self.faults, restarted)

    def held(self, permits, ms=20):
        return self._step(True, permits, ms)

    def open(self, permits, ms=20):
        return self._step(False, permits, ms)

    def _step(self, closed, permits, ms):
        self.readings.trigger_moved = closed != self.readings.trigger_closed
        self.readings.trigger_closed = closed
        self.interlock.update(self.readings, permits, ms)
        return self.faults.holds(self.fault)


@pytest.mark.parametrize("restarted", [False, True])
def test_r6_a_held_trigger_runs_the_load_at_a_first_start_but_not_at_a_restart(restarted):
    tool = Tool(restarted)
    assert [tool.held(ALL), tool.held(ALL, 60_000)] == [restarted, restarted]


def test_r6_after_the_briefest_block_only_a_new_pull_starts_the_load():
    tool = Tool()
    assert [tool.held(ALL), tool.held(NOTHING, 1), tool.held(ALL)] == [False, False, True]
    assert [tool.open(ALL), tool.held(ALL)] == [False, False]


@pytest.mark.parametrize(("waited_ms", "kept_off"), [(249, False), (250, True)])
def test_r6_a_load_must_start_within_a_quarter_second_of_each_pull(waited_ms, kept_off):
    tool = Tool()
    for _ in range(2):
        tool.held(NOTHING)
        tool.held(NOTHING, waited_ms)
        assert tool.held(ALL) == kept_off
        tool.open(ALL)


@pytest.mark.parametrize(("permits", "fault"), [(NOTHING, False), (CHARGE, False), (LOOP2, True)])
def test_r6_it_is_a_fault_only_once_a_loop_would_otherwise_run(permits, fault):
    tool = Tool()
    tool.held(ALL)
    assert tool.held(permits) == fault


@pytest.mark.parametrize("blocked", [CHARGE, LOOP2])
def test_r8_a_block_of_another_path_does_not_interrupt_loop_1(blocked):
    tool = Tool()
    assert not any([tool.held(ALL), tool.held(ALL - blocked, 1000), tool.held(ALL)])


def test_with_no_trigger_a_block_lifts_when_its_fault_clears():
    tool = Tool(restarted=True)
    assert not any([tool.open(ALL), tool.open(NOTHING, 1000), tool.open(ALL)])
