import pytest

from support.rule_rig import DISCHARGE, RuleRig

# The paths that the guard withholds, and whether `unproven_permit` is set.
CLEAR, UNPROVEN, STORING = (0, False), (0, True), (DISCHARGE, True)


class Start(RuleRig):
    def __init__(self, power_was_lost=True, fault=None):
        super().__init__("pt6007v-7s")
        if fault:
            self.set_fault(fault)
        self.guard = self.add(
            self.firmware.brownout.BrownOutGuard(self.faults, self.retained, power_was_lost)
        )

    @property
    def state(self):
        return self.guard.withheld, self.retained.unproven_permit

    def step(self, ms=0, blocked=False, **readings):
        """One tick, in which a fault blocks loop 1 or none does."""
        self.set_fault("overcurrent_latched", blocked)
        self.tick(ms, **readings)
        return self.state


def test_after_an_orderly_power_off_the_guard_does_nothing():
    start = Start(power_was_lost=False)
    assert [start.state, start.step()] == [CLEAR, CLEAR]


@pytest.mark.parametrize("trigger_closed", [False, True])
def test_r12_after_a_loss_of_power_the_permit_is_unproven_until_half_a_second_is_survived(trigger_closed):
    start = Start()
    assert start.state == UNPROVEN
    assert [start.step(ms, trigger_closed=trigger_closed) for ms in (0, 499, 1)] == [UNPROVEN] * 2 + [CLEAR]
    assert [start.step(blocked=True), start.step()] == [CLEAR, CLEAR]


def test_r12_a_block_of_the_charge_alone_changes_nothing():
    start = Start(fault="charge_overcurrent")
    assert [start.state, *(start.step(ms) for ms in (0, 499, 1))] == [UNPROVEN] * 3 + [CLEAR]


def test_r12_after_a_block_both_loops_wait_one_tick_for_the_permit_to_be_stored():
    start = Start(fault="overcurrent_latched")
    assert [start.state, start.step(blocked=True), start.step(2000, blocked=True)] == [CLEAR] * 3
    assert [start.step(ms) for ms in (20, 20, 499, 1)] == [STORING, UNPROVEN, UNPROVEN, CLEAR]


@pytest.mark.parametrize("block", [{"blocked": True}, {"alarms_valid": False}], ids=["a fault", "PD_N low"])
def test_r12_a_block_takes_the_permit_back_and_the_half_second_starts_again(block):
    start = Start()
    assert [start.step(), start.step(499), start.step(1, **block)] == [UNPROVEN, UNPROVEN, CLEAR]
    states = [start.step(ms, alarms_valid=True) for ms in (20, 20, 499, 1)]
    assert states == [STORING, UNPROVEN, UNPROVEN, CLEAR]


def test_the_first_permit_stays_stored_while_the_ic_wakes_but_for_only_250_ms():
    start = Start()
    assert [start.step(ms, alarms_valid=False) for ms in (0, 249, 1)] == [UNPROVEN, UNPROVEN, CLEAR]


def test_a_fault_that_the_start_finds_takes_the_first_permit_back():
    assert Start().step(blocked=True) == CLEAR


def test_r12_if_the_trigger_was_closed_as_the_power_came_back_only_a_pull_is_a_test():
    start = Start()
    start.step(trigger_closed=True)
    assert [start.step(ms, trigger_closed=False) for ms in (250, 60_000)] == [UNPROVEN, UNPROVEN]
    assert [start.step(ms, trigger_closed=True) for ms in (20, 499, 1)] == [UNPROVEN, UNPROVEN, CLEAR]


def test_a_trigger_that_only_counted_as_closed_until_it_had_settled_needs_no_pull():
    start = Start()
    start.step(trigger_closed=True)
    assert [start.step(ms, trigger_closed=False) for ms in (249, 250, 1)] == [UNPROVEN, UNPROVEN, CLEAR]
