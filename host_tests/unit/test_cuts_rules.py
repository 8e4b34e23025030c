import pytest

from unit.trip_rig import CHARGE, CT_ALM, DSG_OFF, LOOP1, LOOP2, OC_ALM, Rig, permits

NONE = set()
SILENT = {"silent_trip", "unknown_discharge_cause"}
FULL = {"inferred_overvoltage"}


class Load(Rig):
    def __init__(self):
        super().__init__("pt6005-5s", DRIFT_MA=600)
        self.rule = self.firmware.cuts.SilentTrip(self.faults, self.retries)

    def judge(self, stopped, ms):
        self.rule.update(self.readings, permits(stopped), self.readings.charger_detected, ms)


class Charge(Rig):
    def __init__(self):
        super().__init__("pt6005-5s")
        self.rule = self.firmware.cuts.ChargeCut(self.faults)

    def judge(self, stopped, ms):
        self.rule.update(self.readings, stopped, self.readings.charger_detected, ms)


def working(current_ma=-5000, **changes):
    return Load().settle(trigger_closed=True, current_ma=current_ma, **changes).settle()


def charging(**changes):
    return Charge().settle(**{"charger_detected": True, "current_ma": 2000, "pack_mv": 12_000} | changes)


def after(rig, *currents_ma, **changes):
    """The faults that hold well after those readings."""
    for ma in currents_ma:
        rig.tick(current_ma=ma, **changes)
    rig.tick(1000)
    return rig.tick(1000)


def stop(load, **changes):
    """The current ends. Return in the first tick that finds nothing flowing."""
    load.tick(current_ma=0, **changes)
    for _ in range(40):
        if not load.rule.draw.flows:
            return load
        load.tick(0)
    raise AssertionError("it still flows")


def flows(load, ticks=200, **changes):
    for _ in range(ticks):
        load.tick(**changes)
    return load.rule.draw.flows


def test_nothing_flows_or_is_reported_at_the_start():
    rule = Load().rule
    assert not any((rule.draw.flows, rule.holds, rule.dead_pull))


@pytest.mark.parametrize("zero_ma", [0, 599, -599])
@pytest.mark.parametrize(("ma", "flowing"), [(-30, True), (-29, False), (29, False), (30, True)])
def test_r13_30_ma_under_the_trigger_show_against_the_zero_of_the_last_rest(zero_ma, ma, flowing):
    load = Load()
    assert not flows(load, 300, current_ma=zero_ma)
    assert flows(load, trigger_closed=True, current_ma=zero_ma + ma) == flowing
    assert not flows(load, 1, trigger_closed=False)


@pytest.mark.parametrize(
    "rest", [{"current_ma": 600}, {"current_ma": -600}, {"current_ma": 300, "charger_detected": True}]
)
def test_neither_a_charge_nor_more_than_drift_is_taken_for_the_zero(rest):
    load = Load()
    flows(load, 300, **rest)
    assert not flows(load, trigger_closed=True, current_ma=0, charger_detected=False)


@pytest.mark.parametrize(("rest_ms", "flowing"), [(2999, False), (3000, True)])
def test_the_zero_is_taken_only_after_3_s_of_rest(rest_ms, flowing):
    load = Load()
    for ms in (0, rest_ms, *[0] * 50):
        load.tick(ms, current_ma=300)
    assert flows(load, trigger_closed=True, current_ma=0) == flowing


@pytest.mark.parametrize("ma", [-20_000, 20_000])
def test_any_load_shows_within_five_ticks_and_its_end_within_half_a_second(ma):
    load = Load()
    assert [flows(load, 3, trigger_closed=True, current_ma=ma), flows(load, 2)] == [False, True]
    flows(load)
    assert [flows(load, 20, current_ma=0), flows(load, 4)] == [True, False]


@pytest.mark.parametrize("open_ticks", [0, 1])
@pytest.mark.parametrize(("fifth_ma", "flowing"), [(68, False), (69, True)])
def test_each_reading_of_a_pull_weighs_a_sixteenth_from_nothing(open_ticks, fifth_ma, flowing):
    """Four of 120 mA make 438 sixteenths. The fifth takes 27 off, and 30 mA are 480."""
    load = Load()
    flows(load, open_ticks)
    flows(load, 4, trigger_closed=True, current_ma=120)
    assert flows(load, 1, current_ma=fifth_ma) == flowing


@pytest.mark.parametrize("end", [{"trigger_closed": False}, {"current_ma": -5000}])
def test_r13_3_s_of_nothing_under_the_trigger_are_reported_until_it_opens_or_the_load_runs(end):
    load = working()
    for _ in range(2):
        assert stop(load).around(3000) == (NONE, SILENT)
        assert (load.tick(60_000), load.rule.holds, load.faults.blocked) == (SILENT, True, 0)
        flows(load, 5, **end)
        assert (load.held(), load.rule.holds) == (NONE, False)
        flows(load, 5, trigger_closed=True, current_ma=-5000)


