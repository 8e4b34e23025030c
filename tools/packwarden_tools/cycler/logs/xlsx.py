"""Each worksheet of an .xlsx workbook as tab-separated text, within a limit on what it unpacks to."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from datetime import datetime, timedelta
from itertools import islice
from tempfile import TemporaryFile
from typing import IO, NamedTuple

from packwarden_tools.common.files import InputError
from packwarden_tools.cycler.logs.header import MOST_COLUMNS

MOST_UNPACKED_BYTES = 500_000_000
MOST_SHEETS = 200
MOST_CELLS = 50_000_000  # of a sheet, with the empty ones before the last of each row
# A log packs to between a fifth and a twentieth. Above `_ALWAYS_UNPACKED_BYTES`, one that packs far
# better is padding, which would only fill the memory.
MOST_GROWTH = 100
_ALWAYS_UNPACKED_BYTES = 10_000_000
_ROWS_OF_A_SHEET = 2**20  # by the format
_LONGEST_CELL = 2**15  # by the format. A cell may hold a whole line of CSV.
_DAY_ZERO = datetime(1899, 12, 31)  # A duration of a day or more may come as a date just after this.


class Worksheet(NamedTuple):
    title: str
    text: IO[str]  # with a line for each row


def worksheets(place: str, file: IO[bytes], stack: ExitStack) -> list[Worksheet]:
    """`stack` closes their texts."""
    import openpyxl  # It takes a tenth of a second, which other commands should not pay.

    try:
        _check_size(place, file)
        with warnings.catch_warnings(action="ignore"):  # They are about styles and charts.
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            with closing(book):
                if len(book.worksheets) > MOST_SHEETS:
                    raise InputError(
                        f"{place}: it has more than {MOST_SHEETS} sheets; save the log's own as CSV"
                    )
                found = []
                for sheet in book.worksheets:
                    sheet.reset_dimensions()  # Some instruments state them wrongly.
                    text = stack.enter_context(TemporaryFile("w+", encoding="utf-8"))  # noqa: SIM115
                    _write(sheet.iter_rows(values_only=True), text, f"{place}, sheet {sheet.title!r}")
                    found.append(Worksheet(sheet.title, text))
                return found
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes its parsers raise.
        raise InputError(
            f"{place}: it is an archive, but no .xlsx workbook that can be read ({str(error)[:80]}); "
            "unpack it, or save the log again as .xlsx or CSV"
        ) from None


def _check_size(place: str, file: IO[bytes]) -> None:
    """`zipfile` unpacks no more of a part than the size that is stated for it."""
    packed = file.seek(0, io.SEEK_END)
    with zipfile.ZipFile(file) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
    if unpacked > min(MOST_UNPACKED_BYTES, max(_ALWAYS_UNPACKED_BYTES, MOST_GROWTH * packed)):
        raise InputError(
            f"{place}: it unpacks to {unpacked / 1e6:,.0f} MB, and the limit is "
            f"{MOST_UNPACKED_BYTES / 1e6:g} MB or {MOST_GROWTH} times its size; save the log's sheet as CSV"
        )


def _write(rows: Iterable[tuple[object, ...]], text: IO[str], place: str) -> None:
    """Cells may share one long string, so the text has a limit of its own."""
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    written = 0
    for cells in _filled_out(_counted(rows, place)):
        written += writer.writerow(cells)
        if written > MOST_UNPACKED_BYTES:
            raise InputError(
                f"{place}: it holds more than {MOST_UNPACKED_BYTES / 1e6:g} MB of text; "
                "remove the columns that are not needed"
            )


def _counted(rows: Iterable[tuple[object, ...]], place: str) -> Iterator[tuple[object, ...]]:
    """Empty cells take no room in the file, but they take time to read."""
    cells = 0
    for row in islice(rows, _ROWS_OF_A_SHEET):
        cells += len(row)
        if cells > MOST_CELLS:
            raise InputError(
                f"{place}: it spans more than {MOST_CELLS / 1e6:g} million cells; "
                "delete the columns to the right of the log"
            )
        yield row


def _filled_out(rows: Iterable[tuple[object, ...]]) -> Iterator[list[str]]:
    """A workbook leaves out a row's last cells if they are empty, which would look like a row cut short."""
    width = 0
    for row in rows:
        cells = [_as_text(value) for value in row[:MOST_COLUMNS]]
        if any(cells):
            width = max(width, len(cells))
            yield cells + [""] * (width - len(cells))
        else:
            yield []


def _as_text(value: object) -> str:
    if isinstance(value, datetime) and value.year <= _DAY_ZERO.year + 1:
        value = value - _DAY_ZERO
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else " ".join(str(value)[:_LONGEST_CELL].split())
