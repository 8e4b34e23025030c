"""Finding and opening the port. The list of ports is a mock, and every port is the test's own."""

import errno
import os
import socket
import threading
import tty
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial

from packwarden_tools.device.link import Link
from packwarden_tools.device.ports import Port

pytestmark = pytest.mark.usefixtures("unix_pico")
COMMANDS = [["status"], ["clear"], ["watch"], ["deploy", "pt6007v-7s"]]


def listed(device, number="E661", vid=0x2E8A, pid=0x0005):
    return SimpleNamespace(device=device, serial_number=number, vid=vid, pid=pid)


@pytest.fixture
def attached(monkeypatch):
    ports = []
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    return ports


@pytest.mark.parametrize("command", COMMANDS)
def test_no_pack(packwarden, attached, command):
    attached += [listed("modem", vid=0x1234), listed("debug-probe", pid=0x000C)]
    code, out, err = packwarden(*command)
    assert (code, out) == (2, "")
    assert err.startswith("No pack found")
    assert "--port" in err


@pytest.mark.parametrize("command", COMMANDS)
def test_two_packs(packwarden, attached, command):
    attached += [listed("second", "B2"), listed("first", None)]
    assert packwarden(*command) == (
        2,
        "",
        "2 Picos are attached: first (serial number unknown), second (serial number B2); "
        "choose one with --port\n",
    )


def test_the_one_pico_is_found_among_other_ports(packwarden, attached, unix_pico):
    pico = unix_pico()
    attached += [listed("modem", vid=0x1234), listed(pico.port)]
    assert packwarden("status").out.startswith(f"pt6007v-7s on {pico.port}")


def test_a_pico_is_followed_when_a_reset_renames_its_port(packwarden, attached, unix_pico):
    pico = unix_pico()
    Path("before").symlink_to(pico.port)
    attached.append(listed("before"))

    def rename_at_reset(command):
        if b"machine.reset" in command:
            Path("before").unlink()
            attached[:] = [listed("another", "B2"), listed(pico.port)]
        return command

    pico.on_the_wire = rename_at_reset
    result = packwarden("deploy", "pt6007v-7s")
    assert result.code == 0
    assert f"pt6007v-7s on {pico.port}" in result.out


@pytest.mark.parametrize("command", COMMANDS)
def test_a_busy_port(packwarden, unix_pico, command):
    pico = unix_pico()
    with Link(Port(pico.port)):
        result = packwarden(*command, "--port", pico.port)
    assert result.code == 2
    assert result.err.startswith(f"{pico.port}: the port is busy; close the program")


@pytest.mark.parametrize(
    ("port", "message"),
    [
        ("2040", "2040: there is no such port; for a virtual pack, give socket://127.0.0.1:2040"),
        ("missing", "missing: there is no such port"),
        ("notes.txt", "notes.txt: this cannot be opened as a serial port"),
        (".", ".: this cannot be opened as a serial port"),
        ("nonsense://x", "nonsense://x: this cannot be opened as a serial port"),
        ("socket://127.0.0.1:many", "socket://127.0.0.1:many: this cannot be opened as a serial port"),
        ("", "--port is empty"),
    ],
)
def test_what_is_no_port(packwarden, port, message):
    Path("notes.txt").write_text("mine")
    result = packwarden("status", "--port", port)
    assert (result.code, result.out) == (2, "")
    assert result.err.startswith(message)
    assert Path("notes.txt").read_text() == "mine"


def test_a_port_that_is_not_ours_to_open(packwarden, monkeypatch):
    def refuse(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr("serial.serial_for_url", refuse)
    assert "join the group that owns it" in packwarden("status", "--port", "locked").err


def test_a_socket_on_which_nothing_listens(packwarden):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        result = packwarden("status", "--port", f"socket://127.0.0.1:{reserved.getsockname()[1]}")
    assert result.code == 2
    assert "nothing is listening there" in result.err


@pytest.mark.parametrize("chatter", [b"", b"$GPGGA \x1b[2J\xff"])
def test_a_port_with_no_micropython_is_given_up(packwarden, monkeypatch, chatter):
    monkeypatch.setattr("packwarden_tools.device.link.ANSWER_S", 0.5)
    far, near = os.openpty()
    tty.setraw(near)
    os.set_blocking(far, False)
    done = threading.Event()

    def talk():
        while not done.wait(0.005):
            with suppress(BlockingIOError):
                os.write(far, chatter)

    talker = threading.Thread(target=talk)
    talker.start()
    try:
        result = packwarden("status", "--port", os.ttyname(near))
    finally:
        done.set()
        talker.join()
        os.close(far)
        os.close(near)
    assert (result.code, result.out) == (2, "")
    assert "no MicroPython prompt" in result.err
    assert result.err.strip().isprintable()
