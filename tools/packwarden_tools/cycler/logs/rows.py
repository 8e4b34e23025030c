"""The chosen columns of a sheet as numbers, a batch of rows at a time. Other lines are passed over."""

import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress, islice

import numpy as np

from packwarden_tools.common.files import InputError
from packwarden_tools.cycler.logs.cells import Array, Figures, group_mark, is_a_row, is_figure
from packwarden_tools.cycler.logs.columns import Column
from packwarden_tools.cycler.logs.direction import States
from packwarden_tools.cycler.logs.header import MOST_COLUMNS
from packwarden_tools.cycler.logs.names import heading
from packwarden_tools.cycler.logs.sheet import Sheet, too_wide
from packwarden_tools.cycler.logs.stamps import AmbiguousError, Stamps
from packwarden_tools.cycler.logs.words import words

_BATCH_ROWS = 300  # So few are gone before the garbage collector looks at them.
_ALL_CLOCKED_ROWS, _THEN_EVERY = 10_000, 100  # Dates are slow to read, and a reference needs few.
_A_RECORD = re.compile(r"rec(ord)?|data", re.IGNORECASE)  # where each row begins by saying what it is

Row = tuple[int, list[str]]  # its line, and its cells


@dataclass
class Table:
    """`values` has a blank as NaN. A column's unit may have come from its cells."""

    lines: "array[int]" = field(default_factory=lambda: array("I"))
    values: dict[Column, Array] = field(default_factory=dict)
    references: dict[Column, Array] = field(default_factory=dict)  # with NaN for any cell not read
    others: int = 0  # lines that are neither rows nor empty
    first_other: str = ""

    def pass_over(self, line: int, cells: list[str]) -> None:
        if text := " ".join(" ".join(cells).replace("\0", "").split()):
            self.others += 1
            self.first_other = self.first_other or f"line {line}, {text[:40]!r}"


class _Reference:
    """A column that only checks the others, so nothing in it is an error."""

    def __init__(self, column: Column, group: str) -> None:
        self._column = column
        self._parser = _parser(column, group)
        self._store = array("d")

    def read(self, rows: Sequence[list[str]]) -> None:
        is_sparse = self._column.kind == "time" and len(self._store) > _ALL_CLOCKED_ROWS
        every = _THEN_EVERY if is_sparse else 1
        cells = _cells(self._column, rows[::every])
        values = np.full(len(rows), np.nan)
        if cells:
            quick = self._parser.many(cells)
            values[::every] = list(map(self._one, cells)) if quick is None else quick
        self._store.frombytes(values.tobytes())

    def _one(self, cell: str) -> float:
        try:
            return self._parser.one(cell)
        except ValueError:
            return np.nan

    def add_to(self, table: Table) -> None:
        values, parser = np.frombuffer(self._store), self._parser
        with suppress(ValueError):
            values = parser.resolved(values) if isinstance(parser, Stamps) else values
            table.references[self._column._replace(unit=parser.unit)] = values


def read_table(sheet: Sheet, columns: Sequence[Column], reference_columns: Sequence[Column]) -> Table:
    """The first of `columns` is the time."""
    table = Table()
    in_volts = [column.at for column in columns if column.kind == "voltage" and column.shown_unit == "V"]
    volts = (row[at] for row in sheet.sample for at in in_volts if at < len(row))
    group = group_mark((cell for row in sheet.sample for cell in row), volts)
    parsers = [_parser(column, group) for column in columns]
    # There may be dozens of sensors, and seven digits are plenty for each.
    stores = [array("f" if column.kind in ("temp", "state") else "d") for column in columns]
    references = [_Reference(column, group) for column in reference_columns]
    needed = max(max(column.at, column.date_at or 0) for column in (*columns, *reference_columns)) + 1
    records = _records(sheet, needed, columns, table)
    while batch := list(islice(records, _BATCH_ROWS)):
        kept, parsed = _parse(sheet, batch, columns, parsers, table)
        table.lines.extend([line for line, _ in kept])
        for reference in references:
            reference.read([cells for _, cells in kept])
        for store, values in zip(stores, parsed, strict=True):
            store.frombytes(values.astype(store.typecode).tobytes())
    for column, parser, store in zip(columns, parsers, stores, strict=True):
        values = np.frombuffer(store, store.typecode)
        try:
            values = parser.resolved(values) if isinstance(parser, Stamps) else values
        except ValueError as error:
            raise InputError(
                f"{sheet.place}: the dates in {column.name!r} ({error}) are not all written one way; "
                "write them as 2024-12-31, or give another --time-col"
            ) from None
        table.values[column._replace(unit=parser.unit)] = values
    for reference in references:
        reference.add_to(table)
    return table


def _parser(column: Column, group: str) -> Figures:
    if column.kind == "state":
        return States()
    return Stamps(column.unit, group) if column.kind == "time" else Figures(column.kind, column.unit, group)


def _cells(column: Column, rows: Sequence[list[str]]) -> list[str]:
    at, date_at = column.at, column.date_at
    if date_at is None:
        return [row[at] for row in rows]
    return [f"{row[date_at].strip()} {row[at].strip()}" if row[at] else "" for row in rows]


