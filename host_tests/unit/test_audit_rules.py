from types import SimpleNamespace

import pytest

from prove.firmware import Firmware

CHARGE, LOOP1, ALL = 1, 2, 7
CT_ALM = 4
TWO_THERMISTORS = ((26, 0, 25, ()), (29, 0, 25, ()))


class Pack:
    """A `pt6007v-7s` at rest, unless it is told otherwise."""

    def __init__(self, stuck=False, before=None, **constants):
        firmware = Firmware("pt6007v-7s", STEADY_LOAD=1, **constants)
        self.table, self.faults = firmware.faults, firmware.faults.Faults()
        self.faults.starting = False
        self.faults.set(self.table.THERMISTOR_STUCK, stuck)
        self.readings = firmware.signals.Readings(len(firmware.board.THERMISTORS))
        vars(self.readings).update(alarms_valid=True, pack_mv=25_000)
        self.readings.temps_decidegc = [250] * len(firmware.board.THERMISTORS)
        self.audit = firmware.audit.Audit(self.faults, firmware.retries.Retries(self.faults), before)

    def turn(self, ms=40, stopped=0, charger=False, **readings):
        vars(self.readings).update(readings)
        for judge in (self.audit.judge_electrical, self.audit.judge_the_rest):
            judge(self.readings, stopped, SimpleNamespace(present=charger), ms)

    def rounds(self, count, **readings):
        """Each is 0.96 s. Returns the faults that then hold."""
        for _ in range(24 * count):
            self.turn(**readings)
        return [fault.name for fault in self.table.TABLE if self.faults.holds(fault)]


def test_a_failed_fet_is_judged_by_what_the_pins_block():
    pack = Pack()
    pack.rounds(1)
    assert pack.rounds(4, current_ma=-2000, pack_mv=24_800) == []
    assert pack.rounds(4, stopped=ALL) == ["discharge_fet_failed"]


@pytest.mark.parametrize(("charger", "faults"), [(False, ["protector_missed_voltage"]), (True, [])])
def test_a_draw_is_judged_by_the_proof_of_its_current_and_by_the_charger(charger, faults):
    pack = Pack()
    pack.rounds(1)
    assert pack.rounds(3, current_ma=-10_000, pack_mv=17_000, charger=charger) == faults


@pytest.mark.parametrize(("stopped", "faults"), [(LOOP1, ["protector_missed_temperature"]), (CHARGE, [])])
def test_a_temperature_is_judged_by_what_is_blocked(stopped, faults):
    assert Pack(MISSED_HOT=(692, 900)).rounds(2, temps_decidegc=[700], stopped=stopped) == faults


@pytest.mark.parametrize(("charger", "faults"), [(True, ["charge_beyond_capacity"]), (False, [])])
def test_a_charge_is_counted_only_on_a_charger(charger, faults):
    assert Pack(MOST_CHARGE_AS=1).rounds(1, current_ma=2000, charging=True, charger=charger) == faults


def test_an_alarm_is_held_against_the_thermistors():
    pack = Pack()
    pack.rounds(1)
    assert pack.rounds(2, alarms=CT_ALM) == ["alarm_contradicted"]


def test_two_thermistors_are_held_against_each_other():
    assert Pack(THERMISTORS=TWO_THERMISTORS).rounds(12, temps_decidegc=[250, 450]) == ["thermistors_disagree"]


@pytest.mark.parametrize(
    ("temps", "faults"),
    [([260, 250], ["thermistor_stuck"]), ([250, 260], ["thermistor_stuck"]), ([260, 260], [])],
)
def test_either_thermistor_can_be_stuck(temps, faults):
    pack = Pack(THERMISTORS=TWO_THERMISTORS, HEAVY_WORK=(5800, 100_000))
    assert pack.rounds(1, current_ma=-10_000) == []
    assert pack.rounds(1, temps_decidegc=temps) == faults


@pytest.mark.parametrize(
    ("readings", "faults"),
    [
        ({}, []),
        ({"thermistor_open": True}, ["thermistor_stuck"]),
        ({"thermistor_short": True}, ["thermistor_stuck"]),
    ],
)
def test_r4_a_thermistor_that_was_stuck_before_the_start_is_freed_only_by_a_sound_change(readings, faults):
    pack = Pack(stuck=True)
    assert pack.rounds(1) == ["thermistor_stuck"]
    assert pack.rounds(1, temps_decidegc=[260], **readings) == faults


def test_a_board_with_no_current_input_finds_no_thermistor_stuck():
    assert Pack(stuck=True, CURRENT=None).rounds(1) == []


@pytest.mark.parametrize(
    ("temps", "faults"),
    [([300, 410], ["thermistor_stuck"]), ([310, 400], ["thermistor_stuck"]), ([400, 300], [])],
)
def test_r11_each_thermistor_is_held_against_its_own_reading_from_before_the_power_off(temps, faults):
    pack = Pack(stuck=True, before=(25_000, 300, 400), THERMISTORS=TWO_THERMISTORS)
    assert pack.rounds(1, temps_decidegc=temps) == faults


def test_r13_a_small_reading_on_a_flat_voltage_becomes_the_zero():
    pack = Pack()
    for ms in (40, 40, 2000, 40, 600_000):
        pack.turn(ms, current_ma=200)
    assert pack.readings.drift_ma == 200


def test_r13_thermistors_that_disagree_get_their_delay_at_a_start_too():
    pack = Pack(THERMISTORS=TWO_THERMISTORS)
    pack.faults.starting = True
    assert pack.rounds(1, temps_decidegc=[250, 450]) == []
