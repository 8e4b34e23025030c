from types import SimpleNamespace

import pytest

from support import rule_rig
from support.rule_rig import CT_ALM, DT_ALM, OC_ALM, OV_ALM, RuleRig

OV, CT, DT, UV = 1, 2, 4, 8  # the bits of `ic_latches`
CHARGE, DISCHARGE = {"charge_trip_kept"}, {"discharge_trip_kept"}
NONE = set()
BLOCKS = {OV: CHARGE, CT: CHARGE, DT: CHARGE | DISCHARGE, UV: DISCHARGE}
SIGNS = {OV: {"alarms": OV_ALM}, CT: {"alarms": CT_ALM}, DT: {"alarms": DT_ALM}, UV: {"empty_cell": True}}
EACH_TRIP = pytest.mark.parametrize("trip", BLOCKS, ids=["OV", "CT", "DT", "UV"])


class Pack(RuleRig):
    """Seven cells at 28 V and 25 °C, but for what a step is told. The IC makes any trip again within 7 s.

    `latches` are from before the start, and `stored_decidegc` was stored with them, beside 28 V.
    """

    def __init__(self, latches=0, stored_decidegc=250, sees_the_load=True):
        super().__init__("pt6007v-7s", IC_RETRIPS_MS=7000)
        self.retained.ic_latches = latches
        if stored_decidegc is not None:
            self.retained.stored_mv, self.retained.stored_decidegc = 28_000, (stored_decidegc, 999)
        self.charger, self.silent_trip = SimpleNamespace(), SimpleNamespace()
        silent_trip = self.silent_trip if sees_the_load else None
        self.add(self.firmware.latches.IcLatches(self.faults, self.retained, self.charger, silent_trip))
        self._at_rest = vars(self.readings) | {"pack_mv": 28_000}

    def awake(self, *steps_ms, empty_cell=False, charger=False, decidegc=250, **readings):
        self.silent_trip.cell_is_empty, self.charger.present = empty_cell, charger
        self.set(**self._at_rest)
        for ms in steps_ms or (20,):
            self.tick(ms, temps_decidegc=[decidegc, 0], **readings)
        return self.active

    def down(self, *steps_ms, **readings):
        return self.awake(*steps_ms, alarms_valid=False, **readings)


@EACH_TRIP
def test_r12_what_the_ic_had_latched_blocks_in_its_place_once_pd_n_has_fallen(trip):
    pack = Pack(stored_decidegc=None)
    assert (pack.awake(**SIGNS[trip]), pack.retained.ic_latches) == (NONE, trip)
    assert (pack.down(20, 600_000), pack.retained.ic_latches) == (BLOCKS[trip], trip)


def test_r12_trips_that_hold_together_are_all_kept():
    pack = Pack()
    pack.awake(alarms=OV_ALM | CT_ALM | DT_ALM, empty_cell=True)
    assert pack.retained.ic_latches == OV | CT | DT | UV


@EACH_TRIP
def test_r13_a_trip_that_the_ic_has_ended_itself_is_not_kept(trip):
    pack = Pack()
    pack.awake(**SIGNS[trip])
    pack.awake()
    assert (pack.down(), pack.retained.ic_latches) == (NONE, 0)


def test_an_over_current_is_not_kept_here_and_nor_is_a_pull_while_the_ic_is_down():
    pack = Pack()
    pack.awake(alarms=OC_ALM)
    assert (pack.down(20, 20, empty_cell=True), pack.retained.ic_latches) == (NONE, 0)


@EACH_TRIP
def test_r12_a_stored_trip_blocks_until_the_ic_has_been_awake_for_its_longest_delay(trip):
    pack = Pack(latches=trip)
    assert pack.down(20, 60_000) == pack.awake(20, 6999) == BLOCKS[trip]
    assert (pack.awake(1), pack.retained.ic_latches) == (NONE, 0)


def test_r12_the_ics_time_starts_again_whenever_pd_n_falls():
    pack = Pack(latches=OV)
    assert pack.awake(20, 6999) == pack.down() == pack.awake(20, 6999) == CHARGE


@pytest.mark.parametrize(("trip", "left"), [(OV, CHARGE), (CT, CHARGE), (DT, BLOCKS[DT]), (UV, NONE)])
def test_r12_time_in_which_a_charge_may_flow_does_not_count_for_a_trip_that_stops_one(trip, left):
    assert Pack(latches=trip).awake(20, 60_000, charger=True) == left


