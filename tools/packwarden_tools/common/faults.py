"""The firmware's fault table by name, and the text that stands under each of its rows."""

import inspect
import re
from typing import NamedTuple

from packwarden.core import faults
from packwarden_tools.common.files import InputError


class Advice(NamedTuple):
    meaning: str
    release: str  # It completes the sentence "It clears when ...".
    check: str


def _advice(name: str, source: str) -> Advice:
    """From the source, for Python keeps no docstring of a constant."""
    row = re.search(rf'\d+, "{name}",[^"]*"""([^"]*)"""', source)
    parts = row and re.fullmatch(r"Means: (.+)\. Clears when: (.+)\. Check: (.+)\.", " ".join(row[1].split()))
    if not parts:
        raise InputError(
            f"{faults.__file__}: the row of {name} has no text; follow it with "
            '"""Means: ... . Clears when: ... . Check: ... .""", as the others are'
        )
    return Advice(*parts.groups())


def app_fault(code: int, name: str, blocks: int, clears: str, blinks: int) -> faults.AppFault:
    """A row that stays out of the host's table, which every board shares."""
    row = faults.AppFault(code, name, blocks, clears, blinks)
    faults.TABLE.remove(row)
    return row


def _that_clear(how: str) -> frozenset[str]:
    return frozenset(name for name, fault in FAULTS.items() if fault.clears == how)


_SOURCE = inspect.getsource(faults)
FAULTS = {fault.name: fault for fault in faults.TABLE}
ADVICE = {name: _advice(name, _SOURCE) for name in FAULTS}
LOCKOUTS = _that_clear(faults.LOCKOUT)
PERMANENT = _that_clear(faults.PERMANENT)
CAUSES = frozenset(name for name, fault in FAULTS.items() if isinstance(fault, faults.Cause))
PREFERENCES = frozenset(name for name, fault in FAULTS.items() if isinstance(fault, faults.Preference))
NO_TRIPS = PREFERENCES | {name for name, fault in FAULTS.items() if isinstance(fault, faults.Hold)}
SERIOUS = frozenset(name for name, fault in FAULTS.items() if fault.urgency != faults.ROUTINE)
