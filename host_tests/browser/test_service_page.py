"""The service page in Chromium, against packs and against devices that are none."""

import json
import re
import zipfile
from contextlib import closing
from functools import cache
from pathlib import Path

import pytest
import serial

from browser.technician import ADAPTER, LAPTOP, TABLET
from packwarden_tools.sim.scenario.bench import Bench
from support import store_format
from support.stores import files_of, trip
from support.wire import Wire
from target.unix_pico import firmware
from target.virtual_pack import virtual_pack

widths = pytest.mark.parametrize("size", [LAPTOP, TABLET], ids=["laptop", "tablet"])
MARKUP = "<img src=x onerror=alert(1)>=1"


def lock_out(pack):
    for _ in range(5):
        trip(pack)
    pack.run(3)
    assert "overcurrent_lockout" in pack.faults
    return pack


@cache
def locked_store():
    with closing(Bench("pt6007v-7s")) as pack:
        pack.run(1)
        pack.repl("pack.set_serial('A17')")
        return files_of(lock_out(pack))


def with_store(store):
    return firmware() | {f"/store/{name}": data for name, data in store.items()}


def cannot_reset(sent):
    """No Ctrl-C; and Ctrl-D only after a statement, for on an empty line it is a soft reset."""
    return b"\x03" not in sent and not re.search(rb"(?<!\))\x04", sent) and b"reset" not in sent


class Device:
    """It says these bytes to whatever it is sent."""

    def __init__(self, says):
        self.says, self.in_waiting = says, 0

    def write(self, _):
        self.in_waiting = len(self.says)

    def read(self, _):
        self.in_waiting = 0
        return self.says


class RunningWire(Wire):
    @property
    def in_waiting(self):
        self.bench.run(0.1)
        return super().in_waiting


@widths
def test_the_demonstration_pack_is_judged_saved_and_lifted_only_after_asking(technician, packwarden, size):
    user = technician(size=size)
    assert not user.overflows()
    user.press("demonstration")
    user.sees_the_verdict("locked")
    user.sees("#message", "simulated")
    user.sees("#now", "cell 7")
    user.sees("#faults", "Clears when a charger is newly attached")
    user.press("Show all")
    user.sees("#history", "Started, from power-on")
    assert not user.overflows()
    assert json.loads(packwarden("health", user.save(), "--json").out)["verdict"] == "locked"

    user.agrees = False
    user.press("Lift the lockout")
    user.press("Read again")
    user.page.wait_for_timeout(1500)
    user.sees_the_verdict("locked")
    user.agrees = True
    user.press("Lift the lockout")
    user.sees_the_verdict("sound")
    assert (len(user.questions), user.button("Lift").is_visible()) == (2, False)


@widths
def test_a_pack_on_a_real_repl_is_read_whole_and_lifted_and_never_reset(
    technician, unix_pico, packwarden, size
):
    pico = unix_pico(with_store(locked_store()))
    with serial.Serial(pico.port) as port:
        user = technician(port, size)
        user.press("Connect a pack")
        user.sees_the_verdict("locked")
        user.sees("h1", "Pack A17")
        user.sees("#now", "blocked")
        assert not user.overflows()
        name = user.save()
        user.press("Lift the lockout")
        user.sees("#message", "The lockout is lifted")
        user.sees("#faults", "No faults")
        user.sees_the_verdict("sound")
        user.press("Disconnect")
        user.sees("#message", "Disconnected")
        user.button("Connect a pack").wait_for()
    assert (pico.resets, cannot_reset(user.sent), user.sent[-1:], user.settings) == (0, True, b"\x02", None)
    assert pico.run("print(pack.snapshot()['faults'])") == "[]"

    log = json.loads(packwarden("log", name, "--json").out)
    assert (name[:4], log["serial"], log["damage"], log["notes"]) == ("A17-", "A17", [], [])
    with zipfile.ZipFile(name) as dump:
        assert (dump.testzip(), dump.read("store/first")) == (None, locked_store()["first"])
    assert "release 40 °C" in packwarden("describe", name).out


@widths
@pytest.mark.usefixtures("rp2040_image")
def test_a_virtual_pack_is_watched_live_and_its_motor_runs_on(technician, packwarden, size):
    with virtual_pack("pt6007v-7s-cells") as pack, serial.serial_for_url(pack.port) as port:
        pack.send("wait 2", "pull", "wait 1")
        user = technician(port, size)
        user.press("Connect a pack")
        user.sees_the_verdict("sound")
        user.sees("#now", "cell 7")
        user.sees("#now", re.compile(r"current\s+-[34]\.\d\d A"))
        pack.send("wait 0")
        assert (pack.active("path") >= {"discharge"}, pack.active("supervisor")) == (True, set())
        pack.send('wires = { thermistor = "open" }')
        user.sees("#faults", "Check: its leads and connector")
        user.sees_the_verdict("service")
        assert (user.overflows(), cannot_reset(user.sent)) == (False, True)
        log = json.loads(packwarden("log", user.save(), "--json").out)
        assert (log["boots"], log["damage"]) == (1, [])


def test_a_sealed_pack_is_read_over_its_link_which_lifts_nothing(
    technician, started, monkeypatch, packwarden
):
    pack = lock_out(started("pt6007v-7s-cells"))
    user = technician(RunningWire(pack, monkeypatch, echoes=True), usb_ids=ADAPTER)
    user.choose_the_link()
    user.press("Connect a pack")
    user.sees_the_verdict("locked")
    user.sees("#message", "put the pack on its charger")
    user.sees("#now", "cell 7")
    assert not user.button("Lift").is_visible()
    assert user.settings.items() >= {"baudRate": 19200, "parity": "even", "stopBits": 1}.items()
    with zipfile.ZipFile(user.save()) as dump:
        assert dump.read("store/first") == files_of(pack)["first"]
    pack.set(charger="attached")
    user.sees_the_verdict("sound")


