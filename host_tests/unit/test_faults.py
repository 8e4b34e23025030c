import pytest

from prove.firmware import Firmware

CHARGE, LOOP1, LOOP2, DISCHARGE, ALL = 1, 2, 4, 6, 7
PATHS = {"nothing": 0, "charge": CHARGE, "loop1": LOOP1, "loop2": LOOP2, "discharge": DISCHARGE, "all": ALL}

# Code, name, whether it is serious, what it blocks, its blinks, and how it clears.
# Stored logs hold the codes, so a released code and its name are for ever.
TABLE = """\
 1 charge_hot                   . charge    3 by itself
 2 charge_cold                  . charge    3 by itself
 3 discharge_hot                ! discharge 3 by itself
 4 discharge_cold               . discharge 3 by itself
 5 thermistor_open              ! all       6 by itself
 6 thermistor_short             ! all       6 by itself
 7 heating_fast                 ! all       6 by itself
 8 discharge_overcurrent        ! discharge 4 by retry
 9 charge_overcurrent           ! charge    5 by itself
10 pack_high                    ! charge    5 by itself
11 pack_low                     . discharge 2 by itself
12 pack_dead                    ! charge    6 by itself
13 voltage_sensor               ! all       6 by itself
14 current_sensor               ! all       6 by itself
15 protector_overcurrent        ! discharge 4 by retry
16 overcurrent_latched          . loop1     4 by itself
17 overcurrent_lockout          ! discharge 4 lockout
18 overcurrent_alarm            . loop2     4 by retry
19 loop2_overcurrent            ! loop2     4 by itself
20 protector_discharge_hot      ! all       3 by itself
21 protector_charge_temp        . charge    3 by itself
22 protector_overvoltage        ! charge    5 by itself
23 silent_trip                  . nothing   1 by itself
24 trigger_held                 . discharge 1 by itself
25 charger_undetected           . nothing   0 by itself
26 firmware_crash               ! all       6 by retry
27 charge_not_stopped           ! charge    5 by itself
28 user_block                   . all       0 on request
29 lockout_record_lost          . discharge 4 lockout
30 permanent_record_lost        ! all       6 permanent
31 store_failed                 . nothing   0 by itself
32 updating                     . all       0 by itself
33 discharge_fet_failed         ! all       6 permanent
34 charge_fet_failed            ! all       6 permanent
35 protector_missed_current     ! all       6 permanent
36 protector_missed_voltage     ! all       6 permanent
37 protector_missed_temperature ! all       6 permanent
38 alarm_contradicted           ! nothing   0 by itself
39 thermistor_stuck             ! all       6 by itself
40 thermistors_disagree         ! all       6 by itself
41 charge_beyond_capacity       ! charge    5 by itself
42 discharge_gate_off           ! discharge 1 by itself
43 unexplained_trip             . discharge 4 by retry
44 inferred_overcurrent         . nothing   0 with its trip
45 inferred_undervoltage        . nothing   2 with its trip
46 inferred_discharge_hot       . nothing   3 with its trip
47 unknown_discharge_cause      . nothing   0 with its trip
48 inferred_overvoltage         . nothing   0 with its trip
49 inferred_charge_hot          . nothing   0 with its trip
50 inferred_charge_cold         . nothing   0 with its trip
51 inferred_charge_overcurrent  . nothing   0 with its trip
52 unknown_charge_cause         . nothing   0 with its trip
53 powered_off                  . all       0 by itself
54 shipped                      . discharge 0 by itself
55 testing_charge               . charge    0 by itself
56 testing_loop1                . loop1     0 by itself
57 testing_loop2                . loop2     0 by itself
58 charge_trip_kept             . charge    5 by itself
59 discharge_trip_kept          . discharge 1 by itself
"""
ROWS = [line.split(maxsplit=5) for line in TABLE.splitlines()]


@pytest.fixture
def f():
    return Firmware("pt6005-5s").faults


def test_each_fault_has_its_documented_code_paths_blinks_and_way_to_clear(f):
    assert [(each.code, each.name, each.blocks, each.blinks, each.clears) for each in f.TABLE] == [
        (int(code), name, PATHS[paths], int(blinks), clears) for code, name, _, paths, blinks, clears in ROWS
    ]


def test_the_serious_faults_are_those_listed_and_the_permanent_ones(f):
    assert [fault.code for fault in f.PERMANENT_FAULTS] == [30, 33, 34, 35, 36, 37]
    serious = {fault.name for fault in f.SERIOUS + f.PERMANENT_FAULTS}
    assert serious == {name for _, name, mark, *_ in ROWS if mark == "!"}


def test_r2_a_start_has_no_fault_and_has_judged_nothing(f):
    faults = f.Faults()
    assert (faults.starting, faults.blocked, faults.own_charge_faults) == (True, 0, 0)
    assert faults.by_code == bytes(60)


def test_r5_a_fault_blocks_only_its_own_paths_and_only_while_it_holds(f):
    faults = f.Faults()
    for _, name, _, paths, *_ in ROWS:
        fault = getattr(f, name.upper())
        faults.set(fault, True)
        assert (faults.holds(fault), faults.blocked) == (True, PATHS[paths]), name
        faults.set(fault, False)
        assert (faults.holds(fault), faults.blocked) == (False, 0), name


def test_r3_a_path_stays_blocked_until_its_last_fault_clears(f):
    faults = f.Faults()
    for fault in (f.USER_BLOCK, f.PACK_LOW, f.CHARGE_HOT, f.OVERCURRENT_LATCHED):
        faults.set(fault, True)
    for fault, left in ((f.USER_BLOCK, ALL), (f.CHARGE_HOT, DISCHARGE), (f.PACK_LOW, LOOP1)):
        faults.set(fault, False)
        assert faults.blocked == left


@pytest.mark.parametrize(("holds", "blocked"), [(True, ALL), (False, 0)])
def test_saying_the_same_again_is_no_change(f, holds, blocked):
    faults = f.Faults()
    faults.set(f.UPDATING, not holds)
    for _ in range(2):
        faults.set(f.UPDATING, holds)
        assert faults.blocked == blocked
    faults.set(f.UPDATING, not holds)
    assert faults.blocked == ALL - blocked


def test_r9_only_charge_faults_that_the_ic_does_not_know_of_are_the_supervisors_own(f):
    faults = f.Faults()
    for fault, holds, own in (
        (f.PROTECTOR_DISCHARGE_HOT, True, 0),
        (f.PROTECTOR_CHARGE_TEMP, True, 0),
        (f.PROTECTOR_OVERVOLTAGE, True, 0),
        (f.PACK_LOW, True, 0),
        (f.CHARGE_HOT, True, 1),
        (f.THERMISTOR_OPEN, True, 2),
        (f.CHARGE_HOT, False, 1),
    ):
        faults.set(fault, holds)
        assert faults.own_charge_faults == own, fault.name
