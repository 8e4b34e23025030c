import pytest

from support.rule_rig import RuleRig

LEVELS = {"DRIFT_MA": 600, "UNMISTAKABLE_MA": 1000, "STEP_MV": 20, "LEAST_MOHM": 25}
# Each is a current in mA and a voltage in mV.
REST = (0, 20_000)
OUT, IN = (-1000, 19_900), (1000, 20_100)  # the least that is unmistakable, in 100 mΩ
FAINT = (200, 20_020)


class Pack(RuleRig):
    """Its zero drifts by up to 600 mA, its resistance is never under 25 mΩ, and 20 mV is no noise.

    `read`, `look` and `step_to` return whether the current is confirmed.
    """

    def __init__(self, **constants):
        super().__init__("pt6005-5s", **LEVELS | constants)
        self.flow = self.add(self.firmware.flow.CurrentFlow())

    def read(self, ma, mv, ms=0, **readings):
        self.tick(ms, current_ma=ma, pack_mv=mv, **readings)
        return self.flow.confirmed

    def look(self, ma, mv, ms=0, **readings):
        """As if there were no smoothing: one reading that overshoots takes that straight to the new level."""
        flow = self.flow
        if flow.pack_mv and (ma, mv) != (flow.current_ma, flow.pack_mv):
            self.read(8 * ma - 7 * flow.current_ma, 8 * mv - 7 * flow.pack_mv)
        return self.read(ma, mv, ms, **readings)

    def step_to(self, ma, mv):
        self.look(*REST)
        return self.look(ma, mv)

    def rest(self, ma=0, mv=20_000):
        """Until the current is steady."""
        for ms in (0, 0, 2000):
            self.look(ma, mv, ms)
        return self


@pytest.fixture
def pack():
    return Pack()


def test_nothing_is_known_at_the_start(pack):
    flow = pack.flow
    assert not any((flow.confirmed, flow.voltage_followed, flow.steady))
    assert (flow.current_ma, flow.pack_mv, flow.resting_mv) == (0, 0, 0)


def test_each_reading_weighs_an_eighth(pack):
    seen = []
    for reading in (REST, (6400, 26_400), (6400, 26_400)):
        pack.read(*reading)
        seen.append((pack.flow.current_ma, pack.flow.pack_mv))
    assert seen == [REST, (800, 20_800), (1500, 21_500)]


@pytest.mark.parametrize("load", [(-5000, 19_500), (2000, 20_200)])
def test_an_ordinary_load_or_charge_is_confirmed_within_120_ms_and_stays_so(pack, load):
    pack.read(*REST)
    assert all([pack.read(*load, 20) for _ in range(200)][5:])


@pytest.mark.parametrize(
    ("before", "after", "confirmed"),
    [
        pytest.param(REST, OUT, True, id="1 A out"),
        pytest.param(REST, IN, True, id="1 A in"),
        pytest.param(REST, (-999, 19_900), False, id="under 1 A"),
        pytest.param((-6000, 20_000), (-8000, 19_800), True, id="a step of a quarter"),
        pytest.param((-6001, 20_000), (-8000, 19_800), False, id="under a quarter"),
        pytest.param(REST, (-10_000, 19_750), True, id="the least resistance"),
        pytest.param(REST, (-10_000, 19_751), False, id="less resistance"),
        pytest.param((-300, 20_000), (-1000, 19_980), True, id="20 mV"),
        pytest.param((-300, 20_000), (-1000, 19_981), False, id="19 mV"),
        pytest.param(REST, (-1000, 20_100), False, id="the wrong way"),
    ],
)
def test_a_current_is_confirmed_by_a_step_that_the_voltage_follows(pack, before, after, confirmed):
    pack.look(*before)
    assert pack.look(*after) == confirmed


@pytest.mark.parametrize(("ma", "followed"), [(119, False), (120, True)])
def test_no_step_is_less_than_120_ma(pack, ma, followed):
    pack.step_to(ma, 20_020)
    assert pack.flow.voltage_followed == followed


def test_a_current_that_was_flowing_at_the_first_valid_reading_is_not_confirmed(pack):
    assert [pack.look(*IN), pack.look(*IN)] == [False, False]


@pytest.mark.parametrize("load", [OUT, IN, FAINT])
def test_r12_one_that_began_with_the_first_permit_is_measured_from_the_starts_own_readings(pack, load):
    """Until the trigger has settled it counts as closed, but the IC is still waking."""
    pack.read(*REST, trigger_closed=True, alarms_valid=False)
    pack.set(trigger_closed=False, alarms_valid=True)
    assert pack.look(*load)


@pytest.mark.parametrize("sensor", ["current_valid", "voltage_valid"])
def test_r4_a_start_with_an_invalid_reading_was_no_rest(pack, sensor):
    pack.read(*REST, **{sensor: False})
    pack.read(*REST, **{sensor: True})
    assert (pack.look(*FAINT), pack.flow.voltage_followed) == (False, True)


