"""The black box over the serial link: the firmware's files, and the commands that read them."""

import json
import random
import struct
import zipfile
from pathlib import Path

import pytest
from pymodbus.client import ModbusSerialClient
from pymodbus.pdu import FileRecord

from packwarden_tools.common import files
from support import store_format
from support.apps import app_board
from support.benches import snapshot
from support.edits import FET_THERMISTOR, IDLE_5_S
from support.modbus_client import PATIENCE_S, exchange, file_request, framed, served
from support.stores import files_of, power_on_with, pulse, trip
from support.wire import LINK, Wire

NO_SUCH_FILE = framed((1, 0x94, 2))


@pytest.fixture
def pack(started):
    """It has a serial number, two files of its log, and more than a page of first occurrences."""
    pack = started("pt6007v-7s", usb="attached")
    pack.repl("pack.set_serial('A17')")
    pack.run(10)
    for wire in ("DT_ALM", "OV_ALM"):
        pulse(pack, wire, 3)
    for wires in ({"thermistor": "open"}, {"thermistor": "short"}, {"thermistor": "sound"}):
        pack.set(wires=wires)
        pack.run(3)
    for _ in range(5):
        trip(pack)
    pack.run(15)
    assert {"log/00000002", "first"} <= files_of(pack).keys()
    assert len(files_of(pack)["first"]) > 4096
    return pack


def saved_store(path):
    with zipfile.ZipFile(path) as dump:
        return {name[6:]: dump.read(name) for name in dump.namelist() if name.startswith("store/")}


@pytest.mark.parametrize("echoes", [False, True])
def test_log_saves_the_store_byte_for_byte_and_only_reads(pack, packwarden, monkeypatch, echoes):
    wire, before = Wire(pack, monkeypatch, echoes), files_of(pack)
    result = packwarden("log", *LINK, "--save", "a.zip", "--json")
    assert saved_store("a.zip") == before == files_of(pack)
    log = json.loads(result.out)
    assert (log["serial"], log["damage"], log["state"]["lockout"]) == ("A17", [], "overcurrent_lockout")
    assert {request[1] for request in wire.sent[1:]} == {4, 20}
    assert wire.form == {"baudrate": 19200, "parity": "E", "stopbits": 1}
    assert json.loads(packwarden("describe", "a.zip", "--json").out)["board_file"] == pack.board.text


def test_health_gives_the_same_verdict_over_the_link_as_over_usb(pack, packwarden, monkeypatch):
    Wire(pack, monkeypatch)
    found = json.loads(packwarden("health", *LINK, "--json").out)
    assert (found["verdict"], found["trips"]["protector_overcurrent"]) == ("service", 5)
    assert [each["rule"] for each in found["findings"]][-1] == "overcurrent_lockout"


def test_noise_a_lost_reply_an_erase_and_a_reset_damage_nothing(pack, packwarden, monkeypatch):
    wire, chance, before = Wire(pack, monkeypatch), random.Random(1), files_of(pack)
    mishaps = ["erase", "reset", "erase"]

    def spoil(piece):
        if mishaps and len(wire.sent) > 40 - 10 * len(mishaps):
            pack.set(mcu=mishaps.pop())
        return chance.choice([piece] * 8 + [b"", b"\x01\x14" + piece, piece[:-9] + b"x" + piece[-8:]])

    wire.spoil = spoil
    log = json.loads(packwarden("log", *LINK, "--save", "a.zip", "--json").out)
    assert (mishaps, log["damage"]) == ([], [])
    assert saved_store("a.zip")["first"] == before["first"]


def test_events_that_wait_in_ram_come_too_and_the_motor_runs_on(started, packwarden, monkeypatch):
    pack = started("pt6007v-7s")
    pack.run(3)
    pack.set(trigger="closed")
    pack.run(1)
    pack.repl("pack._note('under load')")
    Wire(pack, monkeypatch)
    stops = len(pack.events)
    last = json.loads(packwarden("log", *LINK, "--json").out)["events"][-1]
    assert (last["text"], last["origin"], pack.events[stops:]) == ("under load", "ram", [])


def test_a_log_whose_numbers_wrap_on_the_link_and_an_apps_log_are_read(
    bench, packwarden, monkeypatch, tmp_path
):
    program = "def setup(pack):\n    pack.log_event('hello')\ndef step(pack, elapsed_ms):\n    pass\n"
    old = {f"log/{16382 + n:08}": store_format.boot(n + 1) for n in range(4)} | {
        "state": store_format.state(4)
    }
    pack = power_on_with(bench(app_board(tmp_path, program), usb="attached"), old)
    pack.run(8)
    Wire(pack, monkeypatch)
    assert packwarden("log", *LINK, "--save", "a.zip").code == 0
    assert saved_store("a.zip").keys() == files_of(pack).keys() >= {*old, "log/app00000001"}


def test_reading_files_keeps_the_pack_awake_but_not_for_ever(bench, edited_board):
    pack = bench(edited_board(IDLE_5_S))
    pack.run(1)
    assert all(exchange(pack, file_request(1, 0, 5), 3) for _ in range(10))
    pack.repl("[s.__self__ for s in pack._services._services][1]._state_ms = 1_799_000")
    answered = [bool(exchange(pack, file_request(1, 0, 5), 3)) for _ in range(4)]
    assert (answered[-1], pack.rig.mcu.powered) == (False, False)


@pytest.mark.parametrize("number", [0, 5, 0x10, 0x11, 0x13, 0x1A, 0xFF, 0x4002, 0x8001, 0xC001, 0xFFFF])
def test_a_file_that_is_not_there_is_refused(started, number):
    pack = started("pt6007v-7s")
    pack.run(3)
    assert exchange(pack, file_request(number, 0, 1)) == NO_SUCH_FILE
    assert "outside the tick" not in pack.repl("pack.log()")


