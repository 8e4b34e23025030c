"""`log` against a real MicroPython, and against the firmware on the virtual pack."""

import json
import zipfile

import pytest

from support.store_format import boot, event, lifetime, sample, state
from target.virtual_pack import PATIENCE_S, virtual_pack

LONG = boot(1) + b"".join(event(1, n, history=[sample()] * 101) for n in (1, 2))  # It takes two reads.
FILES = {"state": state(2), "log/00000001": LONG, "log/00000002": boot(2)}


@pytest.fixture
def pico(unix_pico):
    """It has a store, and no firmware."""
    return unix_pico({f"/store/{name}": data for name, data in FILES.items()})


def before_the_command(pico, mark, code):
    """Run `code` on the board once, just before the first command that has `mark` in it."""
    waiting = [f"exec({code!r}, {{}})\n".encode()]
    pico.on_the_wire = lambda command: (waiting.pop() if waiting and mark in command else b"") + command


def with_a_pack(pico, body):
    """A stand-in for the supervisor, whose `_unsaved` has this body."""
    code = (
        f"class S:\n class pack:\n  def _unsaved(): {body}\nimport sys\nsys.modules['packwarden.startup'] = S"
    )
    before_the_command(pico, b"_unsaved", code)


def read(packwarden, port, *options):
    code, out, err = packwarden("log", "--port", port, "--json", *options)
    assert code == 0, err
    return json.loads(out)


def keys(log):
    return [(e["boot"], e["number"]) for e in log["events"]]


def test_a_board_with_no_supervisor_is_read_and_left_as_it_was(packwarden, pico):
    before = pico.files()
    assert keys(read(packwarden, pico.port, "--save", "dump.zip")) == [(1, 0), (1, 1), (1, 2), (2, 0)]
    with zipfile.ZipFile("dump.zip") as dump:
        assert {name: dump.read(f"store/{name}") for name in FILES} == FILES
    assert (pico.files(), pico.resets, b"\x03" in pico.received) == (before, 0, False)


def test_a_board_with_no_supervisor_says_so_at_the_top_and_so_does_its_dump(packwarden, pico):
    for arguments in (("--port", pico.port, "--save", "dump.zip"), ("dump.zip",)):
        assert "Packwarden was not running" in packwarden("log", *arguments).out.splitlines()[1]


def test_what_is_in_ram_is_added_once(packwarden, pico):
    with_a_pack(pico, f"return {boot(2) + event(2, 1) + lifetime(77)!r}")
    log = read(packwarden, pico.port)
    assert [(e["number"], e["origin"]) for e in log["events"][3:]] == [(0, "file"), (1, "ram")]
    assert (log["lifetime"]["powered_s"], log["damage"]) == (77, [])


def test_the_files_are_read_even_if_ram_cannot_be(packwarden, pico):
    with_a_pack(pico, "raise MemoryError")
    log = read(packwarden, pico.port)
    assert (len(log["events"]), [line[:4] for line in log["damage"]]) == (4, ["RAM:"])


def test_a_log_that_rotates_and_grows_while_it_is_read(packwarden, pico):
    meanwhile = f"""import os
os.remove('/store/log/00000001')
with open('/store/log/00000002', 'ab') as f: f.write({event(2, 1)!r})
with open('/store/first', 'wb') as f: f.write({event(2, 2)!r})
with open('/store/log/00000003', 'wb') as f: f.write({event(2, 3)!r})"""
    before_the_command(pico, b"'at': 2048", meanwhile)
    log = read(packwarden, pico.port)
    assert (keys(log), log["damage"]) == ([(2, 0), (2, 1), (2, 2), (2, 3)], [])


def test_a_board_with_no_store(packwarden, unix_pico):
    code, out, err = packwarden("log", "--port", unix_pico({}).port)
    assert (code, out, "no files in /store" in err) == (2, "", True)


def test_a_pulled_cable_saves_nothing(packwarden, pico, tmp_path):
    pico.on_the_wire = lambda command: (b"'at': 2048" in command and pico.unplug()) or command
    code, _, err = packwarden("log", "--port", pico.port, "--save", "dump.zip")
    assert (code, "check the cable" in err, list(tmp_path.iterdir())) == (2, True, [])


def test_a_working_pack_is_read_without_a_break(packwarden, rp2040_image, monkeypatch):
    monkeypatch.setattr("packwarden_tools.device.link.ANSWER_S", PATIENCE_S)
    with virtual_pack("pt6007v-7s") as pack:
        pack.send("pull", "wait 1", "short", "wait 0.5", "release", "mend", "wait 3", "pull", "wait 1")
        assert "discharge" in pack.active("path")
        pack.lines.clear()
        log = read(packwarden, pack.port)
        pack.send("wait 0")
        assert [line for line in pack.lines if line.get("source") in ("path", "supervisor")] == []
    assert (log["board"], log["boots"], log["damage"], log["unknown"]) == ("pt6007v-7s", 1, [], [])
    tripped, cleared = (e for e in log["events"] if e["fault"] == "protector_overcurrent")
    assert (tripped["what"], tripped["origin"], cleared["what"]) == ("set", "file", "cleared")
    assert "OC_ALM" in tripped["history"][-1]["alarms"]
    assert log["lifetime"]["powered_s"] >= 5, "these come from RAM"


def test_a_pack_that_failed_to_start_says_why(packwarden, rp2040_image, monkeypatch):
    monkeypatch.setattr("packwarden_tools.device.link.ANSWER_S", PATIENCE_S)
    with virtual_pack("pt6007v-7s") as pack:
        pack.send("wait 1", 'firmware = "broken"', 'mcu = "reset"', "wait 3")
        assert json.loads(packwarden("status", "--port", pack.port, "--json").out)["state"] == "failed"
        log = read(packwarden, pack.port)
    (finding,) = log["findings"]
    assert "its state was failed" in log["notes"][0]
    assert "a failed start" in finding["text"]
