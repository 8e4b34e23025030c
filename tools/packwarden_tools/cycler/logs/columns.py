"""Which of a sheet's columns to take, by the user's flags or else by their headings."""

import re
from typing import NamedTuple

from packwarden_tools.common.files import InputError
from packwarden_tools.common.prose import choices
from packwarden_tools.cycler.logs import names
from packwarden_tools.cycler.logs.cells import is_blank, is_figure
from packwarden_tools.cycler.logs.counters import side_counted
from packwarden_tools.cycler.logs.hints import NO_COLUMN, Hints
from packwarden_tools.cycler.logs.names import heading
from packwarden_tools.cycler.logs.sheet import Sheet
from packwarden_tools.cycler.logs.stamps import is_date, is_date_and_time, is_time_of_day
from packwarden_tools.cycler.logs.units import UNITS, Kind, Unit, base_unit, unit_of
from packwarden_tools.cycler.logs.words import words


class Column(NamedTuple):
    kind: Kind
    at: int  # from 0
    name: str
    unit: Unit | None  # None if nothing states it
    date_at: int | None = None  # of the column that gives a time of day its date
    fit: int = names.OWN  # of its heading; the best if the user chose it

    @property
    def shown_unit(self) -> str:
        return self.unit.name if self.unit else base_unit(self.kind)


def candidates(sheet: Sheet, kind: Kind, hints: Hints) -> list[Column]:
    """The columns that may hold this quantity, best first. Only an optional quantity may have none."""
    asked = hints.columns(kind)
    if [name.lower() for name in asked] == [NO_COLUMN] and kind != "time":
        return []
    if asked:
        return [_column(sheet, kind, _place(sheet, kind, name), hints) for name in asked]
    fits = [(fit, at) for fit, at in _fits(sheet, kind) if (kind, fit) != ("temp", names.UNCONFIRMED)]
    if not fits and kind in ("time", "current", "voltage"):
        without = "" if kind == "time" else f", or --{kind}-col {NO_COLUMN} if it has none"
        if kind == "time" and not any(map(heading, sheet.names)):
            without = ", and likewise --current-col, --voltage-col and --temp-col"
        raise InputError(
            f"{sheet.place}: no column is known to be the {kind} ({sheet.describe()}); "
            f"give --{kind}-col its name or number{without}"
        )
    if kind == "current" and _is_split(sheet):
        raise InputError(
            f"{sheet.place}: its current seems to be split between two columns ({sheet.describe()}); "
            "add a column of their difference, or give --current-col if one is the cell's"
        )
    places = [at for fit, at in fits if fit == fits[0][0]]
    if kind == "time":  # Another clock may serve where the best one restarts.
        places += [at for fit, at in fits if fit <= names.DATE]
    if kind == "temp":  # The ambient serves where the cell's sensors are not connected.
        places += [at for fit, at in fits if fit <= names.DOUBTFUL]
    if kind == "ah":  # Other counters start again with each step, or count one way only.
        places = [at for fit, at in fits if fit == names.PLAIN]
    if kind == "state":  # Any of them may give the direction, whatever its heading.
        places += [at for _, at in fits] + [at for at in range(len(sheet.names)) if _holds_states(sheet, at)]
    fit_of = {at: fit for fit, at in fits}
    return [
        _column(sheet, kind, at, hints)._replace(fit=fit_of.get(at, names.DOUBTFUL))
        for at in dict.fromkeys(places)
    ]


def references(sheet: Sheet, time: Column) -> list[Column]:
    """The columns that cross-check the time and the current: other times, and a counter of each kind."""
    clocks = [
        _column(sheet, "time", at, Hints())._replace(fit=fit)
        for fit, at in _fits(sheet, "time")
        if at not in (time.at, time.date_at)
        and (fit <= names.DATE or (fit == names.DOUBTFUL and names.is_of_a_step(sheet.names[at])))
    ]
    clocks.sort(key=lambda clock: clock.fit not in (names.CLOCK, names.DATE))
    counters: dict[int, Column] = {}
    found = (_column(sheet, "ah", at, Hints()) for _, at in _fits(sheet, "ah"))
    for counter in sorted(found, key=lambda counter: not counter.unit):
        counters.setdefault(side_counted(counter.name), counter)
    return [*clocks[:2], *counters.values()]


def unconfirmed_temperatures(sheet: Sheet) -> list[str]:
    """The columns that are not taken for the cell's temperature, though their names or units suggest it."""
    fit_of = {at: fit for fit, at in _fits(sheet, "temp")}
    return [
        name
        for at, name in enumerate(sheet.names)
        if fit_of.get(at) == names.UNCONFIRMED or (at not in fit_of and names.mentions_temperature(name))
    ]


