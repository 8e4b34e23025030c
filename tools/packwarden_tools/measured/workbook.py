"""Which of a workbook's sheets holds the log."""

import io
from collections import deque
from dataclasses import replace
from itertools import islice, pairwise

from packwarden_tools.files import InputError
from packwarden_tools.measured.cells import is_figure
from packwarden_tools.measured.names import heading
from packwarden_tools.measured.sheet import Sheet, find_sheet
from packwarden_tools.measured.xlsx import Worksheet
from packwarden_tools.prose import as_spelled, choices, listed


def log_sheet(place: str, worksheets: list[Worksheet], title: str | None, asked: set[str]) -> Sheet:
    """The one with that title, or else the longest that has a time, a current and a voltage.

    A cycler's other sheets sum up its steps and cycles, or carry on the rows where one sheet is full.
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
    alike = {name: sheet for name, sheet in sheets.items() if sheet.names == best.names}
    titles = listed(map(repr, alike), "and")
    if not all(_carries_on(*pair) for pair in pairwise(alike.values())):
        raise InputError(f"{place}: the sheets {titles} could each be the log; choose with --sheet")
    first, *later = alike.values()
    for sheet in later:
        _append(first, sheet)
    if unread := [repr(name) for name in sheets if name not in alike]:
        first.notes.append(f"the rows are those of {titles}; --sheet would choose {listed(unread)}")
    elif later:
        first.notes.append(f"the sheets {titles} are read as one")
    return replace(first, place=f"{place}, sheets {titles} as one") if later else first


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


def _carries_on(before: Sheet, after: Sheet) -> bool:
    """Whether the first column, which numbers the rows or gives their times, goes on rising."""
    [last] = deque((cells for _, cells in before.rows() if sum(map(is_figure, cells)) >= 2), maxlen=1)
    try:
        return float(before.sample[0][0]) < float(last[0]) < float(after.sample[0][0])
    except ValueError:
        return False


def _append(sheet: Sheet, later: Sheet) -> None:
    later.text.seek(0)
    sheet.text.seek(0, io.SEEK_END)
    sheet.text.writelines(islice(later.text, later.lines_before_rows, None))
