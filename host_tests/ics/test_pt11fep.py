"""The PT11FEP: the figures of section 8 and the states of section 10."""

import pytest

from ics.bench import HAIR_V, both_ways, corners, every_corner
from ics.silent_bench import ALL_OFF, ALL_ON, PT11FEP, SilentBench
from packwarden_tools.ics import NEVER_US

COV_V = corners(4.24, 4.28, 4.32)
CUV_V = corners(2.42, 2.5, 2.58)
PDOC1_V = corners(0.12, 0.15, 0.18)
COC_V = corners(-0.2, -0.15, -0.1)
FAULTS = {
    "COV": (lambda bench: bench.cell(4.5), corners(0.05, 0.1, 0.15)),
    "CUV": (lambda bench: bench.cell(2.0), corners(0.01, 0.025, 0.04)),
    "PDOC1": (lambda bench: bench.draw(0.3), corners(0.005, 0.01, 0.015)),
    "PSC": (lambda bench: bench.draw(2.0), corners(500e-6, 500e-6, 700e-6)),
    "COC": (lambda bench: bench.charge(-0.3), corners(0.006, 0.012, 0.018)),
}


def pt11fep(corner="typ", **settings):
    return SilentBench(PT11FEP, corner, **settings)


def tripped(name, corner="typ", **readings):
    return FAULTS[name][0](pt11fep(corner, **readings)).wait()


@every_corner
def test_levels(corner):
    pt11fep(corner).expect_levels("COV", "cell", COV_V[corner], corners(4.03, 4.08, 4.13)[corner])
    pt11fep(corner).expect_levels("CUV", "cell", CUV_V[corner], corners(2.92, 3.0, 3.08)[corner], sign=-1)
    pt11fep(corner).expect_levels("PDOC1", "draw", PDOC1_V[corner])
    pt11fep(corner).expect_levels("COC", "charge", COC_V[corner], sign=-1)
    psc_v = corners(0.55, 0.85, 1.15)[corner]
    assert pt11fep(corner).draw(psc_v - HAIR_V).wait().ic.active == {"PDOC1"}
    assert pt11fep(corner).draw(psc_v + HAIR_V).wait().ic.active == {"PSC"}


@every_corner
def test_over_charge_from_minus_5_to_55_degrees(corner):
    bench = pt11fep(corner, components={"wide_temperature": True})
    bench.expect_levels("COV", "cell", corners(4.23, 4.28, 4.33)[corner])


@every_corner
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_trips_after_its_delay_which_a_break_restarts(corner, name):
    fault, delay_s = FAULTS[name]
    bench = fault(pt11fep(corner)).wait(delay_s[corner] - 1e-6).cell(3.6).unload()
    stops_charge = name in ("COV", "COC")
    assert fault(bench).expect_after(delay_s[corner], name).outputs() == (
        not stops_charge,
        stops_charge,
        {name},
    )


@every_corner
def test_a_load_with_no_charger_ends_over_charge_below_the_trip_level(corner):
    bench = tripped("COV", corner)
    assert not bench.cell(COV_V[corner] + HAIR_V).draw().wait().ic.chg
    assert not bench.unload().cell(COV_V[corner] - HAIR_V).ic.chg
    assert not bench.set(charger=True).draw().ic.chg
    assert bench.set(charger=False).outputs() == ALL_ON


@every_corner
def test_a_charger_that_pulls_cs_down_ends_over_discharge_above_the_trip_level(corner):
    bench = tripped("CUV", corner)
    assert not bench.cell(CUV_V[corner] - HAIR_V).charge(-0.7).wait().ic.dsg1
    assert not bench.charge(COC_V[corner] + HAIR_V).cell(CUV_V[corner] + HAIR_V).wait().ic.dsg1
    assert bench.charge(COC_V[corner] - HAIR_V).outputs() == ALL_ON


@every_corner
@pytest.mark.parametrize(
    "change", [{"charger": True, "cs1_v": -0.02}, {"load_a": 1.0}], ids=["charger", "load"]
)
def test_otherwise_over_discharge_ends_at_the_release_level(corner, change):
    bench, release_v = tripped("CUV", corner).set(**change), corners(2.92, 3.0, 3.08)[corner]
    assert not bench.cell(release_v - HAIR_V).ic.dsg1
    assert bench.cell(release_v + HAIR_V).outputs() == ALL_ON


