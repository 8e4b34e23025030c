from types import SimpleNamespace

import pytest

from support.rule_rig import ALL_PATHS, CHARGE, LOOP1, LOOP2, RuleRig

DISCHARGE_FET, CHARGE_FET = ["discharge_fet_failed"], ["charge_fet_failed"]
BOTH_FETS = pytest.mark.parametrize(
    ("sign", "failed"), [(-1, DISCHARGE_FET), (1, CHARGE_FET)], ids=["out", "in"]
)
HALF_AN_HOUR = 1_800_000


class Pack(RuleRig):
    """Five cells with two loops, all blocked, on a charger. The zero drifts 600 mA, and 1 A is no drift."""

    def __init__(self, **constants):
        super().__init__("pt6005-5s", **{"CONTROLS": ALL_PATHS, "DRIFT_MA": 600} | constants)
        self.flow, self.charger = SimpleNamespace(), SimpleNamespace()
        self.fets = self.add(self.firmware.fets.ShortedFets(self.faults, self.flow, self.charger))

    def wait(self, ms, ma=0, mv=20_000, blocked=ALL_PATHS, charger=True, trigger=False, **flow):
        """The active faults after one tick at that current. `flow` is what `CurrentFlow` has found."""
        nothing_found = {"confirmed": False, "voltage_followed": False, "steady": False}
        vars(self.flow).update(nothing_found | flow, current_ma=ma, pack_mv=mv)
        self.charger.present = charger
        return sorted(
            self.tick(ms, current_ma=ma, blocked=blocked, charger_detected=charger, trigger_closed=trigger)
        )

    def leaks(self, ms, ma, mv=20_000, **conditions):
        assert self.wait(ms, ma, mv, **conditions) == []
        return self.fets.charge_leaks


@pytest.fixture
def pack():
    return Pack()


def test_the_fuse_is_off_and_nothing_leaks_at_the_start(pack):
    assert (pack.fets.blow_fuse, pack.fets.charge_leaks) == (False, False)


@pytest.mark.parametrize(
    ("ma", "blocked", "failed"), [(-500, LOOP1 | LOOP2, DISCHARGE_FET), (500, CHARGE, CHARGE_FET)]
)
def test_half_an_ampere_confirmed_through_a_block_for_3_25_s_is_a_failed_fet_and_blows_the_fuse(
    pack, ma, blocked, failed
):
    assert (pack.wait(3249, ma, blocked=blocked, confirmed=True), pack.fets.blow_fuse) == ([], False)
    assert (pack.wait(1, ma, blocked=blocked, confirmed=True), pack.fets.blow_fuse) == (failed, True)
    assert (pack.wait(10_000), pack.fets.blow_fuse) == (failed, True)


@pytest.mark.parametrize(
    ("ma", "conditions"),
    [
        pytest.param(-5000, {"blocked": CHARGE | LOOP1}, id="loop 2 may draw"),
        pytest.param(-5000, {"blocked": CHARGE | LOOP2}, id="loop 1 may draw"),
        pytest.param(5000, {"blocked": LOOP1 | LOOP2}, id="charge is permitted"),
        pytest.param(-499, {}, id="a leak out"),
        pytest.param(499, {}, id="a leak in"),
        pytest.param(-5000, {"confirmed": False}, id="a broken amplifier"),
        pytest.param(5000, {"trigger": True}, id="a driven motor"),
        pytest.param(5000, {"charger": False}, id="no charger"),
    ],
)
def test_r13_no_fet_is_blamed_without_all_the_evidence(pack, ma, conditions):
    assert pack.wait(10_000, ma, **{"confirmed": True} | conditions) == []


@pytest.mark.parametrize(("trigger", "faults"), [((11, 0), CHARGE_FET), (None, [])])
def test_with_no_detect_pin_it_takes_an_open_trigger_to_rule_out_the_motor(trigger, faults):
    assert Pack(CHARGER=None, TRIGGER=trigger).wait(10_000, 1000, charger=False, confirmed=True) == faults


@pytest.mark.parametrize(("dropout_ms", "left_ms"), [(1000, 1250), (10_000, 3250)])
def test_a_dropout_counts_against_the_time_down_to_nothing(pack, dropout_ms, left_ms):
    pack.wait(3000, -1000, confirmed=True)
    pack.wait(dropout_ms)
    assert [pack.wait(ms, -1000, confirmed=True) for ms in (left_ms - 1, 1)] == [[], DISCHARGE_FET]


def test_the_evidence_against_one_fet_does_not_count_against_the_other(pack):
    pack.wait(3240, -1000, confirmed=True)
    assert [pack.wait(ms, 1000, confirmed=True) for ms in (3249, 1)] == [[], CHARGE_FET]


@BOTH_FETS
def test_after_a_reset_a_failed_fet_fires_the_fuse_again_on_1_a_with_no_confirmation(pack, sign, failed):
    pack.set_fault(failed[0])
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
def test_r12_a_current_that_flowed_from_the_start_is_confirmed_by_its_end(
    pack, sign, failed, blocked_ms, steady_ma, then_ma, fails
):
    for ms in (0, blocked_ms):
        pack.wait(ms, sign * steady_ma, steady=True)
    assert pack.wait(40, sign * then_ma, charger=False) == []
    assert pack.wait(40, sign * then_ma, charger=False, voltage_followed=True) == failed * fails


