"""What a column's heading says: which quantity, in which unit, and how surely."""

import re
from functools import lru_cache
from typing import NamedTuple

from packwarden_tools.cycler.logs.units import Kind, unit_of
from packwarden_tools.cycler.logs.words import words

# The headings of the project's own CSV files.
OWN_NAMES: dict[str, Kind] = {
    "time_s": "time",
    "current_a": "current",
    "voltage_v": "voltage",
    "temp_c": "temp",
}

NOUNS = {"time": "time", "current": "current", "voltage": "voltage", "temp": "temperature"}

# How well a heading fits, best first.
OWN, EXACT, PLAIN, QUALIFIED, CLOCK, DATE, DOUBTFUL, LAST_RESORT, UNCONFIRMED = range(9)

_WORDS: dict[Kind, str] = {
    "time": "time t zeit uhrzeit temps elapsed duration today timestamp date datum epoch unix zeitstempel "
    "gesamtzeit testzeit laufzeit programmdauer",
    "current": "current curr cur i im amp amps amperes amperage strom courant ibat ibatt icell ipack idc",
    "voltage": "voltage volt volts vol v u potential spannung tension ecell ewe vcell vbat vbatt vpack vf",
    "temp": "temp temperature temperatur temperatura t tc ntc thermocouple thermistor tcell tbat tbatt tsurf",
}
_SINCE_THE_START = (
    "test total prog program run elapsed up cumulative cum accumulated accum sum "
    "overall experiment gesamtzeit testzeit laufzeit programmdauer"
)
_OF_A_STEP = "step cycle cyc"
_CLOCK = (
    "timestamp stamp date real datum epoch unix absolute abs system sys dpt utc local clock wall zeitstempel"
)
_OF_THE_CELL = "measured meas cell battery batt bat pack terminal main actual dc net total bus relative rel"
_AMBIENT = "ambient amb tamb tenv chamber oven environment env ev room air coolant"
_ONLY_FOR_HEAT = "surface surf skin case can"  # Nothing else is measured there.
# Where a sensor is, or what it is plugged into.
_SENSORS = (
    f"{_ONLY_FOR_HEAT} aux auxiliary sensor probe ch channel cell battery batt bat pack tab "
    "terminal top bottom middle mid center centre side pos neg positive negative anode cathode core "
    "internal external ext max min tmax tmin measured"
)
_SHORT_FOR_TEMP = "t tc"
_NEVER = "set setpoint setup limit target range control ctrl delta diff start end onset"
_NOT: dict[Kind, str] = {
    "time": "",
    "current": "motor axis hr hrs hour hours h ah mah sec density max min maximum minimum",
    "voltage": "motor axis aux ocv drop max min maximum minimum",
    "temp": "mos mosfet fet motor cpu mcu pcb board esc controller ave rise rate dt charge capacity q "
    "circuit station heatsink sink throughput counter count index alarm flag fault error raw cycle cyc "
    "number num status state mode code coefficient coeff factor gradient slope capacitance ohm ohms adc "
    "cnt id dew junction cjc shunt phase angle dq offset threshold cutoff comp compensation std type unit "
    "humidity",
}
_STATES = (
    "state", "status", "md", "mode", "step type", "step name", "step mode", "direction", "type", "command",
    "step state", "zustand",
)  # fmt: skip
_NET_COUNTERS = ("ah", "net capacity ah")
_COUNTERS = "capacity cap q qc qd kapazitat"
_NOT_COUNTED = "specific spec nominal rated design full dq dv energy"
_AMP_HOURS = re.compile(r"\b(m|milli)? ?(?:ah|ahr|amp(?:ere)? ?(?:hrs?|hours?))\b")
_DEGREES = re.compile(r"(?i)(?:[°º˚]|deg(?:rees?)?|grad)[ _.]?[cf]\b|[℃℉]|celsius|fahrenheit|kelvin")
_LONGEST_NAME = 200
_BRACKETED = re.compile(r"(.*?)[(\[{]([^()\[\]{}]*)[)\]}]([\w ]*)")


class Heading(NamedTuple):
    kind: Kind
    fit: int


@lru_cache(maxsize=4096)
def heading(name: str, unit: str = "") -> Heading | None:
    """`unit` is from a row or a column of units. None if the column is of no use."""
    if name.lower() in OWN_NAMES:
        return Heading(OWN_NAMES[name.lower()], OWN)
    if len(name) > _LONGEST_NAME:
        return None
    if " ".join(words(name)) in _STATES:
        return Heading("state", _STATES.index(" ".join(words(name))))
    label, stated = _split(name)
    stated = stated or unit.strip(" []()") or None
    if _is_a_counter(label, stated):
        return Heading("ah", PLAIN if " ".join(words(name)) in _NET_COUNTERS else DOUBTFUL)
    found = (_as(kind, label, stated) for kind in _WORDS)
    return min(filter(None, found), key=lambda heading: heading.fit, default=None)


