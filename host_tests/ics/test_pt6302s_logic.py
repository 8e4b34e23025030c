"""The PT6302S's release paths and open readings. Sections are those of its functional description."""

import math

import pytest

from ics.bench import HAIR_V, both_ways
from ics.silent_bench import ALL_OFF, ALL_ON, ASLEEP, PT6302S_AA, SilentBench
from packwarden_tools.ics import NEVER_US

CHARGE_ONLY = (True, False, set())

unloaded_or_charger = pytest.mark.parametrize("change", [{"load_a": 0.0}, {"charger": True}])


def pt6302s(**settings):
    return SilentBench(PT6302S_AA, **settings)


@unloaded_or_charger
def test_it_starts_when_the_load_goes_or_a_charger_comes(change):
    bench = pt6302s(powered=False).stall().set(vcc_v=7.2).wait()
    assert bench.outputs() == CHARGE_ONLY
    assert bench.set(**change).outputs() == ALL_ON


@both_ways
@pytest.mark.parametrize("fault", [{"cells_v": [2.5, 3.6]}, {"ts_ohm": 12e3}], ids=["empty", "hot"])
def test_whether_power_up_looks_before_the_first_scan_is_a_reading(yes, fault):
    assert pt6302s(powered=False, power_up_checks_cells=yes).set(vcc_v=6.1, **fault).ic.dsg1 != yes


@both_ways
def test_whether_a_charger_ends_shut_down_is_a_reading(yes):
    bench = pt6302s(charger_ends_shutdown=yes).set(vcc_v=3.0)
    assert bench.outputs() == ALL_OFF
    assert bench.charge().outputs() == (yes, False, set())
    assert bench.set(vcc_v=0.0).set(vcc_v=3.0).outputs() == CHARGE_ONLY


def test_shut_down_clears_every_latch():
    bench = pt6302s().cell(2.5).temperature(80).wait().cell(2.9).temperature(65)
    assert bench.set(vcc_v=3.0).set(vcc_v=6.5).outputs() == ALL_ON


@pytest.mark.parametrize(("name", "cs1_v"), [("PDOC1", 0.15), ("PDOC2", 0.3), ("PSC", 1.0)])
def test_only_removing_the_load_ends_over_current(name, cs1_v):
    bench = pt6302s().draw(cs1_v).wait().draw(7.2).wait()  # With DSG off, the load lifts LM.
    assert bench.set(cs1_v=0.0, load_a=70e-6, charger=True).wait().outputs() == (True, False, {name})
    assert bench.set(load_a=69.99e-6).outputs() == ALL_ON


def test_a_trip_restarts_the_other_levels_delays():
    bench = pt6302s().draw(1.0).wait(0.05).set(load_a=0.0, cs1_v=0.0)
    bench.draw(0.15).expect_after(1.0, "PDOC1")


def test_it_has_no_cold_limit_and_no_charge_over_current():
    assert pt6302s().charge(-1.0).set(ts_ohm=math.inf).wait().outputs() == ALL_ON


def test_a_shorted_thermistor_reads_as_hot_even_at_rest():
    assert pt6302s().set(ts_ohm=0.0).wait().outputs() == (False, False, {"COT", "DOT"})


def test_the_two_scans_must_come_in_a_row_and_nothing_between_them_is_seen():
    bench = pt6302s().cell(4.4).wait(0.5).cell(3.6).wait(0.5).cell(4.4).wait(0.6)
    bench.cell(3.6).wait(0.3).cell(4.4).expect_after(0.1, "COV")
    bench.cell(3.6).wait(0.5).cell(4.1).wait(0.5).cell(3.6).expect_end_after(1.0, "COV")


@pytest.mark.parametrize("index", [0, 1])
@pytest.mark.parametrize(("name", "trip_v", "between_v"), [("COV", 4.4, 4.1), ("CUV", 2.5, 2.9)])
def test_either_cell_trips_and_both_must_recover(index, name, trip_v, between_v):
    bench = pt6302s().cell(trip_v, index).wait(1).cell(3.6, index).cell(between_v, 1 - index).wait(2)
    assert bench.ic.active == {name}
    assert bench.cell(3.6, 1 - index).wait(1).outputs() == ALL_ON


@pytest.mark.parametrize("level_v", [0.0035, 0.02])
@pytest.mark.parametrize(("name", "fault"), [("COV", {"cells_v": [4.4, 3.6]}), ("COT", {"ts_ohm": 25e3})])
def test_discharge_from_a_level_that_is_a_reading_turns_charge_on_meanwhile(level_v, name, fault):
    bench = pt6302s(lm_discharging_v=level_v).set(**fault).wait()
    assert bench.draw(level_v - HAIR_V).outputs() == (False, True, {name})
    assert bench.draw(level_v).wait().outputs() == (True, True, {name})
    assert not bench.unload().ic.chg


def test_lm_lifted_by_a_blocked_load_is_no_discharge():
    bench = pt6302s().cell(4.4).cell(2.5, 1).wait().draw(6.9).wait()
    assert bench.outputs() == (False, False, {"COV", "CUV"})


@unloaded_or_charger
def test_after_dot_both_fets_wait_for_the_load_to_go_or_a_charger(change):
    bench = pt6302s().draw().temperature(80).wait().stall().temperature(25).wait()
    assert bench.outputs() == ALL_OFF
    assert bench.set(**change).outputs() == ALL_ON


def test_after_under_voltage_discharge_waits_for_the_load_to_go_even_with_a_charger():
    bench = pt6302s().stall().cell(2.5).wait().cell(3.6).charge().wait()
    assert bench.outputs() == CHARGE_ONLY
    assert bench.unload().outputs() == ALL_ON


def test_only_a_charger_ends_standby():
    bench = pt6302s().cell(2.5).wait(9).cell(3.6).temperature(80).wait(100).temperature(25)
    assert (bench.outputs(), bench.ic.running, bench.ic.deadline_us) == (ASLEEP, False, NEVER_US)
    assert bench.charge().ic.running
    assert bench.expect_end_after(1.0, "CUV").outputs() == ALL_ON


def test_a_charger_keeps_it_out_of_standby():
    pt6302s().cell(2.5).charge().wait(20).set(charger=False).expect_after(8.0, "SLEEP")


@pytest.mark.parametrize(
    "other",
    [lambda bench: bench.cell(4.4, 1), lambda bench: bench.temperature(60), lambda bench: bench.draw(1.0)],
    ids=["COV", "COT", "PSC"],
)
def test_any_other_protection_puts_off_standby(other):
    bench = other(pt6302s().cell(2.5)).wait(12)
    assert bench.ic.running
    assert bench.cell(3.6, 1).temperature(25).unload().wait(1).outputs() == ASLEEP