@pytest.mark.parametrize("sensor", ["current_valid", "voltage_valid"])
def test_r4_an_invalid_reading_ends_the_confirmation(pack, sensor):
    assert pack.step_to(*OUT)
    assert not pack.look(*OUT, **{sensor: False})


def test_r4_no_step_is_measured_across_an_invalid_voltage(pack):
    pack.rest()
    pack.read(*REST, voltage_valid=False)
    assert not pack.flow.steady
    assert (pack.read(*IN, voltage_valid=True), pack.flow.current_ma, pack.flow.pack_mv) == (False, *IN)
    assert not any(pack.read(*IN) for _ in range(20))


def test_a_board_with_no_voltage_input_confirms_nothing():
    assert not Pack(VOLTAGE=None).step_to(*OUT)


@pytest.mark.parametrize(
    ("ma", "mv", "resting_mv"),
    [(-1000, 18_001, 20_000), (10_000, 21_000, 20_000), (-1000, 17_000, 19_000), (-1000, 20_100, 20_100)],
)
def test_a_step_gives_the_resistance_up_to_2_ohm_and_so_the_resting_voltage(pack, ma, mv, resting_mv):
    pack.step_to(ma, mv)
    assert pack.flow.resting_mv == resting_mv


def test_before_any_step_the_resting_voltage_is_the_one_read(pack):
    pack.look(10_000, 21_000)
    assert pack.flow.resting_mv == 21_000


@pytest.mark.parametrize(
    ("level_ma", "ma", "steady"),
    [(0, 40, True), (0, 41, False), (0, -41, False), (7000, 8000, True), (6999, 8000, False)],
)
def test_a_current_is_steady_after_2_s_within_40_ma_or_an_eighth(pack, level_ma, ma, steady):
    pack.look(level_ma, 20_000)
    pack.look(level_ma, 20_000)
    pack.look(level_ma, 20_000, 1999)
    assert not pack.flow.steady
    for _ in range(100):  # The filter settles.
        pack.read(ma, 20_000)
    pack.read(ma, 20_000, 1)
    assert pack.flow.steady == steady


@pytest.mark.parametrize(
    ("level_ma", "ma", "steady"),
    [(0, 182, True), (0, 183, False), (-8000, -3734, True), (-8000, -3732, False), (-5000, 0, False)],
)
def test_a_reading_that_is_160_ma_or_half_away_from_the_smoothed_one_ends_steady_at_once(
    pack, level_ma, ma, steady
):
    """Or a current that has just ended would pass for a steady one that is not confirmed."""
    pack.rest(level_ma).read(ma, 20_000)
    assert pack.flow.steady == steady


@pytest.mark.parametrize(("ms", "confirmed"), [(1999, True), (2000, False)])
def test_a_confirmation_that_has_lapsed_for_2_steady_seconds_takes_a_new_step_to_return(pack, ms, confirmed):
    pack.step_to(*OUT)
    assert not pack.look(-999, 19_900)
    pack.look(-999, 19_900, ms)
    assert pack.look(*OUT) == confirmed


@pytest.mark.parametrize(
    ("ma", "mvs"),
    [
        pytest.param(-10_000, (19_000, 19_250, 19_251), id="out"),
        pytest.param(10_000, (21_000, 20_750, 20_749), id="in"),
        pytest.param(-10_000, (19_000, 18_000, 18_250, 18_251), id="from the deepest sag"),
        pytest.param(-1000, (19_960, 19_980, 19_981), id="but never by noise"),
    ],
)
def test_the_confirmation_ends_when_the_voltage_relaxes_as_if_a_quarter_had_gone(pack, ma, mvs):
    pack.look(*REST)
    assert [pack.look(ma, mv) for mv in mvs] == [True] * (len(mvs) - 1) + [False]


@pytest.mark.parametrize(("ma", "relaxed_by_mv"), [(1, -21), (0, 21)])
def test_the_voltage_relaxes_downward_only_under_a_reading_above_zero(pack, ma, relaxed_by_mv):
    pack.look(*OUT)
    for mv, followed in ((20_000, True), (20_000 + relaxed_by_mv, False)):
        pack.look(ma, mv)
        assert pack.flow.voltage_followed == followed


def test_a_new_step_forgets_the_old_sag(pack):
    pack.step_to(-10_000, 19_000)
    pack.look(-10_000, 18_000)
    assert [pack.step_to(*OUT), pack.look(*OUT)] == [True, True]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("ma", "confirmed"),
    [
        pytest.param(5000, True, id="less"),
        pytest.param(20_000, False, id="more"),
        pytest.param(-5000, False, id="reversed"),
    ],
)
def test_only_an_inrush_that_dies_away_stays_confirmed_through_a_step_that_the_voltage_ignores(
    pack, sign, ma, confirmed
):
    mv = 20_000 + 1000 * sign
    pack.step_to(10_000 * sign, mv)
    assert pack.look(ma * sign, mv) == confirmed


