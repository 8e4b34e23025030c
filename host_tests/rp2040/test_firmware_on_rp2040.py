"""The built firmware on stock MicroPython, on the emulated chip, with its inputs driven by the test."""

import pytest

from packwarden_tools.board import load_board
from packwarden_tools.build import build
from rp2040.pico import CTRL_D, Pico

OC_ALM, DT_ALM, CT_ALM, OV_ALM, LOOP1, LOOP2, PD_N = range(2, 9)
CHARGER, TRIGGER, CHARGE_SWITCH = 10, 11, 12
THERMISTOR, VOLTAGE, CURRENT = 26, 27, 28
# A 103AT under 10 kΩ, at 3.3 V.
AT_25_C, AT_65_C, AT_MINUS_25_C = 1.65, 0.6785, 2.958

LOCK_THE_HEAP_IN_EACH_TICK = """
import micropython
def locked(tick=_supervisor.tick):
    micropython.heap_lock()
    try:
        tick()
    finally:
        micropython.heap_unlock()
_supervisor.tick = locked
"""


@pytest.fixture
def boot(rp2040_image, tmp_path):
    def start(name):
        board = load_board(name)
        build(board, tmp_path / "fs")
        picos.append(pico := Pico(rp2040_image, tmp_path / "fs"))
        pico.set_adc(THERMISTOR, AT_25_C)
        pico.set_adc(VOLTAGE, 3.8 * board.file.pack.cells / 11)
        pico.set_adc(CURRENT, 2.2)
        return pico

    picos = []
    yield start
    for pico in picos:
        pico.__exit__()


def faults(pico):
    return {line.partition(":")[0] for line in pico.exec("pack.faults()").splitlines() if line[0].islower()}


@pytest.mark.parametrize(
    ("board", "controls"),
    [("pt6007v-7s", {6, 7, 8}), ("pt6007v-minimal", {6, 7, 8}), ("pt6005-5s", {6, 12})],
)
def test_it_boots_blocked_and_then_permits(boot, board, controls):
    pico = boot(board)
    pico.run(0.5)
    for gpio in controls:
        assert [change.level for change in pico.changes if change.gpio == gpio] == [False, True]
    assert faults(pico) == set()


@pytest.mark.parametrize(("board", "blocks"), [("pt6007v-7s", LOOP2), ("pt6005-5s", LOOP1)])
def test_a_100_us_alarm_blocks_before_it_ends(boot, board, blocks):
    pico = boot(board)
    pico.run(0.5)
    pico.set_input(OC_ALM, False)
    pico.run(100e-6)
    assert pico.level(blocks) is False
    pico.set_input(OC_ALM, None)
    pico.run(0.1)
    assert faults(pico) == {"protector_overcurrent"}


def test_every_kind_of_fault_trips_and_clears_with_the_heap_locked(boot):
    pico = boot("pt6007v-7s")
    pico.exec(LOCK_THE_HEAP_IN_EACH_TICK)

    def expect(seconds, names, adc=(), pins=()):
        for gpio, volts in dict(adc).items():
            pico.set_adc(gpio, volts)
        for gpio, level in dict(pins).items():
            pico.set_input(gpio, level)
        pico.run(seconds)
        assert faults(pico) == set(names.split())

    expect(0.3, "", {CURRENT: 1.9}, {TRIGGER: False})
    expect(0.1, "overcurrent_alarm", pins={OC_ALM: False})
    expect(0.3, "protector_overcurrent", {CURRENT: 2.2})
    expect(2, "overcurrent_latched trigger_held")
    expect(0.2, "", pins={OC_ALM: None, TRIGGER: None})
    expect(0.1, "", {CURRENT: 1.9}, {TRIGGER: False})
    expect(0.3, "silent_trip", {CURRENT: 2.2})
    alarms = (DT_ALM, CT_ALM, OV_ALM)
    names = "protector_discharge_hot protector_charge_temp protector_overvoltage"
    expect(0.1, names, pins={TRIGGER: None} | dict.fromkeys(alarms, False))
    expect(10.3, "discharge_overcurrent", {CURRENT: 0}, dict.fromkeys(alarms))
    expect(0.6, "discharge_overcurrent current_sensor")
    expect(3.4, "thermistor_open voltage_sensor", {THERMISTOR: 3.3, VOLTAGE: 3.3, CURRENT: 2.2})
    expect(2.2, "charge_cold discharge_cold pack_high", {THERMISTOR: AT_MINUS_25_C, VOLTAGE: 2.8})
    hot = "charge_hot discharge_hot heating_fast"
    expect(2.2, f"{hot} pack_low pack_dead", {THERMISTOR: AT_65_C, VOLTAGE: 0.5}, {CHARGER: True})
    assert pico.level(PD_N) is False
    assert pico.resets == []


@pytest.mark.parametrize("mishap", ["crash", "hang", "soft reset", "power cut"])
def test_no_mishap_restarts_the_load_under_a_held_trigger(boot, mishap):
    """R1, R6"""
    pico = boot("pt6005-5s")
    pico.set_input(TRIGGER, False)
    pico.run(0.5)
    assert pico.level(LOOP1) is True, "a first start is no restart"
    if mishap == "crash":
        pico.exec("_supervisor.tick = None")
        pico.run(0.03)
        assert (pico.level(LOOP1), pico.level(CHARGE_SWITCH)) == (False, False)
    elif mishap == "hang":
        pico.exec("import packwarden.supervisor as s; s._timers[0].deinit()")
    elif mishap == "soft reset":
        pico.send(CTRL_D)
    else:
        pico.power_cycle()
    pico.run(2.5)
    assert len(pico.resets) == (mishap in ("crash", "hang"))
    assert [change.level for change in pico.changes if change.gpio == LOOP1].count(True) == 1
    assert faults(pico) == {"trigger_held"}
    pico.set_input(TRIGGER, None)
    pico.run(0.2)
    assert pico.level(LOOP1) is True


def test_a_module_that_will_not_import_leaves_all_blocked_and_the_repl_free(boot):
    """R1"""
    pico = boot("pt6007v-7s")
    pico.exec("import os; os.remove('packwarden/policy.mpy')")
    pico.power_cycle()
    pico.run(3)
    assert [pico.level(gpio) for gpio in (LOOP1, LOOP2, PD_N)] == [False, False, False]
    assert (pico.exec("print(6 * 7)"), pico.resets) == ("42\n", [])
