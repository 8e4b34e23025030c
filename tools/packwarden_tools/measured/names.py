"""What a column's heading says: which quantity, in which unit, and how surely."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from packwarden_tools.measured.units import Kind, unit_of

# The headings of the project's own CSV files.
OWN_NAMES: dict[str, Kind] = {
    "time_s": "time",
    "current_a": "current",
    "voltage_v": "voltage",
    "temp_c": "temp",
}

NOUNS = {"time": "time", "current": "current", "voltage": "voltage", "temp": "temperature"}

# How well a heading fits, best first.
OWN, EXACT, PLAIN, QUALIFIED, CLOCK, DOUBTFUL, LAST_RESORT = range(7)

_WORDS: dict[Kind, str] = {
    "time": "time t zeit uhrzeit temps elapsed runtime uptime testtime totaltime today timestamp datetime "
    "date realtime datum epoch unix",
    "current": "current curr cur i amp amps amperes amperage strom courant ibat ibatt icell ipack",
    "voltage": "voltage volt volts vol v u potential spannung tension ecell ewe vcell vbat vbatt vpack "
    "busvoltage",
    "temp": "temp temperature temperatur temperatura t tc ntc thermocouple thermistor tcell tbat tbatt",
}
_SINCE_THE_START = "test total prog program run elapsed runtime uptime testtime totaltime"
_CLOCK = "timestamp stamp datetime date realtime real datum epoch unix absolute abs system dpt utc local"
_OF_THE_CELL = "measured meas cell battery batt bat pack terminal main actual dc net total bus relative rel"
_AMBIENT = "ambient amb tamb chamber oven environment env room air"
_NEVER = "set setpoint setup limit target range control ctrl delta diff start end onset"
_NOT: dict[Kind, str] = {
    "time": "",
    "current": "motor axis hr hrs hour hours h ah mah sec density max min maximum minimum",
    "voltage": "motor axis aux ocv drop max min maximum minimum",
    "temp": "mos mosfet fet motor cpu mcu pcb board esc controller ave rise rate dt charge capacity q "
    "circuit station heatsink sink throughput counter count index alarm flag fault error raw",
}
_STATES = ("state", "status", "md", "mode", "step type", "step name", "step mode", "direction", "type")
_COUNTERS = ("ah", "net capacity ah")
# As in tempC, MOSTemp and vCell; but not in mA.
_BETWEEN_WORDS = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z])(?=[A-Z][a-z]{2})")
_BRACKETED = re.compile(r"(.*?)[(\[{]([^()\[\]{}]*)[)\]}]([\w ]*)")


class Heading(NamedTuple):
    kind: Kind
    fit: int


def words(name: str) -> list[str]:
    """TestTime, test_time and Test Time 2 all give test and time."""
    spaced = _BETWEEN_WORDS.sub(" ", unicodedata.normalize("NFKD", name))
    return re.findall("[a-z]+", re.sub("[\u0300-\u036f]", "", spaced).lower().replace("μ", "u"))


@lru_cache(maxsize=4096)
def heading(name: str, unit: str = "") -> Heading | None:
    """`unit` is from a row or a column of units. None if the column is of no use."""
    if name.lower() in OWN_NAMES:
        return Heading(OWN_NAMES[name.lower()], OWN)
    if " ".join(words(name)) in _COUNTERS:
        return Heading("ah", PLAIN)
    if " ".join(words(name)) in _STATES:
        return Heading("state", _STATES.index(" ".join(words(name))))
    label, stated = _split(name)
    stated = stated or unit.strip(" []()") or None
    found = (_as(kind, label, stated) for kind in _WORDS)
    return min(filter(None, found), key=lambda heading: heading.fit, default=None)


def unit_in(name: str, unit: str, kind: Kind) -> str | None:
    """The unit as written, in a column that is known to hold this kind of quantity."""
    label, stated = _split(name)
    return stated or unit.strip(" []()") or _unit_among(kind, words(label))


def _split(name: str) -> tuple[str, str | None]:
    """The label, and the unit from its brackets or after its slash."""
    if bracketed := _BRACKETED.fullmatch(name):
        return f"{bracketed[1]} {bracketed[3]}", bracketed[2].strip() or None
    label, _, unit = (part.strip() for part in name.partition("/"))
    return (name, None) if not unit or _any_of(words(unit), "time zeit") else (label, unit)


def _as(kind: Kind, label: str, stated: str | None) -> Heading | None:
    said = words(label)
    unit = stated
    if not stated and (spelled := _unit_among(kind, said)):
        unit = spelled
        said = [word for word in said if word != spelled] or said
    known = bool(unit and re.search("[a-zA-Z°℃]", unit) and unit_of(kind, unit))
    named = _any_of(said, _WORDS[kind]) or (known and said == [unit] and len(unit or "") > 1 and unit != "ns")
    if "t" in said and not known and not _is_the_t_of(kind, label, stated):
        named = _any_of([word for word in said if word != "t"], _WORDS[kind])
    if (
        not known
        and len(said) > 1
        and not _any_of([word for word in said if len(word) > 1], f"{_WORDS[kind]} {_OF_THE_CELL}")
    ):
        return None  # A lone letter among strange words, as in gnss_vVel.
    if not (named or (known and (stated or kind != "time"))) or _is_excluded(kind, label, said):
        return None
    if unit and not unit_of(kind, unit):
        # It is another quantity's unit, or else one that the user must be asked about.
        others = any(unit_of(other, unit) for other in _WORDS if re.search("[a-zA-Z]", unit))
        return None if others else Heading(kind, LAST_RESORT)
    vaguer = ["cell"] if re.search(r"\d", label) or not _any_of(said, _WORDS[kind]) else []
    return Heading(kind, _fit(kind, [word for word in said if word != unit] + vaguer, named))


def _unit_among(kind: Kind, said: list[str]) -> str | None:
    """The last word, as in current_mA; or a longer one anywhere, as in ms_today."""
    spelled = (
        w for w in reversed(said) if (w == said[-1] or len(w) > 1) and w not in ("deg", "degree", "of")
    )
    return next((word for word in spelled if unit_of(kind, word)), None)


def _is_the_t_of(kind: Kind, label: str, stated: str | None) -> bool:
    """With no unit to tell, t is a time, and T or t1 a temperature."""
    if stated and re.search("[a-zA-Z]", stated):
        return False
    return (kind == "time") == (label.strip() == "t")


def _is_excluded(kind: Kind, label: str, said: list[str]) -> bool:
    a_difference = bool(re.search(r"[Δ?\ufffd]\s*[TVI]\b", label))
    return a_difference or _any_of(said, f"{_NEVER} {_NOT[kind]}")


def _fit(kind: Kind, said: list[str], named: bool) -> int:
    if kind == "temp":
        return DOUBTFUL if _any_of(said, _AMBIENT) else PLAIN
    others = [word for word in said if word not in _WORDS[kind].split()]
    if kind == "time":
        if _any_of(said, _SINCE_THE_START):
            return EXACT
        if _any_of(said, _CLOCK):
            return CLOCK + (said in (["date"], ["datum"]))
    if not named:
        return DOUBTFUL
    if not others:
        return PLAIN
    return QUALIFIED if set(others) <= set(_OF_THE_CELL.split()) else DOUBTFUL


def _any_of(said: list[str], vocabulary: str) -> bool:
    return not set(said).isdisjoint(vocabulary.split())
