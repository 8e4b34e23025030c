"""The firmware's integer conversion against the makers' figures."""

import csv
import math

import pytest

from packwarden_tools.board.profiles import protector_ntc
from support.edits import TWO_SENSORS

# Semitec's table for the 103AT, in kΩ, from -20 to 80 °C.
KILOHMS = (67.77, 53.41, 42.47, 33.90, 27.28, 22.05, 17.96, 14.69, 12.09, 10.00, 8.313)
KILOHMS += (6.940, 5.827, 4.911, 4.160, 3.536, 3.020, 2.588, 2.228, 1.924, 1.668)
TABLE = {temp_c: kilohms * 1000 for temp_c, kilohms in zip(range(-20, 81, 5), KILOHMS, strict=True)}
NTC = 'part = "semitec-103at"'


def reader(pack, pull_up=10e3, ideal_adc=False):
    """A function from the resistance on GPIO 26 to the firmware's settled reading."""
    pack.run(0.3)
    chip = pack.rig.mcu.chip

    def read_c(ohms):
        fraction = ohms / (ohms + pull_up)
        chip.pads[26].analog = fraction
        return float(pack.repl(f"ideal = {round(fraction * 4096) << 4 if ideal_adc else None}\n{READ}")) / 10

    return read_c


READ = """
from packwarden import analog, board
from packwarden.readings import Readings
sensor, readings = analog.Thermistor(0, 0, *board.THERMISTORS[0]), Readings(1)
if ideal:
    sensor._read_u16 = lambda: ideal
for _ in range(20):
    sensor.read(readings)
print(readings.temps_decidegc[0])
"""


def worst_error_c(read_c, rows):
    return max(abs(read_c(ohms) - temp_c) for temp_c, ohms in rows)


def between_rows():
    """Every half degree, with ln R linear in 1/T between the maker's rows."""
    for cold_c in range(-20, 80, 5):
        for temp_c in (cold_c + half / 2 for half in range(11)):
            inverse = [1 / (t + 273.15) for t in (cold_c, temp_c, cold_c + 5)]
            part = (inverse[1] - inverse[0]) / (inverse[2] - inverse[0])
            yield temp_c, TABLE[cold_c] * (TABLE[cold_c + 5] / TABLE[cold_c]) ** part


def test_the_conversion_alone_is_within_a_tenth_of_a_degree(bench):
    assert worst_error_c(reader(bench("pt6007v-minimal"), ideal_adc=True), between_rows()) <= 0.1001


def test_through_the_adcs_noise_and_wide_codes_it_is_within_three_tenths(bench):
    assert worst_error_c(reader(bench("pt6007v-minimal")), between_rows()) <= 0.3001


def test_a_part_may_be_given_by_its_beta(bench, edited_board):
    board = edited_board((NTC, 'part = { r25 = "47k", beta = 4050 }'), ('pull_up = "10k"', 'pull_up = "47k"'))
    rows = [(t, 47e3 * math.exp(4050 * (1 / (t + 273.15) - 1 / 298.15))) for t in range(-20, 81, 7)]
    assert worst_error_c(reader(bench(board), 47e3, ideal_adc=True), rows) <= 0.1001


def test_a_part_may_be_given_by_steinhart_hart_figures_in_a_file_beside_the_board(bench, edited_board):
    a, b, c = 1.129148e-3, 2.34125e-4, 8.76741e-8
    board = edited_board((NTC, 'part = "ntc.toml"'))
    (board.parent / "ntc.toml").write_text(f"steinhart_hart = [{a}, {b}, {c}]")
    rows = [(1 / (a + b * math.log(r) + c * math.log(r) ** 3) - 273.15, r) for r in (90e3, 32e3, 10e3, 1300)]
    assert worst_error_c(reader(bench(board), ideal_adc=True), rows) <= 0.1001


def test_the_shipped_tables_are_the_published_ones(bench, edited_board, data):
    def published(name):
        with (data / "ntc" / f"{name}.csv").open() as file:
            return [(float(row["temp_c"]), float(row["resistance_ohm"])) for row in csv.DictReader(file)]

    assert all(protector_ntc().ohms(t) == pytest.approx(ohms) for t, ohms in published("semitec_103at"))
    board = edited_board((NTC, 'part = "generic-100k-b3950"'), ('pull_up = "10k"', 'pull_up = "100k"'))
    rows = [(t, ohms) for t, ohms in published("generic_100k_b3950") if -20 <= t <= 80]
    assert worst_error_c(reader(bench(board), 100e3), rows) <= 0.3001


@pytest.mark.parametrize(
    ("conditions", "faults"),
    [
        ({"thermistor2_offset": 21}, {"charge_hot"}),
        ({"thermistor_offset": 21}, {"charge_hot"}),
        ({"thermistor2_offset": 36}, {"charge_hot", "discharge_hot"}),
        ({"thermistor2_offset": -46}, {"charge_cold", "discharge_cold"}),
        ({"thermistor2_offset": -26}, {"charge_cold"}),
        ({"thermistor_offset": 21, "thermistor2_offset": -26}, {"charge_hot", "charge_cold"}),
        ({"wires": {"thermistor2": "open"}}, {"thermistor_open"}),
        ({"wires": {"thermistor2": "short"}}, {"thermistor_short"}),
        ({"thermistor_offset": 19, "thermistor2_offset": -24}, set()),
    ],
)
def test_either_of_two_sensors_can_raise_a_fault(started, edited_board, conditions, faults):
    pack = started(edited_board(TWO_SENSORS), **conditions)
    assert pack.faults == faults


def test_the_cooler_of_two_sensors_can_trip_heating_fast(started, edited_board):
    pack = started(edited_board(TWO_SENSORS), thermistor2_offset=-15)
    pack.set(thermistor2_offset=-9)
    pack.run(1)
    assert pack.faults == {"heating_fast"}


def test_a_loose_contact_is_a_sensor_fault_and_not_a_fire(started):
    """R4"""
    pack = started("pt6005-5s")
    for state in ("open", "sound") * 12:
        pack.set(wires={"thermistor": state})
        pack.run("40 ms")
    assert pack.faults == {"thermistor_open"}
    assert pack.blocked("charge")
    assert pack.blocked("discharge")
    pack.run(15)
    assert pack.faults == set()


@pytest.mark.parametrize("glitch", [{"thermistor_offset": -40}, {"thermistor_offset": 40}])
def test_one_wild_reading_trips_nothing(bench, glitch):
    pack = bench("pt6005-5s")
    for _ in range(26):  # at every phase of the rate-of-rise window's slots
        pack.run(0.5)
        pack.set(**glitch)
        pack.run("20 ms")
        pack.set(thermistor_offset=0)
    pack.run(1)
    assert [event for event in pack.events if event["source"] == "supervisor"] == []


def test_a_contact_that_reads_cold_as_it_remakes_is_no_fire(started):
    pack = started("pt6005-5s")
    pack.set(wires={"thermistor": "open"})
    pack.run(1)
    pack.set(wires={"thermistor": "sound"}, thermistor_offset=-8)
    pack.run(0.05)
    pack.set(thermistor_offset=0)
    pack.run(4)
    assert pack.faults == set()