def test_the_links_requests_are_never_sent_to_a_repl(technician, unix_pico):
    pico = unix_pico()
    with serial.Serial(pico.port) as port:
        user = technician(port, usb_ids=ADAPTER)
        user.choose_the_link()
        user.press("Connect a pack")
        user.sees("#message", "This is a pack's USB")
    assert (pico.resets, cannot_reset(user.sent)) == (0, True)


def test_an_unsafe_packs_lockout_is_not_offered_to_be_lifted(technician, unix_pico):
    pico = unix_pico(with_store(locked_store() | {"permanent": store_format.record(3, bytes([33]))}))
    with serial.Serial(pico.port) as port:
        user = technician(port)
        user.press("Connect a pack")
        user.sees_the_verdict("unsafe")
        user.sees("#message", "cannot be lifted here")
        assert not user.button("Lift").is_visible()
        assert "charger" not in user.page.inner_text("#verdict ul:last-child")


def test_a_pulled_cable_is_explained_and_what_was_read_can_be_saved(technician, unix_pico, packwarden):
    pico = unix_pico(with_store(locked_store()))
    with serial.Serial(pico.port) as port:
        user = technician(port)
        user.press("Connect a pack")
        user.sees_the_verdict("locked")
        user.plugged = False
        user.sees("#message", "The cable was pulled")
        assert not user.button("Lift").is_visible()
        assert packwarden("log", user.save()).code == 0
        user.plugged = True
        user.press("Connect a pack")
        user.button("Lift").wait_for()
    assert pico.resets == 0


def test_a_packs_own_text_stays_text(technician, unix_pico):
    events = store_format.boot(1) + store_format.event(1, 1, 6, 0, text=MARKUP.encode() + b"\x1b[2J")
    store = {"serial": store_format.record(4, MARKUP.encode()), "log/00000001": events}
    pico = unix_pico(with_store(store | {"state": store_format.state()}))
    with serial.Serial(pico.port) as port:
        user = technician(port)
        user.press("Connect a pack")
        user.sees("h1", MARKUP)
        user.sees("#history", rf"{MARKUP}\x1b[2J")
        assert (user.page.locator("img").count(), user.questions) == (0, [])


@pytest.mark.parametrize(
    ("says", "ids", "way", "message"),
    [
        (b"", ADAPTER, "usb", "This device is no pack"),
        (b"$GPGGA,,,,*47\r\n", ADAPTER, "usb", "This device is no pack"),
        (b"", None, "usb", "a program may be running"),
        (b"raw REPL; CTRL-B to exit\r\n>OK<b>\x04Error\x04>", None, "usb", "does not answer as a pack does"),
        (b"", ADAPTER, "link", "An idle pack is off"),
        (bytes.fromhex("01 84 02 c2c1"), ADAPTER, "link", "answers, but is no pack"),
    ],
)
def test_a_device_that_is_no_pack_is_explained(technician, says, ids, way, message):
    user = technician(Device(says), **({"usb_ids": ids} if ids else {}))
    if way == "link":
        user.choose_the_link()
    user.press("Connect a pack")
    user.sees("#message", message)
    user.button("Connect a pack").wait_for()
    assert (user.page.is_visible("#verdict"), user.settings) == (False, None)


def test_micropython_without_packwarden_is_no_pack_and_a_pack_that_has_not_started_needs_service(
    technician, unix_pico
):
    for files, place, words in (
        ({}, "#message", "runs MicroPython, but is no pack"),
        ({f"/store/{name}": data for name, data in locked_store().items()}, "#verdict", "not supervising"),
    ):
        with serial.Serial(unix_pico(files).port) as port:
            user = technician(port)
            user.press("Connect a pack")
            user.sees(place, words)
            user.plugged = False


def test_no_choice_and_a_busy_port_are_explained(technician):
    user = technician()
    user.press("Connect a pack")
    user.sees("#message", "No port was chosen")
    user.port, user.port_is_free = Device(b""), False
    user.press("Connect a pack")
    user.sees("#message", "Close any other program")


def test_a_browser_with_no_web_serial_is_explained_and_the_demonstration_still_works(technician):
    user = technician(web_serial="none")
    user.sees("#message", "Open this file in Chrome or Edge")
    assert user.button("Connect a pack").is_disabled()
    user.press("demonstration")
    user.sees_the_verdict("locked")


def test_chromium_itself_offers_web_serial_to_the_file(technician):
    user = technician(web_serial="its own")
    assert user.page.evaluate("navigator.serial instanceof Serial")
    assert (user.button("Connect a pack").is_enabled(), user.page.is_visible("#message")) == (True, False)


def test_the_command_writes_the_links_settings_into_the_page(technician, packwarden):
    assert packwarden("service-page", "--out", "a.html", "--link-settings", "baud=9600,unit=7").code == 0
    user = technician(Device(b""), path=Path("a.html").resolve(), usb_ids=ADAPTER)
    user.press("Connect a pack")
    while len(user.sent) < 11:
        user.page.wait_for_timeout(100)
    assert (user.settings["baudRate"], user.sent[3:5]) == (9600, bytes((7, 4)))
