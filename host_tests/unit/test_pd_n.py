from types import SimpleNamespace

import pytest

from support.rule_rig import (
    ALL_PATHS,
    CHG_OFF,
    CT_ALM,
    DSG_OFF,
    DT_ALM,
    IC_ENABLE,
    LOOP1,
    OC_ALM,
    OV_ALM,
    RuleRig,
)


class Pack(RuleRig):
    """Seven cells. Unless `constants` say otherwise, only PD_N can stop a charge."""

    def __init__(self, fault=None, **constants):
        super().__init__("pt6007v-7s", **constants)
        self.charger = SimpleNamespace(present=False)
        self.pd_n = self.add(self.firmware.pd_n.PowerDown(self.faults, self.charger))
        if fault:
            self.set_fault(fault)

    def is_low(self, ms=20, charger=None, **readings):
        """After one tick. The charger stays as it was, unless it is given."""
        if charger is not None:
            self.charger.present = charger
        self.tick(ms, **readings)
        return self.pd_n.stops_charge


@pytest.mark.parametrize(
    ("constants", "fault", "charger", "low"),
    [
        pytest.param({}, "charge_hot", True, True, id="a charge fault on a charger"),
        pytest.param({}, "charge_hot", False, False, id="no charger"),
        pytest.param({}, "pack_low", True, False, id="a discharge fault"),
        pytest.param({}, "protector_overvoltage", True, False, id="the IC's own alarm"),
        pytest.param({"CONTROLS": ALL_PATHS | IC_ENABLE}, "charge_hot", True, False, id="a charge switch"),
        pytest.param({"CONTROLS": LOOP1}, "charge_hot", True, False, id="no PD_N"),
        pytest.param({"CHARGER_ASSUMED": 1}, "charge_hot", False, True, id="an assumed charger"),
    ],
)
def test_r9_pd_n_falls_only_for_a_charge_that_nothing_else_stops(constants, fault, charger, low):
    pack = Pack(fault, **constants)
    assert not pack.pd_n.stops_charge
    assert pack.is_low(charger=charger) == low


def test_r9_pd_n_rises_when_the_charger_goes_or_the_fault_clears():
    pack = Pack("charge_hot")
    assert [pack.is_low(charger=there) for there in (True, False, True)] == [True, False, True]
    pack.set_fault("charge_hot", False)
    assert not pack.is_low()


@pytest.mark.parametrize(
    ("alarm", "low"),
    [(DT_ALM, False), (CT_ALM, False), (OV_ALM, False), (CHG_OFF, False), (OC_ALM, True), (DSG_OFF, True)],
)
def test_r9_pd_n_stays_high_while_the_ic_is_stopping_the_charge_itself(alarm, low):
    pack = Pack("charge_hot")
    assert [pack.is_low(charger=True, alarms=alarm), pack.is_low(9000)] == [low, low]


def test_r9_pd_n_falls_under_an_alarm_that_has_not_stopped_the_charge_until_the_charger_is_removed():
    pack = Pack("charge_not_stopped")
    assert [pack.is_low(charger=True, alarms=OV_ALM), pack.is_low(9000, alarms=0)] == [True, True]
    assert not pack.is_low(charger=False)


def twice_gone():
    pack = Pack("charge_hot")
    assert [pack.is_low(charger=there) for there in (True, False, True, False)] == [True, False, True, True]
    return pack


def test_r12_pd_n_waits_20_s_for_a_charger_that_has_gone_twice_under_one_fault():
    pack = twice_gone()
    assert all([pack.is_low(19_000), pack.is_low(charger=True), pack.is_low(charger=False)])
    assert [pack.is_low(19_999), pack.is_low(1)] == [True, False]
    assert [pack.is_low(charger=there) for there in (True, False)] == [True, False]


def test_r13_a_pull_does_not_wait_for_that_charger():
    assert not twice_gone().is_low(trigger_closed=True)


def test_a_new_fault_does_not_wait_for_that_charger():
    pack = twice_gone()
    for active in (False, True):
        pack.set_fault("charge_hot", active)
        assert not pack.is_low()


def test_a_charger_that_goes_while_the_ic_stops_it_is_not_waited_for():
    pack = Pack("charge_hot")
    assert not any(pack.is_low(charger=there, alarms=CT_ALM) for there in (True, False, True, False))
    assert not pack.is_low(alarms=0)


def test_a_board_with_no_detect_pin_waits_for_no_charger():
    pack = Pack("charge_hot", CHARGER=None)
    assert [pack.is_low(charger=there) for there in (True, False, True, False)] == [True, False, True, False]


def high_pack(from_the_start=False):
    """At 30 V, on a board that cannot see a charger."""
    pack = Pack(CHARGER_ASSUMED=1)
    pack.set(pack_mv=30_000)
    if not from_the_start:
        assert not pack.is_low()
    pack.set_fault("pack_high")
    assert not pack.is_low()
    return pack


@pytest.mark.parametrize("from_the_start", [False, True])
def test_r13_a_high_pack_that_may_be_on_a_charger_keeps_pd_n_high_until_it_rises_10_mv_a_cell(from_the_start):
    pack = high_pack(from_the_start)
    assert [pack.is_low(60_000, pack_mv=mv) for mv in (30_070, 30_070, 30_071)] == [False, False, True]


def test_r12_the_rise_is_measured_from_the_last_reading_before_pack_high():
    pack = Pack(CHARGER_ASSUMED=1)
    for mv in (29_000, 30_000):
        pack.tick(pack_mv=mv)
    pack.set_fault("pack_high")
    assert [pack.is_low(pack_mv=mv) for mv in (30_070, 30_071)] == [False, True]


@pytest.mark.parametrize(("rests_at_mv", "ceiling_mv"), [(29_900, 30_070), (30_100, 30_135)])
def test_r13_it_looks_again_after_a_minute_and_falls_at_any_further_rise(rests_at_mv, ceiling_mv):
    pack = high_pack()
    pack.tick(pack_mv=30_100)
    assert [pack.is_low(ms, pack_mv=rests_at_mv) for ms in (20, 59_999, 1)] == [True, True, False]
    assert [pack.is_low(pack_mv=mv) for mv in (ceiling_mv, ceiling_mv + 1)] == [False, True]


def test_r12_a_trickle_cannot_creep_more_than_50_mv_a_cell_beyond_pack_high():
    pack = Pack("pack_high", CHARGER_ASSUMED=1, PACK_HIGH=(29_700, 28_000, 2000))
    pack.tick(pack_mv=29_900)
    assert [pack.is_low(ms, pack_mv=30_040) for ms in (20, 20, 60_000)] == [True, True, False]
    assert [pack.is_low(pack_mv=mv) for mv in (30_050, 30_051)] == [False, True]


def test_r13_a_new_pull_makes_it_look_again_at_once():
    pack = high_pack()
    pack.tick(trigger_closed=True)
    assert all([pack.is_low(pack_mv=30_100), pack.is_low(), pack.is_low(trigger_closed=False)])
    assert not pack.is_low(trigger_closed=True)


def test_a_rise_is_forgotten_with_its_pack_high():
    pack = high_pack()
    assert pack.is_low(pack_mv=30_100)
    for high in (False, True):
        pack.set_fault("pack_high", high)
        assert not pack.is_low()


def test_r12_any_other_charge_fault_takes_pd_n_low_on_a_high_pack_with_no_rise():
    pack = high_pack()
    pack.set_fault("charge_hot")
    assert pack.is_low()
