"""`packwarden emulate` as a user meets it: a process, unmodified mpremote, and commands on its input."""

import os
import re
import select
import signal
import socket
import subprocess
import sys
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from packwarden_tools.cli.virtual import loop
from packwarden_tools.cli.virtual.display import JsonDisplay
from packwarden_tools.cli.virtual.port import SerialPort
from packwarden_tools.sim.scenario.bench import Bench
from target.virtual_pack import MPREMOTE, PACKWARDEN, PATIENCE_S, virtual_pack

pytestmark = pytest.mark.usefixtures("rp2040_image")

PATHS = {"charge", "discharge", "discharge2"}


@pytest.fixture
def pack():
    with virtual_pack("pt6007v-7s") as pack:
        yield pack


def assert_supervised(pack):
    """A fault that only the supervisor can see stops discharge, and clears. That outlasts the watchdog."""
    pack.send("wait 0.5", 'wires.thermistor = "open"', "wait 1")
    assert "thermistor_open" in pack.active("supervisor")
    assert pack.active("path") <= {"charge"}
    pack.send("mend", "wait 3")
    assert (pack.active("supervisor"), pack.active("path")) == (set(), PATHS)


def remarks(pack):
    return " ".join(line["text"] for line in pack.lines if line.get("source") == "mcu")


def connect(pack):
    return socket.create_connection(("127.0.0.1", int(pack.port.rpartition(":")[2])), PATIENCE_S)


def read_until(client, ending):
    printed = b""
    while ending not in printed:
        printed += (more := client.recv(1000))
        assert more, printed
    return printed


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        (["exec", "pack.faults()"], "No faults."),
        (["eval", "6 * 7"], "42"),
        (["fs", "ls"], "boot.py"),
        (["soft-reset"], ""),
    ],
    ids=["exec", "eval", "fs ls", "soft-reset"],
)
def test_supervision_goes_on_after_a_command_that_soft_resets(pack, arguments, printed):
    assert printed in pack.mpremote(*arguments)
    assert_supervised(pack)
    assert "watchdog" not in remarks(pack)


def test_supervision_goes_on_after_fs_cp_and_the_file_outlives_a_power_cut(pack, tmp_path):
    (tmp_path / "there").write_bytes(data := bytes(range(256)) * 20)
    pack.mpremote("fs", "cp", tmp_path / "there", ":notes.bin")
    assert_supervised(pack)
    assert "watchdog" not in remarks(pack)
    pack.send('mcu = "brown_out"', "wait 1")
    pack.mpremote("fs", "cp", ":notes.bin", tmp_path / "back")
    assert (tmp_path / "back").read_bytes() == data


def test_resume_leaves_the_motor_running(pack):
    pack.send("pull", "wait 1")
    before = len(pack.lines)
    assert pack.mpremote("resume", "eval", "pack.snapshot()['readings']['trigger']") == "True"
    pack.send("wait 2.5")
    assert [line["source"] for line in pack.lines[before:]] == ["user"]
    assert pack.active("path") == PATHS


def test_a_soft_reset_stops_the_motor_until_the_trigger_is_released(pack):
    pack.send("pull", "wait 1")
    pack.mpremote("eval", "1")
    pack.send("wait 1")
    assert (pack.active("supervisor"), pack.active("path")) == ({"trigger_held"}, {"charge"})
    pack.send("release")
    assert_supervised(pack)


def test_the_supervisor_acts_while_a_command_is_still_running(pack):
    code = "pack.block()\nwhile 'thermistor_open' not in pack.snapshot()['faults']: pass\npack.faults()"
    with ThreadPoolExecutor() as pool:
        command = pool.submit(pack.mpremote, "resume", "exec", code)
        pack.wait_for(source="path", name="discharge", active=False)
        pack.send('wires.thermistor = "open"')
        assert "thermistor_open" in command.result()


