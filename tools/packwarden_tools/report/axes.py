"""What the page's plots and lanes share: the time axis, ticks, and figures as text."""

import math
from dataclasses import dataclass

WIDTH = 1000  # The whole run, in the units of every drawing. The browser stretches it to fit.


@dataclass(frozen=True)
class TimeAxis:
    end_us: int

    def x(self, t_us: float) -> float:
        return round(t_us / self.end_us * WIDTH, 4)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        return [(self.x(t_s * 1e6), figure(t_s)) for t_s in ticks(0, self.end_us / 1e6, 10)]


def ticks(low: float, high: float, most: int) -> list[float]:
    """Multiples of a 1, 2 or 5 that cut the range into `most` steps or fewer."""
    least = (high - low) / most
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]


def figure(value: float, decimals: int = 7) -> str:
    """With no trailing zeros, and a true minus sign."""
    return f"{round(value, decimals) + 0.0:.10g}".replace("-", "−")