@pytest.mark.parametrize("sign", [1, -1])
def test_an_inrush_that_dies_away_does_not_lower_the_resistance_so_a_partial_fall_stays_confirmed(pack, sign):
    """The pack has 100 mΩ. As 10 A halve, its cells move on by 300 mV, so that step reads as 40 mΩ.

    With 40 mΩ, the 90 mV that come back when the load then falls by 0.9 A would look like the current's end.
    """
    assert pack.step_to(10_000 * sign, 20_000 + 1000 * sign)
    assert pack.look(5000 * sign, 20_000 + 800 * sign)
    assert pack.look(4100 * sign, 20_000 + 710 * sign)
    assert pack.flow.resting_mv == 20_000 + 300 * sign


@pytest.mark.parametrize(
    ("ma", "mv", "mohm"),
    [pytest.param(-20_000, 18_600, 40, id="a rise"), pytest.param(-5000, 19_750, 150, id="a fall")],
)
def test_a_rise_may_lower_the_resistance_and_a_fall_may_raise_it(pack, ma, mv, mohm):
    pack.step_to(-10_000, 19_000)
    pack.look(ma, mv)
    assert pack.flow.resting_mv == mv - ma * mohm // 1000


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("ma", "followed"), [(1, True), (0, False)])
def test_a_reading_that_drops_to_nothing_with_the_voltage_unmoved_has_not_died_away(pack, sign, ma, followed):
    pack.step_to(10_000 * sign, 20_000 + 1000 * sign)
    pack.look(ma * sign, 20_000 + 1000 * sign)
    assert pack.flow.voltage_followed == followed


def test_the_next_step_is_measured_from_that_nothing_at_once(pack):
    pack.step_to(10_000, 21_000)
    pack.read(-70_000, 21_000)  # Smoothed, these two are 0 A, and then 10 A at 22 V.
    assert pack.read(80_000, 29_000)


@pytest.mark.parametrize(("ma", "confirmed"), [(799, True), (800, False)])
def test_the_voltage_may_come_late_after_a_step_too_small_to_have_had_to_show(pack, ma, confirmed):
    pack.step_to(ma, 20_000)
    assert pack.look(1000, 20_000 + 25) == confirmed


def test_a_reading_that_falls_with_the_voltage_unmoved_is_not_confirmed_by_a_later_sag(pack):
    pack.look(10_000, 20_000)
    pack.look(5000, 20_000)
    assert not pack.look(5000, 19_500)


@pytest.mark.parametrize(("ms", "confirmed"), [(12_000, True), (12_001, False)])
def test_r12_a_soft_start_of_up_to_12_s_is_one_step(pack, ms, confirmed):
    pack.rest()
    pack.look(100, 20_010)
    pack.look(100, 20_010, 1000)
    for step in range(11):  # It never stays within 40 mA for 2 s.
        pack.look(50 + step % 2 * 50, 20_010, 1000 + (step == 10) * (ms - 12_000))
    assert pack.look(*FAINT) == confirmed


def test_a_step_is_measured_from_the_last_steady_level(pack):
    pack.rest().rest(0, 20_100)
    assert not pack.look(*IN)


@pytest.mark.parametrize(
    ("rest_ma", "ma", "confirmed"),
    [
        (0, 150, True),
        (100, 250, True),
        (101, 250, False),
        (-100, 149, False),
        (-599, 150, True),
        (-600, 150, False),
        (0, -500, False),
    ],
)
def test_r13_a_charge_that_drift_could_explain_must_have_risen_by_150_ma_from_a_rest(
    pack, rest_ma, ma, confirmed
):
    pack.rest(rest_ma)
    assert pack.look(ma, 20_000 + (ma - rest_ma) // 5) == confirmed


def test_a_faint_charge_with_no_rest_in_the_last_minute_is_not_confirmed(pack):
    pack.read(*REST, 60_000)
    assert not pack.look(*FAINT)


@pytest.mark.parametrize("rest", ["a rest", "the start"])
def test_r13_a_faint_charge_is_confirmed_for_a_minute_for_by_then_the_zero_may_have_drifted(pack, rest):
    if rest == "a rest":
        pack.read(*REST, 30_000)
        pack.rest()
    pack.read(*REST)
    assert [pack.look(150, 20_020, ms) for ms in (0, 59_999, 1)] == [True, True, False]


def test_r13_a_pull_heats_the_amplifier_so_the_rest_before_it_says_nothing(pack):
    pack.rest()
    pack.look(*REST, trigger_closed=True)
    pack.look(0, 20_000, trigger_closed=True)
    assert not pack.look(*FAINT)
