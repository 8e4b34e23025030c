import pytest

from prove.firmware import Firmware

OPEN, SHORT, FAST = "thermistor_open", "thermistor_short", "heating_fast"
TEN_MINUTES = 600_000


class Pack:
    """Each step returns the faults that hold after it. Temperatures are in tenths of a degree."""

    def __init__(self, *temps, starting=False):
        firmware = Firmware("pt6005-5s", THERMISTORS=[None] * len(temps))
        self.table, self.faults = firmware.faults.TABLE, firmware.faults.Faults()
        self.readings = firmware.signals.Readings(len(temps))
        self.temperature = firmware.temperature.Temperature(self.faults)
        self.faults.starting = starting
        self.first = self.turn(temps, 0)
        self.faults.starting = False

    def turn(self, temps, ms, broken=None):
        self.readings.temps_decidegc[:] = [temps] if isinstance(temps, int) else temps
        self.readings.thermistor_open, self.readings.thermistor_short = broken == OPEN, broken == SHORT
        self.temperature.update(self.readings, ms)
        return {fault.name for fault in self.table if self.faults.holds(fault)}

    def at(self, temps, *steps_ms, broken=None):
        """A second turn, which takes no time, does whatever the first put off."""
        for ms in steps_ms:
            self.turn(temps, ms, broken)
            holding = self.turn(temps, 0, broken)
        return holding


def trend(first_decidegc):
    """Over 10 s, and calm after 1 s."""
    trend = Firmware("pt6005-5s").temperature.Trend(10_000, 1000)
    assert trend.rise(first_decidegc, 0) == 0
    return trend


@pytest.mark.parametrize(
    ("fault", "inside", "trip", "outside", "release"),
    [
        ("charge_hot", 449, 450, 401, 400),
        ("discharge_hot", 599, 600, 551, 550),
        ("charge_cold", 1, 0, 49, 50),
        ("discharge_cold", -199, -200, -151, -150),
    ],
)
def test_r11_a_limit_trips_after_300_ms_and_clears_after_1_s(fault, inside, trip, outside, release):
    pack = Pack(inside)
    assert fault not in pack.at(inside, 40, 2000)
    assert fault not in pack.at(trip, 40, 299)
    assert fault in pack.at(trip, 1)
    assert fault in pack.at(outside, 40, 2000)
    assert fault in pack.at(release, 40, 999)
    assert fault not in pack.at(release, 1)


@pytest.mark.parametrize("temps", [(-200, 600), (600, -200)])
def test_r2_a_start_judges_the_hotter_and_the_colder_sensor_at_once(temps):
    faults = {"charge_hot", "discharge_hot", "charge_cold", "discharge_cold"}
    assert Pack(*temps, starting=True).first == faults


@pytest.mark.parametrize("fault", [OPEN, SHORT])
def test_r4_a_broken_thermistor_is_a_fault_after_300_ms_until_it_has_been_sound_for_2_s(fault):
    pack = Pack(250)
    assert [pack.at(250, 40, 299, broken=fault), pack.at(250, 1, broken=fault)] == [set(), {fault}]
    assert [pack.at(250, 40, 1999), pack.at(250, 1)] == [{fault}, set()]


def test_r4_with_a_broken_thermistor_no_limit_trips_and_none_clears():
    pack = Pack(450, starting=True)
    assert pack.at(-300, 40, 5000, broken=OPEN) == {"charge_hot", OPEN}


@pytest.mark.parametrize("fault", [OPEN, SHORT])
def test_r4_the_step_across_a_broken_thermistor_is_no_rise(fault):
    pack = Pack(100)
    pack.at(100, 40, 300, broken=fault)
    assert pack.at(200, 40) == pack.at(300, 40, 300) == {fault}
    assert pack.at(400, 2000, 300) == set()
    assert pack.at(449, 40, 300) == set()


@pytest.mark.parametrize("temps", [(300, 100), (250, 150)])
def test_a_rise_of_5_degrees_on_either_sensor_trips_after_300_ms(temps):
    pack = Pack(250, 100)
    assert pack.at((299, 149), 40, 300) == pack.at(temps, 40, 299) == set()
    assert pack.at(temps, 1) == {FAST}


