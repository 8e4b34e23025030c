"""Packs with planted histories, which the real firmware has lived through on a bench.

Each verdict and cause is model-labelled from what happened to the pack, without sight of `packwarden health`.
"""

import random
from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

from packwarden_tools.blackbox.dump import Dump
from packwarden_tools.ics import CORNERS
from packwarden_tools.image.built import about
from packwarden_tools.sim.scenario.bench import Bench
from support.stores import files_of

KINDS = ("sound", "abused", "worn", "failed_part")
MONITORED = ("pt6007v-7s-cells",)
UNSWITCHED = ("pt6007v-7s", *MONITORED)  # No switch of the board's own hides a failed FET.
ALARMED = (*UNSWITCHED, "pt6005-5s")
SMALL = ("pt6003-3s", "pt6302s-2s", "pt11fep-1s")
MEASURING = (*ALARMED, *SMALL)
EVERY = (*MEASURING, "pt6007v-minimal")
RATED_AH, NEW_OHM = 2.9, 0.021


class Planted(NamedTuple):
    history: str
    kind: str
    verdict: str
    cause: str | None
    board: str
    dump: Dump


class History(NamedTuple):
    name: str
    kind: str
    verdict: str
    cause: str | None
    boards: tuple[str, ...]
    live: Callable[["Life"], None]


class Life(Bench):
    """A bench, and the things that happen to a pack."""

    def __init__(self, board, chance):
        self.chance, self.draw = chance, chance.uniform
        self.room_c = self.draw(17, 28)
        super().__init__(board, chance.choice(CORNERS), seed=chance.randrange(1000), usb="attached")
        self.set(temperature=self.room_c, cell_voltage=self.draw(3.9, 4.1))
        self.cells = self.pack.cells.cells
        self.heavy_a = {1: 4.4, 2: 9.5}.get(len(self.cells), 11) * self.draw(0.93, 1)

    def leave_the_line(self, serial):
        self.age(self.draw(0.98, 1.02), self.draw(0.92, 1.08))
        self.after(1)
        assert serial in self.repl(f"pack.set_serial({serial!r})")
        if "current" in self.board.features:
            most = (0.002, 0.01) if "ina226" in self.board.features else (0.03, 0.03)
            volts, amps = (1 + self.draw(-error, error) for error in most)
            self.set(voltage_gain=volts, current_gain=amps)
            if self.chance.random() < 2 / 3:
                left = [1 + self.draw(-error, error) / 6 for error in most]
                trims = f"voltage_gain={left[0] / volts:.4f}, current_gain={left[1] / amps:.4f}"
                assert "next start" in self.repl(f"pack.set_calibration({trims})")
        self.after(1)
        self.after(2, mcu="reset")
        self.set(usb="removed", ambient=self.room_c)

    def after(self, seconds, **conditions):
        self.set(**conditions)
        self.run(seconds)

    def meets(self, names, within_s, **conditions):
        """Change the conditions, and run until one of these faults or protections is active."""
        self.set(**conditions)
        wanted = set(names.split())
        assert self.run(within_s, lambda: bool(wanted & (self.faults | self.protections))), self.faults

    def use(self, pulls=3):
        for _ in range(pulls):
            self.after(self.draw(4, 8), trigger="closed", load=self.draw(2.5, 4))
            assert self.current_a < -2, self.faults
            self.after(self.draw(3, 5), trigger="open")

    def dock(self):
        self.after(self.draw(4, 8), charger="attached")
        self.after(3, charger="removed")

    def put_away(self, shelf="1 h"):
        """Some boards, and some faults, keep a pack awake. Returns whether it powered off."""
        self.after(3, trigger="open", charger="removed")
        off = "power_hold" in self.board.features and self.run(130, lambda: not self.rig.mcu.powered)
        self.run(shelf if off else 0)
        return off

    def take_to(self, temp_c, **conditions):
        """Put it away at this temperature. If it stays awake, that comes too slowly for `heating_fast`."""
        ramp_s = 0 if self.put_away() else abs(temp_c - self.pack.temp_c) / 0.35
        self.after(ramp_s + 1, temperature=temp_c, ramp=ramp_s, **conditions)

    def age(self, capacity, resistance):
        """As shares of a new cell's. No two cells are quite alike."""
        numbers = [str(number) for number in range(1, len(self.cells) + 1)]
        self.set(cell_capacity={n: RATED_AH * capacity * self.draw(0.99, 1.01) for n in numbers})
        self.set(cell_resistance={n: NEW_OHM * resistance * self.draw(0.97, 1.03) for n in numbers})

    def cycle(self, times, share=1.0):
        """From full and rested, take half the charge at this share of the heaviest load."""
        for _ in range(times):
            self.take_to(self.room_c, cell_voltage=4.17)
            self.use(1)
            self.run(42)
            # Some warming, or the thermistor would seem stuck.
            self.set(trigger="closed", load=self.heavy_a * share, temperature=self.room_c + 18, ramp=240)
            assert self.run(
                "1 h", lambda: min(c.charge_pct for c in self.cells) < 48 or self.blocked("discharge")
            )
            assert min(cell.charge_pct for cell in self.cells) < 55, self.faults
        self.after(45, trigger="open")

    def lock_out(self, **abuse):
        for cool_down_s in (2, 4, 8, 16, 0):
            self.after(2.5, trigger="closed", **abuse)
            self.after(cool_down_s + 1, trigger="open", short="none", stall="none")
        assert "overcurrent_lockout" in self.faults, self.faults

    def hand_in(self, source):
        self.set(ambient=self.room_c)
        self.put_away()
        self.after(self.draw(5, 10), usb="attached")
        unsaved = bytes.fromhex(self.repl("print(pack._unsaved().hex())").strip())
        release = self.rig.mcu.flash.files()["/release.zip"]
        return Dump(source, files=files_of(self), unsaved=unsaved, about=about(release))


