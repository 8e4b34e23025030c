"""The event log: a queue in RAM, and the files that it is written to.

To append to a file, littlefs copies its last block; to change its middle, all the blocks from there on. So
the log is a series of files of one block each, of which the oldest is deleted, and an append costs one erase.
The first occurrence of each fault goes to a file of its own, FIRST_PATH, which is never deleted.
"""

import os

from packwarden.blackbox import events
from packwarden.blackbox.events import Event
from packwarden.core.faults import ROUTINE, TRIP
from packwarden.storage import records

FIRST_PATH = records.FOLDER + "/first"
_MAX_FILES = 32
_FILE_BYTES = 4096
_QUEUE_BYTES = (4096, 9216, 12288)  # the queue's limit by urgency, which leaves room for urgent events
_READ_STEP_BYTES = 1024
_LONGEST_EVENT_BYTES = 1432
_MAX_READ_BYTES = 65536


class Entry:
    """A queued event. `first`: it is a fault's first occurrence in the pack's life."""

    def __init__(self, record: bytes, first: bool) -> None:
        self.record = record
        self.urgency = ROUTINE
        self.first = first


class Journal:
    """The files of an app's log have a `prefix`, and none of its events goes to FIRST_PATH."""

    def __init__(
        self, damage: "list[str]", prefix: str = "", max_files: int = _MAX_FILES, first_number: int = 0
    ) -> None:
        self.queue: "list[Entry]" = []
        self.urgency = ROUTINE  # the highest in the queue
        self.lost = 0  # how many events were dropped because the queue was full
        self._prefix, self._max_files = prefix, max_files
        self._next_number = first_number
        self.files: "list[int]" = []  # their numbers, oldest first
        self._room_bytes = 0  # in the newest file
        self._ever_set: "set[int]" = set()  # the codes of the faults that have had their first occurrence
        try:
            self._find_files()
            if not prefix:
                self._ever_set = {event.code for event in read(FIRST_PATH)}
        except OSError as error:
            damage.append(f"the log cannot be read: {repr(error)}")

    def _find_files(self) -> None:
        if records.exists(records.LOG_FOLDER):
            names = os.listdir(records.LOG_FOLDER)
            numbers = [name[-8:] for name in names if len(name) >= 8 and name[:-8] == self._prefix]
            self.files = sorted(int(number) for number in numbers if number.isdigit())
        if self.files:
            self._room_bytes = _FILE_BYTES - os.stat(self.path(self.files[-1]))[6]

    @property
    def paths(self) -> "list[str]":
        """The log's files but for FIRST_PATH, newest first."""
        return [self.path(number) for number in reversed(self.files[:])]

    @property
    def too_long(self) -> bool:
        return len(self.files) > self._max_files

    def last_boot(self) -> int:
        """Return the highest boot count in the log, for when the state record is lost."""
        try:
            return max([0] + [event.boot for path in self.paths[:2] + [FIRST_PATH] for event in read(path)])
        except OSError:
            return 0

    def add(self, event: Event, urgency: int) -> None:
        """Queue an event, or count it as lost if the queue is full. If this raises, nothing has changed."""
        event.number = self._next_number
        record = event.as_record()
        is_new_fault = event.what == events.SET and not (event.count or event.provoked or self._prefix)
        first = is_new_fault and event.code not in self._ever_set
        queued = sum(len(entry.record) for entry in self.queue)
        if queued + len(record) > _QUEUE_BYTES[max(urgency, TRIP) if first else urgency]:
            self._next_number += 1
            self.lost += 1
            return
        self.queue.append(Entry(record, first))
        self._next_number += 1
        if first:
            self._ever_set.add(event.code)
        self.queue[-1].urgency = urgency
        if urgency:
            self.urgency = max(self.urgency, urgency)
            for entry in self.queue:  # The events that led up to an urgent one are urgent too.
                entry.urgency = entry.urgency or TRIP

    def write_some(self) -> None:
        """Append as many queued events as fit to one file: the one that the most urgent event belongs in."""
        urgent = [entry for entry in self.queue if entry.urgency == self.urgency]
        most_urgent = urgent[-1] if self.urgency else self.queue[0]
        first = most_urgent.first
        waiting = [entry for entry in self.queue if entry.first == first]
        new_file = not first and len(waiting[0].record) > self._room_bytes
        room = _FILE_BYTES if first or new_file else self._room_bytes
        batch, data = [], b""
        for entry in waiting:
            if len(data) + len(entry.record) > room:
                break
            batch.append(entry)
            data += entry.record

        if new_file:
            records.make_folder(records.LOG_FOLDER)
            self.files.append(self.files[-1] + 1 if self.files else 1)
            self._room_bytes = _FILE_BYTES
        with open(FIRST_PATH if first else self.path(self.files[-1]), "ab") as file:
            file.write(data)
        if not first:
            self._room_bytes -= len(data)
        self.queue = [entry for entry in self.queue if entry not in batch]
        self.urgency = max([ROUTINE] + [entry.urgency for entry in self.queue])

    def drop_oldest_file(self) -> None:
        """Always keep the two newest files, because the newest may be empty."""
        if len(self.files) > 2:
            path = self.path(self.files.pop(0))
            if records.exists(path):
                os.remove(path)

    def path(self, number: int) -> str:
        return f"{records.LOG_FOLDER}/{self._prefix}{number:08d}"


def read(path: str) -> "list[Event]":
    """Return a log file's events. Read it in small pieces, because the heap may be fragmented."""
    found: "dict[tuple[int, int], Event]" = {}
    if records.exists(path):
        with open(path, "rb") as file:
            for at in range(0, min(file.seek(0, 2), _MAX_READ_BYTES), _READ_STEP_BYTES):
                file.seek(at)  # The pieces overlap by the longest event, so that each event is whole in one.
                for event in events.parse(file.read(_READ_STEP_BYTES + _LONGEST_EVENT_BYTES)):
                    found[event.boot, event.number] = event
    return list(found.values())
