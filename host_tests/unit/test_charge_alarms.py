import pytest

from support.rule_rig import CT_ALM, DT_ALM, OC_ALM, OV_ALM, RuleRig

FAULTS = {DT_ALM: "protector_discharge_hot", CT_ALM: "protector_charge_temp", OV_ALM: "protector_overvoltage"}


@pytest.fixture
def rig():
    rig = RuleRig("pt6007v-7s")
    rig.add(rig.firmware.charge_alarms.ChargeAlarms(rig.faults))
    assert rig.tick() == set()
    return rig


@pytest.mark.parametrize(("alarm", "fault"), FAULTS.items())
def test_an_alarm_is_a_fault_at_once_and_until_100_ms_after_it_ends(rig, alarm, fault):
    assert rig.tick(alarms=alarm) == {fault}
    assert rig.run(1000) == {fault}
    assert rig.run(99, alarms=OC_ALM) == {fault}
    assert rig.run(1) == set()


@pytest.mark.parametrize(("alarm", "fault"), FAULTS.items())
def test_r11_an_alarm_that_comes_and_goes_between_two_ticks_is_a_fault_too(rig, alarm, fault):
    assert rig.tick(alarm_edges=alarm) == {fault}
    assert [rig.run(99), rig.run(1)] == [{fault}, set()]


def test_r11_an_alarm_that_returns_starts_the_100_ms_again(rig):
    rig.tick(alarms=OV_ALM)
    rig.run(99, alarms=0)
    rig.tick(1, alarms=OV_ALM)
    assert [rig.run(99, alarms=0), rig.run(1)] == [{"protector_overvoltage"}, set()]


def test_alarms_that_end_together_clear_together(rig):
    rig.tick(alarms=DT_ALM | CT_ALM | OV_ALM)
    assert [rig.run(99, alarms=0), rig.run(1)] == [set(FAULTS.values()), set()]
