from types import SimpleNamespace

import pytest

from support.rule_rig import RuleRig

IC_TRIP, OVERLOAD, UNEXPLAINED = "protector_overcurrent", "discharge_overcurrent", "unexplained_trip"
LOCKOUT, RECORD_LOST = "overcurrent_lockout", "lockout_record_lost"
COOLING = {IC_TRIP: "ic_trip_cooling", OVERLOAD: "overload_cooling", UNEXPLAINED: "unexplained_cooling"}


class Pack(RuleRig):
    """`retained` is what the last run has left. From 19 V up, only a detect pin shows a charger."""

    def __init__(self, detect_pin=True, **retained):
        no_pin = {} if detect_pin else {"CHARGER": None}
        super().__init__("pt6005-5s", CHARGER_UNSEEN_FROM_MV=19_000, **no_pin)
        for name, value in retained.items():
            assert hasattr(self.retained, name)
            setattr(self.retained, name, value)
        self.charger = SimpleNamespace(present=False)
        self.retries = self.add(self.firmware.retries.Retries(self.faults, self.retained, self.charger))

    def trip(self, fault=IC_TRIP):
        self.retries.trip(getattr(self.firmware.faults, fault.upper()))

    def after(self, *ticks_ms, charger=False, **readings):
        """Return the faults that are active after these ticks."""
        self.charger.present = charger
        self.set(charger_detected=charger and self.firmware.board.CHARGER is not None)
        for ms in ticks_ms:
            self.tick(ms, **readings)
        return self.active

    def retained_cool_downs(self):
        return {fault for fault, field in COOLING.items() if getattr(self.retained, field)}


def test_a_new_pack_has_nothing_against_it():
    pack = Pack()
    assert (pack.active, pack.retained.to_word()) == (set(), 0)
    assert not any((pack.retries.cooling, pack.retries.lockout_is_timed))


@pytest.mark.parametrize("fault", COOLING)
def test_r7_discharge_waits_2_4_8_and_16_s_and_the_fifth_trip_is_a_lockout(fault):
    pack = Pack()
    for wait_ms in (2000, 4000, 8000, 16_000):
        pack.trip(fault)
        assert (pack.retries.cooling, pack.retained_cool_downs()) == (True, {fault})
        assert [pack.after(wait_ms - 1), pack.after(1)] == [{fault}, set()]
        assert (pack.retries.cooling, pack.retained_cool_downs()) == (False, set())
    pack.trip(fault)
    assert [pack.after(1999), pack.after(1)] == [{fault, LOCKOUT}, {LOCKOUT}]


def test_r7_a_trip_during_a_cool_down_prolongs_it_but_does_not_count():
    pack = Pack()
    pack.trip(OVERLOAD)
    pack.after(1999)
    pack.trip(IC_TRIP)
    assert [pack.after(1999), pack.after(1)] == [{OVERLOAD, IC_TRIP}, set()]
    assert pack.retained.trips == 1


def test_r7_a_clean_minute_from_the_end_of_the_last_cool_down_gives_fresh_retries():
    pack = Pack(trips=1)
    pack.after(0, 59_999)
    pack.trip()
    pack.after(4000, 59_999)
    assert pack.retained.trips == 2
    pack.after(1)
    assert pack.retained.trips == 0


@pytest.mark.parametrize("spent", ["cooling", "latched"])
def test_r7_a_cool_down_or_a_latched_trip_is_no_part_of_the_minute(spent):
    pack = Pack(trips=4, ic_trip_cooling=spent == "cooling")
    pack.set_fault("overcurrent_latched", spent == "latched")
    pack.after(0, 15_999)
    pack.set_fault("overcurrent_latched", False)
    pack.after(1, 59_999)
    assert pack.retained.trips == 4
    pack.after(1)
    assert pack.retained.trips == 0


@pytest.mark.parametrize("spent", ["overloaded", "undecided"])
def test_r7_what_may_yet_become_a_trip_only_pauses_the_minute(spent):
    pack = Pack(trips=4)
    pack.after(0, 30_000)
    pack.retries.overloaded, pack.retained.alarm_trip_undecided = spent == "overloaded", spent == "undecided"
    pack.after(60_000)
    pack.retries.overloaded = pack.retained.alarm_trip_undecided = False
    pack.after(29_999)
    assert pack.retained.trips == 4
    pack.after(1)
    assert pack.retained.trips == 0


@pytest.mark.parametrize(
    ("fault", "trips", "wait_ms"), [(IC_TRIP, 3, 8000), (OVERLOAD, 1, 2000), (UNEXPLAINED, 0, 2000)]
)
def test_r7_a_reset_keeps_the_trips_and_begins_the_cool_down_again(fault, trips, wait_ms):
    pack = Pack(trips=trips, **{COOLING[fault]: True})
    assert [pack.active, pack.after(wait_ms - 1), pack.after(1)] == [{fault}, {fault}, set()]
    assert pack.retained.trips == trips


