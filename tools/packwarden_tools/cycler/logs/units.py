"""The units that a log may be in, and their spellings."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

Kind = Literal["time", "current", "voltage", "temp", "state", "ah"]


class Unit(NamedTuple):
    """A value times `scale`, plus `offset`, is in s, A, V, °C or Ah."""

    name: str
    scale: float = 1.0
    offset: float = 0.0


def _units(*rows: tuple[Unit, str]) -> dict[str, Unit]:
    return {spelling: unit for unit, spellings in rows for spelling in spellings.split()}


# By their spellings, in lower case and with no degree sign. The first is the one assumed.
UNITS: dict[Kind, dict[str, Unit]] = {
    "time": _units(
        (Unit("s"), "s sec secs second seconds sek"),
        (Unit("ms", 1e-3), "ms msec millis millisecond milliseconds"),
        (Unit("µs", 1e-6), "us usec micros microsecond microseconds"),
        (Unit("ns", 1e-9), "ns nanosecond nanoseconds"),
        (Unit("min", 60), "min mins minute minutes"),
        (Unit("h", 3600), "h hr hrs hour hours"),
        (Unit("d", 86_400), "d day days"),
        (Unit("h:mm", 3600), "h:mm hh:mm h:m h:min"),
        (Unit("mm:ss", 60), "mm:ss m:ss m:s min:s"),
    ),
    "current": _units(
        (Unit("A"), "a amp amps ampere amperes adc"),
        (Unit("mA", 1e-3), "ma mamp mamps milliamp milliamps milliampere milliamperes"),
        (Unit("cA", 1e-2), "ca"),
        (Unit("µA", 1e-6), "ua uamp uamps microamp microamps microampere"),
    ),
    "voltage": _units(
        (Unit("V"), "v volt volts vdc"),
        (Unit("mV", 1e-3), "mv mvolt mvolts millivolt millivolts"),
        (Unit("µV", 1e-6), "uv microvolt microvolts"),
    ),
    "temp": _units(
        (Unit("°C"), "c oc celsius"),
        (Unit("°F", 5 / 9, -160 / 9), "f of fahrenheit"),
        (Unit("K", 1, -273.15), "k kelvin"),
    ),
    "ah": _units(
        (Unit("Ah"), "ah a.h a·h a*h a-h ahr a-hr"),
        (Unit("mAh", 1e-3), "mah ma.h ma·h ma*h ma-h mahr ma-hr"),
        (Unit("µAh", 1e-6), "uah ua.h"),
    ),
    "state": {"": Unit("")},
}

A_CLOCK = Unit("h:mm:ss")  # A bare figure under this could be seconds, or a spreadsheet's days.
A_DATE = Unit("date and time")

_CLOCK_FORMAT = re.compile(r"(\w+ in )?(d+[ .:])?h+:m+(in)?:s+\S*|.*yy.*")
_LOST_DEGREE_SIGN = re.compile(r"^d(?=c\.$)|deg(rees?)?|grad|1\u20442|[^a-z0-9:%]")


def base_unit(kind: Kind) -> str:
    return next(iter(UNITS[kind].values())).name


@lru_cache(maxsize=256)
def unit_of(kind: Kind, text: str) -> Unit | None:
    spelling = unicodedata.normalize("NFKC", text).lower().replace("μ", "u").strip(" []()")
    if kind == "temp":
        spelling = _LOST_DEGREE_SIGN.sub("", spelling) or "c"
    elif kind == "voltage":
        spelling = spelling.partition(" vs")[0]  # A potentiostat names its reference: V vs. Ref.
    elif kind == "time" and _CLOCK_FORMAT.fullmatch(spelling):
        return A_CLOCK
    return UNITS[kind].get(spelling.replace(" ", ""))
