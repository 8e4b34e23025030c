from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from prove.firmware import Firmware

CHARGE, LOOP1, LOOP2, PROTECTOR = 1, 2, 4, 8
OC_ALM, DT_ALM, CT_ALM, OV_ALM, DSG_OFF, CHG_OFF = 1, 2, 4, 8, 64, 128
NO_TURN, TEMPERATURE, ELECTRICAL = 0, 1, 2
OC, DT, CHARGER, TRIGGER, USB, THERMISTOR, VOLTAGE, CURRENT = 2, 3, 10, 11, 24, 26, 27, 28  # GPIOs
OUTPUTS = ((CHARGE, 12, 1), (LOOP1, 6, 1), (LOOP2, 7, 1))
BARE = dict.fromkeys(("TRIGGER", "CHARGER", "USB", "VOLTAGE", "CURRENT"))


class Bench:
    """A PT6007V board: its alarms and its trigger are active low, and its charger is active high."""

    def __init__(self, calibration=(0, 0, 0, 0, 0), outputs=None, **constants):
        firmware = Firmware("pt6007v-7s", **constants)
        self.rp2040 = firmware.rp2040
        self.pads, self.set = firmware.rp2040.pads, firmware.rp2040.set_input
        self.outputs = outputs or firmware.outputs.Outputs()
        self.inputs = firmware.inputs.Inputs(self.outputs, calibration)
        self.readings = self.inputs.readings

    def read(self, elapsed_ms=20, permits=PROTECTOR):
        return self.inputs.read(permits, elapsed_ms)

    def alarms(self, *when):
        """Those that are raised, and those that have had an edge."""
        readings = self.read(*when)
        return readings.alarms, readings.edges

    def pulse(self, gpio, times=1, us=100):
        for level in (0, 1) * times:
            self.set(gpio, level)
            self.rp2040.now_us += us

    def follow(self, gpio, name, *steps):
        """One of the readings after each step, which is the pin's level and the time since the last."""
        seen = []
        for level, elapsed_ms in steps:
            self.set(gpio, level)
            seen.append(getattr(self.read(elapsed_ms), name))
        return seen


@pytest.fixture
def bench():
    """Its IC has had the time to wake."""
    bench = Bench()
    bench.read(60)
    return bench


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
    bench = Bench(ALARMS=((alarm, OC, 0),), OUTPUTS=OUTPUTS, CONTROLS=controls)
    bench.outputs.drive(CHARGE | LOOP1 | LOOP2)
    bench.set(OC, 1)
    bench.set(OC, 0)
    assert sum(path for path, gpio, _ in OUTPUTS if not bench.pads[gpio].driven) == blocked


@pytest.mark.parametrize("level", [0, 1])
def test_with_its_wire_broken_a_gate_reads_as_off_and_an_alarm_as_quiet(level):
    bench = Bench(ALARMS=((DSG_OFF, 2, level), (CHG_OFF, 3, level), (DT_ALM, 4, level)))
    assert bench.alarms(60) == (DSG_OFF | CHG_OFF, 0)
    assert [alarm.level for alarm in bench.inputs.alarms] == [level, level, 1 - level]


def test_an_edge_is_reported_once_and_each_level_for_as_long_as_it_lasts(bench):
    assert bench.alarms() == (0, 0)
    bench.set(OC, 0)
    assert [bench.alarms(), bench.alarms()] == [(OC_ALM, OC_ALM), (OC_ALM, 0)]
    bench.set(DT, 0)
    assert bench.alarms() == (OC_ALM | DT_ALM, DT_ALM)
    bench.set(OC, 1)
    assert bench.alarms() == (DT_ALM, 0)
    assert bench.readings.alarms_seen == OC_ALM | DT_ALM


def test_a_pulse_between_two_ticks_is_not_lost(bench):
    bench.pulse(OC)
    bench.pulse(DT)
    assert [bench.alarms(), bench.alarms()] == [(0, OC_ALM | DT_ALM), (0, 0)]


