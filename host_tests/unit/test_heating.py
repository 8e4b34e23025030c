"""Temperatures are in tenths of a degree."""

import pytest

from prove.firmware import Firmware
from support.rule_rig import RuleRig

FAST = {"heating_fast"}
TEN_MINUTES = 600_000


class Pack(RuleRig):
    """5 °C within 10 s is too fast. The release needs ten minutes with no rise, and less than 40 °C."""

    def __init__(self, *temps, was_heating=False):
        super().__init__(
            "pt6005-5s", THERMISTORS=[None] * len(temps), HEATING_FAST=(50, 10_000, 400, TEN_MINUTES)
        )
        self.retained.heating_fast = was_heating
        limits = self.add(self.firmware.temperature.TemperatureLimits(self.faults))
        self.add(self.firmware.heating.HeatingRate(self.faults, self.retained, limits))
        self.before_the_first_tick = self.active
        self.tick(0, temps_decidegc=temps)


class Thermistor:
    """One `Trend`, over 10 s, and calm after 1 s."""

    def __init__(self, first_decidegc, fast_decidegc=50):
        self.trend = Firmware("pt6005-5s", HEATING_FAST=(fast_decidegc, 10_000, 400, 1000)).heating.Trend(0)
        assert not any((self.trend.fast, self.trend.calm))
        assert not self.is_fast(first_decidegc, 0)

    def is_fast(self, decidegc, elapsed_ms):
        self.trend.update(decidegc, elapsed_ms)
        return self.trend.fast

    def is_calm(self, decidegc, elapsed_ms):
        self.trend.update(decidegc, elapsed_ms)
        return self.trend.calm


@pytest.mark.parametrize("risen", [(300, 100), (250, 150)])
def test_a_rise_of_5_degrees_on_either_thermistor_trips_after_300_ms(risen):
    pack = Pack(250, 100)
    assert pack.run(300, temps_decidegc=(299, 149)) == set()
    assert (pack.run(299, temps_decidegc=risen), pack.retained.heating_fast) == (set(), False)
    assert (pack.run(1), pack.retained.heating_fast) == (FAST, True)


@pytest.mark.parametrize(("was_heating", "faults"), [(False, set()), (True, FAST)])
def test_r7_heating_fast_outlives_a_reset(was_heating, faults):
    pack = Pack(250, was_heating=was_heating)
    assert pack.before_the_first_tick == pack.run(2000) == faults


@pytest.mark.parametrize("risen", [(310, 300), (300, 310)])
def test_r11_heating_fast_clears_once_neither_thermistor_has_risen_for_ten_minutes(risen):
    pack = Pack(300, 300, was_heating=True)
    pack.tick(TEN_MINUTES - 1)
    assert pack.tick(1, temps_decidegc=risen) == pack.tick(0) == pack.tick(TEN_MINUTES - 1) == FAST
    assert [pack.tick(1), pack.run(999), pack.run(1)] == [FAST, FAST, set()]
    assert not pack.retained.heating_fast


@pytest.mark.parametrize("warm", [(400, 399), (399, 400)])
def test_r11_heating_fast_clears_only_with_both_thermistors_below_40_degrees(warm):
    pack = Pack(*warm, was_heating=True)
    assert pack.tick(TEN_MINUTES) == pack.run(1000) == FAST
    assert [pack.run(999, temps_decidegc=(399, 399)), pack.run(1)] == [FAST, set()]


@pytest.mark.parametrize("fault", ["thermistor_open", "thermistor_short"])
def test_r4_the_step_across_a_broken_thermistor_is_no_rise(fault):
    pack = Pack(100)
    assert pack.run(300, **{fault: True}) == {fault}
    assert pack.run(300, temps_decidegc=[200], **{fault: False}) == {fault}
    assert pack.run(300, temps_decidegc=[300]) == {fault}
    assert pack.run(2000, temps_decidegc=[400]) == set()
    assert pack.run(300, temps_decidegc=[449]) == set()


def test_r4_a_thermistor_that_is_briefly_open_pauses_the_delay_and_keeps_the_past():
    pack = Pack(250)
    pack.run(200, temps_decidegc=[300])
    assert pack.run(299, thermistor_open=True) == set()
    assert [pack.run(99, thermistor_open=False), pack.run(1)] == [set(), FAST]


def test_a_rise_is_measured_over_the_window_and_at_most_half_a_second_more():
    thermistor = Thermistor(200)
    assert [thermistor.is_fast(250, ms) for ms in (10_499, 1)] == [True, False]


@pytest.mark.parametrize(("fast_decidegc", "slow_steps"), [(20, 19), (21, 49)])
def test_a_steady_climb_reads_the_same_as_the_window_moves_on(fast_decidegc, slow_steps):
    """It climbs 2 °C in 10 s."""
    thermistor = Thermistor(0, fast_decidegc)
    fast = [thermistor.is_fast(step, 500) for step in range(1, 50)]
    assert fast == [False] * slow_steps + [True] * (49 - slow_steps)


def test_a_brief_dip_is_not_the_start_of_a_rise():
    thermistor = Thermistor(300)
    assert not any(thermistor.is_fast(*step) for step in [(200, 500), (300, 499), (200, 1), (349, 20)])


def test_a_lasting_fall_is_the_start_of_a_rise():
    thermistor = Thermistor(300)
    fast = [thermistor.is_fast(*step) for step in [(200, 500), (200, 500), (249, 20), (250, 20)]]
    assert fast == [False, False, False, True]


@pytest.mark.parametrize("past_ms", [499, 10_500, 10_999, 11_000])
def test_a_reset_trend_measures_from_its_next_reading_over_a_whole_window(past_ms):
    thermistor = Thermistor(100)
    thermistor.is_fast(100, past_ms)
    thermistor.trend.reset()
    fast = [thermistor.is_fast(*step) for step in [(300, 0), (349, 500), (350, 9999), (350, 1)]]
    assert fast == [False, False, True, False]


def test_a_reset_trend_takes_the_whole_time_to_be_calm_again():
    thermistor = Thermistor(100)
    assert thermistor.is_calm(100, 1000)
    thermistor.trend.reset()
    assert [thermistor.is_calm(300, ms) for ms in (1000, 999, 1)] == [False, False, True]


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
    thermistor = Thermistor(300)
    assert [thermistor.is_calm(temp, 1000) for temp in temps][-1] == calm


def test_a_thermistor_is_not_calm_while_its_window_holds_a_fast_rise():
    thermistor = Thermistor(300)
    assert [thermistor.is_calm(350, ms) for ms in (0, 0, 10_499, 1, 999, 1)] == [False] * 5 + [True]
