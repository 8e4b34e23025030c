from types import SimpleNamespace

import pytest

from prove.firmware import Firmware

CHARGE, LOOP1, ALL = 1, 2, 7
CT_ALM = 4
TWO_THERMISTORS = ((26, 0, 25, ()), (29, 0, 25, ()))


class Pack:
    """A `pt6007v-7s` at rest, unless it is told otherwise."""

    def __init__(self, stand_ins=None, stuck=False, **constants):
        firmware = Firmware("pt6007v-7s", stand_ins, **constants)
        self.table, self.faults = firmware.faults, firmware.faults.Faults()
        self.faults.starting = False
        self.faults.set(self.table.THERMISTOR_STUCK, stuck)
        self.readings = firmware.signals.Readings(len(firmware.board.THERMISTORS))
        vars(self.readings).update(alarms_valid=True, pack_mv=25_000)
        self.readings.temps_decidegc = [250] * len(firmware.board.THERMISTORS)
        self.audit = firmware.audit.Audit(self.faults)

    def turn(self, ms=40, stopped=0, charger=False, crowded=False, **readings):
        vars(self.readings).update(turn_ms=ms, **readings)
        self.audit.update(self.readings, stopped, charger, crowded)

    def rounds(self, count, **readings):
        """Each is 0.96 s, and runs every watch. Returns the faults that then hold."""
        for _ in range(24 * count):
            self.turn(**readings)
        return [fault.name for fault in self.table.TABLE if self.faults.holds(fault)]


@pytest.fixture
def ran():
    """The name of each watch that has run, and the time that it was told had passed."""
    return []


@pytest.fixture
def spied(ran):
    def watches(**methods):
        spies = {
            method: lambda *given, name=name: ran.append((name, given[-1]))
            for method, name in methods.items()
        }
        return lambda *_: SimpleNamespace(blow_fuse=False, stuck=False, **spies)

    stand_ins = {
        "flow": SimpleNamespace(Flow=watches(follow="follow", judge_fets="fets")),
        "protector": SimpleNamespace(
            MissedTrips=watches(judge_draw="draw", judge_temperature="temperature"),
            Contradiction=watches(judge="alarms"),
        ),
        "plausibility": SimpleNamespace(
            Disagreement=watches(judge="apart"),
            Stuck=watches(judge="stuck"),
            Overfill=watches(judge="charge"),
        ),
    }
    return Pack(stand_ins)


def test_each_turn_runs_one_watch_and_each_watch_keeps_its_period(spied, ran):
    spied.rounds(2)
    assert len(ran) == 48
    assert set(ran[24:]) == {
        *(("follow", 120), ("draw", 120), ("fets", 240)),
        *(("alarms", 960), ("temperature", 960), ("stuck", 960), ("charge", 960)),
    }


def test_the_current_is_followed_just_before_it_is_judged_and_time_counts_from_the_start(spied, ran):
    spied.rounds(1)
    assert ran[:3] == [("follow", 40), ("draw", 80), ("alarms", 120)]


def test_a_crowded_turn_puts_the_watch_off_but_never_five_times_running(spied, ran):
    for _ in range(10):
        spied.turn(crowded=True)
    assert ran == [("follow", 200), ("draw", 400)]


@pytest.mark.parametrize(("ms", "told_ms"), [(1999, 1999), (2000, 2000), (2001, 2000), (500_000, 2000)])
def test_no_watch_is_told_of_more_than_2_s_so_that_its_products_stay_small(spied, ran, ms, told_ms):
    spied.turn(ms)
    assert ran == [("follow", told_ms)]


def test_the_periods_hold_as_the_clock_wraps(spied, ran):
    spied.turn(2**20 - 1500)
    spied.rounds(2)
    assert {ms for _, ms in ran[25:]} == {120, 240, 960}


@pytest.mark.parametrize("crowded", [False, True])
@pytest.mark.parametrize(("ms", "highest_ma"), [(70, -30_000), (71, 0)])
def test_a_stall_is_taken_to_have_hidden_a_lull(spied, ms, highest_ma, crowded):
    spied.turn(ms, crowded=crowded, highest_ma=-30_000)
    assert spied.readings.highest_ma == highest_ma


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