def test_supervision_starts_again_after_reset(pack):
    pack.mpremote("resume", "exec", "before = 1", "reset")
    pack.wait_for(source="path", name="discharge", active=False)
    assert_supervised(pack)
    assert pack.mpremote("resume", "eval", "'before' in globals()") == "False"


def test_supervision_goes_on_at_the_prompt_and_through_ctrl_c(pack):
    """By a plain socket: mpremote 1.29's repl cannot use a socket:// address."""
    with connect(pack) as client:
        client.sendall(b"\x03pack.faults()\r")
        read_until(client, b"No faults.")
        assert_supervised(pack)


def test_a_soft_reset_keeps_the_connection_and_a_hard_one_drops_it(pack):
    with connect(pack) as client:
        client.sendall(b"\x04")
        read_until(client, b">>> ")
        assert "disconnect it first" in pack.ask('request = "clear"')["error"]
        client.sendall(b"import machine; machine.reset()\r")
        while client.recv(1000):
            pass
    pack.send("wait 1")
    assert pack.mpremote("eval", "6 * 7") == "42"


def test_a_mistake_gets_its_remedy_and_the_pack_runs_on(pack):
    assert "did you mean pull?" in pack.ask("pul")["error"]
    assert_supervised(pack)


def test_it_keeps_to_the_wall_clock_and_does_not_hurry_after_a_pause(monkeypatch):
    """The clock is made up. It moves only in a sleep, and the first oversleeps by a minute."""
    sleeps = []
    clock = SimpleNamespace(sleep=sleeps.append, monotonic=lambda: sum(sleeps) + 60 * bool(sleeps))
    monkeypatch.setattr(loop, "time", clock)
    with closing(SerialPort(0)) as port, closing(Bench("pt6005-5s", on="rp2040")) as bench:
        loop.LivePack(bench, port, deque(["wait 1", "quit"]), JsonDisplay()).run()
    assert sum(sleeps) == pytest.approx(bench.time_s, abs=0.03)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_it_outlasts_its_input_and_a_signal_stops_it_with_its_emulator(pack, stop):
    pack.process.stdin.close()
    assert pack.mpremote("eval", "6 * 7") == "42"
    (node,) = Path(f"/proc/{pack.process.pid}/task/{pack.process.pid}/children").read_text().split()
    pack.process.send_signal(stop)
    assert pack.process.wait(PATIENCE_S) == 0
    assert not Path("/proc", node).exists()


def test_the_text_gives_the_address_and_then_tells_the_story():
    done = subprocess.run(
        [*PACKWARDEN, "emulate", "pt6007v-7s"],
        input=b"help\npull\nwait 0.5\n\xff\njam\nwait 2\nquit",
        capture_output=True,
        timeout=PATIENCE_S,
    )
    assert done.returncode == 0
    story = (
        "mpremote connect socket://127.0.0.1:",
        "stall the brush",
        "The brush jams.",
        "2PDOC: ",
        "Stopping.",
    )
    assert re.search(".*".join(story), done.stdout.decode(), re.S)
    assert b"no such command" in done.stderr


def test_mpremotes_own_repl_works_on_the_pseudo_terminal():
    keyboard, terminal = os.openpty()
    with virtual_pack() as pack:
        command = [*MPREMOTE, "connect", pack.lines[0]["pty"], "repl"]
        with subprocess.Popen(command, stdin=terminal, stdout=terminal) as mpremote:
            try:
                shown = b""
                for awaited, typed in (
                    (b"Ctrl-x to exit", b"\r"),
                    (b">>> ", b"pack.faults()\r"),
                    (b"No faults.", b"\x18"),
                ):
                    while awaited not in shown:
                        assert select.select([keyboard], [], [], PATIENCE_S)[0], shown
                        shown += os.read(keyboard, 1000)
                    pack.send("wait 0.2")
                    os.write(keyboard, typed)
                assert mpremote.wait(PATIENCE_S) == 0
            finally:
                mpremote.kill()
        assert pack.mpremote("resume", "eval", "6 * 7") == "42", "and the socket is free again"
    os.close(keyboard)
    os.close(terminal)
