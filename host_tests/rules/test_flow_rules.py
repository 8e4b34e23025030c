import pytest

from prove.firmware import Firmware

CHARGE, LOOP1, LOOP2, ALL = 1, 2, 4, 7
OUT, IN = (-1000, 19_900), (1000, 20_100)  # the least currents that count, in 100 mΩ from 20 V


class Pack:
    """A `pt6005-5s` with a second loop: 1 A is unmistakable, and the resistance is never under 26 mΩ."""

    def __init__(self, **constants):
        firmware = Firmware("pt6005-5s", CONTROLS=ALL, **constants)
        self.table, self.faults = firmware.faults, firmware.faults.Faults()
        self.readings = firmware.signals.Readings(1)
        self.flow = firmware.flow.Flow(self.faults)

    def look(self, ma, mv, **readings):
        vars(self.readings).update(current_ma=ma, pack_mv=mv, **readings)
        self.flow.follow(self.readings, 120)
        return self.flow.proved

    def step_to(self, ma, mv):
        self.look(0, 20_000)
        return self.look(ma, mv)

    def wait(self, ms, stopped=ALL, **readings):
        vars(self.readings).update(readings)
        self.flow.judge_fets(self.readings, stopped, ms)
        return [fault.name for fault in self.table.TABLE if self.faults.holds(fault)]


@pytest.fixture
def pack():
    return Pack()


def test_nothing_is_known_at_the_start(pack):
    flow = pack.flow
    assert (flow.proved, flow.mohm, flow.resting_mv, flow.blow_fuse) == (False, 0, 0, False)


@pytest.mark.parametrize(
    ("before", "after", "proved"),
    [
        pytest.param((0, 20_000), OUT, True, id="1 A out"),
        pytest.param((0, 20_000), IN, True, id="1 A in"),
        pytest.param((0, 20_000), (-999, 19_900), False, id="under 1 A"),
        pytest.param((-300, 20_000), OUT, True, id="a step of 0.7 A"),
        pytest.param((-301, 20_000), OUT, False, id="a lesser step"),
        pytest.param((-6000, 20_000), (-8000, 19_800), True, id="a step of a quarter"),
        pytest.param((-6001, 20_000), (-8000, 19_800), False, id="under a quarter"),
        pytest.param((0, 20_000), (-10_000, 19_740), True, id="the least resistance"),
        pytest.param((0, 20_000), (-10_000, 19_741), False, id="less resistance"),
        pytest.param((-300, 20_000), (-1000, 19_980), True, id="20 mV"),
        pytest.param((-300, 20_000), (-1000, 19_981), False, id="19 mV"),
        pytest.param((0, 20_000), (-1000, 20_100), False, id="the wrong way"),
    ],
)
def test_a_current_is_proved_by_a_step_that_the_voltage_follows(pack, before, after, proved):
    pack.look(*before)
    assert pack.look(*after) == proved


def test_a_current_that_was_flowing_at_the_start_is_not_proved(pack):
    assert [pack.look(*IN), pack.look(*IN)] == [False, False]


@pytest.mark.parametrize("sensor", ["current_valid", "voltage_valid"])
def test_r4_an_unsound_reading_ends_the_proof(pack, sensor):
    assert pack.step_to(*OUT)
    assert not pack.look(*OUT, **{sensor: False})


def test_r4_no_step_is_measured_from_an_unsound_voltage(pack):
    pack.look(0, 20_000, voltage_valid=False)
    assert not pack.look(*IN, voltage_valid=True)


@pytest.mark.parametrize(
    ("ma", "mv", "mohm", "resting_mv"),
    [
        (-1000, 18_001, 1999, 20_000),
        (10_000, 21_000, 100, 20_000),
        (-1000, 17_000, 2000, 19_000),
        (-1000, 20_100, 0, 20_100),
    ],
)
def test_a_step_gives_the_resistance_up_to_2_ohm_and_the_resting_voltage(pack, ma, mv, mohm, resting_mv):
    pack.step_to(ma, mv)
    assert (pack.flow.mohm, pack.flow.resting_mv) == (mohm, resting_mv)