def is_of_a_step(name: str) -> bool:
    """Whether a time is counted from the start of each step or cycle."""
    return _any_of(words(name), _OF_A_STEP)


def is_a_setting(name: str) -> bool:
    """Whether the heading names a setting, such as a limit or a start time."""
    return _any_of(words(name), _NEVER)


def mentions_temperature(name: str) -> bool:
    return _any_of(words(name), "temp temperature temperatur") or bool(_DEGREES.search(name))


def unit_in(name: str, unit: str, kind: Kind) -> str | None:
    """The unit as written, in a column that is known to hold this kind of quantity."""
    label, stated = _split(name[:_LONGEST_NAME])
    spelled = _amp_hours_in(label) if kind == "ah" else _unit_among(kind, words(label))
    return stated or unit.strip(" []()") or spelled


def _split(name: str) -> tuple[str, str | None]:
    """The label, and the unit from its brackets or after its slash."""
    name = re.sub(r"(?<=\w)#(?=[^\W\d]|°)", "/", name)  # Digatron writes Voltage#V.
    label, _, unit = name.rpartition("/")
    if label and unit_of("ah", unit):  # as in (Q-Qo)/mA.h
        return label, unit
    if bracketed := _BRACKETED.fullmatch(name):
        return f"{bracketed[1]} {bracketed[3]}", bracketed[2].strip() or None
    label, _, unit = (part.strip() for part in name.partition("/"))
    return (name, None) if not unit or _any_of(words(unit), "time zeit") else (label, unit)


def _amp_hours_in(label: str) -> str | None:
    found = _AMP_HOURS.search(" ".join(words(label)))
    return found and ("mAh" if found[1] else "Ah")


def _is_a_counter(label: str, stated: str | None) -> bool:
    said = words(label)
    if _any_of(said, f"{_NEVER} {_NOT_COUNTED}"):
        return False
    if stated:
        return bool(unit_of("ah", stated))
    is_another = _any_of(said, f"{_WORDS['time']} {_WORDS['voltage']} {_WORDS['temp']}")
    return bool(_amp_hours_in(label)) or (_any_of(said, _COUNTERS) and not is_another)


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
        and not (kind == "temp" and _any_of(said, _ONLY_FOR_HEAT))
    ):
        return None  # A lone letter among strange words, as in gnss_vVel.
    if not (named or (known and (stated or kind != "time"))) or _is_excluded(kind, label, said):
        return None
    if unit and not unit_of(kind, unit):
        # It is another quantity's unit, or else one that the user must be asked about.
        others = any(unit_of(other, unit) for other in _WORDS if re.search("[a-zA-Z]", unit))
        return None if others or "ohm" in unit.lower().replace("ω", "ohm") else Heading(kind, LAST_RESORT)
    if kind == "temp" and not _is_surely_a_temperature(label, stated, said, known):
        return Heading(kind, UNCONFIRMED) if stated else None
    vaguer = ["cell"] if re.search(r"\d", label) or not _any_of(said, _WORDS[kind]) else []
    return Heading(kind, _fit(kind, [word for word in said if word != unit] + vaguer, named))


def _is_surely_a_temperature(label: str, stated: str | None, said: list[str], has_unit: bool) -> bool:
    """It takes the word, or degrees, or a sensor's name: a bare C, F or K has other meanings.

    So has a letter whose sign an encoding has lost, since that may have been µ as well as °. Outside
    brackets it may not be a unit at all: Cell C may follow Cell A and Cell B.
    """
    spelled_out = set(said) & set(_WORDS["temp"].split()) - set(_SHORT_FOR_TEMP.split())
    if spelled_out or _DEGREES.search(f"{label} {stated or ''}"):
        return True
    only_a_sensor = set(said) <= set(f"{_SHORT_FOR_TEMP} {_SENSORS} {_AMBIENT}".split())
    if _any_of(said, _SHORT_FOR_TEMP):
        return has_unit or only_a_sensor
    is_a_unit = stated or _any_of(said, f"{_ONLY_FOR_HEAT} {_AMBIENT}")
    return bool(has_unit and is_a_unit and only_a_sensor and said)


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
        if _any_of(said, _OF_A_STEP):
            return DOUBTFUL
        if _any_of(said, _SINCE_THE_START):
            return EXACT
        if _any_of(said, _CLOCK):
            return DATE if said in (["date"], ["datum"]) else CLOCK
    if not named:
        return DOUBTFUL
    if not others:
        return PLAIN
    return QUALIFIED if set(others) <= set(_OF_THE_CELL.split()) else DOUBTFUL


def _any_of(said: list[str], vocabulary: str) -> bool:
    return not set(said).isdisjoint(vocabulary.split())
