from types import SimpleNamespace

import pytest

from prove.firmware import Firmware

CHARGE, LOOP1, LOOP2, ALL = 1, 2, 4, 7
DISCHARGE_FET, CHARGE_FET = ["discharge_fet_failed"], ["charge_fet_failed"]
BOTH_FETS = pytest.mark.parametrize(
    ("sign", "failed"), [(-1, DISCHARGE_FET), (1, CHARGE_FET)], ids=["out", "in"]
)
HALF_AN_HOUR = 1_800_000


class Pack:
    """Five cells with two loops, all blocked, on a charger. The zero drifts 600 mA, and 1 A is no drift."""

    def __init__(self, **constants):
        firmware = Firmware("pt6005-5s", **{"CONTROLS": ALL, "DRIFT_MA": 600} | constants)
        self.table, self.faults = firmware.faults, firmware.faults.Faults()
        self.readings = firmware.signals.Readings(1)
        self.fets = firmware.fets.Fets(self.faults)

    def wait(self, ms, ma=0, mv=20_000, stopped=ALL, charger=True, trigger=False, **flow):
        """The faults that hold after so long at that current, of which `flow` tells what is known."""
        vars(self.readings).update(
            current_ma=ma, charging=ma >= 150, charger_detected=charger, trigger_closed=trigger
        )
        flow = {"proved": False, "followed": False, "steady": False} | flow
        self.fets.update(
            self.readings, SimpleNamespace(current_ma=ma, pack_mv=mv, **flow), stopped, charger, ms
        )
        return [fault.name for fault in self.table.TABLE if self.faults.holds(fault)]

    def leaks(self, *look, **sight):
        assert self.wait(*look, **sight) == []
        return self.fets.charge_leaks


@pytest.fixture
def pack():
    return Pack()


def test_nothing_is_held_against_the_fets_at_the_start(pack):
    assert (pack.fets.blow_fuse, pack.fets.charge_leaks) == (False, False)


@pytest.mark.parametrize(
    ("ma", "stopped", "failed"), [(-500, LOOP1 | LOOP2, DISCHARGE_FET), (500, CHARGE, CHARGE_FET)]
)
def test_half_an_ampere_proved_through_a_block_for_3_25_s_is_a_failed_fet_and_blows_the_fuse(
    pack, ma, stopped, failed
):
    assert (pack.wait(3249, ma, stopped=stopped, proved=True), pack.fets.blow_fuse) == ([], False)
    assert (pack.wait(1, ma, stopped=stopped, proved=True), pack.fets.blow_fuse) == (failed, True)
    assert (pack.wait(10_000), pack.fets.blow_fuse) == (failed, True)


@pytest.mark.parametrize(
    ("ma", "sight"),
    [
        pytest.param(-5000, {"stopped": CHARGE | LOOP1}, id="loop 2 may draw"),
        pytest.param(-5000, {"stopped": CHARGE | LOOP2}, id="loop 1 may draw"),
        pytest.param(5000, {"stopped": LOOP1 | LOOP2}, id="charge is permitted"),
        pytest.param(-499, {}, id="a leak out"),
        pytest.param(499, {}, id="a leak in"),
        pytest.param(-5000, {"proved": False}, id="a broken amplifier"),
        pytest.param(5000, {"trigger": True}, id="a driven motor"),
        pytest.param(5000, {"charger": False}, id="no charger"),
    ],
)
def test_r13_no_fet_is_blamed_without_all_the_evidence(pack, ma, sight):
    assert pack.wait(10_000, ma, **{"proved": True} | sight) == []


@pytest.mark.parametrize(("trigger", "faults"), [((11, 0), CHARGE_FET), (None, [])])
def test_with_no_detect_pin_it_takes_an_open_trigger_to_rule_out_the_motor(trigger, faults):
    assert Pack(CHARGER=None, TRIGGER=trigger).wait(10_000, 1000, charger=False, proved=True) == faults


@pytest.mark.parametrize(("lull_ms", "left_ms"), [(1000, 1250), (10_000, 3250)])
def test_a_lull_counts_against_the_time_down_to_nothing(pack, lull_ms, left_ms):
    pack.wait(3000, -1000, proved=True)
    pack.wait(lull_ms)
    assert [pack.wait(ms, -1000, proved=True) for ms in (left_ms - 1, 1)] == [[], DISCHARGE_FET]


def test_the_evidence_against_one_fet_does_not_count_against_the_other(pack):
    pack.wait(3240, -1000, proved=True)
    assert [pack.wait(ms, 1000, proved=True) for ms in (3249, 1)] == [[], CHARGE_FET]


@BOTH_FETS
def test_after_a_reset_a_failed_fet_fires_the_fuse_again_on_1_a_with_no_new_proof(pack, sign, failed):
    pack.faults.set(getattr(pack.table, failed[0].upper()), True)
    for ms, ma, blown in ((10_000, 999, False), (3249, 1000, False), (1, 1000, True)):
        pack.wait(ms, sign * ma)
        assert pack.fets.blow_fuse == blown


