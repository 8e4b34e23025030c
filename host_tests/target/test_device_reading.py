"""`status` and `clear` against a real MicroPython, through real mpremote."""

import json
import re

import pytest
import serial

from target.unix_pico import PATIENCE_S, firmware

READERS = [["status"], ["clear"], ["watch", "--interval", "0.01", "--duration", "0.05"]]
LOCK_OUT = "pack._supervisor.policy.retries.set_trips(5)"


def report_instead(pico, **changes):
    pico.run(f"now = pack.snapshot()\nnow.update({changes!a})\npack.snapshot = lambda: now")


def test_status_says_what_is_blocked_and_why(packwarden, unix_pico):
    pico = unix_pico()
    pico.run("machine.ADC.readings[26] = 65535\ntime.sleep_ms(1000)")
    code, out, err = packwarden("status", "--port", pico.port)
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert (code, err) == (0, "")
    assert lines[0].endswith(": supervising")
    assert "discharge blocked: thermistor_open" in lines
    assert "readings no temperature, 25.93 V, +0.00 A, trigger open, no charger" in lines
    assert "thermistor_open: a thermistor reads open." in lines


def test_status_shows_the_serial_number_a_trial_and_its_rollback(packwarden, unix_pico):
    pico = unix_pico(firmware() | {"/new.zip": firmware()["/release.zip"]})
    release = pico.run("pack.set_serial('A 17')\nprint(pack.snapshot()['release'])").split()[-1]
    shown = " ".join(packwarden("status", "--port", pico.port).out.split())
    assert f"serial number A 17 release {release}, on trial" in shown
    pico.cycle_power()
    shown = " ".join(packwarden("status", "--port", pico.port).out.split())
    assert f"release {release} last update rolled back after a reset or a loss of power" in shown


def test_status_as_json_is_the_snapshot(packwarden, unix_pico):
    pico = unix_pico()
    status = json.loads(packwarden("status", "--port", pico.port, "--json").out)
    assert (status["port"], status["board"], status["faults"]) == (pico.port, "pt6007v-7s", [])
    assert status["paths"]["discharge"] == {"permitted": True, "why": []}


@pytest.mark.parametrize("command", READERS)
def test_reading_neither_resets_nor_interrupts_nor_touches_the_users_names(packwarden, unix_pico, command):
    pico = unix_pico()
    names = "import __main__\nprint(sorted(dir(__main__)))"
    before = pico.run(f"pack.still_me = True\n{names}")
    assert packwarden(*command, "--port", pico.port).code == 0
    assert pico.run(f"pack.still_me\n{names}") == before
    assert pico.resets == 0
    assert b"\x03" not in pico.received


@pytest.mark.parametrize(
    ("typed", "echo"),
    [
        (b"import machine; machine.reset()", b"reset()"),
        (b"if True:\rimport machine; machine.reset()", b"reset()"),
        (b"\x05import machine; machine.reset()", b"reset()"),
        (b"\x01import machine; machine.reset()", b"exit\r\n>"),
    ],
    ids=["a line", "a block", "a paste", "a raw command"],
)
def test_what_was_left_half_typed_is_not_run(packwarden, unix_pico, typed, echo):
    pico = unix_pico()
    pico.run("pass")
    with serial.Serial(pico.port, timeout=PATIENCE_S) as terminal:
        terminal.write(typed)
        assert terminal.read_until(echo).endswith(echo)
    assert packwarden("status", "--port", pico.port).code == 0
    assert pico.resets == 0


@pytest.mark.parametrize("answer", ["pass", "sys.stdout.write(key)"], ids=["silent", "echoing"])
def test_a_running_program_is_not_interrupted(packwarden, unix_pico, monkeypatch, answer):
    monkeypatch.setattr("packwarden_tools.device.link.ANSWER_S", 1.5)
    main = f"import sys\nwhile (key := sys.stdin.read(1)) != '\\x03': {answer}"
    pico = unix_pico({**firmware(), "/main.py": main.encode()})
    result = packwarden("status", "--port", pico.port)
    assert result.code == 2
    assert "If a program such as main.py is running there, stop it" in result.err
    assert b"\x03" not in pico.received


@pytest.mark.parametrize("command", READERS)
def test_a_board_without_packwarden(packwarden, unix_pico, command):
    pico = unix_pico({})
    assert packwarden(*command, "--port", pico.port) == (
        2,
        "",
        f"{pico.port}: this board runs MicroPython, but Packwarden is not on it; "
        "run `packwarden deploy BOARD`\n",
    )


def test_a_boot_py_that_does_not_start_packwarden(packwarden, unix_pico):
    result = packwarden("status", "--port", unix_pico({**firmware(), "/boot.py": b""}).port)
    assert result.code == 2
    assert "boot.py has not started" in result.err


@pytest.mark.parametrize("command", READERS)
def test_a_pack_that_failed_to_start_fails_the_check(packwarden, unix_pico, command):
    result = packwarden(*command, "--port", unix_pico(start_fails=True).port)
    assert (result.code, result.err) == (1, "")
    assert "failed" in result.out


