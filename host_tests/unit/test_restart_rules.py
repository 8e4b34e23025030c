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


def test_r6_a_load_that_the_ic_may_have_stopped_unseen_needs_a_new_pull():
    tool = Tool()
    tool.held(ALL)
    tool.interlock.interrupt()
    assert [tool.held(ALL), tool.open(ALL), tool.held(ALL)] == [True, False, False]


class Start:
    """Each step returns whether loop 1 is allowed, and whether a try is to be stored."""

    def __init__(self, power_was_lost=True, blocked=False):
        firmware = Firmware("pt6007v-7s")
        self.readings = firmware.signals.Readings(1)
        self.readings.alarms_valid = True
        self.probation = firmware.restart.Probation(power_was_lost, blocked)

    def tick(self, ms=0, permitted=True, **readings):
        vars(self.readings).update(readings)
        return self.probation.allows(self.readings, permitted, ms), self.probation.trying


FREE, TRYING, STORING = (True, False), (True, True), (False, True)


def test_after_an_orderly_power_off_there_is_no_probation():
    start = Start(power_was_lost=False)
    assert (start.probation.trying, start.tick()) == (False, FREE)


@pytest.mark.parametrize("trigger_closed", [False, True])
def test_r12_after_a_loss_of_power_the_try_stays_stored_until_half_a_second_is_survived(trigger_closed):
    start = Start()
    assert start.probation.trying
    assert [start.tick(ms, trigger_closed=trigger_closed) for ms in (0, 499, 1)] == [TRYING, TRYING, FREE]
    assert [start.tick(permitted=False), start.tick()] == [FREE, FREE]


def test_r12_a_permit_that_follows_a_block_waits_one_tick_for_its_try_to_be_stored():
    start = Start(blocked=True)
    assert not start.probation.trying
    assert [start.tick(permitted=False), start.tick(2000, permitted=False)] == [FREE, FREE]
    assert [start.tick(ms) for ms in (20, 20, 499, 1)] == [STORING, TRYING, TRYING, FREE]


def test_r12_a_block_takes_the_try_back_and_the_half_second_starts_again():
    start = Start()
    assert [start.tick(), start.tick(499), start.tick(1, permitted=False)] == [TRYING, TRYING, FREE]
    assert [start.tick(ms) for ms in (20, 20, 499, 1)] == [STORING, TRYING, TRYING, FREE]


def test_the_first_try_stays_stored_while_the_ic_wakes_but_for_only_250_ms():
    start = Start()
    assert [start.tick(ms, False, alarms_valid=False) for ms in (0, 249, 1)] == [TRYING, TRYING, FREE]


def test_a_fault_that_the_start_finds_takes_the_first_try_back():
    assert Start().tick(permitted=False) == FREE


def test_r12_if_the_trigger_was_closed_as_the_power_came_back_only_a_pull_is_a_test():
    start = Start()
    start.tick(trigger_closed=True)
    assert [start.tick(ms, trigger_closed=False) for ms in (250, 60_000)] == [TRYING, TRYING]
    assert [start.tick(ms, trigger_closed=True) for ms in (20, 499, 1)] == [TRYING, TRYING, FREE]


def test_a_trigger_that_only_counted_as_closed_until_it_had_settled_needs_no_pull():
    start = Start()
    start.tick(trigger_closed=True)
    assert [start.tick(ms, trigger_closed=False) for ms in (249, 250, 1)] == [TRYING, TRYING, FREE]