def test_r11_an_alarm_whose_edge_was_missed_is_raised_and_cleared_by_its_level(bench):
    bench.pads[OC].handler = None
    assert bench.follow(OC, "alarms", (0, 20), (1, 20)) == [OC_ALM, 0]


def test_an_edge_just_after_the_level_was_read_does_not_look_like_a_pulse(bench):
    alarm = bench.inputs.alarms[0]
    pin = alarm.pin

    def level_and_then_the_edge():
        level = pin()
        bench.set(OC, 0)
        return level

    alarm.pin = level_and_then_the_edge
    assert (alarm.read(bench.readings, False), bench.readings.edges) == (OC_ALM, OC_ALM)


@pytest.mark.parametrize(("before", "after"), [(0, [8, 16]), (2**24 - 2, [6, 14])])
def test_an_interrupt_is_masked_after_four_pulses_until_the_next_tick_and_its_count_wraps(
    bench, before, after
):
    alarm = bench.inputs.alarms[0]
    assert (alarm.calls, alarm.edges) == (0, 0)
    alarm.calls = alarm.calls_read = before
    for calls in after:
        bench.pulse(OC, times=6)
        assert (alarm.calls, bench.alarms()) == (calls, (0, OC_ALM))


def test_an_interrupt_that_was_never_masked_is_left_alone(bench):
    handler = bench.pads[OC].handler
    bench.pulse(OC, times=3)
    bench.read()
    assert bench.pads[OC].handler is handler


def test_a_handler_that_an_exception_has_ended_is_restored_by_the_tick():
    veto = Mock(side_effect=[RuntimeError, None])
    bench = Bench(outputs=SimpleNamespace(veto_of=lambda paths: veto))
    bench.read(60)
    bench.pulse(OC, times=2)
    assert (veto.call_count, bench.alarms()) == (1, (0, OC_ALM))
    bench.pulse(OC)
    assert veto.call_count == 2


def test_r2_the_alarms_are_not_valid_for_the_first_55_ms():
    bench = Bench()
    assert [bench.read(ms).alarms_valid for ms in (54, 1, 20)] == [False, True, True]


def test_r9_the_alarms_are_ignored_while_pd_n_is_low_and_for_55_ms_after(bench):
    bench.set(OC, 0)
    assert bench.alarms(1000, CHARGE | LOOP1 | LOOP2) == (0, 0)
    assert not bench.readings.alarms_valid
    assert bench.alarms(54) == (0, 0)
    bench.pulse(DT)
    assert bench.alarms(1) == (OC_ALM, 0)
    assert bench.readings.alarms_valid


def test_r6_the_trigger_counts_as_closed_until_it_has_been_seen_to_stay_open():
    bench = Bench()
    assert bench.readings.trigger_closed
    assert bench.follow(TRIGGER, "trigger_closed", (1, 500), (1, 49), (1, 1)) == [True, True, False]


@pytest.mark.parametrize(("on", "off"), [(0, 1), (1, 0)])
@pytest.mark.parametrize(("gpio", "name"), [(TRIGGER, "trigger_closed"), (CHARGER, "charger_detected")])
def test_a_switch_is_there_at_once_and_gone_when_it_has_not_bounced_for_50_ms(gpio, name, on, off):
    bench = Bench(TRIGGER=(TRIGGER, on), CHARGER=(CHARGER, on))
    assert [bench.inputs.trigger.level, bench.inputs.charger.level] == [off, off]
    bounce = [(on, 0), (off, 20), (off, 49)]
    assert bench.follow(gpio, name, *bounce, *bounce) == [True] * 6
    assert bench.follow(gpio, name, (off, 1), (off, 20), (on, 0)) == [False, False, True]


def test_no_charger_is_assumed_at_a_start():
    assert not Bench().read().charger_detected


def test_the_trigger_has_moved_only_in_the_tick_that_sees_it_open_or_close():
    steps = [(1, 20), (1, 50), (1, 20), (0, 20), (0, 20)]
    assert Bench().follow(TRIGGER, "trigger_moved", *steps) == [False, True, False, True, False]


