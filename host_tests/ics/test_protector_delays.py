"""Every delay to the microsecond (section 9), and the models' handling of time."""

import pytest

from ics.bench import ALL_PARTS, PT6005S, PT6007V, Bench, corners, every_corner, every_part

FAULTS = {
    "COV": lambda bench: bench.cell(4.4),
    "CUV": lambda bench: bench.cell(2.5),
    "PDOC1": lambda bench: bench.draw(0.15),
    "PDOC2": lambda bench: bench.draw(0.3),
    "PSC": lambda bench: bench.draw(1.0),
    "2PDOC": lambda bench: bench.set(cs2_v=0.1),
    "2PSC": lambda bench: bench.set(cs2_v=1.0),
}

# The datasheets' test condition, then two unequal capacitors to show which one sets each delay.
CAPACITORS = ({"c_covt_f": 100e-9, "c_cuvt_f": 100e-9}, {"c_covt_f": 47e-9, "c_cuvt_f": 220e-9})
DELAYS_S = {
    "COV": (corners(0.6, 1.0, 1.4), corners(0.282, 0.47, 0.658)),
    "CUV": (corners(0.6, 1.0, 1.4), corners(1.32, 2.2, 3.08)),
    "PDOC1": (corners(0.6, 1.0, 1.4), corners(1.32, 2.2, 3.08)),
    "PDOC2": (corners(0.06, 0.1, 0.14), corners(0.132, 0.22, 0.308)),
    "PSC": (corners(100e-6, 250e-6, 500e-6), corners(100e-6, 250e-6, 500e-6)),
    "2PDOC": (corners(0.6, 1.0, 1.4), corners(1.32, 2.2, 3.08)),
    "2PSC": (corners(100e-6, 250e-6, 500e-6), corners(100e-6, 250e-6, 500e-6)),
}
TEMPERATURE_PERIOD_S = (corners(0.5, 1.0, 1.5), corners(0.235, 0.47, 0.705))
SLEEP_S = (11.0, 24.2)

every_protection = pytest.mark.parametrize(
    ("part", "name"),
    [(part, name) for part in ALL_PARTS for name in FAULTS if part == PT6007V or not name.startswith("2")],
)
both_capacitor_sets = pytest.mark.parametrize("fitted", [0, 1], ids=["100nF", "47nF-220nF"])


@every_protection
@every_corner
@both_capacitor_sets
def test_a_lasting_fault_trips_after_its_delay(part, name, corner, fitted):
    bench = Bench(part, corner, components=CAPACITORS[fitted]).wait(0.123)
    FAULTS[name](bench).expect_after(DELAYS_S[name][fitted][corner], name)


@every_protection
def test_a_break_in_the_fault_restarts_its_delay(part, name):
    delay_s = DELAYS_S[name][0]["typ"]
    bench = FAULTS[name](Bench(part)).wait(delay_s - 1e-6)
    bench.cell(3.6).set(cs1_v=0.0, cs2_v=0.0)
    FAULTS[name](bench).expect_after(delay_s, name)


@every_part
def test_a_surge_through_a_higher_level_does_not_restart_a_lower_ones_delay(part):
    Bench(part).draw(0.15).wait(0.5).draw(0.3).wait(0.05).draw(0.15).expect_after(0.45, "PDOC1")


@every_part
@every_corner
@both_capacitor_sets
@pytest.mark.parametrize(("name", "temp_c", "periods"), [("DOT", 80, 1), ("COT", 60, 2), ("CUT", -15, 2)])
def test_temperature_is_read_once_a_period(part, corner, fitted, name, temp_c, periods):
    bench = Bench(part, corner, components=CAPACITORS[fitted]).temperature(temp_c)
    if name == "DOT":
        bench.draw()
    bench.expect_after(periods * TEMPERATURE_PERIOD_S[fitted][corner], name)


@pytest.mark.parametrize("part", PT6005S)
@every_corner
@both_capacitor_sets
def test_sleep_follows_under_voltage_by_its_delay(part, corner, fitted):
    bench = Bench(part, corner, components=CAPACITORS[fitted]).cell(2.5)
    bench.expect_after(DELAYS_S["CUV"][fitted][corner], "CUV").expect_after(SLEEP_S[fitted], "SLEEP")


@every_part
def test_the_deadline_is_the_nearest_delay(part):
    assert Bench(part).wait(0.01).draw(1.0).ic.deadline_us == 10_250


@every_part
@pytest.mark.parametrize(("ends_us", "active"), [(249, set()), (250, {"PSC"}), (20_000, {"PSC"})])
def test_a_delay_runs_out_under_the_previous_inputs(part, ends_us, active):
    bench = Bench(part).draw(1.0)
    bench.now_us = ends_us
    assert bench.stall().ic.active == active


@pytest.mark.parametrize("part", PT6005S)
def test_a_late_call_does_not_make_the_next_delay_late(part):
    bench = Bench(part).cell(2.5)
    bench.now_us = 11_500_000
    bench.set().expect_after(0.5, "SLEEP")


@every_part
def test_a_temperature_check_reads_the_input_that_held_before_it(part):
    bench = Bench(part).draw().temperature(80)
    bench.now_us = 1_000_000
    assert bench.temperature(25).ic.active == {"DOT"}


@every_part
def test_unchanged_sets_stay_the_same_objects(part):
    bench = Bench(part).draw(1.0).wait(0.001).stall()
    alarms, active = bench.ic.alarms, bench.ic.active
    bench.set(charger=True).wait()
    assert bench.ic.alarms is alarms
    assert bench.ic.active is active
