"""The store of a running pack, read as the files of its serial link."""

import struct
from collections.abc import Callable
from itertools import count

from packwarden_tools import registers
from packwarden_tools.blackbox.dump import MOST_BYTES, MOST_FILES, Dump
from packwarden_tools.blackbox.records import STATE
from packwarden_tools.blackbox.store import SINGLES
from packwarden_tools.board.description import BOARD_FILE, DESCRIPTION
from packwarden_tools.device.modbus import RefusedError, SerialLink
from packwarden_tools.device.ports import DeviceError

SINGLE_FILES = {name: registers.SINGLE_FILES + kind for kind, name in enumerate(SINGLES, STATE)}
ABOUT_FILES = {DESCRIPTION: registers.DESCRIPTION_FILE, BOARD_FILE: registers.BOARD_FILE}
LOG_PREFIXES = ("log/", "log/app")  # in the order of the index


def from_link(link: SerialLink, show: Callable[[float], None]) -> Dump:
    """The RAM first, and the state last: what is written meanwhile is then seen twice, rather than never."""
    dump = Dump(link.port.name)

    def read(name: str, number: int) -> bytes | None:
        try:
            return link.file(number)
        except RefusedError as refusal:
            if refusal.code == registers.NO_SUCH_FUNCTION:
                raise DeviceError(
                    f"{dump.source}: this pack's release does not give its log over the link; read it over "
                    "USB, or update it with `packwarden deploy BOARD`"
                ) from None
            dump.problems.append(f"{name}: the board could not read it")
            return None

    if link.registers()["state"] == registers.STATES.index("crashed"):
        dump.warning = "Packwarden was not supervising this pack when it was read: its state was crashed"
    dump.unsaved = read("RAM", registers.UNSAVED_FILE) or b""
    due = _log_files(read("log/", registers.INDEX_FILE) or b"", dump.source) | SINGLE_FILES
    for page in count():
        data = read("first", registers.FIRST_FILES + page) or b""
        dump.files |= {"first": dump.files.get("first", b"") + data} if data else {}
        if len(data) < registers.PAGE_BYTES or page * registers.PAGE_BYTES > MOST_BYTES:
            break
    for done, (name, number) in enumerate((ABOUT_FILES | due).items()):
        show(done / (len(ABOUT_FILES) + len(due)))
        if (contents := read(name, number)) is not None:
            (dump.about if name in ABOUT_FILES else dump.files)[name] = contents
    return dump


def _log_files(index: bytes, source: str) -> dict[str, int]:
    """Each one's number on the link, by its name."""
    files = {}
    ends = struct.iter_unpack(">2I", index[: len(index) // 8 * 8])
    for log, (prefix, (oldest, newest)) in enumerate(zip(LOG_PREFIXES, ends, strict=False), 1):
        if newest - oldest > MOST_FILES:
            raise DeviceError(
                f"{source}: its log is said to have {newest - oldest:,} files; read it over USB"
            )
        for number in range(max(oldest, 1), newest + 1):
            files[f"{prefix}{number:08}"] = registers.LOG_FILES * log + number % registers.LOG_FILES
    return files
