"""Temperature protection: PT6007V section 6, PT6005 section 5."""

import math

import pytest

from ics.bench import (
    HAIR_C,
    NTC,
    PT6005_AA,
    PT6007V,
    Bench,
    corners,
    every_corner,
    every_part,
    every_pt6005,
)

# Trip, release, and the direction of danger.
THRESHOLDS_C = {
    "DOT": (corners(65, 70, 75), corners(55, 60, 65), +1),
    "COT": (corners(45, 50, 55), corners(40, 45, 50), +1),
    "CUT": (corners(-7, -2, 3), corners(-2, 3, 8), -1),
}
FAULT_C = {"DOT": 80, "COT": 60, "CUT": -15}

every_limit = pytest.mark.parametrize("name", ["DOT", "COT", "CUT"])
both_charge_limits = pytest.mark.parametrize("name", ["COT", "CUT"])


def hold_at(bench, name, temp_c):
    """Whether `name` holds after some time at `temp_c`, in the state in which it is checked."""
    if name == "DOT":
        bench.draw()
    return name in bench.temperature(temp_c).wait().ic.active


def tripped(part, name, corner="typ", **readings):
    bench = Bench(part, corner, **readings)
    assert hold_at(bench, name, FAULT_C[name])
    return bench


@every_part
@every_corner
@every_limit
def test_each_limit_trips_just_beyond_its_threshold(part, corner, name):
    trip_c, _, sign = THRESHOLDS_C[name]
    bench = Bench(part, corner)
    assert not hold_at(bench, name, trip_c[corner] - sign * HAIR_C)
    assert hold_at(bench, name, trip_c[corner] + sign * HAIR_C)


@every_part
@every_corner
@every_limit
def test_each_limit_ends_just_past_its_release_level(part, corner, name):
    _, release_c, sign = THRESHOLDS_C[name]
    bench = tripped(part, name, corner).unload()
    assert name in bench.temperature(release_c[corner] + sign * HAIR_C).wait().ic.active
    assert name not in bench.temperature(release_c[corner] - sign * HAIR_C).wait().ic.active


@every_part
@pytest.mark.parametrize(
    ("components", "name", "temp_c"),
    [
        ({"r1_ohm": 23e3}, "DOT", 65),
        ({"r1_ohm": 20e3}, "DOT", 70),
        ({"r1_ohm": 17e3}, "DOT", 75),
        ({"r2_ohm": 23e3}, "COT", 45),
        ({"r2_ohm": 23e3}, "CUT", -5.5),
        ({"r2_ohm": 20e3}, "COT", 50),
        ({"r2_ohm": 20e3}, "CUT", -2),
    ],
)
def test_the_makers_worked_examples(part, components, name, temp_c):
    margin_c = 0.7 * THRESHOLDS_C[name][2]  # The examples round their resistors to 1 kΩ.
    bench = Bench(part, components=components)
    assert not hold_at(bench, name, temp_c - margin_c)
    assert hold_at(bench, name, temp_c + margin_c)


@every_part
@every_limit
def test_what_each_limit_turns_off_and_reports(part, name):
    pt6007v_alarms = {"DOT": {"DT_ALM"}, "COT": {"CT_ALM"}, "CUT": {"CT_ALM"}}
    pt6005_alarms = {"DOT": {"DOT_ALM"}, "COT": {"COT_ALM"}, "CUT": set()}
    bench = tripped(part, name)
    assert (bench.ic.chg, bench.discharge) == (False, name != "DOT")
    assert bench.ic.alarms == (pt6007v_alarms if part == PT6007V else pt6005_alarms)[name]


@every_part
@both_charge_limits
def test_discharge_current_ends_a_charge_limit_and_rest_brings_it_back(part, name):
    bench = tripped(part, name).draw()
    assert (bench.ic.chg, bench.ic.alarms) == (True, set())
    assert not bench.wait().ic.active
    bench.unload().expect_after(2.0, name)


