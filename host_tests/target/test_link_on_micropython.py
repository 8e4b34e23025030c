"""The serial link on the real VM, and on the emulated RP2040."""

import json
import sys
from pathlib import Path

import pytest

from packwarden_tools.registers import decode
from support.modbus_client import (
    exchange,
    framed,
    read_all,
    read_by_minimalmodbus,
    read_by_pymodbus,
    read_words,
    request,
)
from support.wire import LINK, Wire
from target.virtual_pack import virtual_pack

on_rp2040 = pytest.mark.usefixtures("rp2040_image")


def test_micropython_gives_the_same_bytes_as_cpython(bench):
    def story(on):
        pack = bench("pt6007v-7s", on=on, temperature=-10, trigger="closed")
        pack.run(2)
        replies = [read_words(pack), exchange(pack, bytes(300) + request(98, 2), 0.5)]
        pack.repl("pack.set_serial('A1')")
        pack.set(mcu="crash")
        pack.run(0.1)
        return [*replies, read_words(pack)]

    assert story("micropython") == story("cpython")


@on_rp2040
def test_both_libraries_read_every_register_of_a_virtual_pack_on_its_socket_and_its_pty():
    with virtual_pack("pt6007v-7s") as pack:
        pack.send("temperature = -10", "pull", "wait 1.5")
        for place in ("link_port", "link_pty"):
            for read, function in ((read_by_pymodbus, 4), (read_by_minimalmodbus, 3)):
                found = decode(read(pack.lines[0][place], function))
                assert (found["map_version"], found["board"], found["serial"]) == (2, "pt6007v-7s", None)
                assert found["current"] == pytest.approx(-4000, abs=600)
                assert found["temperature"] == pytest.approx(-100, abs=5)
                pack.send("wait 0.1")


@on_rp2040
def test_a_board_without_a_link_has_no_port_for_it():
    with virtual_pack("pt6007v-minimal") as pack:
        assert (pack.lines[0]["link_port"], pack.lines[0]["link_pty"]) == (None, None)


@on_rp2040
def test_the_uart_is_set_up_and_outlives_a_soft_reset_and_an_erase_in_a_flood(bench):
    pack = bench("pt6007v-7s", on="rp2040")
    pack.run(1.5)
    shown = pack.repl("import machine; print(machine.UART(0), machine.mem32[0x4001C008] >> 2 & 3)")
    assert "baudrate=19200, bits=8, parity=0, stop=1, tx=0, rx=1" in shown
    assert shown.split()[-1] == "2", "GPIO 1 is pulled up, and not down"
    for mishap in ("soft_reset", "erase"):
        pack.set(mcu=mishap)
        assert exchange(pack, bytes(range(256)) * 8, 2) == b""
        assert read_all(pack)["faults"] == set()


@on_rp2040
def test_the_second_uart_serves_at_its_fastest(bench, edited_board):
    settings = 'tx = 20\nrx = 21\nbaud = 115200\nparity = "odd"'
    pack = bench(edited_board(("tx = 0\nrx = 1", settings)), on="rp2040")
    pack.run(3)
    assert "parity=1" in pack.repl("import machine; print(machine.UART(1))")
    assert exchange(pack, bytes(3000) + request(0, 1), 0.4) == framed(bytes.fromhex("01 04 02 0002"))


@on_rp2040
def test_the_heaviest_traffic_does_not_disturb_the_tick(monkeypatch):
    monkeypatch.setattr(sys, "path", [str(Path(__file__).parents[2] / "tools/bench"), *sys.path])
    from link import under_flood
    from subjects import Subject

    with Subject(new=True) as pico, Subject(new=True) as twin:
        flooded = under_flood(pico, "noise, then a request", collecting=False)
        quiet = under_flood(twin, "none", collecting=False)
    assert flooded.bytes_answered > 2000
    assert round(flooded.ticks_a_second) == 50
    assert flooded.garbage_bytes == quiet.garbage_bytes, "only the gauge makes any"
    assert flooded.worst_tick_us <= 8000
    assert flooded.worst_block_us <= 25
    assert flooded.longest_gap_ms < 40
    if flooded.longest_gap_ms > 21:
        pytest.xfail(
            f"a tick came {flooded.longest_gap_ms - 20} ms late: the gauge's step fell beside a reply"
        )


@pytest.mark.parametrize("on", ["micropython", "rp2040"])
def test_the_log_is_read_over_the_link_and_a_running_motor_does_not_stop(
    bench, packwarden, monkeypatch, on, request
):
    if on == "rp2040":
        request.getfixturevalue("rp2040_image")
    pack = bench("pt6007v-7s", on=on)
    pack.run(3.5)
    pack.repl("pack.set_serial('A1')")
    pack.set(trigger="closed")
    pack.run(1)
    Wire(pack, monkeypatch)
    seen = len(pack.events)
    log = json.loads(packwarden("log", *LINK, "--save", "a.zip", "--json").out)
    assert (log["serial"], log["damage"], pack.events[seen:]) == ("A1", [], [])
    assert json.loads(packwarden("describe", "a.zip", "--json").out)["board_file"] == pack.board.text
    assert pack.repl("pack.board_file()").replace("\r", "").strip() == pack.board.text.strip()


@on_rp2040
def test_the_commands_read_a_virtual_packs_link_and_refuse_its_usb(packwarden, monkeypatch):
    monkeypatch.setattr("packwarden_tools.device.modbus.REPLY_S", 30)
    monkeypatch.setattr("packwarden_tools.device.modbus._PROMPT_S", 3)
    with virtual_pack("pt6007v-7s") as pack:
        assert "supervising" in packwarden("status", "--link", pack.lines[0]["link_pty"]).out
        assert "Verdict: sound" in packwarden("health", "--link", pack.lines[0]["link_port"]).out
        assert "this is a pack's USB" in packwarden("log", "--link", pack.port).err
        assert pack.mpremote("resume", "eval", "pack.snapshot()['boots']") == "1"
