import io
import sys

import pytest

from support.benches import snapshot
from support.line import FIXTURE

NOMINAL = {"voltage_gain": 1, "current_gain": 1, "temp_offsets_c": [0], "current_zero_a": 0}


@pytest.fixture(autouse=True)
def nobody_types(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO())


def errors(bench):
    """Of the voltage and the current as shares, and of the temperature in °C."""
    bench.run(1)
    readings = snapshot(bench)["readings"]
    share = readings["current_a"] / bench.current_a - 1 if bench.current_a else 0
    return readings["pack_v"] / bench.pack.pack_v - 1, share, readings["temps_c"][0] - bench.pack.temp_c


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("board", "load"), [("pt6007v-7s", 10), ("pt6005-5s", 10), ("pt11fep-1s", 4)])
def test_a_board_with_3_percent_errors_then_reads_within_half_a_percent_and_half_a_degree(
    line, board, load, side
):
    gain = 1 + 0.03 * side
    pack = line(
        board, voltage_gain=gain, current_gain=2 - gain, thermistor_offset=3 * side, load=load, temperature=25
    )
    code, report = pack.json("calibrate", *FIXTURE)
    rows = {row["name"]: row for row in report["errors"]}
    assert code == 0
    assert rows["voltage"]["error_before"] / rows["voltage"]["reference"] == pytest.approx(
        gain - 1, abs=0.004
    )
    assert all(row["error_after"] is not None for row in rows.values())

    pack.bench.set(trigger="closed")
    assert errors(pack.bench) == (pytest.approx(0, abs=0.005),) * 2 + (pytest.approx(0, abs=0.5),)
    for cell_v, temp_c in ((3.2, 0), (4.15, -15)):
        pack.bench.set(trigger="open", cell_voltage=cell_v, temperature=temp_c)
        assert errors(pack.bench) == (pytest.approx(0, abs=0.005), 0, pytest.approx(0, abs=0.5))


def test_a_zero_beyond_its_bound_is_brought_back(line):
    pack = line(current_offset=-0.8)
    assert pack.bench.faults == {"current_sensor"}
    _, report = pack.json("calibrate", "--current", "0")
    [zero] = report["errors"]
    assert (zero["error_before"], zero["error_after"]) == pytest.approx((-0.8, 0), abs=0.05)
    assert pack.bench.faults == set()


def test_what_has_no_reference_keeps_its_correction(line):
    pack = line(voltage_gain=1.02, thermistor_offset=2)
    assert pack("calibrate", "--voltage", "27,3 V").code == 0
    out = pack("calibrate", "--temp", "25").out
    assert ["thermistor", "25.0", "°C", "+2.0", "°C", "+0.0", "°C"] in [
        row.replace("-0.0", "+0.0").split() for row in out.splitlines()
    ]
    now = snapshot(pack.bench)["calibration"]
    assert (now["voltage_gain"], now["temp_offsets_c"]) == (pytest.approx(1 / 1.02, abs=0.002), [-2])


def test_under_a_running_load_the_error_after_is_not_made_up(line):
    pack = line("pt6005-5s", current_gain=1.03, load=10, trigger="closed")
    result = pack("calibrate", "--current", "10")
    assert (result.code, "not measured" in result.out) == (0, True)
    assert snapshot(pack.bench)["calibration"]["current_gain"] == pytest.approx(1 / 1.03, abs=0.003)


@pytest.mark.parametrize(
    ("conditions", "flags", "message"),
    [
        ({}, "--voltage 23.7", "a correction of -13.2%; the most is 5%"),
        ({}, "--voltage 3.9", "Check the reference, then the divider"),
        ({}, "--voltage lots", "--voltage is 'lots'; write a value in V"),
        ({}, "--voltage 27.3 --temp 15", "the most is 5 °C"),
        ({}, "--temp 52", "calibrate between 10 and 40 °C"),
        ({}, "", "there is no reference"),
        ({"trigger": "closed"}, "--current 0.4", "Check the reference, then the shunt"),
        ({"trigger": "closed", "load": 0.4, "load2": 0}, "--current 0.4", "draw 2.8 A or more"),
        ({"current_offset": 1.2}, "--temp 25", "the most that can be corrected is 1 A"),
        ({"wires": {"thermistor": "open"}}, "--temp 25", "the thermistor gives no valid reading"),
        ({"temperature": 41, "thermistor_offset": 4.5}, "--temp 40", "charge_hot holds"),
    ],
)
def test_a_typo_or_a_wrong_part_is_refused_and_nothing_is_stored(line, conditions, flags, message):
    pack = line(**conditions)
    result = pack("calibrate", *flags.split())
    assert (result.code, message in result.err) == (2, True), result.err
    pack.bench.set(mcu="reset")
    pack.bench.run(1)
    assert snapshot(pack.bench)["calibration"] == NOMINAL


def test_a_current_with_no_load_is_refused_and_what_was_corrected_is_said(line):
    result = line()("calibrate", "--current", "3", "--temp", "25")
    assert (result.code, result.err.count("--current needs a load")) == (2, 1)
    assert "Corrected so far: thermistor, current zero" in result.err


def test_small_corrections_do_not_add_up_past_the_bound(line):
    pack = line()
    assert [pack("calibrate", "--voltage", volts).code for volts in (26.5, 25.7)] == [0, 2]


def test_no_correction_may_put_a_limit_beyond_the_inputs_range(line, edited_board):
    pack = line(edited_board(('trip = "4 A"', 'trip = "12.5 A"')), current_offset=0.9)
    assert "short of its limit of +12.5 A" in pack("calibrate", "--temp", "25").err
