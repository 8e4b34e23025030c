import pytest

from support.rule_rig import RuleRig


class Pack(RuleRig):
    """Its zero drifts by up to 600 mA, and 30 mA show against one that has just been taken."""

    def __init__(self):
        super().__init__("pt6005-5s", DRIFT_MA=600, FAINT_MA=30)
        self.load = self.add(self.firmware.load.LoadSense())

    def draws(self, ticks=200, **readings):
        for _ in range(ticks):
            self.tick(**readings)
        return self.load.draws


def test_nothing_draws_at_the_start():
    assert not Pack().load.draws


@pytest.mark.parametrize("zero_ma", [0, 599, -599])
@pytest.mark.parametrize(("ma", "draws"), [(-30, True), (-29, False), (29, False), (30, True)])
def test_r13_30_ma_under_the_trigger_show_against_the_zero_of_the_last_rest(zero_ma, ma, draws):
    pack = Pack()
    assert not pack.draws(300, current_ma=zero_ma)
    assert pack.draws(trigger_closed=True, current_ma=zero_ma + ma) == draws
    assert not pack.draws(1, trigger_closed=False)


@pytest.mark.parametrize(
    "rest", [{"current_ma": 600}, {"current_ma": -600}, {"current_ma": 300, "charger_detected": True}]
)
def test_neither_a_charge_nor_more_than_drift_is_taken_for_the_zero(rest):
    pack = Pack()
    pack.draws(300, **rest)
    assert not pack.draws(trigger_closed=True, current_ma=0, charger_detected=False)


@pytest.mark.parametrize(("rest_ms", "draws"), [(2999, False), (3000, True)])
def test_the_zero_is_taken_only_after_3_s_of_rest(rest_ms, draws):
    pack = Pack()
    for ms in (0, rest_ms, *[0] * 50):  # The last ticks take no time, and let the filter settle.
        pack.tick(ms, current_ma=300)
    assert pack.draws(trigger_closed=True, current_ma=0) == draws


@pytest.mark.parametrize("ma", [-20_000, 20_000])
def test_any_load_shows_within_five_ticks_and_its_end_within_half_a_second(ma):
    pack = Pack()
    assert [pack.draws(3, trigger_closed=True, current_ma=ma), pack.draws(2)] == [False, True]
    pack.draws()
    assert [pack.draws(20, current_ma=0), pack.draws(4)] == [True, False]


@pytest.mark.parametrize("open_ticks", [0, 1])
@pytest.mark.parametrize(("fifth_ma", "draws"), [(68, False), (69, True)])
def test_each_reading_of_a_pull_weighs_a_sixteenth_from_nothing(open_ticks, fifth_ma, draws):
    """Four of 120 mA make 438 sixteenths. The fifth takes 27 off, and 30 mA are 480."""
    pack = Pack()
    pack.draws(open_ticks)
    pack.draws(4, trigger_closed=True, current_ma=120)
    assert pack.draws(1, current_ma=fifth_ma) == draws
