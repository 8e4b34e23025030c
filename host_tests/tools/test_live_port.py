"""The port of `packwarden emulate`, with no device behind it, and what the command refuses at its start."""

import select
import socket
from contextlib import closing

import pytest

from packwarden_tools.cli.virtual.port import SerialPort


@pytest.fixture
def port():
    with closing(SerialPort(0)) as port:
        yield port


def connect(port):
    host, number = port.url.removeprefix("socket://").split(":")
    assert host == "127.0.0.1"
    return socket.create_connection((host, int(number)), timeout=60)


def read(port, expected, on_turned_away=lambda: pytest.fail("turned away")):
    typed = b""
    while len(typed) < len(expected):
        typed += port.read(on_turned_away)
    assert typed == expected


def test_a_second_client_is_turned_away_and_the_first_keeps_the_port(port):
    turned_away = []
    with connect(port) as first:
        first.sendall(b"1")
        read(port, b"1")
        with connect(port) as second:
            while not select.select([second], [], [], 0)[0]:
                port.read(lambda: turned_away.append(True))
            assert second.recv(1) == b""
        port.write(b"answer")
        assert (first.recv(6), turned_away) == (b"answer", [True])


def test_a_client_that_has_left_is_heard_out_and_makes_way_for_the_next(port):
    port.write(b"to nobody")
    with connect(port) as first:
        first.sendall(b"last words, ")
    with connect(port) as second:
        second.sendall(b"hello")
        read(port, b"last words, hello")
        port.write(b"to you")
        assert second.recv(20) == b"to you"


def test_a_client_that_does_not_read_holds_nothing_up(port):
    with connect(port) as client:
        client.sendall(b"1")
        read(port, b"1")
        for _ in range(1000):
            port.write(bytes(50_000))
        client.sendall(b"2")
        read(port, b"2")


@pytest.mark.parametrize("number", ["70000", "-1", "socket://127.0.0.1:7000"])
def test_a_port_must_be_a_number(packwarden, number):
    result = packwarden("emulate", "pt6005-5s", "--port", number)
    assert result.code == 2
    assert result.err.startswith(f"--port is {number!r}; give a number")


def test_a_port_that_is_taken_is_refused(packwarden, port):
    result = packwarden("emulate", "pt6005-5s", "--port", port.url.rpartition(":")[2])
    assert result.code == 2
    assert "choose another" in result.err


def test_a_missing_image_is_refused_with_how_to_get_it(packwarden, monkeypatch):
    monkeypatch.setenv("PACKWARDEN_UF2", "absent.uf2")
    result = packwarden("emulate", "pt6005-5s")
    assert (result.code, result.out) == (2, "")
    assert "packwarden runtime" in result.err


@pytest.mark.parametrize(
    ("board", "number", "message"),
    [("pt6005-5s", "x", "--link-port is 'x'; give a number"), ("pt6007v-minimal", 5020, "has no [link]")],
)
def test_emulate_refuses_a_link_port_that_it_cannot_serve(packwarden, board, number, message):
    result = packwarden("emulate", board, "--link-port", number)
    assert (result.code, message in result.err) == (2, True)
