"""`deploy` against a real MicroPython with real littlefs, through real mpremote."""

import json

import pytest

from runtimes.unix_pico import firmware, unix_pico_fixture  # noqa: F401

BOARD = "pt6007v-7s"
OLD = "pt6007v-minimal"
MARK = {"/running": b""}


@pytest.fixture
def deploy(packwarden):
    return lambda pico, *options: packwarden("deploy", BOARD, "--port", pico.port, *options)


@pytest.fixture
def status(packwarden):
    return lambda pico: json.loads(packwarden("status", "--port", pico.port, "--json").out)


def pull_at(pico, words, delivered=1.0):
    """Pull the cable at the first command with these words, when this share of it has arrived."""

    def pull(command):
        if words not in command:
            return command
        pico.unplug()
        return command[: int(len(command) * delivered)]

    pico.on_the_wire = pull


def test_a_blank_board(deploy, unix_pico):
    pico = unix_pico({})
    result = deploy(pico, "--json")
    report = json.loads(result.out)
    assert (result.code, report["deployed"], report["notes"]) == (0, True, [])
    assert (report["status"]["board"], report["status"]["faults"]) == (BOARD, [])
    assert (pico.files(), pico.resets) == (firmware() | MARK, 1)


def test_a_running_pack_is_blocked_throughout_and_loses_only_stale_files(deploy, unix_pico):
    stale = {"/packwarden/__pycache__/a/b.pyc": b"", "/packwarden/gone.mpy": b""}
    users = {"/notes.txt": b"mine", "/lib/tool.py": b"mine too"}
    pico = unix_pico(firmware(OLD) | users | MARK | stale)
    pico.run("pack.block()\nopen('/packwarden/policy.py', 'w').close()\npack.allow()")
    code, out, err = deploy(pico)
    assert (code, err) == (0, "")
    assert f"Note: the pack ran the board {OLD}, and will now run {BOARD}" in out
    assert "Removed the stale /packwarden/policy.py" in out
    assert f"{BOARD} on {pico.port}" in out
    assert out.endswith("No faults.\n")
    assert pico.files() == firmware() | users | MARK
    assert not pico.written_while_permitted


def test_a_users_block_outlives_a_deploy_even_one_cut_short(deploy, status, unix_pico):
    pico = unix_pico()
    pico.run("pack.block()")
    pull_at(pico, b"/packwarden/faults.mpy")
    assert deploy(pico).code == 2
    pico.plug()
    result = deploy(pico)
    assert result.code == 0
    assert "the pack was blocked before this deploy, and stays so" in result.out
    assert status(pico)["faults"] == ["user_block"]


def test_a_foreign_boot_py_is_kept_and_a_main_py_is_interrupted(deploy, unix_pico):
    main = b"import sys\nwhile sys.stdin.read(1) != '\\x03': pass"
    users = {"/boot.py.old1": b"older", "/main.py": main}
    pico = unix_pico(users | {"/boot.py": b"mine = 1"})
    result = deploy(pico)
    assert result.code == 0
    assert "keeping it as /boot.py.old2" in result.out
    assert "the board has a main.py" in result.out
    assert pico.files() == firmware() | users | MARK | {"/boot.py.old2": b"mine = 1"}


@pytest.mark.parametrize(
    ("files", "settings", "message"),
    [
        ({}, {"version": [1, 27, 0]}, "runs micropython 1.27.0, and Packwarden needs MicroPython 1.28 or"),
        ({}, {"mpy": 7}, "loads .mpy version 7, and the build is version 6"),
        ({}, {"platform": "esp32"}, "on esp32, not on rp2"),
        ({"/packwarden": b""}, {}, "/packwarden is a file"),
        ({"/big": bytes(80 * 4096)}, {}, "the flash has room for"),
    ],
)
def test_an_unfit_board_is_left_as_it_was(deploy, unix_pico, files, settings, message):
    pico = unix_pico(files | {"/boot.py": b""}, **settings)
    result = deploy(pico)
    assert (result.code, result.out) == (2, "")
    assert message in result.err
    assert result.err.endswith("Nothing on the board was changed.\n")
    assert (pico.files(), pico.resets) == (files | {"/boot.py": b""}, 0)


