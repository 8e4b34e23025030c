"""The table inside a text file: its encoding, its separator, and where its header and its rows begin."""

import csv
import io
import re
import shutil
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import islice, takewhile
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from packwarden_tools import files
from packwarden_tools.files import InputError
from packwarden_tools.measured.names import heading, words
from packwarden_tools.measured.units import UNITS, unit_of

MOST_BYTES = 2_000_000_000
MOST_ROWS = 20_000_000
SPACES = " "  # as a separator: any run of them
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_HEAD_BYTES = 256 * 1024
_HEADER_WITHIN_LINES = 1000
_SAMPLE_ROWS = 500
_FIGURE = re.compile(r'\s*(="?)?[-+−]?[.,]?\d')


@dataclass(frozen=True)
class Sheet:
    path: Path
    text: IO[str]
    separator: str
    names: list[str]  # all empty if there is no header
    units: list[str]
    lines_before_rows: int
    sample: list[list[str]]  # the first rows

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each line below the header, with its number. It can be asked for again."""
        self.text.seek(0)
        line = self.lines_before_rows
        lines = islice(self.text, line, None)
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
            raise InputError(f"{self.path}, line {line + 1}: {error}; check the quotes there") from None

    def describe(self) -> str:
        """The columns by number, for a message."""
        shown = self.names if any(self.names) else self.sample[0]
        listed = ", ".join(
            f"{n} {cell.strip()[:30]!r}" for n, cell in enumerate(shown[:40], 1) if cell.strip()
        )
        return f"{'its columns are' if any(self.names) else 'it has no header, and begins'} {listed}"


@contextmanager
def open_sheet(path: Path, named: Iterable[str]) -> Iterator[Sheet]:
    """`named` are the columns that the user has asked for, which show the header whatever it looks like."""
    with ExitStack() as stack:
        with files.reading(path):
            raw: IO[bytes] = stack.enter_context(path.open("rb"))
            head = raw.read(_HEAD_BYTES)
            # A logger that loses its power leaves its file padded with zeros.
            encoding = files.encoding_of(head.rstrip(b"\0") or head, path)
            if not raw.seekable():  # A pipe.
                pipe, raw = raw, stack.enter_context(TemporaryFile())
                raw.write(head)
                shutil.copyfileobj(pipe, raw)
            size = raw.seek(0, io.SEEK_END)
        lines = re.split("\r\n|\r|\n", head.decode(encoding, "replace"))
        _check_size(path, size, len(lines) * size // max(len(head), 1))
        if size > len(head):
            lines.pop()
        if not "".join(lines).strip():
            raise InputError(f"{path}: the file is empty, or has no lines; export the log again")
        text = io.TextIOWrapper(raw, encoding, "replace")
        yield _find_table(path, text, lines, {" ".join(words(name)) for name in named} - {""})


def _check_size(path: Path, size: int, rows: int) -> None:
    if size > MOST_BYTES or rows > MOST_ROWS:
        raise InputError(
            f"{path}: it has {size / 1e9:.2f} GB and about {rows / 1e6:.0f} million rows; "
            f"split it into files of at most {MOST_BYTES / 1e9:g} GB and {MOST_ROWS / 1e6:g} million rows"
        )


def _split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return line.split()
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def is_figure(cell: str) -> bool:
    return bool(_FIGURE.match(cell))


def _find_table(path: Path, text: IO[str], lines: list[str], named: set[str]) -> Sheet:
    at, separator = _header_by_its_names(lines, named) or _header_by_its_rows(path, lines)
    below = [_split(line, separator) for line in lines[at + 1 : at + 1 + _SAMPLE_ROWS]]
    sample = [cells for cells in below if sum(map(is_figure, cells)) >= 2]
    if not sample:
        raise InputError(
            f"{path}: no rows of figures follow line {at + 1}; it needs two rows or more, "
            "with the header's own separator"
        )
    width = Counter(map(len, sample)).most_common(1)[0][0]
    names = _names(lines[at], separator, width) if at >= 0 else []
    if names and separator == SPACES and len(names) != width:
        raise InputError(
            f"{path}, line {at + 1}: it has {len(names)} names over {width} values; "
            "separate the columns with tabs or commas"
        )
    if 2 * len(names) < width or sum(map(is_figure, names)) > len(names) / 2:
        names = [""] * width
    between = list(takewhile(lambda cells: cells is not sample[0], below))
    units, row = _units(names, [*between, _split(lines[at - 1], separator) if at > 0 else []], sample[0])
    skipped = between.index(row) + 1 if row and row in between else 0
    return Sheet(path, text, separator, names, units, at + 1 + skipped, sample)


def _names(line: str, separator: str, width: int) -> list[str]:
    line = line.lstrip("#% ")
    if separator != SPACES:
        return [name.strip() for name in _split(line, separator)]
    aligned = re.split(r"\s{2,}", line.strip())
    return aligned if len(aligned) == width else re.split(r"(?<!/)\s+(?![(\[/])", line.strip())


def _header_by_its_names(lines: list[str], named: set[str]) -> tuple[int, str] | None:
    """The line that names the most of what is wanted. Of several, the first with figures just below it."""
    best, found = (1, True), None
    for at, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
        for separator in _SEPARATORS if len(re.findall(r"[^\W\d_]", line)) >= 2 else ():
            names = [name for name in _names(line, separator, 0) if not is_figure(name)]
            kinds = {known.kind for name in names if (known := heading(name))} - {"state", "ah"}
            count = len(kinds) + sum(" ".join(words(name)) in named for name in names)
            if (count, True) <= best or _are_units(names) or len(names) < len(_split(line, separator)) / 2:
                continue
            rows = (_split(row, separator) for row in lines[at + 1 : at + 6])
            heads_rows = any(sum(map(is_figure, row)) >= 2 for row in rows)
            if (count, heads_rows) > best and (heads_rows or separator != SPACES):
                best, found = (count, heads_rows), (at, separator)
    return found


def _header_by_its_rows(path: Path, lines: list[str]) -> tuple[int, str]:
    """The line above the rows of figures, which is -1 if they come first."""
    last = [line for line in lines[:_HEADER_WITHIN_LINES] if line.strip()][-20:]

    def figures(line: str, separator: str) -> int:
        return sum(map(is_figure, _split(line, separator)))

    for separator in _SEPARATORS:
        most = sorted(figures(line, separator) for line in last)[len(last) // 2]
        if most >= 2:
            at = next(n for n, line in enumerate(lines) if figures(line, separator) >= max(2, most - 1))
            above = _split(lines[at - 1], separator) if at > 1 else []
            return at - 1 - _are_units(above), separator
    raise InputError(
        f"{path}: no table was found (it begins {next(filter(str.strip, lines))[:60]!r}); "
        "export the log as CSV or text, with a column each for time, current and voltage"
    )


def _are_units(cells: list[str]) -> bool:
    """As "s, V, A" are. But "t, V, A" and "Seconds, Volts, Amps" are names."""
    spelled = [cell.strip(" []()") for cell in cells if cell.strip(" []()-#")]
    units = [cell for cell in spelled if any(unit_of(kind, cell) for kind in UNITS) or "°" in cell[:1]]
    named = any(heading(cell) for cell in spelled if cell not in units)
    return len(units) >= min(2, len(spelled) or 1) and not named and min(map(len, units)) <= 3


def _units(names: list[str], beside: list[list[str]], first_row: list[str]) -> tuple[list[str], list[str]]:
    """Each column's, from a row of them beside the header or from a column named Units; and that row."""
    row = next((cells for cells in beside if _are_units(cells)), [])
    units = [*row, *[""] * len(names)][: len(names)]
    for at, (name, cell) in enumerate(zip(names[1:], first_row[1:], strict=False)):
        if words(name) in (["unit"], ["units"]):
            units[at] = cell
    return [unit.strip(" -") for unit in units], row