HISTORIES: list[History] = []


def history(kind, verdict, cause, boards):
    return lambda live: HISTORIES.append(History(live.__name__, kind, verdict, cause, boards, live))


def planted(seed: int) -> Planted:
    """Consecutive seeds take the kinds in turn, and each kind's histories in turn."""
    turn, kind = divmod(seed, len(KINDS))
    of_its_kind = [entry for entry in HISTORIES if entry.kind == KINDS[kind]]
    plant, chance, serial = of_its_kind[turn % len(of_its_kind)], random.Random(seed), f"PW-{seed:04}"
    board = chance.choice(plant.boards)
    with closing(Life(board, chance)) as pack:
        pack.leave_the_line(serial)
        pack.use(chance.randint(2, 4))
        pack.dock()
        plant.live(pack)
        spent = (c.capacity_ah < 0.7 * RATED_AH or c.resistance_ohm > 2 * NEW_OHM for c in pack.cells)
        assert any(spent) == (plant.verdict == "worn")
        return Planted(plant.name, plant.kind, plant.verdict, plant.cause, board, pack.hand_in(serial))


@history("sound", "sound", None, EVERY)
def ordinary_use(pack):
    pack.take_to(pack.room_c, cell_voltage=4.15)
    pack.use(6)


@history("sound", "sound", None, MEASURING)
def lockout_lifted_by_a_charger(pack):
    pack.lock_out(short="loop1")
    pack.dock()
    pack.use(5)


@history("sound", "sound", None, EVERY)
def cold_mornings(pack):
    pack.take_to(pack.draw(-12, -5))
    pack.meets("charge_cold", 10, charger="attached")
    pack.take_to(pack.draw(7, 9) if "assumed_charger" in pack.board.features else pack.draw(-8, 0))
    pack.run(10)
    pack.use(6)


@history("sound", "sound", None, MEASURING)
def mild_ageing(pack):
    pack.age(pack.draw(0.88, 0.94), pack.draw(1.15, 1.4))
    pack.cycle(1, 0.85)
    pack.use(4)


@history("sound", "sound", None, MEASURING)
def run_until_empty(pack):
    for _ in range(2):
        pack.take_to(pack.room_c, cell_voltage=pack.draw(3.2, 3.25))
        pack.meets("pack_low cell_low CUV", 300, trigger="closed", load=3.5)
    pack.take_to(pack.room_c, cell_voltage=4.15)
    pack.dock()
    pack.use()


@history("sound", "sound", None, MEASURING)
def shipped_and_stored(pack):
    pack.meets("shipped", 5, request="ship")
    assert pack.put_away("90 d")


@history("abused", "locked", "misuse", EVERY)
def shorted_until_locked_out(pack):
    pack.lock_out(short="loop1")


@history("abused", "locked", "misuse", ALARMED)
def stalled_until_locked_out(pack):
    pack.lock_out(stall="loop1")


@history("abused", "sound", "misuse", MEASURING)
def worked_until_too_hot(pack):
    pack.take_to(pack.draw(55.5, 57.5), cell_voltage=4.15)
    pack.meets("discharge_hot", 600, ambient=57, trigger="closed", load=pack.heavy_a)
    assert pack.pack.temp_c < 65


@history("abused", "sound", "misuse", MEASURING)
def charger_too_strong(pack):
    pack.take_to(pack.room_c, cell_voltage=3.55)
    pack.meets("charge_overcurrent", 30, charger="attached", charger_current=pack.draw(5, 6.5))
    pack.run(5)


@history("abused", "unsafe", "misuse", EVERY)
def baked(pack):
    """Far beyond any cell's rating for storage, and tried while still hot."""
    pack.take_to(pack.draw(92, 105))
    pack.meets("discharge_hot", 10, trigger="closed")
    pack.run(5)
    assert pack.pack.temp_c > 90