@pytest.mark.parametrize("command", READERS[:2])
def test_a_cable_pulled_while_reading(packwarden, unix_pico, command):
    pico = unix_pico()
    pico.on_the_wire = lambda sent: (pico.unplug() or sent[:20]) if b"snapshot" in sent else sent
    result = packwarden(*command, "--port", pico.port)
    assert (result.code, result.out) == (2, "")
    assert result.err.startswith(f"{pico.port}: the connection was lost; check the cable")
    pico.plug()
    assert packwarden(*command, "--port", pico.port).code == 0


def test_a_board_that_falls_silent(packwarden, unix_pico, monkeypatch):
    pico = unix_pico()

    def swallow(command):
        if b"snapshot" not in command:
            return command
        monkeypatch.setattr("packwarden_tools.device.link.ANSWER_S", 0.2)
        return b"import time;time.sleep_ms(1<<40)\x04"

    pico.on_the_wire = swallow
    result = packwarden("status", "--port", pico.port)
    assert result.code == 2
    assert "the board stopped answering" in result.err


def test_text_from_the_pack_stays_text(packwarden, unix_pico):
    pico = unix_pico()
    odd = "[bold]x\x1b[2J\x9b\u202e:smile:"
    report_instead(
        pico, board=odd, failure=odd, faults=[odd], paths={odd: {"permitted": False, "why": [odd]}}
    )
    pico.run(f"pack.clear = lambda permanent: print({odd!a})")
    for command in READERS:
        out = packwarden(*command, "--port", pico.port).out
        assert "[bold]x?[2J??:smile:" in out
        assert out.replace("\n", "").isprintable()
    assert json.loads(packwarden("status", "--port", pico.port, "--json").out)["board"] == odd


def test_a_newer_firmware_is_shown_as_far_as_it_is_understood(packwarden, unix_pico):
    pico = unix_pico()
    report_instead(pico, version=2, faults=["cell_swollen"], pins=[1, 2], humidity=40)
    result = packwarden("status", "--port", pico.port)
    assert result.code == 0
    for part in ("25.93 V", "cell_swollen: unknown to these tools", "version 2", "read the pack's pins"):
        assert part in result.out
    assert json.loads(packwarden("status", "--port", pico.port, "--json").out)["humidity"] == 40


@pytest.mark.parametrize(
    ("snapshot", "message"),
    [
        ("[1]", "not a table"),
        ("{'version': 1}", "no usable version or state"),
        ("float('nan')", "which is not JSON"),
        ("1 // 0", "the board raised ZeroDivisionError"),
    ],
)
def test_a_report_that_makes_no_sense(packwarden, unix_pico, snapshot, message):
    pico = unix_pico()
    pico.run(f"pack.snapshot = lambda: {snapshot}")
    result = packwarden("status", "--port", pico.port)
    assert (result.code, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize(
    ("damaged", "options"),
    [({}, []), ({"/store/state": b"?"}, []), ({"/store/permanent": b"?"}, ["--permanent"])],
    ids=["overcurrent_lockout", "lockout_record_lost", "permanent_record_lost"],
)
def test_clear_lifts_a_lockout(packwarden, unix_pico, damaged, options):
    pico = unix_pico(firmware() | damaged)
    pico.run("pass" if damaged else LOCK_OUT)
    result = packwarden("clear", "--port", pico.port, "--json", *options)
    cleared = json.loads(result.out)
    assert (result.code, cleared["lifted"], cleared["refused"]) == (0, True, False)
    assert cleared["status"]["paths"]["discharge"]["permitted"]


def test_selftest_asks_for_a_deploy_before_it_touches_another_release(packwarden, unix_pico, edited_board):
    board = edited_board(('"45 °C"', '"44 °C"')).rename("pt6007v-7s.toml")
    pico = unix_pico()
    result = packwarden("selftest", "--port", pico.port, "--board", board, "--serial", "A1")
    assert (result.code, "run `packwarden deploy BOARD` first" in result.out) == (1, True)
    assert set(re.findall(rb"pack\.(\w+)\(", pico.received)) == {b"snapshot"}


def test_ship_blocks_the_pack_and_lets_go_of_its_supply(packwarden, unix_pico):
    pico = unix_pico()
    result = packwarden("ship", "--port", pico.port, "--json")
    assert (result.code, json.loads(result.out)["shipped"]) == (0, True)
    pico.run("while pack._supervisor.outputs.power_hold(): time.sleep_ms(20)")
    status = json.loads(packwarden("status", "--port", pico.port, "--json").out)
    assert (status["faults"], status["pins"]["power_hold"]["level"]) == (["powered_off", "shipped"], 0)


def test_ship_is_refused_on_a_charger(packwarden, unix_pico):
    pico = unix_pico()
    pico.run("pin = machine.Pin(pack.snapshot()['pins']['charger']['gpio'])\npin(1)\ntime.sleep_ms(1000)")
    result = packwarden("ship", "--port", pico.port)
    assert (result.code, "Remove it first" in result.out) == (1, True)


def test_clear_leaves_a_permanent_fault_unless_asked(packwarden, unix_pico):
    result = packwarden("clear", "--port", unix_pico(firmware() | {"/store/permanent": b"?"}).port)
    assert result.code == 1
    assert "permanent_record_lost stays" in result.out


def test_clear_is_refused_for_any_other_fault(packwarden, unix_pico):
    pico = unix_pico()
    pico.run("pack.block()")
    result = packwarden("clear", "--port", pico.port)
    assert result.code == 1
    assert "user_block stays" in result.out