def test_a_switch_that_has_settled_needs_no_reading_while_its_pin_stays(bench):
    steady = []
    for level, elapsed_ms in [(1, 20), (0, 20), (0, 50)]:
        bench.set(CHARGER, level)
        bench.read(elapsed_ms)
        steady.append([each for each in (0, 1) if each == bench.inputs.charger.steady_level])
    assert steady == [[1], [], [0]]


@pytest.mark.parametrize("attached", [0, 1])
def test_a_usb_host_is_seen_by_its_pin(attached):
    bench = Bench(USB=(USB, attached))
    assert not bench.inputs.usb_is_attached()
    bench.set(USB, attached)
    assert bench.inputs.usb_is_attached()


def test_a_signal_that_the_board_lacks_reads_as_nothing():
    bench = Bench(**BARE)
    bench.read()
    readings = bench.read()
    assert not any((readings.trigger_closed, readings.charger_detected, bench.inputs.usb_is_attached()))
    assert (readings.pack_mv, readings.current_ma) == (0, 0)


def test_the_slow_signals_take_turns_and_each_is_told_the_time_since_its_last():
    bench = Bench()
    turns = [(bench.read(ms).turn, bench.readings.turn_ms) for ms in (1, 20, 300, 4000)]
    assert turns == [(TEMPERATURE, 1), (ELECTRICAL, 21), (TEMPERATURE, 320), (ELECTRICAL, 4300)]


def test_an_alarm_puts_a_turn_off_but_only_once(bench):
    assert bench.follow(OC, "turn", (0, 20), (1, 20), (0, 20), (0, 20), (0, 20)) == [
        *(NO_TURN, ELECTRICAL, NO_TURN, TEMPERATURE, ELECTRICAL)
    ]


def test_a_crowded_tick_puts_a_turn_off_and_no_time_is_lost(bench):
    bench.readings.crowded = True
    assert [bench.read(ms).turn for ms in (1, 300)] == [NO_TURN, ELECTRICAL]
    assert bench.readings.turn_ms == 361


@pytest.mark.parametrize(("fraction", "fault"), [(1.0, "thermistor_open"), (0.0, "thermistor_short")])
def test_r11_a_thermistors_fault_lasts_until_its_next_sound_reading(fraction, fault):
    bench = Bench()
    seen = []
    for bench.pads[THERMISTOR].analog in (fraction, 0.5, 0.5):
        seen.append(getattr(bench.read(), fault))
    assert seen == [True, True, False]


def test_each_channel_gets_its_own_calibration():
    table = (-100, 600, (24576, 8192))  # 20 °C at half scale
    bench = Bench(
        (500, -500, 30, -40, 1000),
        THERMISTORS=((THERMISTOR, *table), (29, *table)),
        VOLTAGE=(VOLTAGE, 2500, 0, 40000),
        CURRENT=(CURRENT, 2048, 15384, 100),  # At rest it reads 1 A too much: half scale.
    )
    for gpio in (THERMISTOR, 29, VOLTAGE, CURRENT):
        bench.pads[gpio].analog = 0.5
    assert bench.read().current_valid
    bench.pads[CURRENT].analog = 0.25
    readings = bench.read()
    assert readings.temps_decidegc == pytest.approx([230, 160], abs=1)
    assert (readings.pack_mv, readings.current_ma) == pytest.approx((21000, -7782), abs=20)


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


@pytest.mark.parametrize(("gap_ms", "edges"), [(44, 0), (45, OC_ALM)])
def test_r12_a_pulse_that_is_over_before_its_interrupt_runs_counts_only_after_a_stall(bench, gap_ms, edges):
    while_interrupts_are_off(bench, 0, 1)
    assert bench.alarms(gap_ms) == (0, edges)


def test_r13_the_end_of_an_alarm_during_a_stall_is_no_new_edge(bench):
    bench.set(OC, 0)
    bench.read()
    while_interrupts_are_off(bench, 1)
    assert bench.alarms(400) == (0, 0)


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
    assert (bench.inputs.alarms[0].calls, bench.alarms()) == (9, (0, 0))


