"""The table inside a text: its columns' names and units, and its rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import IO

from packwarden_tools.common.files import InputError
from packwarden_tools.cycler.logs.cells import is_a_row, is_figure
from packwarden_tools.cycler.logs.header import MOST_COLUMNS, SPACES, are_units, find_header, names_in, split
from packwarden_tools.cycler.logs.source import HEAD_BYTES
from packwarden_tools.cycler.logs.stamps import is_date, is_time_of_day
from packwarden_tools.cycler.logs.words import words

_SAMPLE_ROWS = 500
# A spreadsheet that expects another separator takes each line for one cell, and saves it in quotes.
_ONE_QUOTED_CELL = re.compile(r'"((?:[^"]|"")*+)"[,;\t\r\n]*')


@dataclass(frozen=True)
class Sheet:
    place: str  # for messages: the file, and its sheet if it is a workbook
    text: IO[str]
    separator: str
    names: list[str]  # all empty if there is no header
    units: list[str]
    lines_before_rows: int
    sample: list[list[str]]  # the first rows
    notes: list[str]
    has_quoted_lines: bool

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each line below the header, with its number. It can be asked for again."""
        self.text.seek(0)
        line = self.lines_before_rows
        lines: Iterator[str] = islice(self.text, line, None)
        if self.has_quoted_lines:
            lines = map(_unquoted, lines)
        if self.separator == SPACES:
            yield from enumerate(map(str.split, lines), line + 1)
            return
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        try:
            for cells in reader:
                last = self.lines_before_rows + reader.line_num
                if last != line + 1 and "".join(cells).count(self.separator) >= len(self.names) - 1:
                    raise csv.Error("a quote runs on over whole rows")
                yield line + 1, cells
                line = last
        except csv.Error as error:
            raise InputError(f"{self.place}, line {line + 1}: {error}; check the quotes there") from None

    def records(self) -> Iterator[list[str]]:
        """The lines that look like rows."""
        return (cells for _, cells in self.rows() if is_a_row(cells))

    def describe(self) -> str:
        """The columns by number, for a message."""
        shown = self.names if any(self.names) else self.sample[0]
        listed = ", ".join(
            f"{n} {cell.strip()[:30]!r}" for n, cell in enumerate(shown[:40], 1) if cell.strip()
        )
        return f"{'its columns are' if any(self.names) else 'it has no header, and begins'} {listed}"


def too_wide(place: str, line: int, width: int) -> InputError:
    return InputError(
        f"{place}, line {line}: it has {width:,} columns, and at most {MOST_COLUMNS:,} are read; "
        "export only those that are needed, with one row on each line"
    )


def find_sheet(place: str, text: IO[str], asked: set[str]) -> Sheet:
    """`asked` are the columns that the user has named."""
    lines = _first_lines(place, text)
    if has_quoted_lines := _are_quoted(lines):
        lines = list(map(_unquoted, lines))
    at, separator, passed_over = find_header(place, lines, asked)
    below = [split(line, separator) for line in lines[at + 1 : at + 1 + _SAMPLE_ROWS]]
    sample = list(filter(is_a_row, below))
    if not sample:
        raise InputError(
            f"{place}: no rows of figures follow line {at + 1}; it needs two rows or more, "
            "with the header's own separator"
        )
    width = Counter(map(len, sample)).most_common(1)[0][0]
    if width > MOST_COLUMNS:
        raise too_wide(place, at + 2, width)
    names = names_in(lines[at], separator, width) if at >= 0 else []
    if names and separator == SPACES and len(names) != width:
        names = _with_the_dates_named(names, sample[0])
        if len(names) != width:
            raise InputError(
                f"{place}, line {at + 1}: it has {len(names)} names over {width} values; "
                "separate the columns with tabs or commas"
            )
    if 2 * len(names) < width or sum(map(is_figure, names)) > len(names) / 2:
        names = [""] * width
    between = list(takewhile(lambda cells: cells is not sample[0], below))
    units, row = _units(names, [*between, split(lines[at - 1], separator) if at > 0 else []], sample[0])
    skipped = between.index(row) + 1 if row and row in between else 0
    notes = []
    if passed_over is not None:
        notes.append(f"the table at line {at + 1} is read, and not the one at line {passed_over + 1}")
    return Sheet(place, text, separator, names, units, at + 1 + skipped, sample, notes, has_quoted_lines)


def _first_lines(place: str, text: IO[str]) -> list[str]:
    text.seek(0)
    lines = re.split("\r\n|\r|\n", text.read(HEAD_BYTES))
    if text.read(1):
        lines.pop()
    if not any(map(str.strip, lines)):
        raise InputError(f"{place}: the file is empty, or has no lines; export the log again")
    return lines


def _are_quoted(lines: list[str]) -> bool:
    last = list(filter(None, lines))[-_SAMPLE_ROWS:]
    return sum(map(bool, map(_ONE_QUOTED_CELL.fullmatch, last))) > len(last) / 2


def _unquoted(line: str) -> str:
    found = _ONE_QUOTED_CELL.fullmatch(line)
    return found[1].replace('""', '"') if found else line


def _with_the_dates_named(names: list[str], row: list[str]) -> list[str]:
    """Where spaces separate the columns, they also split a date from its time of day."""
    names = list(names)
    for at in range(len(row) - 1):
        if is_date(row[at]) and is_time_of_day(row[at + 1]):
            names.insert(at, "date")
    return names


def _units(names: list[str], beside: list[list[str]], first_row: list[str]) -> tuple[list[str], list[str]]:
    """Each column's, from a row of them beside the header or from a column named Units; and that row."""
    row = next((cells for cells in beside if are_units(cells)), [])
    units = [*row, *[""] * len(names)][: len(names)]
    for at, (name, cell) in enumerate(zip(names[1:], first_row[1:], strict=False)):
        if words(name) in (["unit"], ["units"]):
            units[at] = cell
    return [unit.strip(" -") for unit in units], row