@history("abused", "unsafe", "misuse", MEASURING)
def left_flat_until_dead(pack):
    pack.take_to(pack.room_c, cell_voltage=3.1)
    assert pack.run("3000 d", lambda: max(cell.resting_v for cell in pack.cells) < 1.2)
    pack.meets("pack_dead", 10, charger="attached")
    pack.run(5)


@history("abused", "unsafe", "misuse", MEASURING)
def dead_and_revived_from_outside(pack):
    """The charger refused it, so someone charged the cells directly. It works, but the damage stays."""
    pack.take_to(pack.room_c, cell_voltage=pack.draw(1.1, 1.35))
    pack.meets("pack_dead", 10, charger="attached")
    pack.run(5)
    pack.take_to(pack.room_c, cell_voltage=3.9)
    pack.dock()
    pack.use()


@history("worn", "worn", "wear", MEASURING)
def capacity_faded(pack):
    pack.age(pack.draw(0.55, 0.68), pack.draw(1.1, 1.35))
    pack.cycle(3, 0.85)


@history("worn", "worn", "wear", MEASURING)
def resistance_doubled(pack):
    pack.age(pack.draw(0.82, 0.9), pack.draw(2.2, 3))
    pack.take_to(pack.room_c, cell_voltage=pack.draw(3.95, 4.15))
    pack.use(10)


@history("worn", "worn", "wear", MEASURING)
def resistance_doubled_in_a_cool_workshop(pack):
    pack.age(pack.draw(0.8, 0.9), pack.draw(2.2, 2.7))
    pack.take_to(pack.draw(10, 15), cell_voltage=4.15)
    pack.use(10)


@history("worn", "worn", "wear", MONITORED)
def one_group_faded(pack):
    pack.set(cell_capacity={str(pack.chance.randint(1, 7)): RATED_AH * pack.draw(0.5, 0.62)})
    pack.cycle(3)


@history("failed_part", "unsafe", "failed_part", UNSWITCHED)
def discharge_fet_shorted(pack):
    """It shows when the pack runs empty and the motor goes on."""
    pack.take_to(pack.room_c, cell_voltage=3.35)
    pack.use(1)
    pack.meets("discharge_fet_failed", 300, trigger="closed", load=8, failure="discharge_fet")
    assert pack.blocked("discharge")
    assert pack.current_a < -1


@history("failed_part", "unsafe", "failed_part", UNSWITCHED)
def charge_fet_shorted(pack):
    pack.take_to(pack.draw(46.5, 48), cell_voltage=3.7, failure="charge_fet")
    pack.after(2, trigger="closed")
    pack.after(3, trigger="open")
    pack.meets("charge_fet_failed", 20, charger="attached")
    assert pack.blocked("charge")
    assert pack.current_a > 0.5


@history("failed_part", "unsafe", "failed_part", UNSWITCHED)
def protector_blind(pack):
    """It shows on a winter's night, when the IC raises no alarm."""
    pack.take_to(pack.draw(-28, -24), failure="blind_ic")
    pack.meets("protector_missed_temperature", 55, trigger="closed")
    assert "CUT" not in pack.protections


@history("failed_part", "unsafe", "failed_part", MONITORED)
def cell_shorted_inside(pack):
    pack.take_to(pack.room_c, cell_voltage=4.17, charger_ends_at=0.5)
    leak = {str(pack.chance.randint(1, 7)): pack.draw(0.8, 1.2)}
    pack.meets("cell_leaking", 900, charger="attached", cell_leakage=leak)


@history("failed_part", "unsafe", "failed_part", EVERY)
def cell_heated_by_itself(pack):
    pack.meets("heating_fast", 20, temperature=pack.draw(66, 78), ramp=pack.draw(30, 45))
    pack.run(45)


@history("failed_part", "service", "failed_part", EVERY)
def thermistor_lead_broken(pack):
    pack.meets("thermistor_open", 5, wires={"thermistor": "open"})


@history("failed_part", "service", "failed_part", EVERY)
def thermistor_lead_loose(pack):
    """It makes contact when the technician looks."""
    for _ in range(pack.chance.randint(3, 5)):
        pack.meets("thermistor_open", 5, trigger="closed", wires={"thermistor": "open"})
        pack.after(15, trigger="open", wires={"thermistor": "sound"})
        pack.use(1)


@history("failed_part", "service", "failed_part", MEASURING)
def voltage_input_open(pack):
    pack.meets("voltage_sensor", 5, wires={"voltage": "open"})


@history("failed_part", "service", "failed_part", MONITORED)
def cell_wire_broken(pack):
    pack.meets("cell_wire_open", 10, open_cell_wire=pack.chance.randint(1, 6))


@history("failed_part", "service", "failed_part", ALARMED)
def charger_detect_broken(pack):
    pack.take_to(pack.room_c, cell_voltage=3.7, wires={"charger": "open"})
    pack.use(1)
    pack.meets("charger_undetected", 20, charger="attached")
    assert pack.current_a > 0.5
