"""The geometry of the voltage, current and temperature plots. Heights are in CSS pixels, from the top."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from packwarden_tools.report.axes import WIDTH, TimeAxis, figure, ticks
from packwarden_tools.report.run import Run
from packwarden_tools.report.thresholds import Threshold, thresholds

HEIGHT = 170
LABEL_HEIGHT = 15
_MOST_PEAKS = 100  # On each edge of a plot.


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    height: int = HEIGHT

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high

    def y(self, value: float) -> float:
        """What is off the scale lands on its edge."""
        return round(self.height * min(1.0, max(0.0, (self.high - value) / (self.high - self.low))), 1)


class Label(NamedTuple):
    threshold: Threshold
    line_y: float | None  # None if it is off the scale
    y: float
    arrow: str  # which way off the scale


class Peak(NamedTuple):
    x: float
    edge: str
    text: str
    room: float  # to the nearest greater peak: the figure is shown where the window leaves it space


class Plot(NamedTuple):
    signal: str
    title: str
    note: str
    ticks: list[tuple[float, str, str]]  # y, the value, and the value per cell
    outline: str
    labels: list[Label]
    peaks: list[Peak]


def plots(run: Run, axis: TimeAxis) -> Iterator[Plot]:
    file, spans, limits = run.board.file, run.trace.outline.spans, thresholds(run)
    cells, heating = file.pack.cells, file.limits.heating_fast
    xs = [axis.x(span.t_us) for span in spans] + [axis.x(run.trace.end_us)]
    loops = "; both loops together" if "loop2" in run.board.features else ""
    rate = f"heating_fast trips on a rise of {heating.rise:g} °C within {heating.within:g} s"
    for signal, title, unit, least_reach, note in (
        ("pack_v", "Pack voltage", "V", 0.5 * cells, "per cell is the mean; the IC watches each cell"),
        ("current_a", "Current", "A", 6.0, f"positive into the pack{loops}"),
        ("temp_c", "Temperature", "°C", 25.0, rate),
    ):
        lows = [getattr(span.low, signal) for span in spans]
        highs = [getattr(span.high, signal) for span in spans]
        own = sorted((limit for limit in limits if limit.signal == signal), key=lambda limit: -limit.value)
        scale = _scale(lows, highs, [limit.value for limit in own], least_reach)
        marks = [
            (scale.y(value), f"{figure(value)} {unit}", f"{value / cells:.2f}" if unit == "V" else "")
            for value in ticks(scale.low, scale.high, 7)
        ]
        upper = _steps(xs, map(scale.y, highs))
        lower = _steps(xs[::-1], map(scale.y, reversed(lows)))
        outline = f"M{xs[0]} {scale.y(highs[0])}{upper}{lower}Z" if spans else ""
        peaks = [*_peaks(xs, highs, scale, "top", unit), *_peaks(xs, lows, scale, "bottom", unit)]
        yield Plot(signal, title, note, marks, outline, _labels(own, scale), peaks)


def _scale(lows: list[float], highs: list[float], limits: list[float], least_reach: float) -> Scale:
    """Where the signal spends its time, widened to the peaks and limits that would not flatten it."""
    if not lows:
        lows, highs = [min(limits)], [max(limits)]
    brief = min(max(2, len(lows) // 100), (len(lows) - 1) // 2)  # A spike may straddle two spans.
    low, high = sorted(lows)[brief], sorted(highs)[-1 - brief]
    reach = max(high - low, least_reach)
    near = [value for value in (*lows, *highs, *limits) if low - reach <= value <= high + reach]
    margin = max(0.06 * (max(near) - min(near)), 0.05 * least_reach)
    return Scale(min(near) - margin, max(near) + margin)


def _steps(xs: list[float], ys: Iterable[float]) -> str:
    """Each y holds from its x to the next."""
    levels = groupby(zip(ys, xs[1:], strict=True), key=lambda step: step[0])
    return "".join(f"V{y:g}H{list(steps)[-1][1]:g}" for y, steps in levels)


def _peaks(xs: list[float], values: list[float], scale: Scale, edge: str, unit: str) -> Iterator[Peak]:
    """The extreme of each excursion over that edge, greatest first."""
    sign, bound = (1, scale.high) if edge == "top" else (-1, scale.low)
    beyond = [(sign * (value - bound), x, value) for x, value in zip(xs, values, strict=False)]
    extremes = [max(points) for outside, points in groupby(beyond, lambda point: point[0] > 0) if outside]
    placed: list[float] = []
    for _, x, value in sorted(extremes, reverse=True)[:_MOST_PEAKS]:
        room = min((abs(x - other) for other in placed), default=WIDTH)
        placed.append(x)
        yield Peak(x, edge, f"{figure(value, 0 if abs(value) >= 100 else 1)} {unit}", round(room, 4))


def _labels(limits: list[Threshold], scale: Scale) -> list[Label]:
    """Each label by its line, pushed down and then back up until none overlaps. `limits` is highest first."""
    ys = [max(scale.y(limit.value), LABEL_HEIGHT / 2) for limit in limits]
    for n in range(1, len(ys)):
        ys[n] = max(ys[n], ys[n - 1] + LABEL_HEIGHT)
    ys.append(HEIGHT + LABEL_HEIGHT / 2)
    for n in reversed(range(len(limits))):
        ys[n] = round(min(ys[n], ys[n + 1] - LABEL_HEIGHT), 1)
    return [
        Label(limit, scale.y(limit.value), y, "")
        if scale.holds(limit.value)
        else Label(limit, None, y, "↑" if limit.value > scale.high else "↓")
        for limit, y in zip(limits, ys, strict=False)
    ]
