import pytest

from support.rule_rig import CT_ALM, LOOP1, LOOP2, OC_ALM
from support.trip_rig import TripRig

NONE = set()
SUSPECT, GIVEN_UP = {"overcurrent_alarm"}, {"loop2_overcurrent"}
COOLING, LATCHED = {"protector_overcurrent"}, {"overcurrent_latched"}
# In the retained state: loop 1's first trip, which the IC still holds.
LOOP1_TRIP = {"trips": 1, "ic_trip_cooling": True, "loop1_latched": True}


class Pack(TripRig):
    def __init__(self, board="pt6007v-7s", retained=None, **constants):
        super().__init__(board, retained, **constants)
        rule = self.firmware.overcurrent_alarm.OvercurrentAlarm
        self.add(rule(self.faults, self.retained, self.retries, self.charger))

    def trip(self, **changes):
        return self.tick(alarm_edges=OC_ALM, alarms=OC_ALM, **changes)

    def trip_and_recover(self, times):
        for _ in range(times):
            self.trip()
            self.tick(4000)
            self.tick(alarms=0)
        return self

    def waits(self, ms):
        """Whether loop 2's next trip is retried after just that long."""
        return (self.trip(), *self.around(ms)) == (SUSPECT, SUSPECT, NONE)


def working(board="pt6007v-7s", **options):
    return Pack(board, **options).settle(trigger_closed=True, current_ma=-5000)


def blind():
    """It has no trigger or current input."""
    return Pack("pt6007v-minimal").settle()


def test_another_alarm_is_no_trip():
    pack = Pack()
    assert pack.tick(alarms=CT_ALM, alarm_edges=CT_ALM) == NONE
    assert pack.after_a_reset() == {}


@pytest.mark.parametrize(("edges", "alarms"), [(OC_ALM, OC_ALM), (OC_ALM, 0), (0, OC_ALM)])
def test_r7_with_one_loop_a_trip_counts_once_by_its_edge_or_its_level(edges, alarms):
    pack = working("pt6005-5s")
    assert pack.tick(alarm_edges=edges, alarms=alarms) == COOLING
    pack.tick(2000)
    assert pack.retained.trips == 1


def test_r7_a_trip_that_outlasts_the_cool_down_blocks_until_the_ic_lets_go():
    pack = working("pt6005-5s")
    pack.trip(current_ma=0)
    assert pack.around(2000) == (COOLING, LATCHED)
    assert pack.after_a_reset() == {"trips": 1, "loop1_latched": True}
    assert pack.tick(alarms=0) == NONE
    assert pack.after_a_reset() == {"trips": 1}


def test_r8_loop_2_is_retried_after_1_2_and_4_s_and_then_stays_off_until_the_trigger_opens():
    pack = working()
    for ms in (1000, 2000, 4000):
        assert pack.waits(ms)
        assert pack.tick(alarms=0) == NONE
    assert [pack.trip(), pack.tick(60_000), pack.tick(60_000)] == [GIVEN_UP] * 3
    assert pack.tick(trigger_closed=False) == NONE
    pack.tick(alarms=0, trigger_closed=True)
    assert pack.waits(1000)
    assert pack.retained.trips == 0


def test_r8_with_no_trigger_loop_2_gets_new_retries_after_a_minute():
    pack = blind().trip_and_recover(3)
    assert (pack.trip(), *pack.around(60_000)) == (GIVEN_UP, GIVEN_UP, NONE)
    pack.tick(alarms=0)
    assert pack.waits(1000)


@pytest.mark.parametrize(("clean_ms", "wait_ms"), [(59_999, 2000), (60_000, 1000)])
def test_r8_a_clean_minute_gives_loop_2_new_retries(clean_ms, wait_ms):
    pack = working().trip_and_recover(1)
    pack.tick(clean_ms)
    assert pack.waits(wait_ms)


def test_r8_the_briefest_alarm_starts_the_clean_minute_again():
    pack = working().trip_and_recover(1)
    pack.tick(alarm_edges=OC_ALM, current_ma=0)
    pack.tick()
    pack.tick(1000, alarm_edges=OC_ALM)
    pack.tick(59_999)
    assert pack.retained.loop2_trips == 1


@pytest.mark.parametrize(("closed", "wait_ms"), [(False, 1000), (True, 2000)])
def test_r8_opening_the_trigger_gives_new_retries_but_closing_it_does_not(closed, wait_ms):
    pack = Pack().settle(trigger_closed=not closed, current_ma=-5000).trip_and_recover(1)
    pack.tick(trigger_closed=closed)
    assert pack.waits(wait_ms)


def test_r8_the_trip_is_loop_1s_once_nothing_has_flowed_for_200_ms():
    pack = working()
    for trips in (1, 2):
        assert (pack.trip(current_ma=0), *pack.around(200)) == (SUSPECT, SUSPECT, COOLING)
        assert pack.after_a_reset() == LOOP1_TRIP | {"trips": trips}
        pack.tick(4000, alarms=0)


