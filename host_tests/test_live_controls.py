"""The commands of `packwarden emulate`, on the fast runtime, and its port, with no device behind it."""

import select
import socket
from contextlib import closing

import pytest

from packwarden_tools import files
from packwarden_tools.files import InputError
from packwarden_tools.virtual.controls import COMMANDS, understand
from packwarden_tools.virtual.port import SerialPort

BOARDS = files.shipped(files.BOARDS)


def type_at(pack, *lines):
    for line in lines:
        order = understand(line, pack)
        pack.run(order.wait_s)
        pack.set(**order.conditions)


@pytest.mark.parametrize("board", BOARDS)
def test_each_command_in_the_help_works_on_each_board(bench, board):
    pack = bench(board)
    type_at(pack, *(command.replace("PIN", next(iter(pack.board.alarm_pins))) for command in COMMANDS))


@pytest.mark.parametrize("board", BOARDS)
def test_heat_reaches_the_limit_without_raising_heating_fast(bench, board):
    pack = bench(board)
    type_at(pack, "wait 1", "heat 61", "wait 2 min")
    assert "discharge_hot" in pack.faults
    type_at(pack, "cool", "wait 10")
    assert not pack.faults


def test_jam_stalls_the_brush_and_mend_undoes_all_damage(bench):
    pack = bench("pt6007v-7s")
    type_at(pack, "wait 1", "PULL", "wait 1", "jam", "wait 3")
    assert "2PDOC" in {event["name"] for event in pack.events}
    type_at(pack, "short", 'wires.thermistor = "open"', "wait 1", "mend", "release", "wait 30")
    type_at(pack, "pull", "wait 5")
    assert (pack.faults, pack.current_a) == (set(), pytest.approx(-4, abs=0.2))


@pytest.mark.parametrize(
    ("line", "conditions"),
    [
        ('load = "5 A"  # a comment', {"load": "5 A"}),
        ('temperature = 40, ramp = "1 min"', {"temperature": 40, "ramp": "1 min"}),
        ("cell_voltage = { all = 3.8, 3 = 2.7 }", {"cell_voltage": {"all": 3.8, "3": 2.7}}),
        ("heat -5 °C", {"temperature": -5}),
        ("Charger   On", {"charger": "attached"}),
    ],
)
def test_conditions_are_typed_as_in_a_scenario(bench, line, conditions):
    assert understand(line, bench("pt6005-5s")).conditions == conditions


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("pul", "did you mean pull?"),
        ("charger", "did you mean charger on?"),
        ("heat", "as in heat 61"),
        ("heat nan", "as in heat 61"),
        ("heat 900", "set it between"),
        ("wait -1", "only goes forward"),
        ("trigger = closed", "in straight quotes"),
        ('triger = "closed"', "did you mean trigger?"),
        ('trigger = "on"', "'open' or 'closed'"),
        ('stall = "loop2"', "has no loop2; use another board"),
        ("pack.faults()", "send it with mpremote"),
    ],
)
def test_a_mistake_gets_its_remedy(bench, line, remedy):
    with pytest.raises(InputError) as error:
        understand(line, bench("pt6005-5s"))
    assert str(error.value).startswith(f"{line!r}: ")
    assert remedy in str(error.value)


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
