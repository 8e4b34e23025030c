from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from prove.firmware import Firmware

CHARGE, LOOP1, LOOP2 = 1, 2, 4
OC_ALM, DT_ALM, CT_ALM, OV_ALM, DSG_OFF, CHG_OFF = 1, 2, 4, 8, 64, 128
OC, DT = 2, 3  # GPIOs
OUTPUTS = ((CHARGE, 12, 1), (LOOP1, 6, 1), (LOOP2, 7, 1))


class Bench:
    """Unless told otherwise, a PT6007V's OC_ALM and DT_ALM, which are active low."""

    def __init__(self, rows=((OC_ALM, OC, 0), (DT_ALM, DT, 0)), outputs=None, **constants):
        self.firmware = firmware = Firmware("pt6007v-7s", **constants)
        self.rp2040 = firmware.rp2040
        self.pads, self.set = firmware.rp2040.pads, firmware.rp2040.set_input
        self.outputs = outputs or firmware.outputs.Outputs()
        self.all = [firmware.alarms.Alarm(*row, self.outputs) for row in rows]
        self.first = self.all[0]

    def read(self, stalled=False):
        readings = self.firmware.readings.Readings(1)
        for alarm in self.all:
            alarm.read(readings, stalled)
        return readings

    def alarms(self, stalled=False):
        """Those that are raised, and those that have had an edge."""
        readings = self.read(stalled)
        return readings.alarms, readings.alarm_edges

    def pulse(self, gpio, times=1, us=100):
        for level in (0, 1) * times:
            self.set(gpio, level)
            self.rp2040.now_us += us


@pytest.fixture
def bench():
    return Bench()


@pytest.mark.parametrize(
    ("alarm", "controls", "blocked"),
    [
        pytest.param(OC_ALM, LOOP1 | LOOP2, LOOP2, id="R8: OC_ALM with two loops"),
        pytest.param(OC_ALM, LOOP1, LOOP1, id="OC_ALM with one"),
        pytest.param(DT_ALM, LOOP1, CHARGE | LOOP1 | LOOP2, id="DT_ALM"),
        pytest.param(CT_ALM, LOOP1, CHARGE, id="R5: CT_ALM"),
        pytest.param(OV_ALM, LOOP1, CHARGE, id="R5: OV_ALM"),
        pytest.param(DSG_OFF, LOOP1, LOOP1, id="DSG"),
        pytest.param(CHG_OFF, LOOP1, 0, id="CHG"),
    ],
)
def test_an_alarm_blocks_at_its_edge_with_no_tick(alarm, controls, blocked):
    bench = Bench(((alarm, OC, 0),), OUTPUTS=OUTPUTS, CONTROLS=controls)
    bench.outputs.drive(CHARGE | LOOP1 | LOOP2)
    bench.set(OC, 1)
    bench.set(OC, 0)
    assert sum(path for path, gpio, _ in OUTPUTS if not bench.pads[gpio].driven) == blocked


@pytest.mark.parametrize("level", [0, 1])
def test_with_its_wire_broken_a_gate_reads_as_off_and_an_alarm_as_quiet(level):
    bench = Bench(((DSG_OFF, 2, level), (CHG_OFF, 3, level), (DT_ALM, 4, level)))
    assert bench.alarms() == (DSG_OFF | CHG_OFF, 0)
    assert [alarm.level for alarm in bench.all] == [level, level, 1 - level]


def test_an_edge_is_reported_once_and_each_level_for_as_long_as_it_lasts(bench):
    assert bench.alarms() == (0, 0)
    bench.set(OC, 0)
    assert [bench.alarms(), bench.alarms()] == [(OC_ALM, OC_ALM), (OC_ALM, 0)]
    bench.set(DT, 0)
    assert bench.alarms() == (OC_ALM | DT_ALM, DT_ALM)
    bench.set(OC, 1)
    assert bench.alarms() == (DT_ALM, 0)


def test_a_pulse_between_two_ticks_is_not_lost(bench):
    bench.pulse(OC)
    bench.pulse(DT)
    assert [bench.alarms(), bench.alarms()] == [(0, OC_ALM | DT_ALM), (0, 0)]


def test_r11_an_alarm_whose_edge_was_missed_is_raised_and_cleared_by_its_level(bench):
    bench.rp2040.deaf = True
    for level, raised in ((0, OC_ALM), (1, 0)):
        bench.set(OC, level)
        assert bench.alarms() == (raised, 0)


@pytest.mark.parametrize("edges_are_missed", [False, True])
def test_an_alarm_is_seen_while_it_is_raised_and_in_the_tick_that_finds_it_ended(bench, edges_are_missed):
    bench.rp2040.deaf = edges_are_missed
    seen = []
    for level in (1, 0, 0, 1, 1):
        bench.set(OC, level)
        seen.append(bench.read().alarms_seen)
    assert seen == [0, OC_ALM, OC_ALM, OC_ALM, 0]


def test_even_a_spike_is_seen_once(bench):
    bench.pulse(OC, us=10)
    bench.pulse(DT, us=10)
    assert [bench.read().alarms_seen, bench.read().alarms_seen] == [OC_ALM | DT_ALM, 0]


