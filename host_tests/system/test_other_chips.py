"""An RP2350 loads the firmware's bytecode, but has other registers at the RP2040's addresses."""

import pytest

from packwarden_tools.sim.fake.machine import Mem32

PICO_2 = "Raspberry Pi Pico2 with RP2350"
CHARGE_SWITCH, DCTL, HOLD = 12, 6, 9  # on pt6005-5s, where high permits and holds


@pytest.fixture
def registers_used(monkeypatch):
    used = []
    monkeypatch.setattr(Mem32, "__getitem__", lambda _, address: used.append(address) or 0)
    monkeypatch.setattr(Mem32, "__setitem__", lambda _, address, value: used.append(address))
    return used


@pytest.mark.parametrize("chip", [PICO_2, f"{PICO_2}-RISCV", "a board with RP9999"])
def test_r1_another_chip_stays_blocked_says_why_and_no_register_is_touched(
    bench, monkeypatch, registers_used, chip
):
    monkeypatch.setattr("packwarden_tools.sim.fake.modules.MACHINE", chip)
    pack = bench("pt6005-5s", usb="attached", trigger="closed")
    pack.run(5)
    assert [pack.rig.mcu.pads[gpio].driven for gpio in (CHARGE_SWITCH, DCTL, HOLD)] == [0, 0, 0]
    assert registers_used == []
    assert f"this is a {chip}, and Packwarden runs only on an RP2040" in pack.repl("pack.status()")
    assert pack.repl("pack.snapshot()['state']") == "'failed'\n"


def test_a_pico_w_is_supervised(bench, monkeypatch):
    monkeypatch.setattr("packwarden_tools.sim.fake.modules.MACHINE", "Raspberry Pi Pico W with RP2040")
    pack = bench("pt6005-5s", usb="attached")
    pack.run(1)
    assert not pack.blocked("discharge")
