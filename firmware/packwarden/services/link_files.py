"""The black box and the pack's description, as the serial link's files. See docs/reference/registers.md."""

import struct

from packwarden.blackbox import journal
from packwarden.services import modbus
from packwarden.storage import records, trial

TYPE_CHECKING = False
if TYPE_CHECKING:
    from packwarden.blackbox.recorder import BlackBox
    from packwarden.services.power import Power
    from packwarden.supervisor import Supervisor

# The files' numbers. Clients rely on them, so never move one.
_INDEX = 1
_UNSAVED = 2
_DESCRIPTION = 3
_BOARD_FILE = 4
_SINGLES = 0x10  # plus the kind of record
_FIRST = 0x100  # plus the page
_LOGS = 0x4000  # Each log has this many numbers, and its files take them in turn.

_PAGE_BYTES = 4096


class LinkFiles:
    """A read from a file's start takes a copy, so the rest is of the same moment and needs no flash."""

    def __init__(self, supervisor: "Supervisor", black_box: "BlackBox", power: "Power | None") -> None:
        self._supervisor = supervisor
        self._black_box = black_box
        self._power = power
        self._number = 0
        self._copy = b""

    def read(self, number: int, start: int, length: int) -> "bytes | int":
        """A file is its length in two bytes, its contents, and then zeros."""
        if self._power:
            self._power.put_off_idling()  # A full log takes longer to send than the idle time.
        if start == 0:
            self._number, self._copy = 0, b""
            if not self._black_box.volume.is_free():
                return modbus.DEVICE_BUSY
            try:
                with self._supervisor.interlock.dead_man:
                    contents = self._contents(number)
            except (IndexError, KeyError):
                return modbus.ILLEGAL_ADDRESS
            except OSError as error:
                return modbus.ILLEGAL_ADDRESS if error.errno == records.ENOENT else modbus.DEVICE_FAILURE
            self._number, self._copy = number, struct.pack(">H", len(contents)) + contents
        if not number or number != self._number:
            return modbus.ILLEGAL_ADDRESS
        return struct.pack(f"{length}s", self._copy[start : start + length])

    def _contents(self, number: int) -> bytes:
        logs = self._black_box.journals
        if number == _INDEX:
            ends = [log.files or [0] for log in logs]
            return b"".join(struct.pack(">2I", files[0], files[-1]) for files in ends)
        if number == _UNSAVED:
            return self._black_box.unsaved()
        if number in (_DESCRIPTION, _BOARD_FILE):
            name = "/description.json" if number == _DESCRIPTION else "/board.toml"
            return trial.read_from_the_release(name, self._supervisor.on_trial)
        page = 0
        if number >= _LOGS:
            log = logs[number // _LOGS - 1]
            path = log.path(log.files[-1] - (log.files[-1] - number) % _LOGS)
        elif number >= _FIRST:
            path, page = journal.FIRST_PATH, number - _FIRST
        elif number - _SINGLES >= records.STATE:
            path = f"{records.FOLDER}/{records.FILES[number - _SINGLES]}"
        else:
            raise KeyError(number)
        with open(path, "rb") as file:
            file.seek(page * _PAGE_BYTES)
            return bytes(file.read(_PAGE_BYTES))
