import pytest

from support.rule_rig import CHG_OFF, DSG_OFF, LOOP1
from support.trip_rig import TripRig

NONE = set()
OFF, UNKNOWN = {"discharge_gate_off"}, {"unknown_discharge_cause"}
SHORT = {"inferred_overcurrent", "protector_overcurrent"}
UNEXPLAINED = {"unknown_discharge_cause", "unexplained_trip"}
EMPTY, HOT = {"inferred_undervoltage"}, {"inferred_discharge_hot"}
FULL, UNKNOWN_CHARGE = {"inferred_overvoltage"}, {"unknown_charge_cause"}
BOTH = DSG_OFF | CHG_OFF


class Gate(TripRig):
    def fall(self, ms=20, gates=None, **changes):
        return self.tick(ms, alarm_edges=gates or self.BIT, alarms=gates or self.BIT, **changes)


class Dsg(Gate):
    BIT = DSG_OFF

    def __init__(self):
        super().__init__("pt6003-3s")
        self.add(self.firmware.gates.DischargeGate(self.faults, self.retained, self.retries))


class Chg(Gate):
    BIT = CHG_OFF

    def __init__(self):
        super().__init__("pt6003-3s")
        self.add(self.firmware.gates.ChargeGate(self.faults, self.charger))

    def rest(self, **changes):
        """For long enough to prove that no over-voltage holds."""
        self.tick(alarms=0)
        self.tick(500)
        return self.settle(**changes)


def test_a_fall_of_chg_alone_is_no_discharge_trip():
    dsg = Dsg()
    assert (dsg.fall(gates=CHG_OFF), dsg.after_a_reset()) == (NONE, {})


@pytest.mark.parametrize("waking_ticks", [0, 2])
def test_a_trip_from_before_the_start_blocks_but_gets_no_cause(waking_ticks):
    dsg = Dsg()
    for _ in range(waking_ticks):
        dsg.tick(alarms_valid=False)
    assert dsg.tick(alarms_valid=True, alarms=DSG_OFF, trigger_closed=True) == OFF
    assert (dsg.tick(1000), dsg.after_a_reset()) == (OFF, {})


@pytest.mark.parametrize("edges", [DSG_OFF, 0], ids=["edge", "edge missed"])
def test_r7_a_dsg_that_rises_once_the_load_is_off_was_an_overcurrent(edges):
    dsg = Dsg().settle()
    assert dsg.tick(alarm_edges=edges, alarms=DSG_OFF) == OFF
    assert dsg.tick(alarms=0) == OFF | SHORT
    assert dsg.retained.trips == 1


def test_r7_a_trip_that_is_over_within_a_tick_blocks_and_counts():
    dsg = Dsg().settle()
    assert dsg.tick(alarm_edges=DSG_OFF) == OFF | SHORT
    assert (dsg.tick(), *dsg.around(100)) == (OFF | SHORT, OFF | SHORT, SHORT)


@pytest.mark.parametrize(("edges", "faults", "trips"), [(DSG_OFF, OFF | UNEXPLAINED, 1), (0, NONE, 0)])
def test_r7_a_trip_in_a_hang_counts_though_the_tick_finds_all_blocked(edges, faults, trips):
    dsg = Dsg().settle()
    assert dsg.tick(500, alarm_edges=edges, hung=True, blocked=LOOP1) == faults
    assert dsg.retained.trips == trips


def test_r11_the_block_ends_100_ms_after_dsg_rises_and_the_cause_once_discharge_is_permitted():
    dsg = Dsg().settle(pack_mv=9000)
    dsg.fall()
    assert dsg.tick(100) == dsg.tick(5000) == OFF | EMPTY
    assert (dsg.tick(alarms=0), *dsg.around(100)) == (OFF | EMPTY, OFF | EMPTY, EMPTY)
    assert dsg.tick(blocked=LOOP1) == EMPTY
    assert dsg.tick(blocked=0) == NONE


@pytest.mark.parametrize("change", [{"alarms": DSG_OFF}, {"alarm_edges": DSG_OFF}])
def test_a_dsg_that_chatters_is_one_trip_and_must_stay_on_for_the_whole_100_ms(change):
    dsg = Dsg().settle()
    dsg.fall()
    dsg.tick(alarms=0)
    dsg.tick(99, **change)
    dsg.tick(100)
    dsg.tick(alarms=0, alarm_edges=DSG_OFF)
    assert (dsg.tick(), *dsg.around(100)) == (OFF | SHORT, OFF | SHORT, SHORT)
    assert dsg.retained.trips == 1


