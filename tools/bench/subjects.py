"""What is measured on the emulated RP2040: Packwarden, and a plain polling loop to compare it with."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from packwarden_tools.board import load_board
from packwarden_tools.image.build import build
from packwarden_tools.image.uf2 import factory_image
from packwarden_tools.sim.fake.fake_mcu import FakeMcu
from packwarden_tools.sim.runtimes.rp2040.pico import Pico
from packwarden_tools.sim.scenario.bench import Bench

BOARD = "pt6007v-7s"
GATE_BOARD = "pt6003-3s"  # HEALTHY_V suits it too.
OC_ALM, DT_ALM, CT_ALM, OV_ALM, LOOP1, LOOP2 = range(2, 8)
CHARGER, TRIGGER, COLLECTING, COLLECT = 10, 11, 14, 15
DSG_GATE, CHG_GATE = 13, 14  # on GATE_BOARD; high is on
THERMISTOR, VOLTAGE, CURRENT = 26, 27, 28
HEALTHY_V = {THERMISTOR: 1.65, VOLTAGE: 2.4, CURRENT: 2.2}

# Both subjects collect garbage on a rising edge of one pin, and show it on another.
_PRELUDE = f"""
import gc, time
from machine import Pin
ballast = [[n] for n in range(1000)]
collecting = Pin({COLLECTING}, Pin.OUT, value=0)
def collect(_):
    collecting(1); gc.collect(); collecting(0)
Pin({COLLECT}, Pin.IN).irq(collect, Pin.IRQ_RISING)
"""
_POLLING = f"""
import time
from machine import Pin
alarms = [Pin(gpio, Pin.IN, Pin.PULL_UP) for gpio in ({OC_ALM}, {DT_ALM})]
loops = [Pin(gpio, Pin.OUT, value=0) for gpio in ({LOOP1}, {LOOP2})]
def poll():
    while True:
        permit = alarms[0]() and alarms[1]()
        for loop in loops:
            loop(permit)
        time.sleep_ms(10)
"""


# Every fault has had its first time, the log has rotated, and one event in ten has a history.
_A_LONG_LIFE = """
from packwarden import events, faults, journal
log = pack._black_box.journal
for n in range(1000):
    fault = faults.TABLE[n % len(faults.TABLE)]
    event = events.Event(events.SET, fault.code)
    event.history = bytes(1212 * (fault.urgency > 0 if n < len(faults.TABLE) else n % 10 == 0))
    log.add(event, faults.SERIOUS)
    log.write_some()
    if log.too_long:
        log.drop_oldest_file()
pack.set_serial("BENCH")
pack.set_calibration(voltage_gain=1.001)
"""


@cache
def _full_store() -> dict[str, bytes]:
    pack = Bench(BOARD)
    pack.run(3)
    pack.repl(_A_LONG_LIFE)
    assert isinstance(pack.rig.mcu, FakeMcu)
    files = {
        path[1:]: data for path, data in pack.rig.mcu.flash.files().items() if path.startswith("/store/")
    }
    assert sum(name.startswith("store/log/") for name in files) == 32
    assert "store/log/00000001" not in files
    return files


@contextmanager
def subject(
    polling: bool, with_collector: bool = False, new: bool = False, board: str = BOARD
) -> Iterator[Pico]:
    """Powered on, with a healthy pack, at time 0. Unless it is `new`, Packwarden has a full log."""
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if not polling:
            build(load_board(board), folder)
        for name, data in () if polling or new else _full_store().items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
        main = _PRELUDE * with_collector + f"{_POLLING}poll()" * polling
        if main:
            (folder / "main.py").write_text(main, encoding="utf-8")
        image = factory_image(folder)
    with Pico(image) as pico:
        for gpio, volts in HEALTHY_V.items():
            pico.set_adc(gpio, volts)
        for gpio in (DSG_GATE, CHG_GATE) if board == GATE_BOARD else ():
            pico.set_input(gpio, True)
        yield pico