def test_r12_a_trip_that_the_ic_finds_again_is_handed_back_to_it_and_still_retained():
    pack = Pack(latches=OV)
    assert (pack.awake(20, 7000, alarms=OV_ALM), pack.retained.ic_latches) == (NONE, OV)
    assert pack.down() == CHARGE


@EACH_TRIP
def test_r13_only_a_temperature_is_given_up_after_30_minutes_in_which_the_ic_cannot_trip_again(trip):
    pack = Pack(latches=trip)
    assert pack.down(20, 1_799_999) == BLOCKS[trip]
    assert pack.down(1) == (NONE if trip in (CT, DT) else BLOCKS[trip])


@pytest.mark.parametrize(("earlier", "kept_ms"), [(OV, 1_000_000), (CT, 1_800_000)])
def test_r12_an_earlier_trip_takes_nothing_off_the_30_minutes(earlier, kept_ms):
    pack = Pack(latches=earlier)
    pack.down(20, kept_ms)
    pack.awake(alarms=DT_ALM)
    assert pack.down(20, 1_799_999) == CHARGE | DISCHARGE


def test_the_30_minutes_count_from_when_the_temperature_was_kept():
    pack = Pack()
    pack.awake(20, 1_800_000, alarms=CT_ALM)
    assert pack.down(20, 1_799_999) == CHARGE


@pytest.mark.parametrize(
    ("readings", "outdated"),
    [
        *[({"pack_mv": 26_951}, 0), ({"pack_mv": 26_950}, OV)],
        *[({"pack_mv": 29_049}, 0), ({"pack_mv": 29_050}, UV)],
        *[({"pack_mv": 100, "voltage_valid": False}, 0), ({"pack_mv": 0}, 0)],
    ],
)
@pytest.mark.parametrize("stored", [True, False], ids=["stored", "seen in this run"])
def test_r13_a_trip_ends_at_once_when_a_valid_reading_has_moved_150_mv_a_cell(readings, outdated, stored):
    every = OV | CT | DT | UV
    pack = Pack(latches=every) if stored else Pack(stored_decidegc=None)
    if not stored:
        pack.awake(alarms=OV_ALM | CT_ALM | DT_ALM, empty_cell=True)
    pack.down(**readings)
    assert pack.retained.ic_latches == every - outdated


@pytest.mark.parametrize(
    ("tripped_at", "now", "ends"),
    [
        (550, 451, False),
        (550, 450, True),
        (550, 700, False),
        (-50, 49, False),
        (-50, 50, True),
        (-50, 451, False),
    ],
)
@pytest.mark.parametrize("stored", [True, False], ids=["stored", "seen in this run"])
def test_r13_a_temperature_trip_ends_once_the_pack_is_10_degrees_nearer_25(tripped_at, now, ends, stored):
    pack = Pack(CT | DT | OV, stored_decidegc=tripped_at) if stored else Pack(stored_decidegc=None)
    if not stored:
        pack.awake(alarms=OV_ALM | CT_ALM | DT_ALM, decidegc=tripped_at)
    pack.down(decidegc=now)
    assert pack.retained.ic_latches == OV | (CT | DT) * (not ends)


@pytest.mark.parametrize("broken", ["thermistor_open", "thermistor_short"])
def test_r12_a_broken_thermistor_ends_no_kept_trip(broken):
    pack = Pack(CT, stored_decidegc=550)
    pack.down(decidegc=250, **{broken: True})
    assert pack.retained.ic_latches == CT


@EACH_TRIP
def test_r12_with_no_stored_readings_nothing_is_known_to_have_moved(trip):
    assert Pack(latches=trip, stored_decidegc=None).awake(20, 20, **SIGNS[trip]) == BLOCKS[trip]


def test_an_alarm_that_returns_does_not_move_the_readings_that_a_kept_trip_goes_by():
    pack = Pack(latches=OV)
    assert [pack.awake(alarms=OV_ALM, pack_mv=mv) for mv in (27_500, 26_950)] == [CHARGE, NONE]


@pytest.mark.parametrize(("blocked", "left"), [(rule_rig.CHARGE, NONE), (rule_rig.DISCHARGE, CHARGE)])
def test_r12_time_on_a_charger_counts_while_the_pins_block_the_charge(blocked, left):
    assert Pack(latches=OV).awake(20, 7000, charger=True, blocked=blocked) == left


def test_r12_a_board_that_cannot_see_its_load_keeps_only_the_alarms():
    pack = Pack(sees_the_load=False)
    pack.awake(alarms=CT_ALM)
    assert (pack.down(), pack.retained.ic_latches) == (CHARGE, CT)