def test_a_current_that_a_selftest_cuts_by_blocking_loop_2_is_no_trip():
    load = working()
    load.faults.set(load.firmware.faults.TESTING_LOOP2, True)
    assert stop(load).tick(9000) == {"testing_loop2"}


@pytest.mark.parametrize(
    ("change", "held"),
    [
        ({"charger_detected": True}, NONE),
        ({"trigger_closed": False}, NONE),
        ({"blocked": LOOP1}, NONE),
        ({"alarms": OC_ALM}, NONE),
        ({"alarms": DSG_OFF}, NONE),
        ({"blocked": CHARGE | LOOP2, "alarms": CT_ALM}, SILENT),
    ],
)
def test_a_lack_of_current_that_is_explained_is_not_reported(change, held):
    assert stop(working(), **change).tick(9000) == held


OVERLOAD = SILENT | {"unexplained_trip"}


@pytest.mark.parametrize(
    ("before", "held"),
    [
        ({"pack_mv": 9000}, {"silent_trip", "inferred_undervoltage"}),
        ({"current_ma": -23_999}, SILENT),
        ({"current_ma": -24_000, "pack_mv": 9000}, OVERLOAD),
    ],
)
def test_r7_a_cut_is_named_by_what_came_before_and_counts_once_if_that_was_an_overload(before, held):
    load = working(**before)
    load.tick(current_ma=0)
    assert stop(load, pack_mv=10_000).around(3000) == (NONE, held)
    load.tick(2000)
    load.tick(9000)
    assert load.retries.trips == (held == OVERLOAD)


@pytest.mark.parametrize(("ma", "held"), [(-1000, {"silent_trip", "inferred_undervoltage"}), (-999, SILENT)])
def test_the_readings_from_before_a_stop_count_only_if_1_a_was_flowing(ma, held):
    load = working(ma, pack_mv=9000)
    load.tick(current_ma=0)
    assert stop(load, pack_mv=10_000).tick(3000) == held


@pytest.mark.parametrize(("eased_ma", "held"), [(-999, OVERLOAD), (-1000, SILENT)])
def test_r13_an_overload_that_eases_to_a_working_current_has_not_been_cut(eased_ma, held):
    assert stop(working(-24_000).settle(current_ma=eased_ma)).tick(3000) == held


def test_r7_an_overload_that_is_cut_after_a_single_reading_counts():
    load = working(0)
    load.tick(current_ma=-24_000)
    assert load.settle(current_ma=0).tick(3000) == OVERLOAD


def test_r13_an_overload_that_pauses_and_goes_on_gently_is_forgotten():
    load = stop(working(-24_000))
    flows(load, 5, current_ma=-1000)
    assert stop(load).tick(3000) == SILENT


def test_r13_an_overload_that_was_let_go_does_not_count_against_the_next_pull():
    load = stop(working(-24_000)).settle(trigger_closed=False)
    assert load.settle(trigger_closed=True).tick(3000) == SILENT


def dead_pull():
    load = Load()
    assert load.settle(trigger_closed=True, pack_mv=9000).tick(3000) == {
        "silent_trip",
        "inferred_undervoltage",
    }
    return load


def test_r12_a_pull_that_gets_nothing_from_its_start_is_remembered_after_the_trigger_opens():
    assert dead_pull().settle(trigger_closed=False).rule.dead_pull


@pytest.mark.parametrize("change", [{"current_ma": -5000}, {"alarms_valid": False}])
def test_a_dead_pull_is_forgotten_once_a_current_flows_or_the_ic_is_powered_down(change):
    load = dead_pull()
    flows(load, 5, **change)
    assert not load.rule.dead_pull


def test_r13_a_load_that_has_run_and_paused_is_no_dead_pull_but_the_next_pull_may_be():
    load = stop(working())
    assert (load.tick(3000), load.rule.dead_pull) == (SILENT, False)
    load.settle(trigger_closed=False).settle(trigger_closed=True).tick(3000)
    assert load.rule.dead_pull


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


def test_a_cause_stays_as_it_was_first_named():
    charge = charging()
    assert after(charge, 0) == after(charge, 0, pack_mv=10_000, last_mv=10_000) == FULL


def test_a_charger_that_gives_nothing_from_the_start_has_not_been_cut():
    assert after(Charge(), 0, charger_detected=True) == NONE


@pytest.mark.parametrize(
    ("mv", "valid", "dead"), [(9749, True, True), (9750, True, False), (30_000, False, True)]
)
def test_r13_a_dead_pull_is_forgotten_once_the_pack_has_been_charged_by_150_mv_a_cell(mv, valid, dead):
    load = dead_pull().settle(trigger_closed=False)
    assert (
        load.settle(charger_detected=True, current_ma=2000, pack_mv=mv, voltage_valid=valid).rule.dead_pull
        == dead
    )
