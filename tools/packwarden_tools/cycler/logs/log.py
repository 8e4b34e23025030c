"""A measured log, once it has been read."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

import numpy as np

from packwarden_tools.cycler.logs.cells import Array, Rows
from packwarden_tools.cycler.logs.columns import Column
from packwarden_tools.cycler.logs.names import NOUNS, OWN_NAMES
from packwarden_tools.cycler.logs.units import base_unit


class Summary(TypedDict):
    """Of the file as read: a pack's figures, if it is a pack's log."""

    rows: int
    duration_s: float
    v_min: float
    v_max: float
    net_ah: float
    temp_max_c: float | None


@dataclass(frozen=True)
class Log:
    """The columns are one cell's. An `array` is quicker than NumPy's to read a row at a time."""

    path: Path
    time_s: "array[float]"  # from the first row
    current_a: "array[float]"  # positive into the cell
    voltage_v: "array[float]"
    temp_c: "array[float]"
    ah: "array[float]"  # the tester's own count, if it was asked for and is in the file
    summary: Summary
    taken: dict[str, list[Column]]  # by each of OWN_NAMES; empty if it was not measured
    sign: str  # "charge positive", "discharge positive" or "unsigned"
    is_a_packs: bool  # and how many cells that has is not known
    notes: list[str]  # what was assumed, dropped or missing
    file_time_s: Array  # each row's own, the dropped ones too
    file_rows: Rows  # for each of those, the row that stands for it

    def per_file_row(self, values: Sequence[float]) -> Iterator[tuple[float | None, float]]:
        """The file's own times, with a value for each row. One that was left out repeats its neighbour's."""
        for time_s, row in zip(self.file_time_s.tolist(), self.file_rows.tolist(), strict=True):
            yield None if np.isnan(time_s) else time_s, values[row]

    def facts(self) -> dict[str, object]:
        """For JSON: what the file holds, and how it was taken."""
        return {
            "input": self.summary,
            "notes": self.notes,
            "columns": {
                name: found[0].shown_unit if found else base_unit(OWN_NAMES[name])
                for name, found in self.taken.items()
            },
            "headings": {name: [column.name for column in found] for name, found in self.taken.items()},
            "sign": self.sign,
        }

    def description(self) -> str:
        facts = self.summary
        heat = "" if facts["temp_max_c"] is None else f", up to {facts['temp_max_c']:.1f} °C"
        text = "{rows:,} rows over {duration_s:,.0f} s; {v_min:.3f} to {v_max:.3f} V, {net_ah:+.3f} Ah"
        return f"{text.format(**facts)}{heat}."

    def sources(self) -> dict[str, str]:
        """In words, where each quantity came from."""
        sources = {}
        for label, found in zip(NOUNS.values(), self.taken.values(), strict=True):
            names = ", ".join(repr(column.name) for column in found)
            several = "the hottest of " if found[1:] else ""
            sources[label] = f"{several}{names} in {found[0].shown_unit}" if found else "not measured"
        if self.taken["current_a"]:
            sources["current"] += f", {self.sign}"
        return sources

    def remarks(self) -> list[str]:
        """The notes, led by the columns taken unless they are the project's own."""
        if [column.name for found in self.taken.values() for column in found] == list(OWN_NAMES):
            return self.notes
        return ["; ".join(f"{label}: {source}" for label, source in self.sources().items()), *self.notes]
