from types import SimpleNamespace

import pytest

from prove.firmware import Firmware

CHARGE, LOOP1, LOOP2 = 1, 2, 4


class Pack:
    """Five cells. Each step returns the faults that hold once a reading has lasted for those times."""

    def __init__(self, starting=False, carried=0, calibrated=True, **board):
        firmware = Firmware("pt6005-5s", **{"PACK_HIGH": (22_150, 20_500, 2000)} | board)
        self.table, self.faults = firmware.faults.TABLE, firmware.faults.Faults()
        self.faults.starting = starting
        self.readings = firmware.signals.Readings(1)
        self.readings.voltage_calibrated, self.readings.alarms_valid = calibrated, True
        self.retries = firmware.retries.Retries(self.faults)
        self.voltage = firmware.electrical.VoltageLimits(self.faults)
        self.current = firmware.electrical.CurrentLimits(
            self.faults, self.retries, carried, firmware.board.OVERCURRENT
        )

    def holding(self):
        return {fault.name for fault in self.table if self.faults.holds(fault)}

    def mv(self, pack_mv, *steps_ms, valid=True):
        self.readings.pack_mv, self.readings.voltage_valid = pack_mv, valid
        for ms in steps_ms:
            self.voltage.update(self.readings, ms)
        return self.holding()

    def ma(self, current_ma, *steps_ms, valid=True, stopped=0, charger=True, braking=False, **readings):
        charging, discharging = current_ma >= 150, current_ma <= -150
        vars(self.readings).update(
            readings, current_ma=current_ma, current_valid=valid, charging=charging, discharging=discharging
        )
        charger = SimpleNamespace(present=charger, braking=braking, flowing=charging and not braking)
        for ms in steps_ms:
            self.current.update(self.readings, stopped, charger, ms)
        return self.holding()


@pytest.mark.parametrize(
    ("fault", "inside", "trip", "outside", "release"),
    [
        ("pack_high", 21_749, 21_750, 20_501, 20_500),
        ("pack_low", 14_001, 14_000, 15_499, 15_500),
        ("pack_dead", 7501, 7500, 9999, 10_000),
    ],
)
def test_r11_a_voltage_limit_trips_after_2_s_and_clears_after_1_s(fault, inside, trip, outside, release):
    pack = Pack()
    pack.mv(18_000, 40)
    assert fault not in pack.mv(inside, 40, 60_000)
    assert fault not in pack.mv(trip, 40, 1999)
    assert fault in pack.mv(trip, 1)
    assert fault in pack.mv(outside, 40, 60_000)
    assert fault in pack.mv(release, 40, 999)
    assert fault not in pack.mv(release, 1)


@pytest.mark.parametrize(
    ("pack_mv", "faults"),
    [(21_750, {"pack_high"}), (15_500, set()), (15_499, {"pack_low"}), (7500, {"pack_low", "pack_dead"})],
)
def test_r2_a_start_judges_at_once_and_pack_low_by_its_release_level(pack_mv, faults):
    pack = Pack(starting=True)
    assert pack.mv(pack_mv, 40) == faults
    assert pack.mv(18_000, 40, 1000) == set()


def test_r2_the_first_sound_voltage_is_the_start_however_late_it_comes():
    pack = Pack()
    pack.mv(0, 40, valid=False)
    assert pack.mv(15_499, 40) == {"pack_low"}
    pack.mv(18_000, 40)
    assert pack.readings.first_mv == 15_499


def test_a_limit_that_the_board_lacks_is_not_judged():
    assert Pack(starting=True, PACK_DEAD=None).mv(5000, 40) == {"pack_low"}


def test_r4_an_impossible_voltage_is_a_fault_after_300_ms_until_it_has_been_sound_for_2_s():
    pack = Pack()
    assert pack.mv(0, 40, 299, valid=False) == set()
    assert pack.mv(0, 1, valid=False) == pack.mv(0, 60_000, valid=False) == {"voltage_sensor"}
    assert [pack.mv(18_000, 40, 1999), pack.mv(18_000, 1)] == [{"voltage_sensor"}, set()]


