"""The PT6003. Its logic is the PT6005's, whose tests go further into the shared cases."""

import pytest

from ics.bench import HAIR_C, HAIR_V, both_ways, corners, every_corner
from ics.silent_bench import ALL_OFF, ALL_ON, ASLEEP, PT6003_AA, PT6003_AB, SilentBench

COV_V = {
    PT6003_AA: corners((4.225, 4.025), (4.25, 4.05), (4.275, 4.075)),
    PT6003_AB: corners((4.2, 4.0), (4.225, 4.025), (4.25, 4.05)),
}
CUV_V = corners((2.62, 2.92), (2.7, 3.0), (2.78, 3.08))
TRIP_V = {
    "PDOC1": corners(0.09, 0.1, 0.11),
    "PDOC2": corners(0.18, 0.2, 0.22),
    "PSC": corners(0.35, 0.4, 0.45),
}

# With 47 nF on COVT and 220 nF on CUVT, to show which capacitor sets each.
DELAYS_S = {
    "COV": (lambda bench: bench.cell(4.4, 2), corners(0.282, 0.47, 0.658)),
    "CUV": (lambda bench: bench.cell(2.5, 1), corners(1.32, 2.2, 3.08)),
    "SLEEP": (lambda bench: bench.cell(2.5), corners(1.32 + 24.2, 2.2 + 24.2, 3.08 + 24.2)),
    "PDOC1": (lambda bench: bench.draw(0.15), corners(1.32, 2.2, 3.08)),
    "PDOC2": (lambda bench: bench.draw(0.3), corners(0.132, 0.22, 0.308)),
    "PSC": (lambda bench: bench.draw(1.0), corners(100e-6, 250e-6, 500e-6)),
    "DOT": (lambda bench: bench.draw().temperature(80), corners(0.235, 0.47, 0.705)),
    "COT": (lambda bench: bench.temperature(60), corners(0.47, 0.94, 1.41)),
    "CUT": (lambda bench: bench.temperature(-15), corners(0.47, 0.94, 1.41)),
}

both_parts = pytest.mark.parametrize("part", [PT6003_AA, PT6003_AB])


def pt6003(corner="typ", **settings):
    return SilentBench(PT6003_AA, corner, **settings)


@both_parts
@every_corner
def test_voltage_and_current_levels(part, corner):
    SilentBench(part, corner).expect_levels("COV", "cell", *COV_V[part][corner])
    SilentBench(part, corner).expect_levels("CUV", "cell", *CUV_V[corner], sign=-1)
    for name, trip_v in TRIP_V.items():
        SilentBench(part, corner).expect_levels(name, "draw", trip_v[corner])


@every_corner
def test_temperature_levels(corner):
    dot, cot = corners((65, 55), (70, 60), (75, 65)), corners((45, 40), (50, 45), (55, 50))
    cut = corners((-7, -2), (-2, 3), (3, 8))
    pt6003(corner).draw().expect_levels("DOT", "temperature", *dot[corner], hair=HAIR_C)
    pt6003(corner).expect_levels("COT", "temperature", *cot[corner], hair=HAIR_C)
    pt6003(corner).expect_levels("CUT", "temperature", *cut[corner], sign=-1, hair=HAIR_C)


@every_corner
@pytest.mark.parametrize("name", DELAYS_S)
def test_delays(corner, name):
    fault, delay_s = DELAYS_S[name]
    bench = fault(pt6003(corner, components={"c_covt_f": 47e-9, "c_cuvt_f": 220e-9}))
    chg, dsg1, _ = bench.expect_after(delay_s[corner], name).outputs()
    assert (chg, dsg1) == (name not in ("COV", "DOT", "COT", "CUT"), name in ("COV", "COT", "CUT"))


@every_corner
def test_it_starts_at_v_por_but_not_into_a_load_and_runs_down_to_4_volts(corner):
    bench = pt6003(corner, powered=False).stall()
    assert bench.set(vcc_v=4.8 - HAIR_V).outputs() == ALL_OFF
    assert bench.set(vcc_v=4.8).outputs() == (True, False, set())
    assert bench.unload().set(vcc_v=4.0).outputs() == ALL_ON
    assert bench.set(vcc_v=4.0 - HAIR_V).outputs() == ALL_OFF


@every_corner
@pytest.mark.parametrize(("name", "left"), [("COV", {"COV"}), ("COT", set()), ("CUT", set())])
def test_discharge_from_v_dsg_turns_charge_on(corner, name, left):
    v_dsg = corners(0.002, 0.0035, 0.0065)[corner]
    bench = DELAYS_S[name][0](pt6003(corner)).wait()
    assert not bench.draw(v_dsg - HAIR_V).ic.chg
    assert bench.draw(v_dsg).outputs() == (True, True, left)


@pytest.mark.parametrize("name", TRIP_V)
def test_only_removing_the_load_ends_over_current(name):
    bench = DELAYS_S[name][0](pt6003()).wait().stall()
    assert not bench.set(load_a=50e-6, charger=True).wait().ic.dsg1
    assert bench.set(load_a=49.99e-6).outputs() == ALL_ON


@pytest.mark.parametrize("name", ["CUV", "DOT"])
@pytest.mark.parametrize("change", [{"load_a": 0.0}, {"charger": True}], ids=["unloaded", "charger"])
def test_discharge_returns_when_the_load_goes_or_a_charger_comes(name, change):
    bench = DELAYS_S[name][0](pt6003()).wait().stall().cell(3.6, 1).temperature(25).wait()
    assert bench.outputs() == (True, False, set())
    assert bench.set(**change).outputs() == ALL_ON


def test_only_a_charger_ends_sleep():
    bench = pt6003().cell(2.5).wait(12).cell(3.6).wait(100)
    assert (bench.outputs(), bench.ic.running) == (ASLEEP, False)
    assert (bench.charge().outputs(), bench.ic.running) == (ALL_ON, True)


@both_ways
def test_the_readings_that_it_shares(yes):
    assert ("DOT" in pt6003(dot_at_rest=yes).temperature(80).wait().ic.active) == yes
    pt6003(slow_temperature_checks=yes).temperature(-15).expect_after(4 if yes else 2, "CUT")
    assert pt6003(cuv_releases_at_rest=yes).cell(2.5).wait().cell(3.1).ic.dsg1 == yes
    assert pt6003(powered=False, power_up_checks_cells=yes).cell(2.5).set(vcc_v=9.7).ic.dsg1 != yes
