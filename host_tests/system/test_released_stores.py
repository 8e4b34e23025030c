"""Every release must read, whole, what an earlier one stored. Never change or remake a fixture: add one.

format-1.zip is a dump of a pt6007v-7s. It was set up at -3 °C, and then at 22 °C it worked for 30 s at 4 A,
charged for 20 s at 1.5 A, had nine pulses on DT_ALM, crashed, rolled one update back and kept another, was
serviced for a damaged record, and was locked out by five shorts. Its calibration record lacks the current's
zero, which every release writes, so the tests put the whole record in its place.

format-1-gauge.zip is of a pt6003-3s. Half full, it had one short, worked for 36 s at 3 A, and was shipped.
"""

import json
import zipfile
from collections import Counter
from pathlib import Path

import pytest

from support.benches import snapshot
from support.store_format import CALIBRATION, i16, record
from support.stores import power_on_with, store_of

DUMP = Path(__file__).parents[1] / "support/fixtures" / "format-1.zip"
WITH_GAUGE = DUMP.with_name("format-1-gauge.zip")
EVENTS = 56


@pytest.fixture
def dump(tmp_path):
    """format-1.zip with the same calibration, and a zero of 0 mA."""
    path = tmp_path / DUMP.name
    calibration = record(CALIBRATION, i16(20, -100, 3, 0, 0))
    with zipfile.ZipFile(DUMP) as original, zipfile.ZipFile(path, "w") as copy:
        for name in original.namelist():
            copy.writestr(name, calibration if name == "store/calibration" else original.read(name))
    return path


def test_the_tools_read_format_1_whole(packwarden, dump):
    log = json.loads(packwarden("log", dump, "--json").out)
    assert (log["damage"], log["unknown"], log["gaps"], log["notes"]) == ([], [], [], [])
    assert (log["serial"], log["board"], log["boots"], log["permanent"]) == ("PW-0001", "pt6007v-7s", 6, [])
    assert log["state"]["lockout"] == "overcurrent_lockout"
    assert log["calibration"] == {
        "voltage_percent": 0.2,
        "current_percent": -1,
        "temps_c": [0.3, 0],
        "current_zero_a": 0,
    }

    life, events = log["lifetime"], log["events"]
    assert (life["charging_s"], life["charge_in_as"]) == pytest.approx((20, 30), abs=1.5)
    assert life["temp_c"] == pytest.approx([-3, 22.3], abs=0.15)
    assert life["faults"].items() >= {"protector_discharge_hot": 9, "protector_overcurrent": 5}.items()
    kinds = Counter(event["what"] for event in events)
    assert (len(events), kinds["boot"], kinds["update"], kinds["failure"], kinds["store"]) == (
        EVENTS,
        6,
        2,
        1,
        1,
    )
    assert [event["count"] for event in events if event["what"] == "repeated"] == [9 - 6]
    (lockout,) = (event for event in events if event["fault"] == "overcurrent_lockout")
    assert (len(lockout["history"]), lockout["readings"]["alarms"]) == (101, ["OC_ALM"])
    assert lockout["history"][-5]["current_a"] == pytest.approx(-4, abs=0.15)


def store_in(path):
    with zipfile.ZipFile(path) as archive:
        return {name[6:]: archive.read(name) for name in archive.namelist() if name.startswith("store/")}


def test_the_tools_and_the_firmware_read_a_gauge_a_gate_and_shipping_mode(packwarden, bench):
    log = json.loads(packwarden("log", WITH_GAUGE, "--json").out)
    assert (log["damage"], log["unknown"], log["state"]["ended"]) == ([], [], "power_off")
    assert (log["state"]["shipped"], log["gauge"]["soc_pct"]) == (True, pytest.approx(49, abs=3))
    cause = next(event for event in log["events"] if event["fault"] == "inferred_overcurrent")
    assert cause["readings"]["alarms"] == ["DSG"]

    pack = power_on_with(bench("pt6003-3s", cell_voltage=3.69), store_in(WITH_GAUGE))
    pack.run(1)
    now = snapshot(pack)
    assert now["faults"] == ["powered_off", "shipped"]
    assert now["gauge"]["level_pct"] == pytest.approx(log["gauge"]["level_pct"], abs=0.5)


def test_the_firmware_continues_from_format_1(bench, dump):
    pack = power_on_with(bench("pt6007v-7s"), store_in(dump))
    before = store_of(pack)
    pack.run(4)
    pack.repl("pack.allow()")  # The figures are saved with its event.
    pack.run(1)
    now, after = snapshot(pack), store_of(pack)
    assert (now["faults"], now["serial"], now["boots"]) == (["overcurrent_lockout"], "PW-0001", 7)
    assert now["readings"]["temps_c"] == [pytest.approx(25.3, abs=0.15)]
    assert (after.events[:EVENTS], after.damage) == (before.events, [])
    assert len(pack.repl("pack.log(200)").splitlines()) == 1 + len(after.events)
    assert after.lifetime.powered_s > before.lifetime.powered_s
    assert after.lifetime.faults == before.lifetime.faults
    assert after.lifetime.current_a == before.lifetime.current_a