def _records(sheet: Sheet, needed: int, columns: Sequence[Column], table: Table) -> Iterator[Row]:
    """The data rows. A step's or cycle's summary is told by its shape, as it may have figures too."""
    sample, named = sheet.sample, len(sheet.names)

    def as_a_rule(holds: Iterator[object]) -> bool:
        return sum(map(bool, holds)) > len(sample) / 2

    indent = next((at for at, name in enumerate(sheet.names) if name), 0)
    indent *= as_a_rule(not any(row[:indent]) for row in sample)
    spare = all(column.at for column in columns)  # Else the first cell is parsed as a value.
    numbered = spare and as_a_rule(is_figure(row[0]) for row in sample)
    numbered &= not set(words(sheet.names[0])) & {"step", "cycle", "state", "mode"}  # Those may have names.
    labelled = spare and as_a_rule(_A_RECORD.fullmatch(row[0]) for row in sample)
    width, count = Counter(map(len, sample)).most_common(1)[0]
    least = width - max(1, width // 4) if count > 0.7 * len(sample) else 1
    for line, cells in _without_a_cut_off_end(sheet.rows(), table):
        if len(cells) > MOST_COLUMNS and any(map(is_figure, cells[:2])):
            raise too_wide(sheet.place, line, len(cells))
        if (
            len(cells) > MOST_COLUMNS
            or len(cells) < least
            or (indent and any(cells[:indent]))
            or (labelled and not _A_RECORD.fullmatch(cells[0]))
            or cells[0][:1] == "#"
        ):
            table.pass_over(line, cells)
        elif numbered and cells[0][:1].isalpha():
            _check_is_no_new_header(sheet, line, cells)
            table.pass_over(line, cells)
        elif len(cells) > named and "".join(cells[named:]).strip() and any(map(is_figure, cells[:2])):
            raise InputError(
                f"{sheet.place}, line {line}: it has {len(cells)} values under {named} names; "
                "name every column, and if the decimal mark is a comma, separate them with semicolons"
            )
        else:
            yield line, cells if len(cells) >= needed else cells + [""] * needed


def _without_a_cut_off_end(rows: Iterator[Row], table: Table) -> Iterator[Row]:
    """A last row that is shorter than the one before it may end in the middle of a figure."""
    before, last = (0, [""]), next(rows, (0, []))
    for row in rows:
        yield last
        before, last = last, row
    if len(last[1]) < len(before[1]) and before[1][-1].strip():
        table.pass_over(*last)
    else:
        yield last


def _parse(
    sheet: Sheet, batch: list[Row], columns: Sequence[Column], parsers: list[Figures], table: Table
) -> tuple[list[Row], list[Array]]:
    lines, rows = zip(*batch, strict=True)
    parsed, unread = [], dict[int, list[Column]]()
    for column, parser in zip(columns, parsers, strict=True):
        cells = _cells(column, rows)
        if (values := parser.many(cells)) is None:
            values = np.full(len(cells), np.nan)
            for row, cell in enumerate(cells):
                try:
                    values[row] = parser.one(cell)
                except AmbiguousError:
                    raise InputError(
                        f"{sheet.place}, line {lines[row]}: {column.name!r} is {cell!r}, which may be "
                        "hours or minutes; give --time-unit h:mm or --time-unit mm:ss"
                    ) from None
                except ValueError:
                    unread.setdefault(row, []).append(column)
        parsed.append(values)
    kept = np.ones(len(rows), bool)
    for row in sorted({*unread, *np.flatnonzero(np.isnan(parsed[0])).tolist()}):
        if row in unread or not any(map(is_figure, rows[row])):
            _check_is_no_record(sheet, batch[row], unread.get(row, []))
            table.pass_over(*batch[row])
            kept[row] = False
    return list(compress(batch, kept)), [values[kept] for values in parsed]


def _check_is_no_record(sheet: Sheet, row: Row, unread: list[Column]) -> None:
    """Words in place of the time make a remark or a summary. Elsewhere, one wrong cell is an error."""
    line, cells = row
    _check_is_no_new_header(sheet, line, cells)
    if len({column.kind for column in unread}) == 1 and is_a_row(cells):
        column = unread[0]
        if column.kind != "time" or is_figure(cells[column.at]):
            form = ", h:mm:ss or a date with its time" if column.kind == "time" else ""
            raise InputError(
                f"{sheet.place}, line {line}: {column.name} is {cells[column.at][:60]!r}; "
                f"write a plain number in {column.shown_unit}{form}, or nothing"
            )


def _check_is_no_new_header(sheet: Sheet, line: int, cells: list[str]) -> None:
    names = [cell.strip(" \ufeff") for cell in cells]
    kinds = {known.kind for name in names if (known := heading(name))}
    same = list(filter(None, names)) == list(filter(None, sheet.names))
    if kinds >= {"time", "current", "voltage"} and not same and not any(map(is_figure, cells)):
        raise InputError(
            f"{sheet.place}, line {line}: another header begins here, {' '.join(names)[:60]!r}; "
            "split the file at that line"
        )