def test_r7_the_verdict_takes_100_ms_in_which_a_reset_would_count_the_trip():
    dsg = Dsg().settle(pack_mv=9000, trigger_closed=True, current_ma=-5000)
    dsg.fall(current_ma=0)
    assert (dsg.tick(99), dsg.after_a_reset()) == (OFF, {"trips": 1, "unexplained_cooling": True})
    assert (dsg.tick(1), dsg.after_a_reset()) == (OFF | EMPTY, {})


@pytest.mark.parametrize(
    ("before", "active"),
    [
        ({}, UNKNOWN),
        ({"trigger_closed": True}, UNEXPLAINED),
        ({"current_ma": -150}, UNEXPLAINED),
        ({"trigger_closed": True, "blocked": LOOP1}, UNKNOWN),
    ],
)
def test_r7_a_held_trip_of_unknown_cause_counts_only_under_load(before, active):
    dsg = Dsg().settle(**before)
    dsg.fall(current_ma=0)
    assert dsg.tick(100) == OFF | active


def test_r7_a_trip_while_discharge_is_blocked_is_no_overcurrent():
    dsg = Dsg().settle(blocked=LOOP1)
    assert (dsg.fall(), dsg.after_a_reset()) == (OFF, {})
    assert dsg.tick(alarms=0) == OFF | UNKNOWN


def test_r7_a_trip_in_the_first_tick_of_a_retry_is_a_new_one():
    dsg = Dsg().settle()
    dsg.tick(alarm_edges=DSG_OFF)
    dsg.tick()
    assert dsg.tick(2000) == {"inferred_overcurrent"}
    assert dsg.tick(alarm_edges=DSG_OFF) == OFF | SHORT
    assert dsg.retained.trips == 2


@pytest.mark.parametrize(
    ("fall", "then", "active"), [(BOTH, BOTH, HOT), (DSG_OFF, BOTH, UNKNOWN), (BOTH, DSG_OFF, UNKNOWN)]
)
def test_heat_is_named_if_both_gates_fall_together_and_stay_off(fall, then, active):
    dsg = Dsg().settle(temps_decidegc=[500])
    dsg.fall(gates=fall)
    assert dsg.tick(100, alarms=then) == OFF | active


def test_r7_gates_that_fall_and_rise_together_are_unexplained():
    assert Dsg().settle().tick(alarm_edges=BOTH) == OFF | UNEXPLAINED


@pytest.mark.parametrize(("ms", "active"), [(200, SHORT), (201, UNEXPLAINED)])
def test_r7_a_rise_that_may_have_taken_over_300_ms_is_unexplained(ms, active):
    dsg = Dsg().settle()
    dsg.fall(100)
    assert dsg.tick(ms, alarms=0) == OFF | active


@pytest.mark.parametrize(("ms", "active"), [(300, EMPTY), (301, UNKNOWN)])
def test_readings_over_300_ms_old_name_no_cause_for_dsg(ms, active):
    dsg = Dsg().settle(pack_mv=9000)
    dsg.fall(ms)
    assert dsg.tick(100) == OFF | active


@pytest.mark.parametrize(("edges", "alarms"), [(CHG_OFF, CHG_OFF), (CHG_OFF, 0), (0, CHG_OFF)])
def test_a_fall_of_chg_is_named_by_its_edge_or_its_level_and_blocks_nothing(edges, alarms):
    chg = Chg().rest(pack_mv=12_000)
    assert chg.tick(alarm_edges=edges, alarms=alarms) == FULL
    assert chg.faults.blocked == 0


def test_r11_the_cause_stays_until_chg_has_been_on_for_100_ms():
    chg = Chg().rest(pack_mv=12_000)
    chg.fall()
    assert chg.tick(5000, pack_mv=10_000) == FULL
    assert (chg.tick(alarms=0), *chg.around(100)) == (FULL, FULL, NONE)


def test_r11_a_cause_that_rules_out_an_overvoltage_clears_as_well():
    chg = Chg().rest(temps_decidegc=[400])
    hot = {"inferred_charge_hot"}
    assert (chg.fall(), chg.tick(alarms=0), *chg.around(100)) == (hot, hot, hot, NONE)


