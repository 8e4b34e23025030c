"""Each protection in plain words, for timelines. The keys are the names in `Protector.active`."""

from typing import NamedTuple


class EventText(NamedTuple):
    """Phrases that fit the sentence "<what> <effect> until <release>"."""

    what: str
    effect: str
    release: str


_LOAD_REMOVED = "the load is removed"
_LOOP2_RESET = "loop 2 is switched off and on again"

EVENTS: dict[str, EventText] = {
    "COV": EventText("cell over-voltage", "turns charge off", "every cell is below the release level"),
    "CUV": EventText("cell under-voltage", "turns discharge off", "every cell is back at the release level"),
    "PDOC1": EventText("over-current", "turns discharge off", _LOAD_REMOVED),
    "PDOC2": EventText("heavy over-current", "turns discharge off", _LOAD_REMOVED),
    "PSC": EventText("short circuit", "turns discharge off", _LOAD_REMOVED),
    "DOT": EventText(
        "discharge over-temperature",
        "turns charge and discharge off",
        "the pack cools and the load is removed",
    ),
    "COT": EventText("charge over-temperature", "turns charge off", "the pack cools or discharges"),
    "CUT": EventText("charge under-temperature", "turns charge off", "the pack warms or discharges"),
    "COC": EventText("charge over-current", "turns charge off", "the charger is removed"),
    "2PDOC": EventText("loop 2 over-current", "turns loop 2 off", _LOOP2_RESET),
    "2PSC": EventText("loop 2 short circuit", "turns loop 2 off", _LOOP2_RESET),
    "SLEEP": EventText("sleep after under-voltage", "keeps discharge off", "a charger is attached"),
}
