import pytest

from prove.firmware import Firmware

IC_TRIP, OVERLOAD, UNEXPLAINED = "protector_overcurrent", "discharge_overcurrent", "unexplained_trip"
LOCKOUT, RECORD_LOST = "overcurrent_lockout", "lockout_record_lost"
COOLING_BITS = {IC_TRIP: 1 << 6, OVERLOAD: 1 << 7, UNEXPLAINED: 1 << 12}
CHARGER_WAS_AWAY = 1 << 11


class Pack:
    def __init__(self, carried=0, **board):
        firmware = Firmware("pt6005-5s", **board)
        self.f = firmware.faults
        self.faults = self.f.Faults()
        self.retries = firmware.retries.Retries(self.faults)
        self.retries.resume(carried)

    def holding(self):
        return {fault.name for fault in self.f.TABLE if self.faults.holds(fault)}

    def trip(self, name=IC_TRIP):
        self.retries.trip(getattr(self.f, name.upper()))

    def after(self, *steps_ms, charger=False, pack_mv=18_000):
        for ms in steps_ms:
            self.retries.update(charger, pack_mv, ms)
        return self.holding()


def test_a_new_pack_has_nothing_against_it():
    firmware = Firmware("pt6005-5s")
    retries = firmware.retries.Retries(firmware.faults.Faults())
    assert (retries.trips, retries.cooling, retries.charger_was_away, retries.timed) == (0, 0, False, False)


@pytest.mark.parametrize("fault", COOLING_BITS)
def test_r7_discharge_waits_2_4_8_and_16_s_and_the_fifth_trip_is_a_lockout(fault):
    pack = Pack()
    for wait_ms in (2000, 4000, 8000, 16_000):
        pack.trip(fault)
        assert pack.retries.cooling == COOLING_BITS[fault]
        assert [pack.after(wait_ms - 1), pack.after(1)] == [{fault}, set()]
    pack.trip(fault)
    assert [pack.after(1999), pack.after(1)] == [{fault, LOCKOUT}, {LOCKOUT}]


def test_r7_a_trip_during_a_cool_down_prolongs_it_but_does_not_count():
    pack = Pack()
    pack.trip(OVERLOAD)
    pack.after(1999)
    pack.trip(IC_TRIP)
    assert [pack.after(1999), pack.after(1)] == [{OVERLOAD, IC_TRIP}, set()]
    assert pack.retries.trips == 1


def test_r7_a_clean_minute_from_the_end_of_the_last_cool_down_gives_fresh_retries():
    pack = Pack(carried=1)
    pack.after(0, 59_999)
    pack.trip()
    pack.after(4000, 59_999)
    assert pack.retries.trips == 2
    pack.after(1)
    assert pack.retries.trips == 0


@pytest.mark.parametrize("spent", ["cooling", "latched", "overloaded", "undecided"])
def test_r7_time_that_is_not_clean_is_no_part_of_the_minute(spent):
    pack = Pack(carried=4 | COOLING_BITS[IC_TRIP] * (spent == "cooling"))
    for dirty, steps_ms in (
        (True, [0, 15_999]),
        (False, [1, 59_999 if spent in ("cooling", "latched") else 59_998]),
    ):
        pack.faults.set(pack.f.OVERCURRENT_LATCHED, dirty and spent == "latched")
        pack.retries.overloaded = dirty and spent == "overloaded"
        pack.retries.undecided = dirty and spent == "undecided"
        pack.after(*steps_ms)
    assert pack.retries.trips == 4
    pack.after(1)
    assert pack.retries.trips == 0


@pytest.mark.parametrize(
    ("fault", "trips", "wait_ms"), [(IC_TRIP, 3, 8000), (OVERLOAD, 1, 2000), (UNEXPLAINED, 0, 2000)]
)
def test_r7_a_reset_keeps_the_trips_and_begins_the_cool_down_again(fault, trips, wait_ms):
    pack = Pack(carried=trips | COOLING_BITS[fault])
    assert [pack.after(wait_ms - 1), pack.after(1)] == [{fault}, set()]
    assert pack.retries.trips == trips


@pytest.mark.parametrize(
    ("stored", "fault", "trips"), [(5, LOCKOUT, 5), (6, RECORD_LOST, 6), (7, RECORD_LOST, 6)]
)
def test_r7_a_stored_lockout_outlasts_time_and_further_trips_but_not_a_request(stored, fault, trips):
    pack = Pack(carried=stored)
    assert pack.after(0, 3_600_000) == {fault}
    pack.trip()
    assert (pack.after(2000), pack.retries.trips) == ({fault}, trips)
    pack.retries.unlock_requested = True
    assert (pack.after(0), pack.retries.trips) == (set(), 0)


def test_r7_a_request_does_not_wait_for_a_later_lockout():
    pack = Pack(carried=4)
    pack.retries.unlock_requested = True
    pack.after(0)
    pack.trip()
    assert pack.after(2000) == {LOCKOUT}


def test_r7_a_charger_lifts_a_lockout_once_it_has_been_away_and_then_there_for_half_a_second():
    pack = Pack(carried=5)
    assert pack.after(0, 60_000, charger=True) == {LOCKOUT}
    pack.after(0)
    assert [pack.after(20, 499, charger=True), pack.after(1, charger=True)] == [{LOCKOUT}, set()]
    assert not pack.retries.charger_was_away


def test_r7_the_charger_may_have_been_away_before_a_reset_but_not_before_the_lockout():
    assert Pack(carried=5 | CHARGER_WAS_AWAY).after(0, 500, charger=True) == set()
    assert not Pack(carried=4 | CHARGER_WAS_AWAY).retries.charger_was_away


@pytest.mark.parametrize(("absent_ms", "left"), [(999, {LOCKOUT}), (1000, set())])
def test_r7_with_no_detect_pin_the_charge_must_have_been_absent_for_a_second_since_the_trip(absent_ms, left):
    pack = Pack(carried=5, CHARGER=None)
    pack.after(0, 1000)
    pack.trip()
    pack.after(0, absent_ms)
    assert pack.after(0, 2000, charger=True) == left


@pytest.mark.parametrize(
    ("lacks", "pack_mv", "timed"),
    [(["CHARGER"], 19_000, True), (["CHARGER"], 18_999, False), ([], 21_000, False)],
)
def test_r7_a_lockout_ends_after_ten_minutes_only_where_no_charger_can_be_seen(lacks, pack_mv, timed):
    pack = Pack(carried=5, CHARGER_UNSEEN_FROM_MV=19_000, **dict.fromkeys(lacks))
    assert (pack.after(599_999, pack_mv=pack_mv), pack.retries.timed) == ({LOCKOUT}, timed)
    assert pack.after(1, pack_mv=pack_mv) == (set() if timed else {LOCKOUT})


@pytest.mark.parametrize(("away_ms", "left"), [(19_999, {LOCKOUT}), (20_000, set())])
def test_r12_a_charger_that_has_lifted_one_lockout_must_be_away_for_20_s_to_lift_another(away_ms, left):
    pack = Pack(carried=5 | CHARGER_WAS_AWAY)
    assert pack.after(0, 500, charger=True) == set()
    for _ in range(5):
        pack.trip()
        pack.after(16_000, charger=True)
    pack.after(0, away_ms)
    assert pack.after(0, 500, charger=True) == left
