from types import SimpleNamespace

import pytest

from support.rule_rig import CHG_OFF, CT_ALM, DSG_OFF, DT_ALM, OC_ALM, OV_ALM, RuleRig

NOT_STOPPED = {"charge_not_stopped"}


def on_a_charger(charge_leaks=False):
    """`charge_leaks`: the check of the FETs sees a charge pass the supervisor's own block."""
    rig = RuleRig("pt6007v-7s")
    flow, fets = SimpleNamespace(confirmed=False), SimpleNamespace(charge_leaks=charge_leaks)
    charger = rig.add(rig.firmware.charger.Charger(rig.faults, flow))
    rig.add(rig.firmware.charge_not_stopped.ChargeNotStopped(rig.faults, charger, fets))
    rig.set(charger_detected=True, current_ma=2000)
    return rig


@pytest.mark.parametrize("alarm", [DT_ALM, CT_ALM, OV_ALM, CHG_OFF])
def test_r9_a_charge_that_flows_500_ms_into_an_alarm_is_a_fault_until_the_charger_is_removed(alarm):
    rig = on_a_charger()
    assert [rig.run(499, alarms=alarm), rig.run(1)] == [set(), NOT_STOPPED]
    assert rig.run(2000, current_ma=0, alarms=0) == NOT_STOPPED
    assert [rig.run(999, charger_detected=False), rig.run(1)] == [NOT_STOPPED, set()]


@pytest.mark.parametrize("alarms", [0, OC_ALM, DSG_OFF])
def test_a_charge_may_flow_while_the_ic_does_not_say_that_it_stops_it(alarms):
    assert on_a_charger().run(2000, alarms=alarms) == set()


@pytest.mark.parametrize("change", [{"current_ma": 0}, {"alarms": 0}])
def test_r9_a_charge_or_an_alarm_that_ends_in_time_is_no_fault(change):
    rig = on_a_charger()
    rig.run(499, alarms=OV_ALM)
    assert rig.run(2000, **change) == set()


def test_r12_a_charge_that_leaks_past_the_supervisors_own_block_for_500_ms_is_reported():
    rig = on_a_charger(charge_leaks=True)
    assert [rig.run(499), rig.run(1)] == [set(), NOT_STOPPED]


def test_r13_braking_passes_an_alarm_and_a_block_with_no_fault():
    rig = on_a_charger(charge_leaks=True)
    assert rig.run(4999, trigger_closed=True, charger_detected=False, alarms=OV_ALM) == set()
