"""ADC counts against physical values. "Counts" are the sum of eight 12-bit codes, as in the firmware."""

import math

from packwarden_tools.board.model import Current, Thermistor, Voltage

FULL_SCALE_COUNTS = 8 * 4096
# Offset and noise keep a reading at either rail this close to it, so nothing closer is a measurement.
RAIL_COUNTS = 8 * 48
WIDE_CODE = 10  # Four of the ADC's codes are as wide as this many (erratum E11).
STEP_C = 2.5  # Between rows this close, a straight line is within 0.05 °C of the curve.


def thermistor_rows(thermistor: Thermistor) -> dict[float, int]:
    """Counts by temperature, coldest first, as far as the ADC can tell them from an open or a short."""
    curve = thermistor.part.curve
    rows = {}
    for step in range(math.ceil(curve.min_c / STEP_C), math.floor(curve.max_c / STEP_C) + 1):
        ohms = curve.ohms(step * STEP_C)
        rows[step * STEP_C] = round(FULL_SCALE_COUNTS * ohms / (ohms + thermistor.pull_up))
    return {t: counts for t, counts in rows.items() if RAIL_COUNTS < counts < FULL_SCALE_COUNTS - RAIL_COUNTS}


def highest_pack_v(voltage: Voltage, reference_v: float) -> float:
    return reference_v * voltage.divider * (1 - RAIL_COUNTS / FULL_SCALE_COUNTS)


def current_range_a(current: Current, reference_v: float) -> tuple[float, float]:
    """The largest discharge and charge that can be read wherever the zero falls, both as magnitudes."""
    rail_v = reference_v * RAIL_COUNTS / FULL_SCALE_COUNTS
    lowest_a, highest_a = sorted((v - current.zero) / current.gain for v in (rail_v, reference_v - rail_v))
    return -lowest_a - current.zero_within, highest_a - current.zero_within
