"""`watch` against a real MicroPython, through real mpremote."""

import csv
import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from itertools import count, pairwise
from pathlib import Path

import pytest

from packwarden_tools.cycler.logs import Hints, read_log
from packwarden_tools.device.recording import Recording
from packwarden_tools.device.snapshot import parse_snapshot
from target.unix_pico import PATIENCE_S, firmware

WATCH = [
    sys.executable,
    "-c",
    "import signal, serial.tools.list_ports as ports; ports.comports = list; "
    "signal.signal(signal.SIGINT, signal.default_int_handler); from packwarden_tools.cli import main; main()",
    "watch",
    "--interval=0.01",
]
BRIEFLY = ["--interval", "0.01", "--duration", "0.05"]


def rows(path="log.csv"):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def at_readings(pico, actions):
    """In place of the nth reading, the board gets what `actions[n]` returns."""
    numbers = count(1)
    pico.on_the_wire = lambda sent: (
        actions.get(next(numbers), lambda: sent)() if b"snapshot" in sent else sent
    )


def test_json_lines(packwarden, unix_pico):
    result = packwarden("watch", "--port", unix_pico().port, "--json", *BRIEFLY)
    lines = [json.loads(line) for line in result.out.splitlines()]
    assert (result.code, result.err) == (0, "")
    assert lines[0]["time_s"] == 0
    assert {line["state"] for line in lines} == {"supervising"}


def test_a_recording_is_in_the_packs_time_and_replays(packwarden, unix_pico, monkeypatch):
    monkeypatch.setattr("packwarden_tools.device.watch.COMES_BACK_S", 0.1)
    pico = unix_pico()
    at_readings(pico, {4: lambda: pico.unplug() or b""})
    result = packwarden("watch", "--port", pico.port, "--interval", "0.01", "--csv", "log.csv")
    assert result.code == 2
    assert "Wrote 3 row(s) to log.csv" in result.err
    assert f"{pico.port}: the connection was lost; check the cable" in result.err
    assert [row["test_time_second"] for row in rows()] == ["0.000", "0.100", "0.200"]
    assert float(rows()[0]["voltage_volt"]) == pytest.approx(25.93 / 7, abs=0.01)
    assert packwarden("replay", "log.csv", "--board", "pt6007v-7s").code == 0


def test_time_goes_on_across_a_reset(packwarden, unix_pico, monkeypatch):
    pico = unix_pico()
    pico.run("time.sleep_ms(5000)")

    def end():
        monkeypatch.setattr("packwarden_tools.device.watch.COMES_BACK_S", 0)
        pico.unplug()
        return b""

    at_readings(pico, {3: lambda: b"import machine;machine.reset()\x04", 6: end})
    packwarden("watch", "--port", pico.port, "--interval", "0.01", "--csv", "log.csv")
    times = [float(row["test_time_second"]) for row in rows()]
    assert (pico.resets, len(times)) == (1, 4)
    assert all(earlier < later for earlier, later in pairwise(times))


def test_a_row_is_one_cells_share_and_the_hottest_sensor(tmp_path):
    readings = {"temps_c": [20.5, None, 31.5], "pack_v": 18.5, "current_a": -9.0}
    raw = {"version": 1, "state": "supervising", "cells": 5, "parallel": 2, "readings": readings}
    raw["faults"] = ["charge_hot", "pack_low"]
    recording = Recording(tmp_path / "log.csv")
    recording.add(parse_snapshot(raw, "port"), 1.5)
    assert recording.path.read_text().splitlines() == [
        "test_time_second,voltage_volt,current_ampere,temperature_t1_celsius,state,faults",
        "1.500,3.7000,-4.5000,31.5,supervising,charge_hot pack_low",
    ]
    recording.add(parse_snapshot(raw, "port"), 2.5)
    recording.close()
    replayed = read_log(recording.path, Hints())
    assert (replayed.current_a[-1], replayed.voltage_v[-1], replayed.temp_c[-1]) == (-4.5, 3.7, 31.5)


def test_what_a_board_cannot_measure_is_left_empty(packwarden, unix_pico):
    pico = unix_pico(firmware("pt6007v-minimal"))
    assert packwarden("watch", "--port", pico.port, "--csv", "log.csv", *BRIEFLY).code == 0
    assert {
        (row["current_ampere"], row["voltage_volt"], row["temperature_t1_celsius"]) for row in rows()
    } == {("", "", "25.0")}


def test_force_replaces_a_file_only_once_there_is_a_reading(packwarden, unix_pico):
    Path("log.csv").write_text("mine")
    options = ["--csv", "log.csv", "--force", *BRIEFLY]
    assert packwarden("watch", "--port", "no-such-port", *options).code == 2
    assert Path("log.csv").read_text() == "mine"
    assert packwarden("watch", "--port", unix_pico().port, *options).code == 0
    assert rows()[0]["temperature_t1_celsius"] == "25.0"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--csv", "old.csv"], "old.csv: it exists already"),
        (["--csv", "old.csv/new.csv"], "old.csv/new.csv: cannot be written"),
        (["--interval", "0"], "--interval is 0; give"),
        (["--interval", "nan"], "--interval is nan; give"),
        (["--interval", "inf"], "--interval is inf; give"),
        (["--duration", "-1"], "--duration is -1; give"),
    ],
)
def test_bad_options(packwarden, unix_pico, options, message):
    Path("old.csv").write_text("mine")
    result = packwarden("watch", "--port", unix_pico().port, *options)
    assert (result.code, result.out) == (2, "")
    assert result.err.startswith(message)
    assert Path("old.csv").read_text() == "mine"


def test_no_file_is_left_by_a_watch_that_finds_no_pack(packwarden, unix_pico):
    assert packwarden("watch", "--port", unix_pico({}).port, "--csv", "log.csv").code == 2
    assert not Path("log.csv").exists()


@pytest.mark.parametrize("ending", ["Ctrl-C", "a closed pipe"])
def test_it_ends_cleanly(unix_pico, tmp_path, ending):
    pico = unix_pico()
    command = [*WATCH, "--port", pico.port, "--csv", tmp_path / "log.csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline().startswith("0.00 s | supervising | 25.0")
            assert rows(tmp_path / "log.csv"), "each row is flushed"
            if ending == "Ctrl-C":
                process.send_signal(signal.SIGINT)
            else:
                process.stdout.close()
            assert process.wait(PATIENCE_S) == 0
            assert process.stderr.read().startswith("Wrote ")
        finally:
            process.kill()
    assert pico.run("print(1 + 1)") == "2"
    assert pico.resets == 0


def test_a_terminal_gets_the_live_view(unix_pico):
    screen, terminal = os.openpty()
    command = [*WATCH, "--port", unix_pico().port, "--duration=0.05"]
    shown = b""
    with subprocess.Popen(command, stdout=terminal, env={**os.environ, "TERM": "xterm"}) as process:
        os.close(terminal)
        with suppress(OSError):
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert process.returncode == 0
    assert b"No faults." in shown
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l"), "the cursor is given back"
