"""Over-current and short circuit: section 4 of both datasheets, and the PT6007V's section 5."""

import pytest

from ics.bench import HAIR_V, PT6007V, Bench, corners, every_corner, every_part

PT6007V_TRIP_V = {
    "PDOC1": corners(0.09, 0.1, 0.11),
    "PDOC2": corners(0.18, 0.2, 0.22),
    "PSC": corners(0.45, 0.5, 0.55),
}
PT6005_TRIP_V = {**PT6007V_TRIP_V, "PSC": corners(0.35, 0.4, 0.45)}
LOOP2_TRIP_V = {"2PDOC": corners(0.04, 0.05, 0.06), "2PSC": corners(0.2, 0.25, 0.3)}

every_loop1_level = pytest.mark.parametrize("name", ["PDOC1", "PDOC2", "PSC"])
every_loop2_level = pytest.mark.parametrize("name", ["2PDOC", "2PSC"])


def loop1_tripped(part, name, corner="typ"):
    cs1_v, seconds = {"PDOC1": (0.15, 2.0), "PDOC2": (0.3, 0.2), "PSC": (1.0, 0.001)}[name]
    bench = Bench(part, corner).draw(cs1_v).wait(seconds).stall()
    assert bench.ic.active == {name}
    return bench


def loop2_tripped(name="2PSC", **readings):
    cs2_v, seconds = {"2PDOC": (0.1, 2.0), "2PSC": (1.0, 0.001)}[name]
    bench = Bench(PT6007V, **readings).set(cs2_v=cs2_v).wait(seconds).set(cs2_v=0.0)
    assert bench.ic.active == {name}
    return bench


@every_part
@every_corner
@every_loop1_level
def test_each_loop1_level_trips_from_its_threshold(part, corner, name):
    trip_v = (PT6007V_TRIP_V if part == PT6007V else PT6005_TRIP_V)[name][corner]
    assert name not in Bench(part, corner).draw(trip_v - HAIR_V).wait().ic.active
    assert name in Bench(part, corner).draw(trip_v).wait().ic.active


@every_part
@every_loop1_level
def test_a_loop1_trip_stops_all_discharge_until_the_load_is_removed(part, name):
    bench = loop1_tripped(part, name).wait(60)
    assert (bench.ic.chg, bench.discharge, bench.ic.alarms) == (True, False, {"OC_ALM"})
    assert (bench.unload().discharge, bench.ic.alarms) == (True, set())


@every_part
@every_corner
def test_leakage_of_the_load_sense_current_holds_the_latch(part, corner):
    sense_a = 100e-6 if part == PT6007V else 50e-6
    bench = loop1_tripped(part, "PSC", corner)
    assert not bench.set(load_a=sense_a).wait().discharge
    assert bench.set(load_a=sense_a - 1e-8).discharge


@every_part
@every_loop1_level
def test_neither_a_charger_nor_the_control_pins_release_loop1(part, name):
    bench = loop1_tripped(part, name).set(charger=True)
    bench.pins(DCTL=0.0, nDCTL1=5.0, nDCTL2=5.0).wait().pins(DCTL=18.0, nDCTL1=0.0, nDCTL2=0.0)
    assert not bench.discharge


@every_part
def test_charge_current_trips_nothing(part):
    assert not Bench(part).set(cs1_v=-1.0, cs2_v=-1.0, charger=True).wait().ic.active


@every_corner
@every_loop2_level
def test_each_loop2_level_trips_from_its_threshold(corner, name):
    trip_v = LOOP2_TRIP_V[name][corner]
    assert name not in Bench(PT6007V, corner).set(cs2_v=trip_v - HAIR_V).wait().ic.active
    assert name in Bench(PT6007V, corner).set(cs2_v=trip_v).wait().ic.active


@every_loop2_level
def test_a_loop2_trip_stops_only_loop2_until_ndctl2_falls(name):
    bench = loop2_tripped(name)
    tripped = (True, True, False, {"OC_ALM"}, {name})
    assert bench.draw().unload().set(charger=True).wait(60).outputs() == tripped
    assert bench.pins(nDCTL1=5.0).pins(nDCTL1=0.0).outputs() == tripped
    assert bench.pins(nDCTL2=5.0).wait().outputs() == tripped
    assert bench.pins(nDCTL2=0.0).outputs() == (True, True, True, set(), set())


@pytest.mark.parametrize(
    ("high_v", "low_v", "released"),
    [(3.5, 1.5, True), (5.0, None, True), (3.3, 0.0, False), (5.0, 1.6, False)],
)
def test_the_falling_edge_must_cross_both_logic_levels(high_v, low_v, released):
    assert loop2_tripped().pins(nDCTL2=high_v).wait().pins(nDCTL2=low_v).ic.dsg2 == released


def test_an_edge_before_the_trip_is_not_remembered():
    bench = Bench(PT6007V).pins(nDCTL2=5.0).pins(nDCTL2=0.0).set(cs2_v=1.0).wait(0.001)
    assert not bench.set(cs2_v=0.0).wait().ic.dsg2


@pytest.mark.parametrize(
    ("shortest_s", "pulse_s", "released"), [(0.0, 0.0, True), (0.01, 0.009999, False), (0.01, 0.01, True)]
)
def test_the_shortest_releasing_pulse_is_a_reading(shortest_s, pulse_s, released):
    bench = loop2_tripped(min_ndctl2_pulse_s=shortest_s)
    assert bench.pins(nDCTL2=5.0).wait(pulse_s).pins(nDCTL2=0.0).ic.dsg2 == released


@every_corner
@pytest.mark.parametrize("cs2_while_off_v", [0.0, 1.0])
def test_releasing_into_a_short_lifts_the_alarm_for_one_short_circuit_delay(corner, cs2_while_off_v):
    bench = Bench(PT6007V, corner).set(cs2_v=1.0).wait(0.001).set(cs2_v=cs2_while_off_v)
    bench.pins(nDCTL2=5.0).wait(0.02).pins(nDCTL2=0.0).set(cs2_v=1.0)
    assert not bench.wait(corners(99e-6, 249e-6, 499e-6)[corner]).ic.alarms
    assert bench.wait(1e-6).ic.alarms == {"OC_ALM"}


def test_the_shared_alarm_stays_low_until_both_loops_are_released():
    bench = loop2_tripped().draw(1.0).wait(0.001).unload()
    assert (bench.ic.dsg1, bench.ic.dsg2, bench.ic.alarms) == (True, False, {"OC_ALM"})


def test_loop2_current_does_not_count_as_discharging():
    assert not Bench(PT6007V).cell(4.4).set(cs2_v=0.03).wait().ic.chg
