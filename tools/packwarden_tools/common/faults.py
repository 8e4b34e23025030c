"""The firmware's fault table and its words, by name."""

from packwarden import advice, faults

FAULTS = {fault.name: fault for fault in faults.TABLE}
ADVICE = {fault.name: advice.ADVICE[fault] for fault in faults.TABLE}


def _that_clear(how: str) -> frozenset[str]:
    return frozenset(name for name, fault in FAULTS.items() if fault.clears == how)


LOCKOUTS = _that_clear(faults.LOCKOUT)
PERMANENT = _that_clear(faults.PERMANENT)
CAUSES = _that_clear(faults.WITH_ITS_TRIP)  # Each names the likely cause of a trip, and is no fault.
SERIOUS = PERMANENT | {fault.name for fault in faults.SERIOUS}
