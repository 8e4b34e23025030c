"""Where the IC trips on this board, and how well the supervisor measures, with every tolerance."""

import math
from typing import NamedTuple

from packwarden_tools.board.model import Board, Thermistor
from packwarden_tools.board.protector import ProtectorSection
from packwarden_tools.board.scales import FULL_SCALE_COUNTS
from packwarden_tools.protectors import CORNERS

_ADC_ERROR = 8 * 12 / FULL_SCALE_COUNTS  # Of the span: 8 LSB of non-linearity, and 4 assumed for the offset.
# Each protection, and how the names of its figures begin in an IC's levels.
_FIELDS = {name: name.lower() for name in ("COV", "CUV", "PDOC1", "PDOC2", "PSC")}
_FIELDS |= {"2PDOC": "loop2_oc", "2PSC": "loop2_sc", "COC": "coc", "DOT": "dot", "COT": "cot", "CUT": "cut"}


class Range(NamedTuple):
    min: float
    typ: float
    max: float


class Trip(NamedTuple):
    level: Range  # Volts are a cell's, and amperes a magnitude.
    unit: str
    delay_s: Range


def trips(board: Board) -> dict[str, Trip]:
    """By the protection's name. One that the thermistor's wiring puts out of reach is left out."""
    parts, tolerance = board.file.protector, board.file.tolerances
    corners = [vars(parts.circuit.levels(corner)) for corner in CORNERS]

    def spread(field: str, share: float = 0.0) -> Range:
        low, typical, high = sorted(abs(corner[field]) for corner in corners)
        return Range(low * (1 - share), typical, high * (1 + share))

    def delay_s(name: str) -> Range:
        field = f"{_FIELDS[name]}_delay_s".replace("loop2_sc", "psc")
        if field in corners[0]:
            return spread(field, tolerance.capacitors if parts.programmed and "psc" not in field else 0.0)
        # The rest are sampled. DOT takes one check and the others two.
        checks = 1 if name == "DOT" else 2
        if parts.programmed:  # A check comes in every period, or perhaps in every second.
            period, most = spread("temperature_period_s", tolerance.capacitors), 2 * checks
        else:  # DOT may take two scans as well.
            period, most = spread("scan_period_s"), 2
        return Range((checks - 1) * period.min, (checks - 0.5) * period.typ, most * period.max)

    def amps(field: str) -> Range:
        ohms = parts.shunt2 if field.startswith("loop2") else parts.sense_ohm
        share = tolerance.shunts if parts.programmed else tolerance.fets
        low, typical, high = (volts / (ohms or math.inf) for volts in spread(field))
        return Range(low / (1 + share), typical, high / (1 - share))

    found = {}
    for name, field in _FIELDS.items():
        if name in ("COV", "CUV"):
            found[name] = Trip(spread(f"{field}_v"), "V", delay_s(name))
        elif corners[0].get(f"{field}_v") and amps(f"{field}_v").typ:
            found[name] = Trip(amps(f"{field}_v"), "A", delay_s(name))
        elif f"{field}_c" in corners[0] and (level := _temperatures(board, corners, f"{field}_c")):
            found[name] = Trip(level, "°C", delay_s(name))
    return found


def _temperatures(board: Board, corners: list[dict[str, float]], field: str) -> Range | None:
    parts, tolerance = board.file.protector, board.file.tolerances
    resistors = tolerance.resistors if parts.programmed else 0.0
    low, typical, high = (
        as_wired_c(parts, corner[field], side * resistors, side * tolerance.thermistors)
        for corner, side in zip(corners, (1, 0, -1), strict=True)
    )
    return None if low is None or typical is None or high is None else Range(low, typical, high)


def as_wired_c(
    parts: ProtectorSection, alone_c: float, resistors: float = 0.0, thermistor: float = 0.0
) -> float | None:
    """Where TS has the resistance that the thermistor alone has at `alone_c`, if it ever does.

    The IC compares resistances, so a resistor across its thermistor moves each temperature.
    The parts' errors are fractions, each in the direction that makes the result colder.
    """
    ntc = parts.ntc
    assert ntc
    siemens = 1 / (ntc.ohms(alone_c) * (1 + resistors))
    if parts.ts_across:
        siemens -= 1 / (parts.ts_across * (1 - resistors))
    if parts.ts_instead or siemens <= 0:
        return None
    return ntc.celsius(1 / siemens / (1 - thermistor))


def voltage_error_v(board: Board, pack_v: float) -> float:
    """How far the supervisor can misread this pack voltage, uncalibrated."""
    file = board.file
    assert file.voltage
    share = (1 + 2 * file.tolerances.resistors) / (1 - file.tolerances.adc_reference) - 1
    return pack_v * share + _ADC_ERROR * file.adc_reference * file.voltage.divider


def current_error_a(board: Board, current_a: float) -> float:
    """The same for a current's magnitude. Its zero may have drifted as far as it may be off at a start."""
    file = board.file
    assert file.current
    share = (1 + file.tolerances.current_gain) / (1 - file.tolerances.adc_reference) - 1
    adc_a = _ADC_ERROR * file.adc_reference / abs(file.current.gain)
    return current_a * share + file.current.zero_within + adc_a


def temperature_error_c(board: Board, temp_c: float) -> float:
    """The same for the worse of the supervisor's thermistors."""
    tolerance = board.file.tolerances

    def error_c(thermistor: Thermistor, side: int) -> float:
        curve = thermistor.part.curve
        ohms = curve.ohms(temp_c) * (1 + side * tolerance.thermistors)
        ratio = ohms / (ohms + thermistor.pull_up * (1 - side * tolerance.resistors)) + side * _ADC_ERROR
        ratio = min(max(ratio, _ADC_ERROR), 1 - _ADC_ERROR)
        return abs(curve.celsius(thermistor.pull_up * ratio / (1 - ratio)) - temp_c)

    return max(error_c(thermistor, side) for thermistor in board.file.thermistors for side in (1, -1))
