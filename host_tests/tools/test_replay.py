import json

import pytest

from packwarden_tools.board import load_board
from packwarden_tools.cycler.logs import read_log
from packwarden_tools.cycler.replay import replay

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


def test_inspect_says_which_columns_and_units_it_took(packwarden, log):
    path = log("t/ms;U/V;I/mA\n0;4;0\n1000;3,9;3600\n10000;3,8;3600\n")
    report = json.loads(packwarden("replay", path, "--inspect", "--json").out)
    assert report["columns"] == {"time_s": "ms", "current_a": "mA", "voltage_v": "V", "temp_c": "°C"}
    assert report["headings"] == {
        "time_s": ["t/ms"],
        "current_a": ["I/mA"],
        "voltage_v": ["U/V"],
        "temp_c": [],
    }
    for flag in ("--inspect", "--board=pt6005-5s"):
        assert "'I/mA' in mA, discharge positive" in packwarden("replay", path, flag).out


@pytest.mark.parametrize("command", ["replay", "gauge"])
def test_a_packs_log_needs_its_cells_and_on_a_parallel_pack_its_strings(
    packwarden, log, edited_board, command
):
    board = edited_board(("cells = 7", "cells = 7\nparallel = 2"))
    arguments = (command, log(HEADER + "0,-4,27,25\n2,-4,27,25\n"), "--board", board)
    assert "as in --cells 7" in packwarden(*arguments).err
    assert "give --parallel 2 if it is" in packwarden(*arguments, "--cells=7").err
    assert packwarden(*arguments, "--cells=7", "--parallel=2").code == 0


def test_a_log_too_short_for_the_first_permit_is_pointed_out(packwarden, log):
    [note] = replayed(packwarden, log(HEADER + "0,0,4,25\n0.1,-90,3,25\n"))["notes"]
    assert "permits nothing for the first 0.3 s" in note


def test_the_report_keeps_a_peak_that_shares_its_time_with_other_rows(log):
    rows = "0,-1,3.8,25\n1,-1,3.8,25\n1,-9,3.1,25\n1,-1,3.8,25\n2,-1,3.8,25\n"
    spans = replay(read_log(log(HEADER + rows)), load_board("pt6005-5s")).trace.outline.spans
    assert min(span.low.current_a for span in spans) == -9
    assert min(span.low.pack_v for span in spans) == pytest.approx(5 * 3.1)


@pytest.mark.slow
def test_the_measured_hot_discharge_is_stopped_at_60_degrees(packwarden, data):
    report = replayed(packwarden, data / "cells/nasa_pcoe/B0038_120_hot_discharge_44C.csv")
    [stopped_s] = times(report, "discharge", False)
    assert 686 < stopped_s < 771
    assert times(report, "discharge_hot") == [stopped_s]
    assert times(report, "CUV") == [pytest.approx(1373, abs=0.5)]
    assert times(report, "DOT") == []


@pytest.mark.slow
def test_the_measured_drive_cycle_raises_only_what_its_data_justify(packwarden, data):
    """Its cell is below 2.8 V for 2 s only once: from 4311.9 s."""
    report = replayed(packwarden, data / "cells/panasonic_18650pf/drive/25C_US06.csv")
    raised = [event for event in report["events"] if event["active"] and event["source"] != "path"]
    assert [event["name"] for event in raised] == ["pack_low", "trigger_held"]
    assert raised[0]["t_s"] == pytest.approx(4313.9, abs=0.2)