def test_an_alarm_that_chatters_while_it_is_raised_is_masked_too(bench):
    bench.set(OC, 0)
    for _ in range(20):
        while_interrupts_are_off(bench, 1, 0)
    assert (bench.inputs.alarms[0].calls, bench.alarms()) == (8, (OC_ALM, OC_ALM))


def test_the_tick_reads_the_counts_with_interrupts_off_and_turns_them_on_again(bench):
    alarm, enabled = bench.inputs.alarms[0], []
    bench.pulse(OC)
    alarm.pin = lambda: enabled.append(bench.rp2040.interrupts_enabled) or 1
    alarm.read(bench.readings, False)
    assert (enabled, bench.rp2040.interrupts_enabled) == ([True, False], True)


@pytest.mark.parametrize(("trims", "calibrated"), [((0, 5, 5, 5, 5), False), ((1, 0, 0, 0, 0), True)])
def test_the_voltage_is_calibrated_if_it_has_a_trim(trims, calibrated):
    assert Bench(trims).readings.voltage_calibrated == calibrated


class Tool(Bench):
    """Its IC ends a trip when a charger comes. The trigger is closed, and loop 1 is permitted."""

    def __init__(self, **constants):
        super().__init__(**{"CHARGER_RESTARTS": 1, "CURRENT": None, "DRIFT_MA": 600} | constants)
        self.set(TRIGGER, 0)

    def met(self, permits=LOOP1):
        return self.read(20, permits).charger_met_idle_load

    def vetoed_by(self, *levels):
        self.outputs.vetoes = 0
        for level in levels:
            self.set(CHARGER, level)
        return self.outputs.vetoes


@pytest.mark.parametrize(("on", "off"), [(1, 0), (0, 1)])
def test_r6_a_charger_that_meets_an_idle_load_blocks_loop_1_at_its_edge_and_is_reported_once(on, off):
    tool = Tool(CHARGER=(CHARGER, on))
    tool.readings.current_ma = -599
    assert not tool.met()
    assert [tool.vetoed_by(on), tool.vetoed_by(off, on)] == [LOOP1, 0]
    assert [tool.met(), tool.met(), tool.vetoed_by(off, on)] == [True, False, 0]


def test_r6_a_charger_that_only_touches_between_two_ticks_is_reported_each_time():
    tool = Tool()
    tool.met()
    for _ in range(2):
        assert [tool.vetoed_by(1, 0), tool.met(), tool.met()] == [LOOP1, True, False]


def test_r6_a_charger_whose_edge_was_missed_is_reported_by_its_level():
    tool = Tool()
    tool.met()
    tool.pads[CHARGER].handler = None
    assert [tool.vetoed_by(1), tool.met()] == [0, True]


@pytest.mark.parametrize(
    ("trigger", "permits", "current_ma"),
    [
        pytest.param(1, LOOP1, 0, id="the trigger is open"),
        pytest.param(0, CHARGE | LOOP2, 0, id="loop 1 is blocked"),
        pytest.param(0, LOOP1, -600, id="the load runs"),
    ],
)
def test_r13_a_charger_interrupts_nothing_once(trigger, permits, current_ma):
    tool = Tool()
    tool.met()
    tool.set(TRIGGER, trigger)
    tool.readings.current_ma = current_ma
    for _ in range(4):
        tool.met(permits)
    assert [tool.vetoed_by(1), tool.met(permits)] == [0, False]


def test_a_charger_that_is_there_at_the_start_has_not_arrived():
    tool = Tool()
    tool.set(CHARGER, 1)
    assert not tool.met()


@pytest.mark.parametrize("constants", [{"CHARGER_RESTARTS": 0}, {"CHARGER": None}])
def test_a_charger_is_not_listened_for_where_it_restarts_nothing_or_has_no_pin(constants):
    tool = Tool(**constants)
    assert [tool.met(), tool.vetoed_by(1), tool.met()] == [False, 0, False]
