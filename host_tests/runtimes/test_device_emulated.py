"""The host commands against `packwarden emulate`: the stock image, with its USB port and its watchdog."""

import json

import pytest

from packwarden_tools.device.link import Link
from packwarden_tools.device.ports import Port
from runtimes.virtual_pack import PATIENCE_S, virtual_pack

BOARD = "pt6007v-7s"


@pytest.fixture
def pack(rp2040_image, monkeypatch):
    monkeypatch.setattr("packwarden_tools.device.link.ANSWER_S", PATIENCE_S)
    monkeypatch.setattr("packwarden_tools.device.restarts.COMES_UP_S", PATIENCE_S)
    with virtual_pack(BOARD) as pack:
        yield pack


def test_a_working_pack_is_read_and_recorded_without_a_break(packwarden, pack):
    pack.send("pull", "wait 1")
    pack.lines.clear()
    assert packwarden("clear", "--port", pack.port).code == 0
    watched = packwarden("watch", "--port", pack.port, "--interval=0.2", "--duration=2", "--csv=log.csv")
    assert watched.code == 0
    status = json.loads(packwarden("status", "--port", pack.port, "--json").out)
    assert (status["faults"], status["timing"]["reset_cause"]) == ([], "power-on")
    pack.send("wait 0")
    assert [line for line in pack.lines if line.get("source") in ("path", "supervisor")] == []
    replayed = packwarden("replay", "log.csv", "--board", BOARD, "--json")
    assert replayed.code == 0
    assert json.loads(replayed.out)["input"]["net_ah"] < 0


def test_a_deploy_blocks_restarts_once_and_permits_again(packwarden, pack, edited_board):
    pack.lines.clear()
    result = packwarden("deploy", edited_board(), "--port", pack.port, "--json")
    status = json.loads(result.out)["status"]
    assert (result.code, status["board"], status["faults"]) == (0, "rev_a", [])
    assert (status["timing"]["reset_cause"], status["failure"]) == ("deliberate reset", None)
    pack.send("wait 1")
    discharge = [line["active"] for line in pack.lines if line.get("name") == "discharge"]
    assert discharge == [False, True]


def test_a_deploy_waits_out_the_reset_that_follows_a_crash(packwarden, pack):
    pack.mpremote("resume", "exec", "pack._supervisor.inputs.read = None")
    assert packwarden("deploy", BOARD, "--port", pack.port).code == 0


def test_a_second_client_is_told_that_the_port_may_be_busy(packwarden, pack):
    with Link(Port(pack.port)):
        result = packwarden("status", "--port", pack.port)
    assert result.code == 2
    assert "busy" in result.err