def _fits(sheet: Sheet, kind: Kind) -> list[tuple[int, int]]:
    """How well each column of this kind fits, and its place; the best first."""
    fit_of = {
        at: found.fit
        for at, found in enumerate(map(heading, sheet.names, sheet.units))
        if found and found.kind == kind and not (kind == "temp" and _holds_words(sheet, at))
    }
    if kind == "time":
        clocks = (at for at in range(len(sheet.names)) if _is_a_clock(sheet, at))
        fit_of |= {at: min(fit_of.get(at, names.DATE), names.DATE) for at in clocks}
    return sorted((fit, at) for at, fit in fit_of.items())


def _is_a_clock(sheet: Sheet, at: int) -> bool:
    """Dates with a time of day that moves on are a clock, whatever their heading."""
    first, last = (row[at] if at < len(row) else "" for row in (sheet.sample[0], sheet.sample[-1]))
    moves_on = first != last and is_date_and_time(first) and is_date_and_time(last)
    return moves_on and not names.is_a_setting(sheet.names[at])


def _holds_words(sheet: Sheet, at: int) -> bool:
    """Whether the column holds only words, as one headed "Temp alarm" would."""
    cells = [row[at] for row in sheet.sample if len(row) > at and not is_blank(row[at])]
    return bool(cells) and not any(map(is_figure, cells))


def _is_split(sheet: Sheet) -> bool:
    found = [set(words(name)) for name in sheet.names if (known := heading(name)) and known.kind == "current"]
    sides = [
        said & {"in", "input", "charge", "chg"} or said & {"out", "output", "discharge", "dchg"}
        for said in found
    ]
    return len(sides) == 2 and all(sides) and sides[0] != sides[1]


def _holds_states(sheet: Sheet, at: int) -> bool:
    return any(
        re.search("(?i)charge", row[at]) for row in sheet.sample if len(row) > at and len(row[at]) < 25
    )


def _place(sheet: Sheet, kind: Kind, asked: str) -> int:
    found = [at for at, name in enumerate(sheet.names) if name.lower() == asked.strip().lower() and name]
    if not found and asked.isdecimal() and len(asked) < 5 and 1 <= int(asked) <= len(sheet.names):
        return int(asked) - 1
    found = found or [at for at, name in enumerate(sheet.names) if words(name) == words(asked) != []]
    if len(found) != 1:
        problem = "several columns have that name" if found else "there is no such column"
        raise InputError(
            f"{sheet.place}: --{kind}-col is {asked!r}, but {problem} ({sheet.describe()}); give its number"
        )
    return found[0]


def _date_beside(sheet: Sheet, at: int) -> int | None:
    first = dict(enumerate(sheet.sample[0]))
    if not is_time_of_day(first.get(at, "")):
        return None
    beside = ((near, first.get(near, "")) for near in (at - 1, at + 1))
    dates = (near for near, cell in beside if is_date(cell) and not cell.strip().isdecimal())
    known = heading(sheet.names[at])
    return None if known and known.fit <= names.EXACT else next(dates, None)


def _column(sheet: Sheet, kind: Kind, at: int, hints: Hints) -> Column:
    name = sheet.names[at] or f"column {at + 1}"
    if kind == "state":
        return Column(kind, at, name, None)
    offered = dict.fromkeys(unit.name for unit in UNITS[kind].values())
    if (asked := hints.unit(kind)) is not None:
        if not (unit := asked.strip() and unit_of(kind, asked)):
            raise InputError(f"--{kind}-unit is {asked!r}; {choices(asked, offered)}")
        return Column(kind, at, name, unit)
    if kind == "time" and (date_at := _date_beside(sheet, at)) is not None:
        return Column(kind, at, f"{sheet.names[date_at]} + {name}", None, date_at)
    if kind == "time" and _is_a_clock(sheet, at):  # Its heading may have a zone or a format in brackets.
        return Column(kind, at, name, None)
    written = names.unit_in(sheet.names[at], sheet.units[at], kind)
    if written and not unit_of(kind, written):
        raise InputError(
            f"{sheet.place}: the column {name!r} is in {written!r}, which is no known unit of "
            f"{names.NOUNS[kind]}; give --{kind}-unit ({', '.join(offered)}), or another --{kind}-col"
        )
    return Column(kind, at, name, unit_of(kind, written) if written else None)
