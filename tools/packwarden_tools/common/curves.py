"""Piecewise-linear tables, a cell's resistance in the cold, and a thermistor's curve."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence

KELVIN = 273.15


def interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """Linear between rows; the first and last segments go on beyond the table. `xs` must rise."""
    i = bisect_right(xs, x, 1, len(xs) - 1)
    return ys[i - 1] + (ys[i] - ys[i - 1]) * (x - xs[i - 1]) / (xs[i] - xs[i - 1])


def cold_factor(temp_c: float, activation_k: float) -> float:
    """A resistance at this temperature, over that at 25 °C."""
    return math.exp(activation_k * (1 / (temp_c + KELVIN) - 1 / (25 + KELVIN)))


class NtcCurve:
    """A thermistor's resistance against temperature, with ln R linear in 1/T between the rows."""

    def __init__(self, rows: Iterable[tuple[float, float]]) -> None:
        """`rows` are (°C, Ω), in any order."""
        hottest_first = sorted(rows, reverse=True)
        self.min_c = hottest_first[-1][0]
        self.max_c = hottest_first[0][0]
        self._per_kelvin = [1 / (temp_c + KELVIN) for temp_c, _ in hottest_first]
        self._log_ohms = [math.log(ohms) for _, ohms in hottest_first]

    def ohms(self, temp_c: float) -> float:
        return math.exp(interpolate(1 / (temp_c + KELVIN), self._per_kelvin, self._log_ohms))

    def celsius(self, ohms: float) -> float:
        return 1 / interpolate(math.log(ohms), self._log_ohms, self._per_kelvin) - KELVIN
