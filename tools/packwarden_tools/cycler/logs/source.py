"""A log's bytes, within the limits of size, from a file or a pipe."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, NamedTuple

from packwarden_tools.common import files
from packwarden_tools.common.files import InputError

MOST_BYTES = 2_000_000_000
MOST_ROWS = 20_000_000
LONGEST_LINE_BYTES = 1_000_000
HEAD_BYTES = 2 * LONGEST_LINE_BYTES  # The header and the first rows must be within these.
_ZIP_SIGNATURE = b"PK\3\4"  # An .xlsx workbook is a ZIP archive.
_LINE_END = re.compile(rb"[\r\n]")


class Source(NamedTuple):
    file: IO[bytes]  # It can seek.
    encoding: str | None  # None for a workbook


@contextmanager
def open_source(path: Path) -> Iterator[Source]:
    """One quick pass over the bytes refuses too large a log before any time is spent on its rows."""
    with ExitStack() as stack:
        with files.reading(path):
            file = stack.enter_context(path.open("rb"))
            head = file.read(LONGEST_LINE_BYTES)
            # A logger that loses its power leaves its file padded with zeros.
            unpadded = head.rstrip(b"\0") or head
            encoding = None if head.startswith(_ZIP_SIGNATURE) else files.encoding_of(unpadded, path)
            limits = _Limits(str(path))
            limits.check_bytes(path.stat().st_size)
            copy = None if path.is_file() else stack.enter_context(TemporaryFile())
            for chunk in chain([head], iter(partial(file.read, LONGEST_LINE_BYTES), b"")):
                limits.add(chunk, is_text=bool(encoding))
                if copy:
                    copy.write(chunk)
        yield Source(copy or file, encoding)


class _Limits:
    """Counts a log's bytes and lines as they come, and raises InputError as soon as it has too many."""

    def __init__(self, place: str) -> None:
        self._place = place
        self._bytes = self._lines = self._line_bytes = 0

    def check_bytes(self, size: int) -> None:
        if size > MOST_BYTES:
            raise self._too_large(f"{MOST_BYTES / 1e9:g} GB")

    def add(self, chunk: bytes, is_text: bool) -> None:
        """A chunk is no longer than the longest line, so only a line that runs into it can be too long."""
        self._bytes += len(chunk)
        self.check_bytes(self._bytes)
        if not is_text:
            return
        first_end = _LINE_END.search(chunk)
        self._line_bytes += first_end.start() if first_end else len(chunk)
        if self._line_bytes > LONGEST_LINE_BYTES:
            raise InputError(
                f"{self._place}, line {self._lines + 1}: it is longer than {LONGEST_LINE_BYTES / 1e6:g} MB; "
                "remove that line, or export the log again with one row on each line"
            )
        if first_end:
            self._line_bytes = len(chunk) - 1 - max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
            self._lines += chunk.count(b"\n") or chunk.count(b"\r")
        if self._lines > MOST_ROWS:
            raise self._too_large(f"{MOST_ROWS / 1e6:g} million rows")

    def _too_large(self, limit: str) -> InputError:
        return InputError(
            f"{self._place}: it has more than {limit}; "
            f"split it into files of at most {MOST_BYTES / 1e9:g} GB and {MOST_ROWS / 1e6:g} million rows"
        )