def test_a_file_is_of_one_moment_and_is_read_from_its_start(pack):
    assert exchange(pack, file_request(2, 1, 1)) == NO_SUCH_FILE
    first = exchange(pack, file_request(2, 0, 10))
    pack.run(5)
    assert exchange(pack, file_request(2, 1, 9))[5:-2] == first[7:-2]
    assert exchange(pack, file_request(2, 0, 10)) != first
    assert exchange(pack, file_request(2, 9000, 2))[5:-2] == bytes(4)


def test_the_flash_is_not_read_inside_another_use_of_it(pack):
    pack.repl("pack._black_box.volume._busy = True")
    assert exchange(pack, file_request(0x14, 0, 5)) == framed((1, 0x94, 6))


def test_a_stock_library_reads_a_file(pack):
    with served(pack) as url, ModbusSerialClient(url, timeout=PATIENCE_S, retries=0) as client:
        (record,) = client.read_file_record([FileRecord(0x14, 0, record_length=16)], device_id=1).records
    assert record.record_data == struct.pack(">H", 13) + store_format.record(4, b"A17") + b"\0"


@pytest.mark.parametrize("board", ["pt6007v-7s", "pt6007v-7s-cells", "pt6003-3s"])
def test_status_over_the_link_agrees_with_the_snapshot(started, packwarden, monkeypatch, board):
    pack = started(board, temperature=47, usb="attached")
    pack.run(3)
    Wire(pack, monkeypatch)
    found, now = json.loads(packwarden("status", *LINK, "--json").out), snapshot(pack)
    same = ("state", "board", "release", "serial", "boots", "cells", "faults", "causes", "paths")
    assert "charge_hot" in found["faults"]
    assert {key: found[key] for key in same} == {key: now[key] for key in same}
    assert found["readings"].keys() == now["readings"].keys()
    for key, value in now["readings"].items():
        assert found["readings"][key] == pytest.approx(value, abs=0.2)
    assert found["gauge"]["soc_pct"] == pytest.approx(now["gauge"]["soc_pct"], abs=0.2)
    assert "charge_hot: too hot to charge" in packwarden("status", *LINK).out


def test_status_and_health_give_the_advice_for_an_apps_fault(line, packwarden, monkeypatch, tmp_path):
    pack = line(app_board(tmp_path, "def step(pack, elapsed_ms):\n    pack.set_fault('jammed', True)\n"))
    Wire(pack.bench, monkeypatch)
    for result in (pack("status"), packwarden("status", *LINK)):
        assert "Check: the blade." in result.out
    assert "reports jammed (check the blade)" in packwarden("health", *LINK).out


def test_status_tells_the_fets_thermistor_from_the_cells(started, packwarden, monkeypatch, edited_board):
    Wire(started(edited_board(*FET_THERMISTOR), fet_temperature=70), monkeypatch)
    assert "°C on the FETs" in packwarden("status", *LINK).out


def test_a_pack_of_the_last_release_gives_its_status_and_says_why_not_its_log(bench, packwarden, monkeypatch):
    pack = bench("pt6007v-7s")
    sources = pack.rig.mcu.sources
    for name, old, new in (
        ("modbus", "if function == _READ_FILE:", "if False:"),
        ("modbus", "> len(self._registers)", "> 198"),
    ):
        source = sources[f"packwarden/{name}.py"]
        assert old in source.text
        sources[f"packwarden/{name}.py"] = source._replace(text=source.text.replace(old, new))
    pack.run(1)
    Wire(pack, monkeypatch)
    assert json.loads(packwarden("status", *LINK, "--json").out)["charge_limit_pct"] is None
    result = packwarden("log", *LINK)
    assert (result.code, "does not give its log over the link" in result.err) == (2, True)


def test_other_settings_reach_the_port_and_wrong_ones_are_explained(
    started, packwarden, monkeypatch, edited_board
):
    wire = Wire(
        started(edited_board(("rx = 1", 'rx = 1\nunit = 9\nbaud = 9600\nparity = "none"'))), monkeypatch
    )
    silent = packwarden("status", *LINK)
    assert (silent.code, "no answer came from unit 1 at 19200 baud, 8E1" in silent.err) == (2, True)
    assert packwarden("status", *LINK, "--link-settings", "Unit = 9, baud=9600; parity=None").code == 0
    assert wire.form == {"baudrate": 9600, "parity": "N", "stopbits": 1}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((*LINK, "--link-settings", "9600"), "--link-settings has '9600'; write each as in baud=9600"),
        ((*LINK, "--link-settings", "baud=300"), "--link-settings: baud is 300; give 9600,"),
        ((*LINK, "--link-settings", "speed=9600"), "speed is not a known key"),
        (("--link-settings", "baud=9600"), "without --link"),
        ((*LINK, "--port", "x"), "--port and --link were both given"),
        (("--link", " "), "--link is empty"),
    ],
)
@pytest.mark.parametrize("command", ["status", "log", "health", "describe"])
def test_bad_flags_are_refused(packwarden, command, flags, message):
    result = packwarden(command, *flags)
    assert (result.code, message in result.err) == (2, True), result.err


def test_describe_gives_back_the_board_file(started, packwarden, monkeypatch):
    Wire(started("pt6005-5s"), monkeypatch)
    assert "trip 45 °C, release 40 °C" in packwarden("describe", *LINK, "--out", "back.toml").out
    assert Path("back.toml").read_bytes() == (files.BOARDS / "pt6005-5s.toml").read_bytes()
