"""The gauge in a simulated pack. The truth is the simulator's cell, which is not the gauge's model."""

import json
import struct

import pytest

from packwarden_tools.blackbox.export import as_json
from packwarden_tools.blackbox.overview import head
from support.benches import snapshot
from support.edits import IDLE_5_S
from support.stores import store_of


def gauge(pack):
    return snapshot(pack)["gauge"]


def true_pct(pack):
    return pack.pack.cells.cells[0].charge_pct


def power_off(pack):
    pack.run(1)
    assert pack.run(70, until=lambda: not pack.rig.mcu.supervising)
    pack.run(3)


@pytest.fixture
def sleepy(bench, edited_board):
    board = edited_board(IDLE_5_S)
    return lambda **conditions: bench(board, usb="removed", **conditions)


def test_it_counts_what_a_load_draws_and_says_how_long_that_can_last(started):
    pack = started("pt6005-5s", load="10 A")
    before, truth = gauge(pack), true_pct(pack)
    assert (before["method"], before["run_time_s"], before["capacity_ah"]) == ("counting", None, 2.9)
    pack.set(trigger="closed")
    pack.run(40)
    after = gauge(pack)
    assert before["soc_pct"] - after["soc_pct"] == pytest.approx(truth - true_pct(pack), abs=1)
    to_nothing_s = true_pct(pack) / 100 * 2.9 / -pack.current_a * 3600
    assert 0.7 * to_nothing_s < after["run_time_s"] < to_nothing_s


@pytest.mark.parametrize("volts", [3.6, 3.8, 4.15])
def test_it_notices_what_happened_while_it_was_off_though_the_motor_starts_at_once(sleepy, volts):
    pack = sleepy()
    power_off(pack)
    pack.set(cell_voltage=volts, trigger="closed")
    pack.run(3)
    assert pack.conducts("discharge")
    if volts == 3.8:  # Under load, a sag could explain so little. The next rest settles it.
        pack.set(trigger="open", usb="attached")
        pack.run(45)
    found = gauge(pack)
    assert found["soc_pct"] == pytest.approx(true_pct(pack), abs=5)
    assert found["level_pct"] == pytest.approx(found["soc_pct"], abs=5)


def test_the_level_never_rises_in_a_discharge_and_is_empty_from_pack_low_until_a_charge(started):
    pack = started("pt6005-5s", cell_voltage=3.5)
    levels = []
    for trigger in ("closed", "open") * 2:
        pack.set(trigger=trigger)
        for _ in range(3):
            pack.run(1)
            levels.append(gauge(pack)["level_pct"])
    assert levels == sorted(levels, reverse=True)
    assert levels[-1] > 15
    pack.set(cell_voltage=2.78)
    assert pack.run(3, until=lambda: "pack_low" in pack.faults)
    pack.run(0.05)
    assert gauge(pack)["level_pct"] == 0
    pack.set(cell_voltage=3.5)
    pack.run(3)
    assert (pack.faults, gauge(pack)["level_pct"]) == (set(), 0)
    pack.set(charger="attached")
    pack.run(3)
    assert gauge(pack)["level_pct"] > 15


def test_a_broken_current_sensor_is_not_counted(bench):
    pack = bench("pt6005-5s", wires={"current": "open"})
    pack.run(10)
    found = gauge(pack)
    assert (found["method"], found["run_time_s"]) == ("voltage", None)
    assert found["soc_pct"] == pytest.approx(true_pct(pack), abs=3)


def save_record(pack, payload):
    pack.repl(f"from packwarden import records; records.save(7, {payload!r})")


def test_what_it_has_learned_outlives_a_loss_of_power_and_is_in_the_log(bench):
    pack = bench("pt6005-5s")
    pack.run(4)
    save_record(pack, struct.pack("<3I5h", 2900, 2400, 123_400, 740, 700, -1000, 0, 0))
    store = store_of(pack)
    figures = {"soc_pct": 74.0, "level_pct": 70.0, "capacity_ah": 2.4, "rated_ah": 2.9, "cycles": 123.4}
    assert json.loads(as_json(store, []))["gauge"] == figures | {"learned_ah": 2.4, "cells": []}
    assert ("gauge", "74 % when last written; 2.40 Ah of a rated 2.90, 123.4 cycles") in head(store)
    pack.set(mcu="brown_out")
    pack.run(4)
    assert [gauge(pack)[key] for key in ("level_pct", "capacity_ah", "cycles")] == [70, 2.4, 123]
    assert store_of(pack).gauge.cycles == pytest.approx(123.4, abs=0.002)


@pytest.mark.parametrize(
    "payload",
    [b"short", b"\xff" * 22, bytes(22), struct.pack("<3I5h", 5800, 5000, 9000, 100, 100, 0, 0, 0)],
    ids=["short", "ones", "zeros", "another pack's"],
)
def test_a_damaged_or_foreign_record_only_restarts_the_gauge(bench, payload):
    pack = bench("pt6005-5s")
    pack.run(4)
    save_record(pack, payload)
    pack.set(mcu="brown_out")
    pack.run(4)
    found = gauge(pack)
    assert (pack.faults, found["capacity_ah"], found["cycles"]) == (set(), 2.9, 0)
    assert found["soc_pct"] == pytest.approx(true_pct(pack), abs=3)
    assert store_of(pack).damage == []


@pytest.mark.parametrize(
    ("step", "code", "message"),
    [
        ("expect = { soc = [0, 10] }", 1, "expected soc from 0 to 10, but it is 7"),
        ("expect = { soc_change = [-1, 1] }", 1, "the gauge gave no figure"),
        ("expect = { soc = 50 }", 2, "give a range in percent"),
        ("until = { soc = [0, 10] }", 2, "move it to `expect`"),
    ],
)
def test_a_scenario_can_fail_on_the_gauge(packwarden, tmp_path, step, code, message):
    (tmp_path / "s.toml").write_text(f'[[step]]\nwait = "1 s"\n{step}\n')
    result = packwarden("simulate", "s.toml")
    assert result.code == code
    assert message in result.out + result.err