@pytest.mark.parametrize(
    "excuse", [{"trigger_closed": False}, {"blocked": LOOP1}, {"charger": True}], ids=str
)
def test_r8_no_current_proves_nothing_where_none_is_expected(excuse):
    pack = working().settle(current_ma=0, **excuse)
    assert pack.waits(1000)


def test_r8_no_current_proves_nothing_on_a_board_that_cannot_read_it():
    assert Pack(CURRENT=None).settle(trigger_closed=True).waits(1000)


def test_r8_the_trip_is_loop_1s_if_the_alarm_outlasts_the_pulse_by_20_ms():
    pack = blind()
    for trips in (1, 2):
        assert pack.waits(1000)
        assert (pack.tick(), *pack.around(20)) == (NONE, NONE, COOLING)
        assert pack.after_a_reset() == LOOP1_TRIP | {"trips": trips}
        pack.tick(4000, alarms=0)


def test_r8_there_is_no_pulse_while_another_fault_blocks_loop_2():
    pack = blind()
    assert pack.waits(1000)
    assert [pack.tick(5000, blocked=LOOP2), pack.tick(5000)] == [NONE, NONE]
    assert (pack.tick(blocked=0), pack.tick()) == (NONE, COOLING)


def test_r8_an_alarm_that_outlasts_the_trigger_counts_against_loop_1():
    pack = working()
    pack.trip()
    assert [pack.tick(trigger_closed=False, current_ma=0), pack.tick(), pack.tick()] == [NONE, NONE, COOLING]
    assert pack.after_a_reset() == LOOP1_TRIP


@pytest.mark.parametrize("change", [{"alarms": 0}, {"alarm_edges": OC_ALM}], ids=["ends", "falls again"])
def test_r8_the_trip_is_loop_1s_if_the_alarm_moves_while_loop_2_is_blocked(change):
    pack = blind().trip_and_recover(1)
    pack.trip()
    assert pack.tick(**change) == COOLING
    assert pack.after_a_reset() == LOOP1_TRIP | {"loop2_trips": 1}


def test_r8_a_trip_that_is_over_within_a_tick_is_loop_1s():
    assert blind().tick(alarm_edges=OC_ALM) == COOLING


def test_r8_noise_on_the_alarm_does_not_count_against_a_loop_1_that_goes_on_drawing():
    pack = working()
    assert pack.tick(alarm_edges=OC_ALM) == SUSPECT
    assert (pack.tick(current_ma=0), *pack.around(980)) == (SUSPECT, SUSPECT, NONE)


def test_r8_a_trip_during_a_cool_down_is_not_loop_2s():
    pack = working().trip_and_recover(1)
    pack.retries.trip(pack.firmware.faults.DISCHARGE_OVERCURRENT)
    assert pack.trip(current_ma=0) == COOLING | {"discharge_overcurrent"}
    assert pack.after_a_reset() == LOOP1_TRIP | {"loop2_trips": 1, "overload_cooling": True}


def test_r9_loop_2s_wait_ends_when_the_ic_is_powered_down():
    pack = working()
    pack.trip()
    assert pack.tick(alarms_valid=False, alarms=0, current_ma=0) == NONE
    assert pack.tick(alarms_valid=True) == NONE
    assert pack.after_a_reset() == {"loop2_trips": 1}


def test_r7_a_reset_in_loop_2s_wait_counts_against_loop_1_unless_that_is_drawing():
    pack = working().trip_and_recover(1)
    pack.trip(current_ma=0)
    assert pack.after_a_reset() == {"trips": 1, "ic_trip_cooling": True, "loop2_trips": 1}
    pack.tick(current_ma=-150)
    assert pack.after_a_reset() == {"loop2_trips": 2}


@pytest.mark.parametrize(("trips", "fault", "then"), [(2, SUSPECT, 3), (3, GIVEN_UP, 4), (4, GIVEN_UP, 4)])
def test_r8_a_reset_gives_loop_2_no_fresh_retries(trips, fault, then):
    pack = Pack(retained={"loop2_trips": trips})
    pack.tick(alarms_valid=False)
    assert pack.after_a_reset() == {"loop2_trips": trips}
    assert pack.trip(alarms_valid=True, trigger_closed=True, current_ma=-5000) == fault
    assert pack.after_a_reset() == {"loop2_trips": then}


def test_r7_a_trip_that_the_ic_holds_through_a_reset_is_not_counted_again():
    pack = Pack(retained={"loop1_latched": True})
    assert (pack.tick(alarms_valid=False), pack.after_a_reset()) == (NONE, {"loop1_latched": True})
    assert pack.tick(alarms_valid=True, alarms=OC_ALM) == LATCHED
    assert pack.retained.trips == 0


def test_r11_a_trip_that_ended_during_a_reset_is_forgotten():
    assert Pack(retained={"loop1_latched": True}).settle().after_a_reset() == {}