def test_r7_a_reset_keeps_every_cause_of_a_cool_down():
    pack = Pack(trips=1, **dict.fromkeys(COOLING.values(), True))
    assert pack.active == pack.retained_cool_downs() == set(COOLING)


@pytest.mark.parametrize(
    ("retained", "trips", "faults"),
    [
        pytest.param({"trips": 0}, 1, {IC_TRIP}, id="a first trip"),
        pytest.param({"trips": 4}, 5, {IC_TRIP, LOCKOUT}, id="the fifth"),
        pytest.param({"trips": 5}, 5, {IC_TRIP, LOCKOUT}, id="no sixth"),
        pytest.param({"trips": 2, "ic_trip_cooling": True}, 2, {IC_TRIP}, id="it was counted in time"),
    ],
)
def test_r12_a_run_that_died_under_an_unproven_permit_counts_as_one_trip(retained, trips, faults):
    pack = Pack(unproven_permit=True, **retained)
    assert (pack.retained.trips, pack.active) == (trips, faults)


@pytest.mark.parametrize(
    ("stored", "fault", "trips"), [(5, LOCKOUT, 5), (6, RECORD_LOST, 6), (7, RECORD_LOST, 6)]
)
def test_r7_a_stored_lockout_outlasts_time_and_further_trips_but_not_a_request(stored, fault, trips):
    pack = Pack(trips=stored)
    assert pack.active == pack.after(0, 3_600_000) == {fault}
    pack.trip()
    assert (pack.after(2000), pack.retained.trips) == ({fault}, trips)
    pack.retries.unlock_requested = True
    assert (pack.after(0), pack.retained.trips) == (set(), 0)


def test_r7_a_request_does_not_wait_for_a_later_lockout():
    pack = Pack(trips=4)
    pack.retries.unlock_requested = True
    pack.after(0)
    pack.trip()
    assert pack.after(2000) == {LOCKOUT}


def test_r7_a_charger_lifts_a_lockout_once_it_has_been_away_and_then_there_for_half_a_second():
    pack = Pack(trips=5)
    assert pack.after(0, 60_000, charger=True) == {LOCKOUT}
    pack.after(0)
    assert pack.retained.charger_was_away
    assert [pack.after(20, 499, charger=True), pack.after(1, charger=True)] == [{LOCKOUT}, set()]
    assert pack.retained.to_word() == 0


def test_r7_the_charger_may_have_been_away_before_a_reset_but_not_before_the_lockout():
    assert Pack(trips=5, charger_was_away=True).after(0, 500, charger=True) == set()
    assert not Pack(trips=4, charger_was_away=True).retained.charger_was_away


def test_r7_where_there_is_a_detect_pin_only_that_lifts_a_lockout():
    pack = Pack(trips=5, charger_was_away=True)
    assert pack.after(0, 60_000, charger=True, charger_detected=False) == {LOCKOUT}


@pytest.mark.parametrize(("absent_ms", "left"), [(999, {LOCKOUT}), (1000, set())])
def test_r7_with_no_detect_pin_the_charge_must_have_been_absent_for_a_second_since_the_trip(absent_ms, left):
    pack = Pack(detect_pin=False, trips=5)
    pack.after(0, 1000)
    pack.trip()
    pack.after(0, absent_ms)
    assert pack.after(0, 2000, charger=True) == left


@pytest.mark.parametrize(
    ("detect_pin", "pack_mv", "timed"), [(False, 19_000, True), (False, 18_999, False), (True, 21_000, False)]
)
def test_r7_a_lockout_ends_after_ten_minutes_only_where_no_charger_can_be_seen(detect_pin, pack_mv, timed):
    pack = Pack(detect_pin, trips=5)
    assert (pack.after(0, 599_999, pack_mv=pack_mv), pack.retries.lockout_is_timed) == ({LOCKOUT}, timed)
    assert pack.after(1) == (set() if timed else {LOCKOUT})


def test_r7_each_timed_lockout_lasts_its_own_ten_minutes():
    pack = Pack(detect_pin=False, trips=5)
    assert pack.after(0, 600_000, pack_mv=19_000) == set()
    for _ in range(5):
        pack.after(16_000)
        pack.trip()
    assert [pack.after(0, 599_999), pack.after(1)] == [{LOCKOUT}, set()]


@pytest.mark.parametrize(("away_ms", "left"), [(19_999, {LOCKOUT}), (20_000, set())])
def test_r12_a_charger_that_has_lifted_one_lockout_must_be_away_for_20_s_to_lift_another(away_ms, left):
    pack = Pack(trips=5, charger_was_away=True)
    assert pack.after(0, 500, charger=True) == set()
    for _ in range(5):
        pack.trip()
        pack.after(16_000, charger=True)
    pack.after(0, away_ms)
    assert pack.after(0, 500, charger=True) == left


@pytest.mark.parametrize(("away_ms", "left"), [(19_999, {LOCKOUT}), (20_000, set())])
def test_r12_so_must_a_charger_that_died_with_the_pack(away_ms, left):
    pack = Pack(trips=5, unproven_permit=True)
    pack.after(0, away_ms)
    assert pack.after(0, 500, charger=True) == left
