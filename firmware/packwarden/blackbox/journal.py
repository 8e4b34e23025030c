"""The event log: a queue in RAM, and the files that it is written to.

littlefs copies a file's last block to append to it, and all that follows a change in its middle. So the log
is a row of files of one block each, and an append costs one erase.
"""

import os

from packwarden.blackbox import events
from packwarden.blackbox.events import Event
from packwarden.core.faults import ROUTINE, TRIP
from packwarden.storage import records

FIRST_PATH = records.FOLDER + "/first"
_FILES = 32
_FILE_BYTES = 4096
_QUEUE_BYTES = (4096, 9216, 12288)  # by urgency: the rest is kept for what is more urgent
_READ_STEP_BYTES = 1024
_LONGEST_EVENT_BYTES = 1416
_MOST_READ_BYTES = 65536


class Entry:
    """An event that waits. `first` is the first setting of a fault, which goes to a file of its own."""

    def __init__(self, record: bytes, first: bool) -> None:
        self.record = record
        self.urgency = ROUTINE
        self.first = first


class Journal:
    def __init__(self, damage: "list[str]") -> None:
        self.queue: "list[Entry]" = []
        self.urgency = ROUTINE  # the highest in it
        self.lost = 0  # events that found the queue full
        self._number = 0
        self._files: "list[int]" = []
        self._room = 0  # in the last of them
        self._ever_set: "set[int]" = set()
        try:
            self._find_files()
            self._ever_set = {event.code for event in read(FIRST_PATH)}
        except OSError as error:
            damage.append(f"the log cannot be read: {repr(error)}")

    def _find_files(self) -> None:
        if records.exists(records.LOG_FOLDER):
            names = os.listdir(records.LOG_FOLDER)
            self._files = sorted(int(name) for name in names if len(name) == 8 and name.isdigit())
        if self._files:
            self._room = _FILE_BYTES - os.stat(_path(self._files[-1]))[6]

    @property
    def paths(self) -> "list[str]":
        """Of the rotated files, the newest first."""
        return [_path(number) for number in reversed(self._files[:])]

    @property
    def too_long(self) -> bool:
        return len(self._files) > _FILES

    def last_boot(self) -> int:
        """The highest boot count in the log, for when the state has lost it."""
        try:
            return max([0] + [event.boot for path in self.paths[:2] + [FIRST_PATH] for event in read(path)])
        except OSError:
            return 0

    def add(self, event: Event, urgency: int) -> None:
        """If this raises, nothing has changed."""
        event.number = self._number
        record = event.as_record()
        happened = event.what == events.SET and not (event.count or event.provoked)
        first = happened and event.code not in self._ever_set
        queued = sum(len(entry.record) for entry in self.queue)
        if queued + len(record) > _QUEUE_BYTES[max(urgency, TRIP) if first else urgency]:
            self._number += 1
            self.lost += 1
            return
        self.queue.append(Entry(record, first))
        self._number += 1
        if first:
            self._ever_set.add(event.code)
        self.queue[-1].urgency = urgency
        if urgency:
            self.urgency = max(self.urgency, urgency)
            for entry in self.queue:  # What led up to it must not be lost either.
                entry.urgency = entry.urgency or TRIP

    def write_some(self) -> None:
        """One append: of as many as will fit, to the file that the most urgent event belongs in."""
        urgent = [entry for entry in self.queue if entry.urgency == self.urgency]
        leader = urgent[-1] if self.urgency else self.queue[0]
        first = leader.first
        waiting = [entry for entry in self.queue if entry.first == first]
        new_file = not first and len(waiting[0].record) > self._room
        room = _FILE_BYTES if first or new_file else self._room
        batch, data = [], b""
        for entry in waiting:
            if len(data) + len(entry.record) > room:
                break
            batch.append(entry)
            data += entry.record

        if new_file:
            records.make_folder(records.LOG_FOLDER)
            self._files.append(self._files[-1] + 1 if self._files else 1)
            self._room = _FILE_BYTES
        with open(FIRST_PATH if first else _path(self._files[-1]), "ab") as file:
            file.write(data)
        if not first:
            self._room -= len(data)
        self.queue = [entry for entry in self.queue if entry not in batch]
        self.urgency = max([ROUTINE] + [entry.urgency for entry in self.queue])

    def drop_oldest_file(self) -> None:
        """Never the last two: the last may be empty."""
        if len(self._files) > 2:
            path = _path(self._files.pop(0))
            if records.exists(path):
                os.remove(path)


def _path(number: int) -> str:
    return f"{records.LOG_FOLDER}/{number:08d}"


def read(path: str) -> "list[Event]":
    """In small pieces: the heap may have no large stretch free."""
    found: "dict[tuple[int, int], Event]" = {}
    if records.exists(path):
        with open(path, "rb") as file:
            for at in range(0, min(file.seek(0, 2), _MOST_READ_BYTES), _READ_STEP_BYTES):
                file.seek(at)  # They overlap by the longest event.
                for event in events.parse(file.read(_READ_STEP_BYTES + _LONGEST_EVENT_BYTES)):
                    found[event.boot, event.number] = event
    return list(found.values())
