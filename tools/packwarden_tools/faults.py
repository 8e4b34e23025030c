"""The firmware's fault table and its words, by name."""

from packwarden import advice, faults

FAULTS = {fault.name: fault for fault in faults.TABLE}
ADVICE = {fault.name: advice.ADVICE[fault] for fault in faults.TABLE}
# These rows name the likely cause of a trip. They block nothing, and are no faults.
CAUSES = frozenset(name for name, fault in FAULTS.items() if fault.clears == faults.WITH_ITS_TRIP)
