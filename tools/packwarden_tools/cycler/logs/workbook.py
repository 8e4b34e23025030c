"""Which of a workbook's sheets holds the log."""

import io
import re
from collections import deque
from dataclasses import replace
from itertools import islice, pairwise

from packwarden_tools.common.files import InputError
from packwarden_tools.common.prose import as_spelled, choices, listed
from packwarden_tools.cycler.logs.names import heading
from packwarden_tools.cycler.logs.sensor_sheet import has_the_same_rows, temperature_columns, widened
from packwarden_tools.cycler.logs.sheet import Sheet, find_sheet
from packwarden_tools.cycler.logs.xlsx import Worksheet


def log_sheet(place: str, worksheets: list[Worksheet], title: str | None, asked: set[str]) -> Sheet:
    """The one with that title, or else the longest that has a time, a current and a voltage.

    A cycler's other sheets sum up its steps and cycles, hold its temperatures, or continue the rows
    where one sheet is full.
    """
    if title is not None:
        worksheets = [_titled(place, worksheets, title)]
    sheets, errors = {}, []
    for each in worksheets:
        try:
            sheets[each.title] = find_sheet(f"{place}, sheet {each.title!r}", each.text, asked)
        except InputError as error:
            errors.append(error)
    if not sheets:
        raise errors[0] if len(errors) == 1 else _no_table(place)
    best = max(sheets.values(), key=lambda sheet: (_quantities(sheet), sum(1 for _ in sheet.rows())))
    own = _take_alike(sheets, best)
    if not (log := _as_one(own)):
        raise InputError(f"{place}: the sheets {_titles(own)} could each be the log; choose with --sheet")
    if len(own) > 1:
        log = replace(log, place=f"{place}, sheets {_titles(own)} as one")
        log.notes.append(f"the sheets {_titles(own)} are read as one")
    log = log if temperature_columns(log) else _with_its_sensors(log, sheets)
    if sheets:
        log.notes.append(
            f"the rows are those of {_titles(own)}; --sheet would choose {listed(map(repr, sheets))}"
        )
    return log


def _take_alike(sheets: dict[str, Sheet], one: Sheet) -> dict[str, Sheet]:
    """Removes those with the same header from `sheets`."""
    return {title: sheets.pop(title) for title in list(sheets) if sheets[title].names == one.names}


def _as_one(alike: dict[str, Sheet]) -> Sheet | None:
    """The sheets joined, or None unless each continues the one before."""
    if not all(_continues(*pair) for pair in pairwise(alike.values())):
        return None
    first, *later = alike.values()
    for sheet in later:
        _append(first, sheet)
    return first


def _with_its_sensors(log: Sheet, others: dict[str, Sheet]) -> Sheet:
    """Removes from `others` each sheet of temperatures that it has looked at."""
    while found := [each for each in others.values() if temperature_columns(each) and _quantities(each) < 3]:
        alike = _take_alike(others, found[0])
        if (sensors := _as_one(alike)) and has_the_same_rows(log, sensors):
            log.notes.append(f"the temperatures are those of {_titles(alike)}")
            return widened(log, sensors)
        log.notes.append(f"the temperatures of {_titles(alike)} are not used, as its rows are not the log's")
    return log


def _titles(sheets: dict[str, Sheet]) -> str:
    return listed(map(repr, sheets), "and")


def _titled(place: str, worksheets: list[Worksheet], title: str) -> Worksheet:
    by_title = {each.title: each for each in worksheets}
    if found := by_title.get(as_spelled(title, by_title)):
        return found
    if title.isdecimal() and len(title) < 4 and 1 <= int(title) <= len(worksheets):
        return worksheets[int(title) - 1]
    raise InputError(f"{place}: --sheet is {title!r}, but there is no such sheet; {choices(title, by_title)}")


def _no_table(place: str) -> InputError:
    return InputError(
        f"{place}: no sheet has a table of figures; export the log's records, "
        "with a column each for time, current and voltage"
    )


def _quantities(sheet: Sheet) -> int:
    kinds = {known.kind for known in map(heading, sheet.names, sheet.units) if known}
    return len(kinds & {"time", "current", "voltage"})


def _continues(before: Sheet, after: Sheet) -> bool:
    """Whether the first column, which numbers the rows or gives their times, goes on rising."""
    [last] = deque(before.records(), maxlen=1)
    start, end, resumed = map(_figures_in, (before.sample[0][0], last[0], after.sample[0][0]))
    return start < end <= resumed


def _figures_in(cell: str) -> list[float]:
    """These sort as a number, a duration or a spreadsheet's date does."""
    return [float(figure) for figure in re.findall(r"\d+(?:\.\d+)?(?:e-?\d+)?", cell)]


def _append(sheet: Sheet, later: Sheet) -> None:
    later.text.seek(0)
    sheet.text.seek(0, io.SEEK_END)
    sheet.text.writelines(islice(later.text, later.lines_before_rows, None))
