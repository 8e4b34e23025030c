import pytest

from prove.firmware import Firmware

LOOP1, DISCHARGE, ALL = 2, 6, 7


@pytest.fixture
def firmware():
    return Firmware("pt6005-5s")


@pytest.fixture
def f(firmware):
    return firmware.faults


@pytest.fixture
def faults(firmware):
    return firmware.active_faults.ActiveFaults()


def test_r2_a_start_has_a_place_for_each_code_and_no_active_fault(f, faults):
    assert (faults.blocked, faults.own_charge_faults) == (0, 0)
    assert faults.by_code == bytes(len(f.TABLE) + 1)


def test_r5_a_fault_blocks_only_its_own_paths_and_only_while_it_is_active(f, faults):
    for fault in f.TABLE:
        faults.set(fault, True)
        assert ([row for row in f.TABLE if faults.has(row)], faults.blocked) == ([fault], fault.blocks)
        faults.set(fault, False)
        assert (faults.has(fault), faults.blocked) == (False, 0), fault.name


def test_r3_a_path_stays_blocked_until_its_last_fault_clears(f, faults):
    for fault in (f.USER_BLOCK, f.PACK_LOW, f.CHARGE_HOT, f.OVERCURRENT_LATCHED):
        faults.set(fault, True)
    for fault, left in ((f.USER_BLOCK, ALL), (f.CHARGE_HOT, DISCHARGE), (f.PACK_LOW, LOOP1)):
        faults.set(fault, False)
        assert faults.blocked == left


@pytest.mark.parametrize(("active", "blocked"), [(True, ALL), (False, 0)])
def test_saying_the_same_again_is_no_change(f, faults, active, blocked):
    faults.set(f.UPDATING, not active)
    for _ in range(2):
        faults.set(f.UPDATING, active)
        assert faults.blocked == blocked
    faults.set(f.UPDATING, not active)
    assert faults.blocked == ALL - blocked


def test_r9_only_charge_faults_that_the_ic_does_not_know_of_are_the_supervisors_own(f, faults):
    for fault, active, own in (
        (f.PROTECTOR_DISCHARGE_HOT, True, 0),
        (f.PROTECTOR_CHARGE_TEMP, True, 0),
        (f.PROTECTOR_OVERVOLTAGE, True, 0),
        (f.PACK_LOW, True, 0),
        (f.CHARGE_HOT, True, 1),
        (f.THERMISTOR_OPEN, True, 2),
        (f.CHARGE_HOT, False, 1),
    ):
        faults.set(fault, active)
        assert faults.own_charge_faults == own, fault.name