def test_r7_15_a_for_10_s_is_a_trip_which_only_its_cool_down_clears():
    pack = Pack()
    assert (pack.ma(-14_999, 40, 60_000), pack.retries.overloaded) == (set(), False)
    assert (pack.ma(-15_000, 40, 9999), pack.retries.overloaded) == (set(), True)
    assert pack.ma(-15_000, 1) == pack.ma(0, 40, 60_000) == {"discharge_overcurrent"}
    pack.retries.update(False, 18_000, 2000)
    assert (pack.ma(0, 40), pack.retries.trips) == (set(), 1)


@pytest.mark.parametrize(("ma", "fault"), [(-15_000, "discharge_overcurrent"), (4000, "charge_overcurrent")])
@pytest.mark.parametrize(("lull_ms", "trips"), [(99, True), (100, False)])
def test_ripple_does_not_hide_an_over_current_but_a_rest_starts_its_delay_again(ma, fault, lull_ms, trips):
    pack = Pack()
    pack.ma(ma, 40)
    pack.ma(ma // 2, lull_ms)
    assert (fault in pack.ma(ma, 15_000)) == trips


def test_a_charge_of_4_a_for_15_s_is_a_fault_until_the_charger_has_been_gone_for_1_s():
    pack = Pack()
    assert pack.ma(3999, 40, 60_000) == pack.ma(4000, 40, 14_999) == set()
    assert pack.ma(4000, 1) == pack.ma(0, 40, 60_000) == {"charge_overcurrent"}
    assert pack.ma(0, 40, 999, charger=False) == {"charge_overcurrent"}
    assert pack.ma(0, 1, charger=False) == set()


@pytest.mark.parametrize(("sign", "stopped"), [(1, CHARGE), (-1, LOOP1 | LOOP2)])
def test_r4_1_a_through_a_block_for_half_a_second_is_a_fault_until_1_s_near_zero(sign, stopped):
    pack = Pack()
    assert pack.ma(999 * sign, 40, 60_000, stopped=stopped) == set()
    assert pack.ma(1000 * sign, 40, 499, stopped=stopped) == set()
    assert pack.ma(1000 * sign, 1, stopped=stopped) == {"current_sensor"}
    assert pack.ma(1000 * sign, 40, 60_000) == pack.ma(999 * sign, 40, 999) == {"current_sensor"}
    assert pack.ma(999 * sign, 1) == set()


@pytest.mark.parametrize(
    ("ma", "stopped"), [(3000, LOOP1 | LOOP2), (-3000, CHARGE | LOOP1), (-3000, CHARGE | LOOP2)]
)
def test_a_current_that_has_an_open_path_is_believed(ma, stopped):
    assert Pack(CONTROLS=7).ma(ma, 40, 60_000, stopped=stopped) == set()


@pytest.mark.parametrize("ma", [0, -20_000, 20_000])
def test_r4_a_current_with_no_sound_zero_is_a_fault_and_never_a_value(ma):
    pack = Pack(starting=True)
    assert pack.ma(ma, 40, valid=False) == pack.ma(ma, 40, 60_000, valid=False) == {"current_sensor"}


@pytest.mark.parametrize(
    ("calibrated", "calibrated_mv", "trip_mv"),
    [(True, 21_750, 21_750), (False, 21_750, 22_150), (True, 0, 22_150)],
)
def test_r13_pack_high_lies_further_out_until_the_voltage_is_calibrated(calibrated, calibrated_mv, trip_mv):
    pack = Pack(calibrated=calibrated, PACK_HIGH_CALIBRATED_MV=calibrated_mv)
    assert [pack.mv(mv, 40, 2000) for mv in (trip_mv - 1, trip_mv)] == [set(), {"pack_high"}]


def test_r13_braking_is_neither_too_strong_a_charge_nor_a_current_through_a_block():
    assert Pack().ma(20_000, 40, 60_000, stopped=CHARGE, braking=True) == set()


def test_a_load_that_may_brake_is_still_held_to_its_limit():
    assert Pack().ma(-15_000, 40, 10_000, braking=True) == {"discharge_overcurrent"}


TOO_STRONG = {"charge_overcurrent"}


def locked(**board):
    return Pack(carried=3 << 20, **board)


@pytest.mark.parametrize("try_ms", [15_000, 40], ids=["the limit", "the IC or the charger"])
def test_r12_a_charger_that_is_too_strong_gets_three_tries_whoever_ends_them(try_ms):
    pack = Pack()
    for tries, left in ((1, set()), (2, set()), (3, TOO_STRONG)):
        pack.ma(4000, 40, try_ms, 40)
        assert (pack.ma(0, 40, 1000, 1000, charger=False), pack.current.charge.trips) == (left, tries)


def test_a_charge_that_eases_below_the_limit_has_not_spent_a_try():
    pack = Pack()
    for ma in (4000, 3999, 0):
        pack.ma(ma, 40)
    assert pack.current.charge.trips == 0


@pytest.mark.parametrize(("tries", "held"), [(0, set()), (2, set()), (3, TOO_STRONG)])
def test_r12_a_loss_of_power_gives_a_charger_no_fresh_tries(tries, held):
    pack = Pack(carried=tries << 20 | 0x4F_FFFF)
    assert (pack.holding(), pack.current.charge.trips) == (held, tries)


def test_r11_the_tries_come_back_once_the_charger_has_been_away_for_30_s():
    pack = locked()
    pack.ma(0, 40, 29_999, charger=False)
    assert pack.current.charge.trips == 3
    assert pack.ma(0, 1, 40, 999, charger=False) == TOO_STRONG
    assert (pack.ma(0, 1, charger=False), pack.current.charge.trips) == (set(), 0)


@pytest.mark.parametrize(
    ("board", "sight", "left"),
    [
        pytest.param({}, {}, TOO_STRONG, id="it stays"),
        pytest.param({}, {"trigger_closed": True}, TOO_STRONG, id="a pull on the charger"),
        pytest.param({"CHARGER": None}, {"charger": False}, TOO_STRONG, id="no pin shows it gone"),
        pytest.param({"CHARGER": None}, {"charger": False, "trigger_closed": True}, set(), id="a pull"),
        pytest.param(
            {"CHARGER": None},
            {"charger": False, "trigger_closed": True, "alarms_valid": False},
            TOO_STRONG,
            id="a trigger that has not settled",
        ),
    ],
)
def test_r12_or_with_a_pull_that_has_no_charger(board, sight, left):
    assert locked(**board).ma(0, 40, 60_000, 40, 1000, **sight) == left


@pytest.mark.parametrize(("ma", "ms", "tries"), [(3999, 29_999, 2), (3999, 30_000, 0), (0, 60_000, 2)])
def test_r13_30_s_of_a_gentle_charge_bring_the_tries_back(ma, ms, tries):
    pack = Pack(carried=2 << 20)
    pack.ma(ma, 40, ms)
    assert pack.current.charge.trips == tries


def test_a_gentle_charge_that_passes_the_block_brings_no_tries_back():
    pack = locked()
    assert (pack.ma(500, 40, 60_000), pack.current.charge.trips) == (TOO_STRONG, 3)


@pytest.mark.parametrize(
    ("lacks", "ma", "left"),
    [(["TRIGGER"], -600, set()), (["TRIGGER"], -599, TOO_STRONG), ([], -5000, TOO_STRONG)],
)
def test_r13_with_neither_a_detect_pin_nor_a_trigger_a_load_stands_for_the_pull(lacks, ma, left):
    pack = locked(CHARGER=None, DRIFT_MA=600, **dict.fromkeys(lacks))
    assert pack.ma(ma, 40, 40, 1000, charger=False) == left
