from types import SimpleNamespace

import pytest

from prove.firmware import Firmware

LEVELS = {"DRIFT_MA": 600, "UNMISTAKABLE_MA": 1000, "STEP_MV": 20, "LEAST_MOHM": 25}
REST = (0, 20_000)
OUT, IN = (-1000, 19_900), (1000, 20_100)  # the least that is unmistakable, in 100 mΩ
FAINT = (200, 20_020)


class Pack:
    """Its zero drifts by up to 600 mA, its resistance is never under 25 mΩ, and 20 mV is no noise."""

    def __init__(self, first_mv=0, **constants):
        firmware = Firmware("pt6005-5s", **LEVELS | constants)
        self.readings = firmware.signals.Readings(1)
        self.readings.first_mv = first_mv
        self.flow = firmware.flow.Flow()

    def read(self, ma, mv, ms=0, **readings):
        vars(self.readings).update(readings, current_ma=ma, pack_mv=mv, charging=ma >= 150)
        self.flow.update(self.readings, ms)
        return self.flow.proved

    def look(self, ma, mv, ms=0, **readings):
        """As if there were no smoothing: one reading that overshoots takes that straight to the new level."""
        flow = self.flow
        if flow.pack_mv and (ma, mv) != (flow.current_ma, flow.pack_mv):
            self.read(4 * ma - 3 * flow.current_ma, 4 * mv - 3 * flow.pack_mv)
        return self.read(ma, mv, ms, **readings)

    def step_to(self, ma, mv):
        self.look(*REST)
        return self.look(ma, mv)

    def rest(self, ma=0, mv=20_000, **readings):
        self.look(ma, mv, **readings)
        self.look(ma, mv)
        self.look(ma, mv, 2000)
        return self


@pytest.fixture
def pack():
    return Pack()


def test_nothing_is_known_at_the_start(pack):
    flow = pack.flow
    assert not any((flow.proved, flow.followed, flow.steady, flow.current_ma, flow.pack_mv, flow.resting_mv))


def test_each_reading_weighs_a_quarter(pack):
    seen = []
    for reading in (REST, (1600, 21_600), (1600, 21_600)):
        pack.read(*reading)
        seen.append((pack.flow.current_ma, pack.flow.pack_mv))
    assert seen == [REST, (400, 20_400), (700, 20_700)]


@pytest.mark.parametrize("load", [(-5000, 19_500), (2000, 20_200)])
def test_an_ordinary_load_or_charge_is_proved_within_a_few_readings_and_stays_so(pack, load):
    pack.read(*REST)
    assert all([pack.read(*load, 40) for _ in range(100)][2:])


