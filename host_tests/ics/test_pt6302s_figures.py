"""The PT6302S's thresholds and delays, from its electrical table and table 1."""

import pytest

from ics.bench import HAIR_C, HAIR_V, corners, every_corner
from ics.silent_bench import ALL_OFF, ALL_ON, PT6302S_AA, PT6302S_AB, SilentBench
from packwarden_tools.ics import FAMILIES

COV_V = {
    PT6302S_AA: corners((4.2, 4.0), (4.225, 4.025), (4.25, 4.05)),
    PT6302S_AB: corners((4.175, 3.875), (4.2, 3.9), (4.225, 3.925)),
}
CUV_V = corners((2.65, 2.92), (2.7, 3.0), (2.75, 3.08))
# Each level, and its delay.
CURRENT = {
    (PT6302S_AA, "PDOC1"): corners((0.09, 0.7), (0.1, 1.0), (0.11, 1.3)),
    (PT6302S_AA, "PDOC2"): corners((0.18, 0.07), (0.2, 0.1), (0.22, 0.13)),
    (PT6302S_AA, "PSC"): corners((0.35, 200e-6), (0.4, 250e-6), (0.45, 300e-6)),
    (PT6302S_AB, "PDOC1"): corners((0.04, 0.7), (0.05, 1.0), (0.06, 1.3)),
    (PT6302S_AB, "PDOC2"): corners((0.08, 0.14), (0.1, 0.2), (0.12, 0.26)),
    (PT6302S_AB, "PSC"): corners((0.15, 200e-6), (0.2, 250e-6), (0.25, 300e-6)),
}
SCAN_S = corners(0.35, 0.5, 0.65)

both_parts = pytest.mark.parametrize("part", [PT6302S_AA, PT6302S_AB])


def made_to_order(corner, pdoc2_delay=0.1):
    thresholds = FAMILIES["PT6302S"].made_to_order(4.2, 0.0, 2.3, 0.3, 0.1, pdoc2_delay, 45, 65)
    return SilentBench(PT6302S_AA, corner, components={"thresholds": thresholds})


@both_parts
@every_corner
def test_voltage_and_temperature_levels(part, corner):
    cot, dot = corners((47, 42), (50, 45), (53, 48)), corners((67, 57), (70, 60), (73, 63))
    SilentBench(part, corner).expect_levels("COV", "cell", *COV_V[part][corner])
    SilentBench(part, corner).charge().expect_levels("CUV", "cell", *CUV_V[corner], sign=-1)
    SilentBench(part, corner).expect_levels("COT", "temperature", *cot[corner], hair=HAIR_C)
    SilentBench(part, corner).expect_levels("DOT", "temperature", *dot[corner], hair=HAIR_C)


@every_corner
def test_the_lower_temperature_options(corner):
    cot, dot = corners((42, 37), (45, 40), (48, 43)), corners((62, 52), (65, 55), (68, 58))
    made_to_order(corner).expect_levels("COT", "temperature", *cot[corner], hair=HAIR_C)
    made_to_order(corner).expect_levels("DOT", "temperature", *dot[corner], hair=HAIR_C)


@every_corner
def test_the_longer_pdoc2_options(corner):
    made_to_order(corner, 0.3).draw(0.3).expect_after(corners(0.21, 0.3, 0.39)[corner], "PDOC2")
    made_to_order(corner, 0.4).draw(0.3).expect_after(corners(0.28, 0.4, 0.52)[corner], "PDOC2")


@every_corner
@pytest.mark.parametrize(("part", "name"), CURRENT)
def test_current_levels_and_delays(part, name, corner):
    trip_v, delay_s = CURRENT[part, name][corner]
    assert name not in SilentBench(part, corner).draw(trip_v - HAIR_V).wait(2).ic.active
    bench = SilentBench(part, corner).draw(trip_v).expect_after(delay_s, name)
    assert bench.outputs() == (True, False, {name})


@every_corner
@pytest.mark.parametrize(
    ("name", "put", "fault", "normal", "readings", "scans"),
    [
        ("COV", "cell", 4.4, 3.6, {}, 2),
        ("CUV", "cell", 2.5, 3.6, {}, 2),
        ("COT", "temperature", 60, 25, {}, 2),
        ("DOT", "temperature", 80, 25, {"dot_needs_two_scans": False}, 1),
        ("DOT", "temperature", 80, 25, {"dot_needs_two_scans": True}, 2),
    ],
)
def test_scans_to_trip_and_to_release(corner, name, put, fault, normal, readings, scans):
    put = getattr(SilentBench(PT6302S_AA, corner, **readings), put)
    put(fault).expect_after(scans * SCAN_S[corner], name)
    put(normal).expect_end_after(scans * SCAN_S[corner], name)


@every_corner
def test_standby_follows_under_voltage_by_8_seconds(corner):
    SilentBench(PT6302S_AA, corner).cell(2.5).wait(2 * SCAN_S[corner]).expect_after(8.0, "SLEEP")


@every_corner
def test_start_and_shut_down_levels(corner):
    por_v, down_v = corners((3.4, 3.2), (3.8, 3.6), (4.2, 4.0))[corner]
    bench = SilentBench(PT6302S_AA, corner, powered=False)
    assert (bench.set(vcc_v=por_v - HAIR_V).outputs(), bench.ic.running) == ((True, False, set()), False)
    assert (bench.set(vcc_v=por_v).outputs(), bench.ic.running) == (ALL_ON, True)
    assert bench.set(vcc_v=down_v).outputs() == ALL_ON
    assert (bench.set(vcc_v=down_v - HAIR_V).outputs(), bench.ic.running) == (ALL_OFF, False)
    assert bench.set(vcc_v=por_v - HAIR_V).outputs() == ALL_OFF
    assert bench.set(vcc_v=por_v).outputs() == ALL_ON
