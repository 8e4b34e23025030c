"""Where the IC trips on this board, and how well the supervisor measures, with every tolerance."""

from collections.abc import Callable
from typing import NamedTuple

from packwarden_tools.board.model import Board, Thermistor
from packwarden_tools.board.protector import ProtectorSection
from packwarden_tools.board.scales import FULL_SCALE_COUNTS
from packwarden_tools.protectors import CORNERS, Levels, levels

_ADC_ERROR = 8 * 12 / FULL_SCALE_COUNTS  # Of the span: 8 LSB of non-linearity, and 4 assumed for the offset.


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
    corners = [levels(parts.circuit, corner) for corner in CORNERS]

    def spread(field: str, share: float = 0.0) -> Range:
        low, typical, high = (getattr(corner, field) for corner in corners)
        return Range(low * (1 - share), typical, high * (1 + share))

    def amps(field: str, shunt_ohm: float) -> Range:
        low, typical, high = (volts / shunt_ohm for volts in spread(field))
        return Range(low / (1 + tolerance.shunts), typical, high / (1 - tolerance.shunts))

    timed = tolerance.capacitors
    found = {
        "COV": Trip(spread("cov_v"), "V", spread("cov_delay_s", timed)),
        "CUV": Trip(spread("cuv_v"), "V", spread("cuv_delay_s", timed)),
        "PDOC1": Trip(amps("pdoc1_v", parts.shunt), "A", spread("pdoc1_delay_s", timed)),
        "PDOC2": Trip(amps("pdoc2_v", parts.shunt), "A", spread("pdoc2_delay_s", timed)),
        "PSC": Trip(amps("psc_v", parts.shunt), "A", spread("psc_delay_s")),
    }
    if parts.shunt2 and parts.family.loop2_oc_v:
        found["2PDOC"] = Trip(amps("loop2_oc_v", parts.shunt2), "A", spread("loop2_oc_delay_s", timed))
        found["2PSC"] = Trip(amps("loop2_sc_v", parts.shunt2), "A", spread("psc_delay_s"))

    # DOT takes one check and the others two. A check comes in every period, or perhaps in every second.
    period = spread("temperature_period_s", timed)
    for name, checks, at in (
        ("DOT", 1, lambda ic: ic.dot_c),
        ("COT", 2, lambda ic: ic.cot_c),
        ("CUT", 2, lambda ic: ic.cut_c),
    ):
        if level := _temperatures(board, corners, at):
            delay = Range((checks - 1) * period.min, (checks - 0.5) * period.typ, 2 * checks * period.max)
            found[name] = Trip(level, "°C", delay)
    return found


def _temperatures(board: Board, corners: list[Levels], at: Callable[[Levels], float]) -> Range | None:
    parts, tolerance = board.file.protector, board.file.tolerances
    low, typical, high = (
        as_wired_c(parts, at(corner), side * tolerance.resistors, side * tolerance.thermistors)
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
    ntc = parts.circuit.ntc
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