@pytest.mark.parametrize(
    ("before", "after", "proved"),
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
def test_a_current_is_proved_by_a_step_that_the_voltage_follows(pack, before, after, proved):
    pack.look(*before)
    assert pack.look(*after) == proved


@pytest.mark.parametrize(("ma", "followed"), [(119, False), (120, True)])
def test_no_step_is_less_than_120_ma(pack, ma, followed):
    pack.step_to(ma, 20_020)
    assert pack.flow.followed == followed


def test_a_current_that_was_flowing_at_the_first_sound_reading_is_not_proved(pack):
    assert [pack.look(*IN), pack.look(*IN)] == [False, False]


@pytest.mark.parametrize("load", [OUT, IN, FAINT])
def test_r12_one_that_began_with_the_first_permit_is_measured_from_the_starts_own_readings(load):
    pack = Pack(first_mv=20_000)
    ma, mv = load
    pack.read(4 * ma, 4 * mv - 60_000)
    assert (pack.flow.current_ma, pack.flow.pack_mv, pack.read(*load)) == (*load, True)


def test_the_starts_own_current_was_nothing():
    pack = Pack(first_mv=20_000)
    pack.read(3, 20_000)
    assert pack.flow.current_ma == 0


def test_r4_a_start_with_no_sound_current_was_no_rest():
    pack = Pack(first_mv=20_000)
    pack.read(*IN, current_valid=False)
    assert not any(pack.read(*IN, current_valid=True) for _ in range(20))


@pytest.mark.parametrize("sensor", ["current_valid", "voltage_valid"])
def test_r4_an_unsound_reading_ends_the_proof(pack, sensor):
    assert pack.step_to(*OUT)
    assert not pack.look(*OUT, **{sensor: False})


def test_r4_no_step_is_measured_across_an_unsound_voltage():
    pack = Pack(first_mv=20_000).rest()
    pack.read(*REST, voltage_valid=False)
    assert not pack.flow.steady
    assert (pack.read(*IN, voltage_valid=True), pack.flow.current_ma, pack.flow.pack_mv) == (False, *IN)
    assert not any(pack.read(*IN) for _ in range(20))


def test_a_board_with_no_voltage_input_proves_nothing():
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
    pack.look(ma, 20_000, 1)
    assert pack.flow.steady == steady


@pytest.mark.parametrize(("ms", "proved"), [(1999, True), (2000, False)])
def test_a_proof_that_has_lapsed_for_2_steady_seconds_takes_a_new_step_to_return(pack, ms, proved):
    pack.step_to(*OUT)
    assert not pack.look(-999, 19_900)
    pack.look(-999, 19_900, ms)
    assert pack.look(*OUT) == proved


@pytest.mark.parametrize(
    ("ma", "mvs"),
    [
        pytest.param(-10_000, (19_000, 19_250, 19_251), id="out"),
        pytest.param(10_000, (21_000, 20_750, 20_749), id="in"),
        pytest.param(-10_000, (19_000, 18_000, 18_250, 18_251), id="from the deepest sag"),
        pytest.param(-1000, (19_960, 19_980, 19_981), id="but never by noise"),
    ],
)
def test_the_proof_ends_when_the_voltage_eases_as_if_a_quarter_had_gone(pack, ma, mvs):
    pack.look(*REST)
    assert [pack.look(ma, mv) for mv in mvs] == [True] * (len(mvs) - 1) + [False]


@pytest.mark.parametrize(("ma", "easing_mv"), [(1, -21), (0, 21)])
def test_the_voltage_eases_downward_only_under_a_reading_above_zero(pack, ma, easing_mv):
    pack.look(*OUT)
    for mv, followed in ((20_000, True), (20_000 + easing_mv, False)):
        pack.look(ma, mv)
        assert pack.flow.followed == followed


def test_a_new_step_forgets_the_old_sag(pack):
    pack.step_to(-10_000, 19_000)
    pack.look(-10_000, 18_000)
    assert [pack.step_to(*OUT), pack.look(*OUT)] == [True, True]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("ma", "proved"),
    [
        pytest.param(5000, True, id="less"),
        pytest.param(20_000, False, id="more"),
        pytest.param(-5000, False, id="reversed"),
    ],
)
def test_only_an_inrush_that_dies_away_keeps_its_proof_through_a_step_that_the_voltage_ignores(
    pack, sign, ma, proved
):
    mv = 20_000 + 1000 * sign
    pack.step_to(10_000 * sign, mv)
    assert pack.look(ma * sign, mv) == proved


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("ma", "followed"), [(1, True), (0, False)])
def test_a_reading_that_drops_to_nothing_with_the_voltage_unmoved_has_not_died_away(pack, sign, ma, followed):
    pack.step_to(10_000 * sign, 20_000 + 1000 * sign)
    pack.look(ma * sign, 20_000 + 1000 * sign)
    assert pack.flow.followed == followed


def test_the_next_step_is_measured_from_that_nothing_at_once(pack):
    pack.step_to(10_000, 21_000)
    pack.read(-30_000, 21_000)  # Smoothed, these two are 0 A, and then 10 A at 22 V.
    assert pack.read(40_000, 25_000)


@pytest.mark.parametrize(("ma", "proved"), [(799, True), (800, False)])
def test_the_voltage_may_come_late_after_a_step_too_small_to_have_had_to_show(pack, ma, proved):
    pack.step_to(ma, 20_000)
    assert pack.look(1000, 20_000 + 25) == proved