@every_part
@both_charge_limits
def test_the_two_readings_must_come_in_a_row(part, name):
    bench = Bench(part).temperature(FAULT_C[name]).wait(1.0).temperature(25).wait(1.0)
    bench.temperature(FAULT_C[name]).expect_after(2.0, name)


@every_part
@both_charge_limits
def test_a_discharge_between_two_readings_discards_the_first(part, name):
    Bench(part).temperature(FAULT_C[name]).wait(1.5).draw().unload().expect_after(1.5, name)


@every_part
def test_heat_between_two_checks_goes_unseen(part):
    assert not Bench(part).draw().wait(1.1).temperature(80).wait(0.8).temperature(25).wait().ic.active


@every_part
@every_limit
def test_recovery_is_seen_at_the_next_check(part, name):
    bench = tripped(part, name).unload().temperature(25)
    assert bench.wait(0.999999).ic.active == {name}
    assert not bench.wait(1e-6).ic.active


def test_a_pt6007v_stays_in_dot_until_cool_and_unloaded_together():
    bench = tripped(PT6007V, "DOT").unload().wait().stall().temperature(25).set(charger=True).wait()
    assert bench.outputs() == (False, False, False, {"DT_ALM"}, {"DOT"})
    assert bench.unload().outputs() == (True, True, True, set(), set())


@every_pt6005
@pytest.mark.parametrize("change", [{"load_a": 0.0}, {"charger": True}], ids=["unloaded", "charger"])
def test_a_cool_pt6005_restores_charge_first_and_discharge_when_vm_falls(part, change):
    bench = tripped(part, "DOT").stall().temperature(25).wait()
    assert bench.outputs() == (True, False, False, set(), set())
    assert bench.set(**change).discharge


@every_part
@pytest.mark.parametrize("at_rest", [False, True])
def test_whether_dot_is_detected_at_rest_is_a_reading(part, at_rest):
    bench = Bench(part, dot_at_rest=at_rest).temperature(80).wait()
    assert bench.ic.active == ({"COT", "DOT"} if at_rest else {"COT"})


@pytest.mark.parametrize(
    ("part", "name", "slow", "trips_after_s"),
    [
        (PT6007V, "COT", False, 2), (PT6007V, "CUT", False, 2), (PT6007V, "DOT", False, 1),
        (PT6007V, "COT", True, 3), (PT6007V, "CUT", True, 3), (PT6007V, "DOT", True, 2),
        (PT6005_AA, "COT", False, 2), (PT6005_AA, "CUT", False, 2), (PT6005_AA, "DOT", False, 1),
        (PT6005_AA, "COT", True, 3), (PT6005_AA, "CUT", True, 4), (PT6005_AA, "DOT", True, 1),
    ],
)  # fmt: skip
def test_whether_the_checks_alternate_is_a_reading(part, name, slow, trips_after_s):
    bench = Bench(part, slow_temperature_checks=slow).temperature(FAULT_C[name])
    if name == "DOT":
        bench.draw()
    bench.expect_after(trips_after_s, name)


@every_part
@pytest.mark.parametrize(
    ("ts_ohm", "at_rest", "in_discharge"),
    [(0.0, {"COT"}, {"DOT"}), (math.inf, {"CUT"}, set()), (20e3, set(), set())],
    ids=["shorted", "open", "fixed 20k"],
)
def test_a_thermistor_that_is_not_one(part, ts_ohm, at_rest, in_discharge):
    bench = Bench(part).set(ts_ohm=ts_ohm)
    assert bench.wait().ic.active == at_rest
    assert bench.draw().wait().ic.active == in_discharge


@every_part
@pytest.mark.parametrize(("temp_c", "active"), [(-20, set()), (-23, {"CUT"})])
def test_51k_across_the_thermistor_moves_cut_down_but_does_not_remove_it(part, temp_c, active):
    bench = Bench(part, components={"r2_ohm": 20e3}).set(ts_ohm=1 / (1 / NTC.ohms(temp_c) + 1 / 51e3))
    assert bench.wait().ic.active == active