@pytest.mark.parametrize("waking_ticks", [0, 2])
def test_a_chg_that_was_off_before_the_start_gets_no_cause(waking_ticks):
    chg = Chg()
    for _ in range(waking_ticks):
        chg.tick(alarms_valid=False)
    assert chg.settle(alarms_valid=True, alarms=CHG_OFF).active == NONE


def test_a_chg_that_falls_with_dsg_gets_no_cause_of_its_own():
    chg = Chg().rest()
    assert chg.fall(gates=BOTH) == chg.tick() == NONE


@pytest.mark.parametrize(("ms", "active"), [(300, FULL), (301, UNKNOWN_CHARGE)])
def test_readings_over_300_ms_old_name_no_cause_for_chg(ms, active):
    assert Chg().rest(pack_mv=12_000).fall(ms) == active


@pytest.mark.parametrize(
    ("doing", "ms", "active"),
    [
        ({}, 499, UNKNOWN_CHARGE),
        ({}, 500, {"inferred_charge_hot"}),
        ({"trigger_closed": True}, 5000, UNKNOWN_CHARGE),
        ({"current_ma": -150}, 5000, UNKNOWN_CHARGE),
    ],
)
def test_an_overvoltage_may_hold_until_chg_has_been_on_for_500_ms_at_rest(doing, ms, active):
    chg = Chg()
    chg.tick(temps_decidegc=[400], **doing)
    chg.tick(ms)
    assert chg.fall() == active


@pytest.mark.parametrize(
    ("first", "then_decidegc", "cause"),
    [
        ({"temps_decidegc": [400]}, 400, "inferred_charge_hot"),
        ({"temps_decidegc": [60]}, 60, "inferred_charge_cold"),
        ({"pack_mv": 12_000}, 400, "unknown_charge_cause"),
    ],
)
def test_a_chg_that_was_on_only_for_a_discharge_may_still_be_held_by_its_last_cause(
    first, then_decidegc, cause
):
    chg = Chg().rest(**first)
    chg.fall()
    chg.tick(alarms=0, trigger_closed=True, pack_mv=10_000, temps_decidegc=[then_decidegc])
    assert chg.tick(5000) == NONE
    assert chg.fall(trigger_closed=False) == {cause}


@pytest.mark.parametrize(("lag_ms", "active"), [(100, NONE), (101, FULL)])
def test_a_chg_that_falls_up_to_100_ms_after_dsg_belongs_to_the_same_trip(lag_ms, active):
    chg = Chg().rest(pack_mv=12_000)
    chg.fall(gates=DSG_OFF)
    chg.tick(100)
    assert chg.tick(lag_ms - 100, alarm_edges=CHG_OFF, alarms=BOTH) == active


@pytest.mark.parametrize(("before_ms", "active"), [(80, NONE), (81, FULL)])
def test_a_chg_that_falls_while_a_write_holds_the_tick_up_may_have_fallen_as_that_began(before_ms, active):
    chg = Chg().rest(pack_mv=12_000)
    chg.fall(gates=DSG_OFF)
    chg.tick(before_ms)
    assert chg.tick(110, alarm_edges=CHG_OFF, alarms=BOTH) == active


def test_a_chg_that_falls_in_the_first_tick_has_not_followed_dsg():
    assert Chg().fall(0) == UNKNOWN_CHARGE


def test_heat_is_named_though_chg_lags():
    dsg = Dsg().settle(temps_decidegc=[500])
    dsg.fall()
    dsg.tick(40, alarm_edges=CHG_OFF, alarms=BOTH)
    assert dsg.tick(60) == OFF | HOT


@pytest.mark.parametrize(("charger", "active"), [(True, UNKNOWN_CHARGE), (False, {"inferred_charge_hot"})])
def test_a_pack_that_is_nearly_full_may_have_had_an_overvoltage_only_on_a_charger(charger, active):
    assert Chg().rest(pack_mv=11_000, temps_decidegc=[400], charger=charger).fall() == active


def test_a_trip_is_named_by_the_voltage_before_it_and_not_by_the_rebound():
    dsg = Dsg().settle(pack_mv=9000)
    dsg.tick(pack_mv=10_000)
    dsg.fall()
    assert dsg.tick(100) == OFF | EMPTY
