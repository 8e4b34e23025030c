import pytest

from rules.trip_rig import CHARGE, CT_ALM, DSG_OFF, LOOP1, LOOP2, OC_ALM, Rig, permits

NONE = set()
SILENT = {"silent_trip", "unknown_discharge_cause"}
FULL = {"inferred_overvoltage"}


class Load(Rig):
    def __init__(self):
        super().__init__("pt6005-5s")
        self.rule = self.firmware.cuts.SilentTrip(self.faults, self.retries)
        self.had_charger = False

    def judge(self, stopped, ms):
        charger = self.readings.charger_detected
        self.rule.update(self.readings, permits(stopped), charger and not self.had_charger, ms)
        self.had_charger = charger


class Charge(Rig):
    def __init__(self):
        super().__init__("pt6005-5s")
        self.rule = self.firmware.cuts.ChargeCut(self.faults)

    def judge(self, stopped, ms):
        self.rule.update(self.readings, stopped, self.readings.charger_detected, ms)


def working(current_ma=-5000, **changes):
    return Load().settle(trigger_closed=True, current_ma=current_ma, **changes)


def charging(**changes):
    return Charge().settle(**{"charger_detected": True, "current_ma": 2000, "pack_mv": 12_000} | changes)


def after(rig, *currents_ma, **changes):
    """The faults that hold well after those readings."""
    for ma in currents_ma:
        rig.tick(current_ma=ma, **changes)
    rig.tick(1000)
    return rig.tick(1000)


def test_r6_a_current_that_stays_cut_for_200_ms_blocks_until_the_trigger_opens():
    load = working()
    for _ in range(2):
        assert (load.tick(current_ma=0), *load.around(200)) == (NONE, NONE, SILENT)
        assert load.tick(60_000) == SILENT
        assert load.tick(trigger_closed=False) == NONE
        load.settle(trigger_closed=True, current_ma=-5000)


@pytest.mark.parametrize(
    ("currents_ma", "held"),
    [
        ((-1000, 0), SILENT),
        ((-999, 0), NONE),
        ((-1000, -500, 0), SILENT),
        ((-999, -500, 0), NONE),
        ((-1000, -500, -200, 0), NONE),
    ],
)
def test_r6_a_cut_is_1_a_that_vanishes_within_two_readings(currents_ma, held):
    assert after(working(0), *currents_ma) == held


def test_a_current_that_a_selftest_cuts_by_blocking_loop_2_is_no_trip():
    load = working()
    load.faults.set(load.firmware.faults.TESTING_LOOP2, True)
    assert after(load, 0) == {"testing_loop2"}


def test_r6_the_200_ms_count_from_the_first_reading_of_nothing():
    load = working(0)
    load.tick(current_ma=-1000)
    assert (load.tick(current_ma=0), load.tick(200)) == (NONE, SILENT)


@pytest.mark.parametrize(
    ("change", "held"),
    [
        ({"current_ma": -150}, NONE),
        ({"trigger_closed": False}, NONE),
        ({"blocked": LOOP1}, NONE),
        ({"alarms": OC_ALM}, NONE),
        ({"alarms": DSG_OFF}, NONE),
        ({"blocked": CHARGE | LOOP2, "alarms": CT_ALM}, SILENT),
    ],
)
def test_a_cut_that_ends_or_is_explained_in_time_is_dropped(change, held):
    load = working()
    load.tick(current_ma=0)
    load.tick(199, **change)
    assert after(load, 0, trigger_closed=True, blocked=0, alarms=0) == held


@pytest.mark.parametrize(
    ("before", "held"),
    [
        ({"pack_mv": 9000}, {"silent_trip", "inferred_undervoltage"}),
        ({"current_ma": -23_999}, SILENT),
        ({"current_ma": -24_000, "pack_mv": 9000}, SILENT | {"unexplained_trip"}),
    ],
)
def test_r7_a_cut_is_named_by_what_came_before_and_counts_if_that_was_an_overload(before, held):
    load = working(**before)
    load.tick(current_ma=0)
    assert load.tick(200, pack_mv=10_000) == held


@pytest.mark.parametrize(("before_ma", "held"), [(0, SILENT), (-5000, NONE), (500, NONE)])
def test_r6_a_charger_that_finds_the_trigger_closed_on_nothing_blocks(before_ma, held):
    assert after(working(before_ma), 500, charger_detected=True) == held


def test_a_charger_wipes_the_reading_from_before_its_step():
    load = working()
    load.tick(current_ma=0, charger_detected=True)
    assert load.readings.last_ma == 0


@pytest.mark.parametrize("changes", [{}, {"charger_detected": True}])
def test_a_first_reading_of_nothing_is_no_cut(changes):
    assert after(Load(), 0, trigger_closed=True, **changes) == NONE


@pytest.mark.parametrize("change", [{"current_ma": 150}, {"charger_detected": False}])
def test_a_charge_that_stays_cut_for_200_ms_is_named_until_it_flows_or_the_charger_goes(change):
    charge = charging()
    for _ in range(2):
        assert (charge.tick(current_ma=0), *charge.around(200)) == (NONE, NONE, FULL)
        assert charge.tick(60_000) == charge.tick(trigger_closed=True) == FULL
        assert charge.tick(trigger_closed=False, **change) == NONE
        charge.settle(charger_detected=True, current_ma=2000)


@pytest.mark.parametrize(
    ("currents_ma", "held"),
    [
        ((500, 0), FULL),
        ((499, 0), NONE),
        ((500, 300, 0), FULL),
        ((499, 300, 0), NONE),
        ((500, 300, 200, 0), NONE),
    ],
)
def test_a_charge_is_cut_if_500_ma_vanishes_within_two_readings(currents_ma, held):
    charge = charging(current_ma=0)
    for ma in currents_ma:
        assert charge.tick(current_ma=ma) == NONE
    assert charge.tick(200) == held


@pytest.mark.parametrize(
    ("change", "held"),
    [
        ({"current_ma": 150}, NONE),
        ({"current_ma": -150}, NONE),
        ({"charger_detected": False}, NONE),
        ({"trigger_closed": True}, NONE),
        ({"blocked": CHARGE}, NONE),
        ({"alarms": CT_ALM}, NONE),
        ({"blocked": LOOP1}, FULL),
    ],
)
def test_a_cut_of_the_charge_that_ends_or_is_explained_in_time_is_dropped(change, held):
    charge = charging()
    charge.tick(current_ma=0)
    charge.tick(199, **change)
    assert after(charge, 0, charger_detected=True, trigger_closed=False, blocked=0, alarms=0) == held


@pytest.mark.parametrize(
    ("pack_mv", "cause"), [(10_999, "inferred_charge_cold"), (11_000, "unknown_charge_cause")]
)
def test_cold_is_named_only_for_a_pack_that_is_far_from_full(pack_mv, cause):
    assert after(charging(pack_mv=pack_mv, temps_decidegc=[60]), 0) == {cause}


def test_a_cause_is_raised_once_so_that_it_does_not_keep_putting_off_the_audit():
    charge = charging()
    assert after(charge, 0) == FULL
    charge.faults.changed = False
    assert (charge.tick(), charge.faults.changed) == (FULL, False)


def test_a_charger_that_gives_nothing_from_the_start_has_not_been_cut():
    assert after(Charge(), 0, charger_detected=True) == NONE
