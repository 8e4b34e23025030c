"""Temperatures that a cycler writes to a sheet of their own, as further columns of the log."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

from packwarden_tools.cycler.logs import names
from packwarden_tools.cycler.logs.cells import is_a_row
from packwarden_tools.cycler.logs.sheet import Sheet


@dataclass(frozen=True)
class _Widened(Sheet):
    log: Sheet
    sensors: Sheet

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        beside, places = self.sensors.records(), temperature_columns(self.sensors)
        for line, cells in self.log.rows():
            if is_a_row(cells):
                cells = _pick(cells, range(len(self.log.names))) + _pick(next(beside), places)
            yield line, cells


def temperature_columns(sheet: Sheet) -> list[int]:
    headings = enumerate(map(names.heading, sheet.names, sheet.units))
    return [at for at, known in headings if known and known.kind == "temp" and known.fit <= names.DOUBTFUL]


def has_the_same_rows(log: Sheet, sensors: Sheet) -> bool:
    """By the first column, which numbers them or gives their times."""
    pairs = zip_longest(log.records(), sensors.records(), fillvalue=[None])
    return all(one[0] == other[0] for one, other in pairs)


def widened(log: Sheet, sensors: Sheet) -> Sheet:
    """The log's sheet, with the sensors' temperature columns added. The two must have the same rows."""
    places = temperature_columns(sensors)
    both = _Widened(**vars(log), log=log, sensors=sensors)
    return replace(
        both,
        names=log.names + _pick(sensors.names, places),
        units=log.units + _pick(sensors.units, places),
        sample=list(islice(both.records(), len(log.sample))),
    )


def _pick(cells: list[str], places: range | list[int]) -> list[str]:
    return [cells[at] if at < len(cells) else "" for at in places]