@pytest.mark.parametrize("name", ["PDOC1", "PSC"])
@pytest.mark.parametrize("least_a", [50e-6, 1e-6])
def test_over_current_ends_when_cs_is_low_and_the_load_is_below_a_reading(name, least_a):
    bench = tripped(name, least_load_a=least_a)
    assert not bench.set(cs1_v=0.0, load_a=least_a).wait().ic.dsg1
    assert not bench.set(cs1_v=0.15 + HAIR_V, load_a=0.99 * least_a).ic.dsg1
    assert bench.set(cs1_v=0.15 - HAIR_V).outputs() == ALL_ON


def test_charge_over_current_ends_when_the_charger_goes_and_cs_rises():
    bench = tripped("COC")
    assert not bench.charge(0.0).wait().ic.chg
    assert not bench.set(charger=False, cs1_v=-0.15 - HAIR_V).ic.chg
    assert bench.set(cs1_v=-0.15 + HAIR_V).outputs() == ALL_ON


@both_ways
def test_an_empty_cell_is_charged_at_any_current(yes):
    assert pt11fep(trips_only_from_normal=yes).cell(2.4).charge(-0.7).wait().outputs() == (
        True,
        False,
        {"CUV"},
    )
    assert tripped("COC", trips_only_from_normal=yes).cell(2.4).ic.chg


@both_ways
def test_whether_one_protection_blinds_the_others_is_a_reading(yes):
    assert tripped("COV", trips_only_from_normal=yes).draw(2.0).wait().ic.dsg1 == yes
    assert tripped("PSC", trips_only_from_normal=yes).cell(4.5).wait().ic.chg == yes


def test_a_blinded_delay_starts_afresh():
    pt11fep().cell(2.0).draw(2.0).wait(0.02).unload().expect_after(0.025, "CUV")


def test_the_voltage_across_a_blocking_fet_is_no_current():
    assert tripped("CUV", trips_only_from_normal=False).draw(2.0).wait().ic.active == {"CUV"}
    assert tripped("COV", trips_only_from_normal=False).charge(-0.7).wait().ic.active == {"COV"}


@every_corner
def test_a_cell_at_0_volts_is_charged_and_discharges_from_the_trip_level(corner):
    bench = pt11fep(corner, powered=False).cell(0.0)
    assert bench.outputs() == ALL_OFF
    assert (bench.charge().outputs(), bench.ic.running) == ((True, False, set()), False)
    assert bench.cell(1.5).set(vcc_v=1.5).outputs() == (True, False, {"CUV"})
    assert not bench.cell(CUV_V[corner] - HAIR_V).wait().ic.dsg1
    assert bench.cell(CUV_V[corner] + HAIR_V).outputs() == ALL_ON
    assert not bench.cell(2.0).wait().cell(2.8).ic.dsg1


def test_it_runs_from_1_5_volts_and_forgets_below():
    bench = tripped("PSC").stall()
    assert bench.set(vcc_v=1.5).ic.running
    assert (bench.set(vcc_v=1.5 - HAIR_V).outputs(), bench.ic.running) == (ALL_OFF, False)
    assert bench.set(vcc_v=3.6).outputs() == ALL_ON


@both_ways
@pytest.mark.parametrize("powered", [False, True])
def test_whether_a_new_cell_needs_a_charger_is_a_reading(yes, powered):
    bench = pt11fep(powered=powered, first_start_needs_charger=yes).set(vcc_v=3.6).wait()
    assert bench.outputs() == (True, not yes, set())
    assert bench.set(charger=True).set(charger=False).outputs() == ALL_ON


@both_ways
def test_whether_an_empty_cell_discharges_at_power_up_is_a_reading(yes):
    bench = pt11fep(powered=False, power_up_checks_cells=yes).cell(2.0).set(vcc_v=2.0)
    assert bench.ic.dsg1 != yes
    assert bench.expect_after(0.025, "CUV").cell(3.6).outputs() == ALL_ON


def test_it_has_no_temperature_protection_and_never_sleeps():
    assert pt11fep().set(ts_ohm=0.0).wait().outputs() == ALL_ON
    ic = tripped("CUV").wait(100).ic
    assert (ic.active, ic.running, ic.deadline_us) == ({"CUV"}, True, NEVER_US)
