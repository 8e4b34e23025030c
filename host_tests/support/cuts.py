"""Records every erase and page program of a bench, and then starts it from what a cut at each would leave."""

import random
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from packwarden_tools.blackbox import records
from packwarden_tools.image.flash import Flash


class Write(NamedTuple):
    step: tuple[int, int]  # Writes after one tick, or of one command at the REPL, share it.
    address: int
    data: bytes


class Cut(NamedTuple):
    where: str
    cells: bytes
    old: dict[str, bytes]  # the files before the step that was cut,
    new: dict[str, bytes]  # and after it, had it not been


class Recording:
    def __init__(self, pack):
        self._pack = pack
        self._start = bytes(pack.rig.mcu.flash.cells)
        self._writes = []
        self._ticks = 0
        pack.rig.mcu.flash.before_write = self._note

    def _note(self, address, data):
        self._writes.append(Write((self._pack.rig.now_us, self._ticks), address, data))
        self._pack.rig.mcu.chip.before_adc_read = self._note_tick

    def _note_tick(self):
        """After a stall, several come at one instant."""
        self._ticks += 1

    def cuts(self):
        """Three for each write: before it, half way along, and with a random half of its bits changed."""
        self._pack.rig.mcu.flash.before_write = lambda *_: None
        chance = random.Random(0)
        cells = bytearray(self._start)
        new = Flash(cells).files()
        for step, grouped in groupby(self._writes, attrgetter("step")):
            writes, whole = list(grouped), Flash(cells)
            for _, address, data in writes:
                whole.cells[address : address + len(data)] = data
            old, new = new, whole.files()
            for _, address, data in writes:
                span = slice(address, address + len(data))
                was, half = bytes(cells[span]), len(data) // 2
                mask = chance.getrandbits(8 * len(data))
                scattered = (int.from_bytes(was) & mask | int.from_bytes(data) & ~mask).to_bytes(len(data))
                for how, torn in (
                    ("before", was),
                    ("half of", data[:half] + was[half:]),
                    ("bits of", scattered),
                ):
                    cells[span] = torn
                    yield Cut(
                        f"{how} {len(data)} bytes at {address:#x}, {step[0]} us", bytes(cells), old, new
                    )
                cells[span] = data


def events_in(files):
    """The bytes of each sound event. Any other byte in the log fails the test."""
    found = set()
    for path, data in files.items():
        if path.startswith(("/store/log/", "/store/first")):
            sound = [record.raw for record in records.scan(data)]
            assert b"".join(sound) == data, f"{path} is damaged"
            found.update(sound)
    return found


def check_whole(cut):
    """Each file is the old or the new, or is one that the formats say to ignore. Returns them."""
    files = Flash(cut.cells).files()
    for path in files.keys() | cut.old.keys():
        just_made = files.get(path) == b"" and path not in cut.old
        harmless = path.endswith(".new") or (just_made and path.startswith(("/store/log/", "/store/first")))
        harmless |= not path.startswith("/store/") and path not in ("/boot.py", "/new.zip", "/release.zip")
        assert harmless or files.get(path) in (cut.old.get(path), cut.new.get(path)), f"{path}: {cut.where}"
    return files


def start_from(pack, cut):
    """Run until the new boot is in the log. Nothing that was there may go, but by rotation."""
    pack.set(mcu="brown_out")
    pack.rig.mcu.flash.cells[:] = cut.cells
    pack.run(0.5)
    pack.run(17, until=lambda: "protector_overcurrent" not in pack.faults)  # A cool-down begins again.
    pack.run(2.7)
    assert pack.rig.mcu.supervising, cut.where
    files = pack.rig.mcu.flash.files()
    logs = sorted(path for path in cut.old | files if path.startswith("/store/log/"))
    kept = {path: data for path, data in cut.old.items() if path not in logs[:-32]}
    assert events_in(kept) < events_in(files), cut.where
    return files
