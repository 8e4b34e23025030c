"""Which of a file's first lines is the table's header, and what separates its columns."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from packwarden_tools.common.files import InputError
from packwarden_tools.cycler.logs.cells import is_a_row, is_blank, is_figure
from packwarden_tools.cycler.logs.names import heading
from packwarden_tools.cycler.logs.units import UNITS, unit_of
from packwarden_tools.cycler.logs.words import words

SPACES = " "  # as a separator: any run of them
MOST_COLUMNS = 2000
HEADER_WITHIN_LINES = 10_000
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_NEEDED = {"time", "current", "voltage"}
_ROWS_WITHIN_LINES = 8  # of their header
_ROWS_OF_A_LOG = 1000  # No table of settings is so long.
_A_WORD = re.compile(r"(?<![\d.])[^\W\d_]+")
_A_FIGURE = re.compile(r'(?:^|[\t;,| "])[-+]?\d')


class Header(NamedTuple):
    at: int  # from 0; -1 if the rows come first
    separator: str
    passed_over: int | None = None  # the header of an earlier table


class _Candidate(NamedTuple):
    at: int
    separator: str
    names: frozenset[str]
    heads_rows: bool
    needed: int  # how many it names of the time, the current, the voltage and the columns asked for
    wanted: int  # the same, with the temperature


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return line.split()
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def names_in(line: str, separator: str, width: int = 0) -> list[str]:
    """`width` is that of the rows, if it is known."""
    line = line.lstrip("#% ")
    if separator != SPACES:
        return [name.strip() for name in split(line, separator)]
    aligned = re.split(r"\s{2,}", line.strip())
    return aligned if len(aligned) == width else re.split(r"(?<![/\s])\s++(?![(\[/])", line.strip())


def are_units(cells: list[str]) -> bool:
    """Whether this is a row of units, like "s, V, A". "t, V, A" and "Seconds, Volts, Amps" are names."""
    spelled = [cell.strip(" []()") for cell in cells if cell.strip(" []()-#")]
    units = [cell for cell in spelled if any(unit_of(kind, cell) for kind in UNITS) or "°" in cell[:1]]
    named = any(heading(cell) for cell in spelled if cell not in units)
    return len(units) >= min(2, len(spelled) or 1) and not named and min(map(len, units)) <= 3


def find_header(place: str, lines: list[str], asked: set[str]) -> Header:
    """`asked` are the columns that the user has named, which show the header whatever it looks like."""
    candidates = list(_candidates(lines, asked))
    return _best(candidates, len(lines)) if candidates else _above_the_rows(place, lines)


def _candidates(lines: list[str], asked: set[str]) -> Iterator[_Candidate]:
    last_line = HEADER_WITHIN_LINES
    for at, line in enumerate(lines):
        if at > last_line:
            return
        if len(_A_WORD.findall(line)) < max(2, len(_A_FIGURE.findall(line)) / 2):
            continue
        found = filter(None, (_candidate(lines, at, separator, asked) for separator in _SEPARATORS))
        if best := max(found, key=lambda each: (each.heads_rows, each.wanted), default=None):
            yield best
            if best.heads_rows and best.needed >= len(_NEEDED):
                last_line = min(last_line, at + _ROWS_OF_A_LOG)


def _candidate(lines: list[str], at: int, separator: str, asked: set[str]) -> _Candidate | None:
    """A line of settings names quantities too, but it has no figures beneath those names."""
    names = names_in(lines[at], separator)
    if not 2 <= len(names) <= MOST_COLUMNS or sum(map(is_figure, names)) > len(names) / 2:
        return None
    below = [split(line, separator) for line in lines[at + 1 : at + 1 + _ROWS_WITHIN_LINES]]
    rows = list(filter(is_a_row, below))
    if (separator == SPACES and not rows) or not any(map(heading, names)) + len(asked) or are_units(names):
        return None
    units = next((cells for cells in below[:2] if len(cells) == len(names) and are_units(cells)), [])
    wanted = _wanted(names, units or [""] * len(names), asked)
    if len(set(wanted.values())) < 2:
        return None
    if separator == SPACES:  # Words of any line may look like names, so each must have its value.
        heads_rows = any(_is_beneath_words(cells, lines[at]) for cells in rows[:1])
    else:
        heads_rows = any(_is_beneath(cells, len(names), wanted) for cells in rows)
    kinds = set(wanted.values())
    return _Candidate(at, separator, frozenset(names), heads_rows, len(kinds - {"temp"}), len(kinds))


def _wanted(names: list[str], units: list[str], asked: set[str]) -> dict[int, str]:
    """By each column's place: the quantity that it holds, or the name by which it was asked for."""
    wanted = {}
    for at, (name, unit) in enumerate(zip(names, units, strict=True)):
        known = None if is_figure(name) else heading(name, unit)
        if known and known.kind in (*_NEEDED, "temp"):
            wanted[at] = str(known.kind)
        elif asked and (said := " ".join(words(name))) in asked:
            wanted[at] = said
    return wanted


def _is_beneath(cells: list[str], width: int, wanted: dict[int, str]) -> bool:
    beneath = [(kind, cells[at]) for at, kind in wanted.items() if at < len(cells)]
    filled = {kind for kind, cell in beneath if is_figure(cell) or is_blank(cell) or ":" in cell}
    return 2 * len(cells) > width and len(filled) >= 2 and any(is_figure(cell) for _, cell in beneath)


def _is_beneath_words(cells: list[str], line: str) -> bool:
    unnamed = len(cells) - len(names_in(line, SPACES, len(cells)))  # A date's time of day may be.
    return 0 <= unnamed <= sum(":" in cell for cell in cells) and 2 * sum(map(is_figure, cells)) > len(cells)


def _best(candidates: list[_Candidate], line_count: int) -> Header:
    """Of the tables that have the most of what is needed, the longest: the others list steps or settings."""
    tables = [each for each in candidates if each.heads_rows]
    if not tables:
        first = max(candidates, key=lambda each: each.wanted)
        return Header(first.at, first.separator)
    ends = [*(each.at for each in tables[1:]), line_count]
    length = {each: end - each.at - 1 for each, end in zip(tables, ends, strict=True)}
    longest = max(tables, key=lambda each: (each.needed, each.separator != SPACES, length[each]))
    # The header may be repeated, or come again with a column more.
    best = next(
        each
        for each in tables
        if each.needed == longest.needed and len(each.names & longest.names) > len(longest.names) / 2
    )
    earlier = (
        each.at
        for each in tables
        if each.at < best.at and each.separator == best.separator and length[each] >= 2
    )
    return Header(best.at, best.separator, next(earlier, None))


def _above_the_rows(place: str, lines: list[str]) -> Header:
    last = [line for line in lines[:_ROWS_OF_A_LOG] if line.strip()][-20:]

    def figures(line: str, separator: str) -> int:
        return sum(map(is_figure, split(line, separator)))

    for separator in _SEPARATORS:
        most = sorted(figures(line, separator) for line in last)[len(last) // 2] if last else 0
        if most >= 2:
            at = next(n for n, line in enumerate(lines) if figures(line, separator) >= max(2, most - 1))
            above = split(lines[at - 1], separator) if at > 1 else []
            return Header(at - 1 - are_units(above), separator)
    raise InputError(
        f"{place}: no table was found (it begins {next(filter(str.strip, lines))[:60]!r}); "
        "export the log as CSV or text, with a column each for time, current and voltage"
    )