@BOTH_FETS
@pytest.mark.parametrize(
    "between",
    [
        pytest.param({"steady": True, "blocked": 0}, id="it has been permitted"),
        pytest.param({"confirmed": True}, id="it has stepped"),
    ],
)
def test_r13_the_end_of_a_current_proves_nothing_if_it_was_permitted_or_confirmed(
    pack, sign, failed, between
):
    for ms in (0, 3250):
        pack.wait(ms, sign * 2000, steady=True)
    pack.wait(40, sign * 2000, **between)
    assert pack.wait(40, voltage_followed=True) == []


@pytest.mark.parametrize(
    ("ma", "conditions", "leaks"),
    [
        *[(600, {}, True), (599, {}, False), (999, {}, True), (1000, {}, False)],
        *[(150, {"confirmed": True}, True), (-2000, {"confirmed": True}, False)],
        (600, {"blocked": LOOP1 | LOOP2}, False),
    ],
)
def test_r12_a_small_charge_through_its_block_is_a_leak(pack, ma, conditions, leaks):
    assert pack.leaks(40, ma, **conditions) == leaks


@pytest.mark.parametrize("charger", [True, False], ids=["known", "shown by that reading alone"])
def test_r12_a_large_reading_is_confirmed_by_a_climb_of_50_mv_a_cell_after_five_minutes(charger):
    pack = Pack(CHARGER=None)
    steps = [(0, 19_000), (299_999, 20_000), (1, 20_249), (40, 20_250)]
    assert [pack.wait(ms, 1000, mv, charger=charger, steady=True) for ms, mv in steps] == [
        [],
        [],
        [],
        CHARGE_FET,
    ]


def test_r12_with_no_reading_such_a_climb_is_a_leak_after_half_an_hour_of_rebound(pack):
    steps = [(0, 19_000), (HALF_AN_HOUR - 1, 20_000), (1, 20_249), (40, 20_250)]
    assert [pack.leaks(ms, 0, mv, steady=True) for ms, mv in steps] == [False, False, False, True]


def test_the_climb_is_measured_from_the_lowest_voltage(pack):
    steps = [(0, 20_000), (HALF_AN_HOUR, 19_900), (40, 20_149), (40, 20_150)]
    assert [pack.leaks(ms, 0, mv, steady=True) for ms, mv in steps] == [False, False, False, True]


@pytest.mark.parametrize(
    "conditions", [{"steady": False}, {"charger": False}, {"blocked": LOOP1 | LOOP2}, {"trigger": True}]
)
def test_r13_a_climb_says_nothing_without_a_blocked_charger_and_a_steady_current(conditions):
    pack = Pack(CHARGER=None)
    steps = [(0, 20_000), (HALF_AN_HOUR, 20_000), (HALF_AN_HOUR, 21_000)]
    assert not any(pack.leaks(ms, 0, mv, **{"steady": True} | conditions) for ms, mv in steps)


def test_r13_each_block_has_its_own_half_hour_of_rebound(pack):
    pack.wait(HALF_AN_HOUR, steady=True)
    pack.wait(40, blocked=0, steady=True)
    assert not pack.leaks(HALF_AN_HOUR - 1, 0, 21_000, steady=True)


@pytest.mark.parametrize(("steady_ma", "then_ma", "failed"), [(500, 0, DISCHARGE_FET), (499, -200, [])])
def test_r13_a_leak_that_ends_is_no_failed_fet_however_little_the_zero_drifts(steady_ma, then_ma, failed):
    pack = Pack(DRIFT_MA=200)
    for ms in (0, 3250):
        pack.wait(ms, -steady_ma, charger=False, steady=True)
    assert pack.wait(40, -then_ma, charger=False, voltage_followed=True) == failed


@pytest.mark.parametrize(
    ("read_ma", "before", "after"),
    [(-700, {"charger": False}, {"charger": True}), (700, {}, {"trigger": True})],
)
def test_r13_an_offset_that_a_current_the_other_way_cancels_is_no_failed_fet(pack, read_ma, before, after):
    for ms in (0, 3250):
        pack.wait(ms, read_ma, steady=True, **before)
    assert pack.wait(40, 0, voltage_followed=True, **after) == []


@BOTH_FETS
def test_clearing_the_fault_turns_the_fuse_off(pack, sign, failed):
    pack.wait(3250, sign * 1000, confirmed=True)
    assert (pack.wait(20), pack.fets.blow_fuse) == (failed, True)
    pack.set_fault(failed[0], False)
    assert (pack.wait(20), pack.fets.blow_fuse) == ([], False)


@BOTH_FETS
def test_r13_a_known_failure_of_one_fet_is_no_evidence_against_the_other(pack, sign, failed):
    pack.set_fault(failed[0])
    assert (pack.wait(10_000, -sign * 5000), pack.fets.blow_fuse) == (failed, False)


@pytest.mark.parametrize(("pack_mv", "faults"), [(24_800, set(DISCHARGE_FET)), (25_000, set())])
def test_r13_with_the_real_current_flow_only_a_current_that_the_voltage_follows_fails_a_fet(pack_mv, faults):
    rig = RuleRig("pt6007v-7s")
    flow = rig.add(rig.firmware.flow.CurrentFlow())
    rig.add(rig.firmware.fets.ShortedFets(rig.faults, flow, SimpleNamespace(present=False)))
    rig.run(1000, pack_mv=25_000)
    assert rig.run(4000, current_ma=-2000, pack_mv=pack_mv) == set()
    assert rig.run(4000, blocked=ALL_PATHS) == faults
