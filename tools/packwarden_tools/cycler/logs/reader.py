"""From a file to a `Log`: open it, choose its columns, and read it by the best of its times."""

import io
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from packwarden_tools.common.files import InputError
from packwarden_tools.cycler.logs import clock, names, workbook, xlsx
from packwarden_tools.cycler.logs.columns import Column, candidates
from packwarden_tools.cycler.logs.hints import Hints
from packwarden_tools.cycler.logs.log import Log
from packwarden_tools.cycler.logs.reading import GoesBackError, Reading
from packwarden_tools.cycler.logs.sheet import Sheet, find_sheet
from packwarden_tools.cycler.logs.source import open_source
from packwarden_tools.cycler.logs.units import Kind
from packwarden_tools.cycler.logs.words import words

_KINDS: tuple[Kind, ...] = ("current", "voltage", "temp", "state")
_NO_HINTS = Hints()


def read_log(path: Path, hints: Hints = _NO_HINTS, with_ah: bool = False) -> Log:
    """What can be left out is, and is noted. Anything else that is wrong or in doubt raises InputError."""
    kinds: tuple[Kind, ...] = (*_KINDS, "ah") if with_ah else _KINDS
    asked = {" ".join(words(name)) for kind in ("time", *kinds) for name in hints.columns(kind)} - {""}
    try:
        with _open_sheet(path, hints.sheet, asked) as sheet:
            times = candidates(sheet, "time", hints)
            others = [column for kind in kinds for column in candidates(sheet, kind, hints)]
            if twice := [c for c in others if sum(c.at == other.at for other in (times[0], *others)) > 1]:
                raise InputError(
                    f"{sheet.place}: {twice[0].name!r} is taken for two things; correct the --…-col flags"
                )
            if hints.restarts:  # The user has said what to do where the time goes back.
                times = times[:1]
            return _by_the_best_time(times, lambda time: Reading(path, sheet, [time, *others], hints).log())
    except MemoryError:
        raise InputError(f"{path}: it does not fit in the memory that is free; split the log") from None


@contextmanager
def _open_sheet(path: Path, title: str | None, asked: set[str]) -> Iterator[Sheet]:
    with open_source(path) as (file, encoding), ExitStack() as stack:
        if not encoding:
            yield workbook.log_sheet(str(path), xlsx.worksheets(str(path), file, stack), title, asked)
        elif title is None:
            yield find_sheet(str(path), io.TextIOWrapper(file, encoding, "replace"), asked)
        else:
            raise InputError(f"{path}: --sheet is {title!r}, but this is no workbook; leave the flag out")


def _by_the_best_time(times: list[Column], read_by: Callable[[Column], Log]) -> Log:
    """A column called just "Time" may be each step's own. Then it goes back, and another runs for longer."""
    first, *others = times
    try:
        log = read_by(first)
    except GoesBackError as error:
        log, restart = None, str(error)
    if log and (first.fit <= names.EXACT or not clock.goes_back(log.file_time_s)):
        return log
    longer_than_s = 1.01 * log.summary["duration_s"] + 1 if log else 0
    for time in others:
        with suppress(InputError):
            other = read_by(time)
            if other.summary["duration_s"] > longer_than_s:
                other.notes.insert(0, f"{first.name!r} goes back, so the time is that of {time.name!r}")
                return other
    if log:
        return log
    raise InputError(restart)