def test_a_reading_that_falls_with_the_voltage_unmoved_is_not_proved_by_a_later_sag(pack):
    pack.look(10_000, 20_000)
    pack.look(5000, 20_000)
    assert not pack.look(5000, 19_500)


@pytest.mark.parametrize(("ms", "proved"), [(12_000, True), (12_001, False)])
def test_r12_a_soft_start_of_up_to_12_s_is_one_step(pack, ms, proved):
    pack.rest()
    pack.look(100, 20_010)
    pack.look(100, 20_010, 1000)
    for step in range(11):  # It never stays within 40 mA for 2 s.
        pack.look(50 + step % 2 * 50, 20_010, 1000 + (step == 10) * (ms - 12_000))
    assert pack.look(*FAINT) == proved


def test_a_step_is_measured_from_the_last_steady_level(pack):
    pack.rest().rest(0, 20_100)
    assert not pack.look(*IN)


@pytest.mark.parametrize(
    ("rest_ma", "ma", "proved"),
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
    pack, rest_ma, ma, proved
):
    pack.rest(rest_ma)
    assert pack.look(ma, 20_000 + (ma - rest_ma) // 5) == proved


def test_a_faint_charge_with_no_rest_before_it_is_not_proved(pack):
    assert not pack.step_to(*FAINT)


@pytest.mark.parametrize("first_mv", [0, 20_000], ids=["a rest", "the start"])
def test_r13_the_proof_of_a_faint_charge_lasts_a_minute_for_by_then_the_zero_may_have_drifted(first_mv):
    pack = Pack(first_mv)
    pack.look(*REST, 0 if first_mv else 2000)
    if not first_mv:
        pack.rest()
    assert [pack.look(150, 20_020, ms) for ms in (0, 59_999, 1)] == [True, True, False]


def test_r13_a_pull_heats_the_amplifier_so_the_rest_before_it_says_nothing(pack):
    pack.rest()
    pack.look(*REST, trigger_closed=True)
    pack.look(0, 20_000, trigger_closed=True)
    assert not pack.look(*FAINT)


class Shelf:
    def __init__(self, drift_ma=0):
        firmware = Firmware("pt6005-5s", **LEVELS)
        self.readings, self.zero = firmware.signals.Readings(1), firmware.flow.Zero()
        self.readings.drift_ma = drift_ma

    def drift_after(self, *steps_ms, ma=200, mv=20_000, steady=True, **readings):
        vars(self.readings).update({"current_valid": True, "trigger_closed": False} | readings)
        for ms in steps_ms:
            self.zero.update(self.readings, SimpleNamespace(current_ma=ma, pack_mv=mv, steady=steady), ms)
        return self.readings.drift_ma


def test_r13_the_zero_is_retaken_after_each_ten_flat_minutes():
    shelf = Shelf(drift_ma=100)
    assert [shelf.drift_after(0, 0, 599_999, ma=20), shelf.drift_after(1, ma=20)] == [100, 120]
    assert [shelf.drift_after(40, 599_999, ma=5), shelf.drift_after(1, ma=5)] == [120, 125]


@pytest.mark.parametrize(
    ("change", "drift_ma"),
    [
        *[({"ma": 240}, 240), ({"ma": 241}, 0), ({"ma": 159}, 0)],
        *[({"mv": 20_019}, 200), ({"mv": 20_020}, 0), ({"mv": 19_980}, 0)],
        *[({"steady": False}, 0), ({"current_valid": False}, 0), ({"trigger_closed": True}, 0)],
    ],
)
def test_r12_a_current_that_moves_or_moves_the_voltage_or_may_be_a_load_is_no_drift(change, drift_ma):
    shelf = Shelf()
    shelf.drift_after(0, 0, 599_999)
    assert shelf.drift_after(1, **change) == drift_ma


@pytest.mark.parametrize(
    ("before_ma", "ma", "drift_ma"), [(399, 200, 599), (400, 200, 400), (-400, -200, -400)]
)
def test_r12_the_zero_never_moves_further_in_all_than_the_amplifier_can_drift(before_ma, ma, drift_ma):
    assert Shelf(before_ma).drift_after(0, 0, 600_000, ma=ma) == drift_ma
