"""The black box on the emulated chip: stock MicroPython's own littlefs, flash driver and stack."""

import json
import random
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from packwarden_tools.board import load_board
from packwarden_tools.image.build import RELEASE, build, compiled
from packwarden_tools.image.sources import Source, firmware_sources
from packwarden_tools.image.uf2 import factory_image
from packwarden_tools.sim.runtimes.rp2040.pico import CTRL_D, Pico
from support.stores import trip
from target.virtual_pack import PACKWARDEN, virtual_pack

DOT_ALM, DCTL = 3, 6
HOT = "protector_discharge_hot"


@pytest.fixture
def pico(rp2040_image, tmp_path):
    build(load_board("pt6005-5s"), tmp_path / "fs")
    with Pico(factory_image(tmp_path / "fs")) as pico:
        for gpio, volts in ((26, 1.65), (27, 1.75), (28, 2.2)):
            pico.set_adc(gpio, volts)
        pico.run(4)  # The boot is in the log.
        yield pico


def pulse(pico):
    pico.set_input(DOT_ALM, False)
    pico.run(30e-6)  # the shortest that must be caught
    pico.set_input(DOT_ALM, None)


def type_in(pico, code):
    pico.send(b"\x01" + code.encode() + b"\n\x04\x02")


def test_five_trips_and_a_power_cut_leave_the_pack_locked_until_a_charger_comes(rp2040_image, bench):
    """R7"""
    pack = bench("pt6005-5s", on="rp2040")
    for _ in range(5):
        trip(pack)
    pack.run(0.2)  # The lockout goes to the file of first times, so the last trip takes a second append.
    pack.set(mcu="brown_out")
    assert not pack.run(4, until=lambda: not pack.blocked("discharge"))
    assert pack.faults == {"overcurrent_lockout"}
    assert pack.repl("pack.log()").count("protector_overcurrent  ") >= 5, "the log outlives the cut"
    pack.run(1)  # The chip has run ahead of the bench to print that.
    pack.set(charger="attached")
    assert pack.run(1.05, until=lambda: pack.conducts("discharge")), "a second, and the phase of the tick"


def test_faults_logged_during_an_mpremote_cp_damage_neither_file(rp2040_image, tmp_path):
    (tmp_path / "there").write_bytes(data := random.Random(0).randbytes(24_000))
    with virtual_pack("pt6005-5s") as pack, ThreadPoolExecutor() as pool:
        copy = pool.submit(
            pack.mpremote, "resume", "exec", "pack.block()", "+", "cp", tmp_path / "there", ":x"
        )
        pack.wait_for(name="user_block", active=True)
        for _ in range(5):
            pack.send('wires.DOT_ALM = "short"', "wait 0.02", 'wires.DOT_ALM = "sound"')
            # Writes hold the ticks up, and a pulse that finds the fault still set is no new event.
            pack.wait_for(name=HOT, active=False)
        assert not copy.done()
        copy.result()
        pack.send('mcu = "brown_out"', "wait 1")
        pack.mpremote("resume", "cp", ":x", tmp_path / "back")
        command = [*PACKWARDEN, "log", "--json", "--port", pack.port]
        log = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (tmp_path / "back").read_bytes() == data
    assert sum((event["what"], event["fault"]) == ("set", HOT) for event in log["events"]) == 5
    assert "firmware_hang" not in {event["fault"] for event in log["events"]}


def test_faults_logged_while_the_repl_does_nothing_but_use_the_flash_damage_neither(pico):
    """Here nearly every tick falls inside a littlefs operation."""
    type_in(pico, CHURN)
    for _ in range(6):
        pico.run(0.5)
        pulse(pico)
    pico.run(3.5)
    assert pico.exec("print(verdict, n > 20, 'store' in str(pack.snapshot()))") == "whole True False\n"
    assert "Traceback" not in pico.console
    pico.run(0.5)
    pico.power_cycle()
    assert (pico.exec("pack.log(50)").count(f"{HOT}  "), pico.resets) == (6, [])


CHURN = """import os, time
until, n, verdict = time.ticks_ms() + 6000, 0, 'whole'
while time.ticks_ms() < until:
    n += 1
    with open('/store/x.new', 'wb') as f: f.write(bytes([n & 255]) * 300)
    os.rename('/store/x.new', '/store/x')
    with open('/store/x', 'rb') as f:
        if f.read() != bytes([n & 255]) * 300: verdict = 'damaged'
os.remove('/store/x')"""


@pytest.mark.parametrize("module", ["recorder", "pack"])
def test_a_release_that_hangs_after_its_ticks_have_begun_is_rolled_back(rp2040_image, tmp_path, module):
    board, name = load_board("pt6005-5s"), f"packwarden/{module}.py"
    build(board, tmp_path)
    hanging = firmware_sources(board) | {name: Source(name, "import machine\nwhile True: machine.idle()")}
    (tmp_path / "new.zip").write_bytes(compiled(hanging)[RELEASE])
    with Pico(factory_image(tmp_path)) as pico:
        pico.run(8)
        assert pico.exec("print(pack.snapshot()['rollback'])").startswith("a crash: RuntimeError")


def test_a_soft_reset_closes_the_repls_open_file_through_the_guard(pico):
    pico.exec("f = open('/notes', 'wb'); f.write(bytes(5000))")
    pico.send(CTRL_D)
    pico.run(1)
    assert (pico.exec("print(len(open('/notes', 'rb').read()))"), pico.level(DCTL), pico.resets) == (
        *("5000\n", True, []),
    )


@pytest.mark.parametrize("depth", [10, 13, 15])
def test_under_deep_code_at_the_repl_a_write_fits_the_stack_or_waits(pico, depth):
    type_in(pico, f"import time\ndef dive(n): dive(n - 1) if n else time.sleep(1)\ndive({depth})")
    pico.run(0.2)
    pulse(pico)
    pico.run(2.5)
    log = pico.exec("pack.log()")
    assert (f"{HOT}  " in log, "store" in log, pico.level(DCTL), pico.resets) == (True, False, True, [])