def test_the_proof_ends_under_1_a_and_takes_a_new_step_to_return(pack):
    pack.step_to(*OUT)
    assert [pack.look(ma, 19_900) for ma in (-1000, -999, -1000)] == [True, False, False]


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
    pack.look(0, 20_000)
    assert [pack.look(ma, mv) for mv in mvs] == [True] * (len(mvs) - 1) + [False]


def test_a_new_step_forgets_the_old_sag(pack):
    pack.step_to(-10_000, 19_000)
    pack.look(-10_000, 18_000)
    assert [pack.step_to(*OUT), pack.look(*OUT)] == [True, True]


@pytest.mark.parametrize(
    ("load", "stopped", "fault"),
    [(OUT, LOOP1 | LOOP2, "discharge_fet_failed"), (IN, CHARGE, "charge_fet_failed")],
)
def test_a_proved_current_through_a_block_is_a_failed_fet_and_blows_the_fuse(pack, load, stopped, fault):
    pack.step_to(*load)
    assert (pack.wait(3249, stopped, charger_detected=True), pack.flow.blow_fuse) == ([], False)
    assert (pack.wait(1, stopped), pack.flow.blow_fuse) == ([fault], True)


@pytest.mark.parametrize(
    ("load", "stopped", "readings"),
    [
        pytest.param(OUT, CHARGE | LOOP1, {}, id="loop 2 may draw"),
        pytest.param(OUT, CHARGE | LOOP2, {}, id="loop 1 may draw"),
        pytest.param(IN, LOOP1 | LOOP2, {}, id="charge is permitted"),
        pytest.param(OUT, ALL, {"current_ma": -999}, id="under 1 A out"),
        pytest.param(IN, ALL, {"current_ma": 999}, id="under 1 A in"),
        pytest.param((-5000, 20_000), ALL, {}, id="a broken amplifier"),
        pytest.param(IN, ALL, {"trigger_closed": True}, id="a driven motor"),
        pytest.param(IN, ALL, {"charger_detected": False}, id="no charger"),
    ],
)
def test_no_fet_is_blamed_without_all_the_evidence(pack, load, stopped, readings):
    pack.step_to(*load)
    assert pack.wait(10_000, stopped, **{"charger_detected": True} | readings) == []


@pytest.mark.parametrize(("trigger", "faults"), [((11, 0), ["charge_fet_failed"]), (None, [])])
def test_with_no_detect_pin_it_takes_an_open_trigger_to_rule_out_the_motor(trigger, faults):
    pack = Pack(CHARGER=None, TRIGGER=trigger)
    pack.step_to(*IN)
    assert pack.wait(10_000) == faults


@pytest.mark.parametrize(("lull_ms", "left_ms"), [(1000, 1250), (10_000, 3250)])
def test_a_lull_counts_against_the_time_down_to_nothing(pack, lull_ms, left_ms):
    pack.step_to(*OUT)
    pack.wait(3000)
    pack.wait(lull_ms, stopped=0)
    assert [pack.wait(left_ms - 1), pack.wait(1)] == [[], ["discharge_fet_failed"]]


def test_after_a_reset_a_failed_fet_fires_the_fuse_again_with_no_new_proof(pack):
    pack.faults.set(pack.table.DISCHARGE_FET_FAILED, True)
    pack.wait(3249, current_ma=-1000)
    assert not pack.flow.blow_fuse
    pack.wait(1)
    assert pack.flow.blow_fuse


@pytest.mark.parametrize(("load", "fault"), [(OUT, "DISCHARGE_FET_FAILED"), (IN, "CHARGE_FET_FAILED")])
def test_the_fuse_outlasts_the_current(pack, load, fault):
    pack.step_to(*load)
    pack.wait(10_000, charger_detected=True)
    assert (pack.wait(10_000, current_ma=0), pack.flow.blow_fuse) == ([fault.lower()], True)


def test_the_evidence_against_one_fet_does_not_count_against_the_other(pack):
    pack.step_to(*OUT)
    pack.wait(3240)
    pack.look(*IN)
    assert pack.wait(3249, charger_detected=True) == []
    assert pack.wait(1) == ["charge_fet_failed"]
