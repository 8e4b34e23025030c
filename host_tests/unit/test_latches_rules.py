import pytest

from prove.firmware import Firmware

OC_ALM, DT_ALM, CT_ALM, OV_ALM = 1, 2, 4, 8
OV, CT, DT, DEAD_PULL = 1 << 16, 1 << 17, 1 << 18, 1 << 19  # in the stored state
CHARGE, DISCHARGE = {"charge_trip_kept"}, {"discharge_trip_kept"}
NONE = set()
BLOCKS = {OV: CHARGE, CT: CHARGE, DT: CHARGE | DISCHARGE, DEAD_PULL: DISCHARGE}
SIGNS = {
    OV: {"alarms": OV_ALM},
    CT: {"alarms": CT_ALM},
    DT: {"alarms": DT_ALM},
    DEAD_PULL: {"dead_pull": True},
}
EACH_TRIP = pytest.mark.parametrize("trip", BLOCKS, ids=["OV", "CT", "DT", "a dead pull"])


class Pack:
    """Seven cells at 28 V and 25 °C, but for what a step is told. The IC judges everything within 7 s."""

    def __init__(self, carried=0, before=(28_000, 250, 999)):
        self.firmware = firmware = Firmware("pt6007v-7s", JUDGES_AGAIN_MS=7000)
        self.faults = firmware.faults.Faults()
        self.latches = firmware.latches.Latches(self.faults, carried, before)

    def awake(self, *steps_ms, dead_pull=False, may_charge=False, decidegc=250, **sight):
        readings = self.firmware.signals.Readings(2)
        vars(readings).update(
            {"alarms_valid": True, "pack_mv": 28_000, "temps_decidegc": [decidegc, 0]} | sight
        )
        for ms in steps_ms or (20,):
            self.latches.update(readings, dead_pull, may_charge, ms)
        return {fault.name for fault in self.firmware.faults.TABLE if self.faults.holds(fault)}

    def down(self, *steps_ms, **sight):
        return self.awake(*steps_ms, alarms_valid=False, **sight)


@EACH_TRIP
def test_r12_what_the_ic_had_latched_blocks_in_its_place_once_pd_n_has_fallen(trip):
    pack = Pack(before=None)
    assert (pack.awake(**SIGNS[trip]), pack.latches.to_carry) == (NONE, trip)
    assert (pack.down(20, 600_000), pack.latches.to_carry) == (BLOCKS[trip], trip)


def test_r12_trips_that_hold_together_are_all_kept():
    pack = Pack()
    pack.awake(alarms=OV_ALM | CT_ALM | DT_ALM, dead_pull=True)
    assert pack.latches.to_carry == OV | CT | DT | DEAD_PULL


@EACH_TRIP
def test_r13_a_trip_that_the_ic_has_ended_itself_is_not_kept(trip):
    pack = Pack()
    pack.awake(**SIGNS[trip])
    pack.awake()
    assert (pack.down(), pack.latches.to_carry) == (NONE, 0)


def test_an_over_current_is_not_kept_here_and_nor_is_a_pull_while_the_ic_is_down():
    pack = Pack()
    pack.awake(alarms=OC_ALM)
    assert (pack.down(20, 20, dead_pull=True), pack.latches.to_carry) == (NONE, 0)


@EACH_TRIP
def test_r12_a_stored_trip_blocks_until_the_ic_has_been_awake_for_its_longest_delay(trip):
    pack = Pack(carried=trip | 0x70_FFFF)
    assert pack.latches.to_carry == trip
    assert pack.down(20, 60_000) == pack.awake(20, 6999) == BLOCKS[trip]
    assert (pack.awake(1), pack.latches.to_carry) == (NONE, 0)


def test_r12_the_ics_time_starts_again_whenever_pd_n_falls():
    pack = Pack(carried=OV)
    assert pack.awake(20, 6999) == pack.down() == pack.awake(20, 6999) == CHARGE


@pytest.mark.parametrize(("trip", "left"), [(OV, CHARGE), (CT, CHARGE), (DT, BLOCKS[DT]), (DEAD_PULL, NONE)])
def test_r12_time_in_which_a_charge_may_flow_does_not_count_for_a_trip_that_stops_one(trip, left):
    assert Pack(carried=trip).awake(20, 60_000, may_charge=True) == left


def test_r12_a_trip_that_the_ic_finds_again_is_handed_back_to_it_and_still_carried():
    pack = Pack(carried=OV)
    assert (pack.awake(20, 7000, alarms=OV_ALM), pack.latches.to_carry) == (NONE, OV)
    assert pack.down() == CHARGE


@EACH_TRIP
def test_r13_only_a_temperature_is_given_up_after_30_minutes_in_which_the_ic_cannot_judge(trip):
    pack = Pack(carried=trip)
    assert pack.down(20, 1_799_999) == BLOCKS[trip]
    assert pack.down(1) == (NONE if trip in (CT, DT) else BLOCKS[trip])


def test_the_30_minutes_count_from_when_the_temperature_was_kept():
    pack = Pack()
    pack.awake(20, 1_800_000, alarms=CT_ALM)
    assert pack.down(20, 1_799_999) == CHARGE


@pytest.mark.parametrize(
    ("sight", "outdated"),
    [
        *[({"pack_mv": 26_951}, 0), ({"pack_mv": 26_950}, OV)],
        *[({"pack_mv": 29_049}, 0), ({"pack_mv": 29_050}, DEAD_PULL)],
        *[({"pack_mv": 100, "voltage_valid": False}, 0), ({"pack_mv": 0}, 0)],
    ],
)
@pytest.mark.parametrize("stored", [True, False], ids=["stored", "seen in this run"])
def test_r13_a_trip_ends_at_once_when_a_sound_reading_has_moved_150_mv_a_cell(sight, outdated, stored):
    every = OV | CT | DT | DEAD_PULL
    pack = Pack(carried=every) if stored else Pack(before=None)
    if not stored:
        pack.awake(alarms=OV_ALM | CT_ALM | DT_ALM, dead_pull=True)
    pack.down(**sight)
    assert pack.latches.to_carry == every - outdated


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
    pack = Pack(CT | DT | OV, before=(28_000, tripped_at, 999)) if stored else Pack(before=None)
    if not stored:
        pack.awake(alarms=OV_ALM | CT_ALM | DT_ALM, decidegc=tripped_at)
    pack.down(decidegc=now)
    assert pack.latches.to_carry == OV | (CT | DT) * (not ends)


@pytest.mark.parametrize("broken", ["thermistor_open", "thermistor_short"])
def test_r12_a_broken_thermistor_ends_no_kept_trip(broken):
    pack = Pack(CT, before=(28_000, 550, 999))
    pack.down(decidegc=250, **{broken: True})
    assert pack.latches.to_carry == CT


@EACH_TRIP
def test_r12_with_no_stored_readings_nothing_is_known_to_have_moved(trip):
    assert Pack(carried=trip, before=None).awake(20, 20, **SIGNS[trip]) == BLOCKS[trip]


def test_an_alarm_that_returns_does_not_move_the_readings_that_a_kept_trip_goes_by():
    pack = Pack(carried=OV)
    assert [pack.awake(alarms=OV_ALM, pack_mv=mv) for mv in (27_500, 26_950)] == [CHARGE, NONE]