@pytest.mark.parametrize("risen", [(310, 300), (300, 310)])
def test_r11_heating_fast_clears_once_neither_sensor_has_risen_for_ten_minutes(risen):
    pack = Pack(300, 300)
    pack.temperature.heating_fast.set(True)
    assert pack.at((300, 300), 40, TEN_MINUTES - 1) == pack.at(risen, 1, TEN_MINUTES - 1) == {FAST}
    assert [pack.at(risen, 1, 999), pack.at(risen, 1)] == [{FAST}, set()]


@pytest.mark.parametrize("warm", [(400, 399), (399, 400)])
def test_r11_heating_fast_clears_only_with_both_sensors_below_40_degrees(warm):
    pack = Pack(*warm)
    pack.temperature.heating_fast.set(True)
    assert pack.at(warm, 40, TEN_MINUTES, 1000) == {FAST}
    assert [pack.at((399, 399), 40, 999), pack.at((399, 399), 1)] == [{FAST}, set()]


@pytest.mark.parametrize(("inside", "trip", "fault"), [(449, 450, "charge_hot"), (1, 0, "charge_cold")])
def test_a_limit_that_is_counting_is_judged_in_every_other_turn_and_loses_no_time(inside, trip, fault):
    def trips_in_each(*turns_ms):
        pack = Pack(inside)
        return [fault in pack.turn(trip, ms) for ms in turns_ms]

    assert trips_in_each(40, 300, 1) == [False, False, True]
    assert trips_in_each(0, 299, 1, 0) == [False, False, False, True]
    assert trips_in_each(40, 80, 80, 80, 59) == [False] * 5
    assert trips_in_each(40, 80, 80, 80, 60) == [False] * 4 + [True]


@pytest.mark.parametrize(("last_ms", "faults"), [(99, set()), (100, {FAST})])
def test_the_rate_of_rise_is_judged_in_the_turns_between_and_loses_no_time(last_ms, faults):
    pack = Pack(400)
    assert pack.turn(450, 1) == pack.turn(450, 1) == pack.turn(450, 200) == set()
    assert pack.turn(450, last_ms) == faults


def test_with_no_limit_at_work_the_rate_of_rise_is_judged_in_every_turn():
    pack = Pack(250)
    assert [pack.turn(300, ms) for ms in (40, 299, 1)] == [set(), set(), {FAST}]


def test_a_rise_is_measured_over_the_window_and_at_most_half_a_second_more():
    sensor = trend(200)
    assert [sensor.rise(300, ms) for ms in (10_499, 1)] == [100, 0]


def test_a_steady_climb_reads_the_same_as_the_window_moves_on():
    sensor = trend(0)
    assert [sensor.rise(step, 500) for step in range(1, 50)] == [*range(1, 21), *[20] * 29]


def test_a_brief_dip_is_not_the_start_of_a_rise_but_a_lasting_fall_is():
    sensor = trend(300)
    assert [sensor.rise(200, 500), sensor.rise(300, 499), sensor.rise(200, 1)] == [-100, 0, -100]
    assert [sensor.rise(200, 500), sensor.rise(260, 40)] == [0, 60]


@pytest.mark.parametrize("past_ms", [499, 10_500, 10_999, 11_000])
def test_a_forgotten_past_leaves_no_trace(past_ms):
    sensor = trend(100)
    sensor.rise(100, past_ms)
    sensor.is_calm(100, False, 0)
    sensor.forget()
    assert sensor.rise(300, 0) == 0
    assert [sensor.is_calm(300, False, ms) for ms in (1000, 999, 1)] == [False, False, True]
    assert [sensor.rise(350, ms) for ms in (500, 9999, 1)] == [50, 50, 0]


@pytest.mark.parametrize(
    ("temps", "calm"),
    [
        pytest.param([309, 309], True, id="less than a degree"),
        pytest.param([305, 310], False, id="a degree in two steps"),
        pytest.param([290, 300], False, id="a degree above a new low"),
        pytest.param([310, 319, 319], True, id="less than a degree since the last rise"),
    ],
)
def test_calm_is_never_a_degree_above_the_lowest_reading_since_the_last_rise(temps, calm):
    sensor = trend(300)
    assert [sensor.is_calm(temp, False, 1000) for temp in temps][-1] == calm


def test_a_sensor_is_not_calm_while_the_pack_heats_fast():
    sensor = trend(300)
    assert [sensor.is_calm(300, fast, 1000) for fast in (False, False, True)] == [False, True, False]