def test_a_bad_board_file_never_reaches_the_pack(packwarden, unix_pico):
    pico = unix_pico()
    assert packwarden("deploy", "no-such-board", "--port", pico.port).code == 2
    assert pico.received == b""


def test_a_corrupted_copy_is_never_started(deploy, status, unix_pico):
    pico = unix_pico()
    pico.on_the_wire = lambda sent: sent.replace(b"b'TQ", b"b'UQ") if b"/policy.mpy'," in sent else sent
    result = deploy(pico)
    assert result.code == 1
    assert "/packwarden/policy.mpy has the wrong SHA-256" in result.err
    assert "/boot.py" not in pico.files()
    assert status(pico)["faults"] == ["user_block"]
    assert "there is no boot.py" in status(pico)["notes"][0]


@pytest.mark.parametrize(
    ("words", "delivered", "power_cut", "message"),
    [
        (b"statvfs", 1, False, "Nothing on the board was changed"),
        (b"pack.block()", 0.5, False, "The deploy is unfinished"),
        (b"pack.block()", 1, False, "The deploy is unfinished"),
        (b"'path': '/packwarden/faults.mpy', 'mode': 'ab'", 0.5, False, "The deploy is unfinished"),
        (b"'path': '/packwarden/policy.mpy'", 1, True, "The deploy is unfinished"),
        (b"os.rename(new", 0.5, True, "The deploy is unfinished"),
    ],
)
def test_a_second_deploy_repairs_what_a_pulled_cable_left(
    packwarden, deploy, status, unix_pico, words, delivered, power_cut, message
):
    pico = unix_pico(firmware(OLD) | MARK)
    pull_at(pico, words, delivered)
    result = deploy(pico)
    assert result.code == 2
    assert result.err.startswith(f"{pico.port}: the connection was lost; check the cable")
    assert message in result.err
    pico.plug()
    if power_cut:
        pico.cycle_power()
        assert "a deploy that was cut short" in packwarden("status", "--port", pico.port).err
    else:
        pico.run("pass")
    assert "/boot.py" not in pico.files() or pico.files() == firmware(OLD) | MARK, "never a mixture"
    assert deploy(pico).code == 0
    assert (status(pico)["faults"], pico.files()) == ([], firmware() | MARK)
    assert not pico.written_while_permitted


def test_a_cable_pulled_at_the_reset_leaves_whole_firmware_that_blocks(
    deploy, status, unix_pico, monkeypatch
):
    monkeypatch.setattr("packwarden_tools.device.restarts.COMES_UP_S", 0.2)
    pico = unix_pico(firmware(OLD))
    pull_at(pico, b"machine.reset")
    result = deploy(pico)
    assert result.code == 1
    assert "The pack did not come back after its reset" in result.err
    assert "pack.allow()" in result.err
    pico.wait_for_reset()
    pico.plug()
    assert (status(pico)["board"], status(pico)["faults"]) == (BOARD, ["user_block"])


def test_firmware_that_fails_to_start_is_reported_and_can_be_repaired(deploy, status, unix_pico):
    pico = unix_pico()
    pico.settings = {"start_fails": True}
    result = deploy(pico, "--json")
    report = json.loads(result.out)
    assert (result.code, report["deployed"], report["status"]["state"]) == (1, False, "failed")
    assert "the pack did not come up: a failed start: ZeroDivisionError" in report["problem"]
    pico.settings = {}
    assert deploy(pico).code == 0
    assert status(pico)["faults"] == []


def test_a_pack_whose_ticks_do_not_come_is_not_allowed(deploy, status, unix_pico, monkeypatch):
    monkeypatch.setattr("packwarden_tools.device.restarts.COMES_UP_S", 3)
    pico = unix_pico()
    pico.settings = {"timer_is_dead": True}
    result = deploy(pico)
    assert result.code == 1
    assert "the pack did not come" in result.err.lower()
    pico.wait_for_reset()
    assert "user_block" in status(pico)["faults"]


def test_the_old_supervisor_is_not_taken_for_the_new_one(deploy, unix_pico):
    result = deploy(unix_pico(ignores_reset=True))
    assert result.code == 1
    assert "it ignored machine.reset()" in result.err