@BOTH_FETS
@pytest.mark.parametrize(
    ("blocked_ms", "steady_ma", "then_ma", "fails"),
    [
        pytest.param(3250, 600, 100, True, id="the least"),
        pytest.param(3249, 600, 0, False, id="a motor may still be braking"),
        pytest.param(3250, 599, 0, False, id="it may be drift"),
        pytest.param(3250, 600, 101, False, id="under 0.5 A has gone"),
    ],
)
def test_r12_a_current_that_flowed_from_the_start_is_proved_by_its_end(
    pack, sign, failed, blocked_ms, steady_ma, then_ma, fails
):
    for ms in (0, blocked_ms):
        pack.wait(ms, sign * steady_ma, steady=True)
    assert pack.wait(40, sign * then_ma, charger=False) == []
    assert pack.wait(40, sign * then_ma, charger=False, followed=True) == failed * fails


@BOTH_FETS
@pytest.mark.parametrize(
    "between",
    [
        pytest.param({"steady": True, "stopped": 0}, id="it has been permitted"),
        pytest.param({"proved": True}, id="it has stepped"),
    ],
)
def test_r13_the_end_of_a_current_proves_nothing_once(pack, sign, failed, between):
    for ms in (0, 3250):
        pack.wait(ms, sign * 2000, steady=True)
    pack.wait(40, sign * 2000, **between)
    assert pack.wait(40, followed=True) == []


@pytest.mark.parametrize(
    ("ma", "sight", "leaks"),
    [
        *[(600, {}, True), (599, {}, False), (999, {}, True), (1000, {}, False)],
        *[(150, {"proved": True}, True), (-2000, {"proved": True}, False)],
        (600, {"stopped": LOOP1 | LOOP2}, False),
    ],
)
def test_r12_a_small_charge_through_its_block_is_a_leak(pack, ma, sight, leaks):
    assert pack.leaks(40, ma, **sight) == leaks


@pytest.mark.parametrize("charger", [True, False], ids=["known", "shown by that reading alone"])
def test_r12_a_large_reading_is_proved_by_a_climb_of_50_mv_a_cell_after_five_minutes(charger):
    pack = Pack(CHARGER=None)
    looks = [(0, 19_000), (299_999, 20_000), (1, 20_249), (40, 20_250)]
    assert [pack.wait(ms, 1000, mv, charger=charger, steady=True) for ms, mv in looks] == [
        [],
        [],
        [],
        CHARGE_FET,
    ]


def test_r12_with_no_reading_such_a_climb_is_a_leak_after_half_an_hour_of_rebound(pack):
    looks = [(0, 19_000), (HALF_AN_HOUR - 1, 20_000), (1, 20_249), (40, 20_250)]
    assert [pack.leaks(ms, 0, mv, steady=True) for ms, mv in looks] == [False, False, False, True]


def test_the_climb_is_measured_from_the_lowest_voltage(pack):
    looks = [(0, 20_000), (HALF_AN_HOUR, 19_900), (40, 20_149), (40, 20_150)]
    assert [pack.leaks(ms, 0, mv, steady=True) for ms, mv in looks] == [False, False, False, True]


@pytest.mark.parametrize(
    "sight", [{"steady": False}, {"charger": False}, {"stopped": LOOP1 | LOOP2}, {"trigger": True}]
)
def test_r13_a_climb_says_nothing_without_a_blocked_charger_and_a_steady_current(sight):
    pack = Pack(CHARGER=None)
    looks = [(0, 20_000), (HALF_AN_HOUR, 20_000), (HALF_AN_HOUR, 21_000)]
    assert not any(pack.leaks(ms, 0, mv, **{"steady": True} | sight) for ms, mv in looks)


def test_r13_each_block_has_its_own_half_hour_of_rebound(pack):
    pack.wait(HALF_AN_HOUR, steady=True)
    pack.wait(40, stopped=0, steady=True)
    assert not pack.leaks(HALF_AN_HOUR - 1, 0, 21_000, steady=True)


@pytest.mark.parametrize(("steady_ma", "then_ma", "failed"), [(500, 0, DISCHARGE_FET), (499, -200, [])])
def test_r13_a_leak_that_ends_is_no_failed_fet_however_little_the_zero_drifts(steady_ma, then_ma, failed):
    pack = Pack(DRIFT_MA=200)
    for ms in (0, 3250):
        pack.wait(ms, -steady_ma, charger=False, steady=True)
    assert pack.wait(40, -then_ma, charger=False, followed=True) == failed


@pytest.mark.parametrize(
    ("read_ma", "before", "after"),
    [(-700, {"charger": False}, {"charger": True}), (700, {}, {"trigger": True})],
)
def test_r13_an_offset_that_a_current_the_other_way_cancels_is_no_failed_fet(pack, read_ma, before, after):
    for ms in (0, 3250):
        pack.wait(ms, read_ma, steady=True, **before)
    assert pack.wait(40, 0, followed=True, **after) == []