def test_an_edge_just_after_the_level_was_read_does_not_look_like_a_pulse(bench):
    alarm = bench.first
    pin = alarm.pin

    def level_and_then_the_edge():
        level = pin()
        bench.set(OC, 0)
        return level

    alarm.pin = level_and_then_the_edge
    assert bench.alarms() == (OC_ALM, OC_ALM)


def test_an_interrupt_is_masked_after_four_pulses_until_the_next_tick(bench):
    assert bench.first.edges == 0
    for edges in (4, 8):
        bench.pulse(OC, times=6)
        assert (bench.first.edges, bench.alarms()) == (edges, (0, OC_ALM))


def test_the_counts_wrap_before_they_would_allocate_and_nothing_is_lost(bench):
    alarm = bench.first
    alarm._calls = alarm._calls_read = 2**24 - 2  # It would take minutes to count up to this.
    bench.pulse(OC, times=6)
    assert (alarm._calls, alarm.edges, bench.alarms()) == (6, 4, (0, OC_ALM))


def test_an_interrupt_that_was_never_masked_is_left_alone(bench):
    handler = bench.pads[OC].handler
    bench.pulse(OC, times=3)
    bench.read()
    assert bench.pads[OC].handler is handler


def test_a_handler_that_an_exception_has_ended_is_restored_by_the_tick():
    veto = Mock(side_effect=[RuntimeError, None])
    bench = Bench(outputs=SimpleNamespace(veto_of=lambda paths: veto))
    bench.pulse(OC, times=2)
    assert (veto.call_count, bench.alarms()) == (1, (0, OC_ALM))
    bench.pulse(OC)
    assert veto.call_count == 2


@pytest.mark.parametrize(("us", "edges"), [(0, 0), (99, 0), (100, OC_ALM)])
def test_r13_a_pulse_under_100_us_is_a_spike_which_blocks_but_is_no_edge(bench, us, edges):
    for _ in range(3):
        bench.rp2040.now_us += 20_000
        bench.outputs.vetoes = 0
        bench.pulse(OC, us=us)
        assert (bench.outputs.vetoes, bench.alarms()) == (LOOP2, (0, edges))


@pytest.mark.parametrize("widths_us", [(10, 100), (100, 10), (10, 10, 100)])
def test_a_spike_does_not_hide_a_pulse_in_the_same_tick_or_the_next(bench, widths_us):
    for us in widths_us:
        bench.pulse(OC, us=us)
    assert bench.alarms() == (0, OC_ALM)
    bench.pulse(OC)
    assert bench.alarms() == (0, OC_ALM)


def test_a_pulse_is_no_spike_for_being_so_long_that_the_clock_reads_as_if_it_ran_backward(bench):
    bench.pulse(OC, us=2**30 - 1)
    assert bench.alarms() == (0, OC_ALM)


def while_interrupts_are_off(bench, *levels):
    bench.rp2040.enable_interrupts(False)
    for level in levels:
        bench.set(OC, level)
    bench.rp2040.enable_interrupts(True)


@pytest.mark.parametrize(("stalled", "edges"), [(False, 0), (True, OC_ALM)])
def test_r12_a_pulse_that_is_over_before_its_interrupt_runs_counts_only_after_a_stall(bench, stalled, edges):
    while_interrupts_are_off(bench, 0, 1)
    assert bench.alarms(stalled) == (0, edges)


def test_r13_the_end_of_an_alarm_during_a_stall_is_no_new_edge(bench):
    bench.set(OC, 0)
    bench.read()
    while_interrupts_are_off(bench, 1)
    assert bench.alarms(stalled=True) == (0, 0)


@pytest.mark.parametrize(
    "masked", [False, True], ids=["at the start", "after an alarm that ended while masked"]
)
def test_a_lost_pulse_is_not_taken_for_a_spike_that_would_hide_the_next(bench, masked):
    if masked:
        for _ in range(8):
            while_interrupts_are_off(bench, 1, 0)
        bench.set(OC, 1)
        bench.read()
    while_interrupts_are_off(bench, 0, 1)
    bench.pulse(OC)
    assert bench.alarms() == (0, OC_ALM)


def test_an_alarm_that_is_lifted_too_briefly_to_be_seen_is_a_new_edge(bench):
    bench.set(OC, 0)
    bench.read()
    while_interrupts_are_off(bench, 1, 0)
    assert bench.alarms() == (OC_ALM, OC_ALM)


def test_the_interrupt_is_never_masked_at_the_start_of_a_pulse_for_it_may_be_a_spike(bench):
    while_interrupts_are_off(bench, 0, 1)
    bench.pulse(OC, times=6, us=10)
    assert (bench.first.edges, bench.alarms()) == (4, (0, 0))


def test_an_alarm_that_chatters_while_it_is_raised_is_masked_too(bench):
    bench.set(OC, 0)
    for _ in range(20):
        while_interrupts_are_off(bench, 1, 0)
    assert (bench.first.edges, bench.alarms()) == (8, (OC_ALM, OC_ALM))


def test_the_tick_reads_the_counts_with_interrupts_off_and_turns_them_on_again(bench):
    alarm, enabled = bench.first, []
    bench.pulse(OC)
    alarm.pin = lambda: enabled.append(bench.rp2040.interrupts_enabled) or 1
    bench.read()
    assert (enabled, bench.rp2040.interrupts_enabled) == ([True, False], True)
