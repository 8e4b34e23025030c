import json
import re

import pytest

from packwarden_tools.files import InputError
from packwarden_tools.replay.log import read_log

HEADER = "time_s,current_a,voltage_v,temp_c\n"
CLEAN = HEADER + "100,0,4.0,25\n101,-3.6,3.9,25.5\n110,-3.6,3.8,26\n"
SUMMARY = {"rows": 3, "duration_s": 10, "v_min": 3.8, "v_max": 4.0, "net_ah": -0.0095, "temp_max_c": 26}


@pytest.fixture
def log(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "log.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write


def replayed(packwarden, path, board="pt6007v-7s"):
    result = packwarden("replay", path, "--board", board, "--json")
    assert result.code == 0, result.err
    return json.loads(result.out)


def times(report, name, active=True):
    return [event["t_s"] for event in report["events"] if (event["name"], event["active"]) == (name, active)]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace(",", ";").replace(".", ","), "utf-8"),
        (CLEAN.replace(",", ", "), "utf-8"),
        ("Cell 7 at 25 °C\n\n" + CLEAN + ",,,\n\n", "cp1252"),
        (CLEAN.replace(HEADER, '"Time (s)","Current (A)","Voltage (V)","Temp (°C)"\n'), "utf-8"),
        (
            "n,temp_c,voltage_v,current_a,time_s\n1,25,4,0,100\n2,25.5,3.9,-3.6,101\n3,26,3.8,-3.6,110",
            "utf-8",
        ),
    ],
)
def test_a_log_reads_the_same_however_it_was_saved(log, text, encoding):
    measured = read_log(log(text, encoding))
    assert (measured.summary(), measured.notes) == (SUMMARY, [])


def test_a_row_that_lacks_a_value_is_left_out_and_noted(log):
    measured = read_log(log(CLEAN.replace("110,", "105,nan,,\n110,")))
    assert measured.summary() == SUMMARY
    assert measured.notes == ["left out 1 row(s) that lack a value, the first on line 4"]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (CLEAN.replace("-3.6", "3.6"), "positive into the cell"),
        (HEADER + "0,5,4.0,25\n600,5,3.7,25\n", "positive into the cell"),
        (HEADER + "0,0,,25\n2,0,,25\n", "voltage_v is empty, so it is taken as 3.7 V"),
        (CLEAN.replace("-3.6", "-360"), "in A, not mA"),
        (HEADER + "0,0,4,25\n0.1,-90,3,25\n", "permits nothing for the first 0.3 s"),
    ],
)
def test_a_likely_slip_is_pointed_out(log, text, note):
    [noted] = read_log(log(text)).notes
    assert note in noted


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("\0\1\2", "not a text file"),
        (HEADER, "two rows or more"),
        (HEADER + "0,1,4,298\n1,1,4,298\n", "not in kelvin"),
        (HEADER + "0,1,4,\n1,1,4,\n", "the column temp_c is empty"),
        (CLEAN.replace("temp_c", "T"), "no column is named temp_c (line 1 is"),
        (CLEAN.replace("temp_c", "temp_c,temp_c"), "two columns are named temp_c"),
        (CLEAN.replace("3.9", "27.3"), "line 3: voltage_v is 27.3; give one cell's voltage"),
        (CLEAN.replace("-3.6", "-3600"), "line 3: current_a is -3600; give one cell's current in amperes"),
        (CLEAN.replace("25.5", "-2500"), "line 3: temp_c is -2500"),
        (CLEAN.replace("25.5", "inf"), "line 3: temp_c is 'inf'; write a plain number"),
        (CLEAN.replace("101", "0:01:41"), "line 3: time_s is '0:01:41'; write a plain number in s"),
        (CLEAN.replace("110", "99"), "line 4: time_s goes back, from 101 to 99"),
        (CLEAN.replace("110", "1e9"), "over 30 days"),
        (CLEAN.replace(".", ","), "line 2: it has 5 values under 4 names"),
    ],
)
def test_a_bad_log_is_refused_with_the_place_the_value_and_the_remedy(log, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_log(log(text))


def test_values_are_linear_between_rows_and_time_counts_from_the_first(packwarden, log):
    report = replayed(packwarden, log(HEADER + "500,-2,3.8,58\n520,-2,3.8,62\n"))
    assert times(report, "discharge", False) == times(report, "discharge_hot")
    assert 9.5 < times(report, "discharge_hot")[0] < 11


def test_current_flows_only_while_its_path_conducts(packwarden, log):
    """30 A would trip PDOC1, but the pack is too hot to start."""
    report = replayed(packwarden, log(HEADER + "0,-30,3.5,61\n5,-30,3.5,61\n"))
    assert (times(report, "discharge"), times(report, "PDOC1")) == ([], [])


@pytest.mark.parametrize("board", ["pt6007v-7s", "pt6005-5s", "pt6007v-minimal"])
def test_a_log_that_starts_under_load_is_a_first_start(packwarden, log, board):
    report = replayed(packwarden, log(HEADER + "0,-30,3.5,25\n5,-30,3.5,25\n"), board)
    assert times(report, "PDOC1") == [pytest.approx(times(report, "discharge")[0] + 1)]


def test_logged_charge_stands_for_a_charger(packwarden, log):
    report = replayed(
        packwarden, log(HEADER + "0,0.04,3.8,46\n2,0.04,3.8,46\n2,0.06,3.8,46\n4,0.06,3.8,46\n")
    )
    assert times(report, "charge", False) == [pytest.approx(2.02, abs=0.02)]


def test_a_load_that_winds_down_to_an_idle_current_is_no_silent_trip(packwarden, log):
    report = replayed(
        packwarden, log(HEADER + "0,-18,3.5,25\n1,-18,3.5,25\n2,-0.07,3.9,25\n5,-0.07,3.9,25\n")
    )
    assert {event["source"] for event in report["events"]} == {"path"}


def test_a_spike_shorter_than_a_tick_is_not_stepped_over(packwarden, log):
    rows = "0,-1,3.8,25\n1,-1,3.8,25\n1.001,-150,3,25\n1.002,-150,3,25\n1.003,-1,3.8,25\n2,-1,3.8,25\n"
    assert times(replayed(packwarden, log(HEADER + rows)), "PSC") == [1.00125]


def test_inspect_only_reads(packwarden, log):
    report = json.loads(packwarden("replay", log(CLEAN), "--inspect", "--json").out)
    assert report["input"] == SUMMARY
    assert "events" not in report


def test_the_measured_hot_discharge_is_stopped_at_60_degrees(packwarden, data):
    report = replayed(packwarden, data / "cells/nasa_pcoe/B0038_120_hot_discharge_44C.csv")
    [stopped_s] = times(report, "discharge", False)
    assert 686 < stopped_s < 771
    assert times(report, "discharge_hot") == [stopped_s]
    assert times(report, "CUV") == [pytest.approx(1373, abs=0.5)]
    assert times(report, "DOT") == []


def test_the_measured_drive_cycle_raises_only_what_its_data_justify(packwarden, data):
    """Its cell is below 2.8 V for 2 s only once: from 4311.9 s."""
    report = replayed(packwarden, data / "cells/panasonic_18650pf/drive/25C_US06.csv")
    raised = [event for event in report["events"] if event["active"] and event["source"] != "path"]
    assert [event["name"] for event in raised] == ["pack_low", "trigger_held"]
    assert raised[0]["t_s"] == pytest.approx(4313.9, abs=0.2)
