"""Folders of dumps, for timing `fleet`."""

import struct
import zlib
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from packwarden_tools.blackbox import archive, records
from packwarden_tools.blackbox.dump import Dump
from packwarden_tools.sim.fake.fake_mcu import FakeMcu
from packwarden_tools.sim.scenario.bench import Bench
from subjects import BOARD

FULL_LOG_FILES = 32
_FILE_BYTES = 4096


def write_fleet(folder: Path, packs: int, log_files: int) -> Path:
    """Their logs are of routine events, the shortest, and so the most to decode."""
    dump = _with_a_log_of(log_files)
    for number in range(packs):
        serial = _framed(records.SERIAL, f"PW-{number:05}".encode())
        archive.save(replace(dump, files=dump.files | {"serial": serial}), folder / f"{number}.zip")
    return folder


def _with_a_log_of(log_files: int) -> Dump:
    """One run of the firmware's, over and over."""
    with closing(Bench(BOARD, trigger="closed")) as pack:
        pack.run(5)
        pack.set(trigger="open")
        pack.run(70)
        assert isinstance(pack.rig.mcu, FakeMcu)
        flash = pack.rig.mcu.flash.files()
    files = {path.removeprefix("/store/"): data for path, data in flash.items() if path.startswith("/store/")}
    run, boot = [*records.scan(files["log/00000001"] + files["first"])], 1
    for number in range(2, log_files + 1):
        log = b""
        while len(log) + sum(len(event.raw) for event in run) <= _FILE_BYTES:
            boot += 1
            log += b"".join(_framed(records.EVENT, struct.pack("<I", boot) + e.payload[4:]) for e in run)
        files[f"log/{number:08}"] = log
    return Dump("the bench", files)


def _framed(kind: int, payload: bytes) -> bytes:
    record = records.HEAD.pack(b"\xb7\xe1", kind, records.VERSION, len(payload)) + payload
    return record + struct.pack("<I", zlib.crc32(record))
