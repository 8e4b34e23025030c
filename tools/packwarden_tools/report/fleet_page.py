"""A fleet as one self-contained HTML page. Its plots are SVG, so it needs no script."""

import math
from pathlib import Path
from typing import NamedTuple

from packwarden_tools.common.faults import ADVICE, SERIOUS
from packwarden_tools.health import trends
from packwarden_tools.health.fleet import Fleet, Pack
from packwarden_tools.health.rules import CAUSES, RULES, VERDICTS
from packwarden_tools.report import fleet_text
from packwarden_tools.report.page import is_page, render

_TITLES = {
    "cycles": "cycles",
    "capacity_pct": "capacity, % of new",
    "resistance_pct": "resistance, % of new",
    "peak_a": "peak current, A",
    "highest_temp_c": "highest temperature, °C",
}
_MOST_OUTLIERS = 30
_PLOTS = (("cycles", "capacity_pct"), ("cycles", "resistance_pct"), ("peak_a", "highest_temp_c"))


class Axis(NamedTuple):
    title: str
    ticks: list[float]

    def place(self, value: float) -> float:
        """From 0 to 100."""
        return round(100 * (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0]), 2)


class Scatter(NamedTuple):
    x: Axis
    y: Axis
    points: list[tuple[float, float, Pack]]  # the gravest last, so that they lie on top
    limit: float | None  # where a rule begins to apply


def is_fleet_page(data: bytes) -> bool:
    return is_page(data) and b'<p class="note">A fleet, read from ' in data


def write_fleet_page(fleet: Fleet, path: Path) -> None:
    packs = fleet_text.gravest_first(fleet)
    render(
        "fleet.html.j2",
        path,
        fleet=fleet,
        packs=packs,
        text=fleet_text,
        trends=trends,
        plots=[plot for figures in _PLOTS if (plot := _scatter(packs[::-1], *figures))],
        most_outliers=_MOST_OUTLIERS,
        verdicts=VERDICTS,
        causes=CAUSES,
        advice=ADVICE,
        serious=SERIOUS,
    )


def _scatter(packs: list[Pack], across: str, up: str) -> Scatter | None:
    pairs = ((pack.health.figures[across], pack.health.figures[up], pack) for pack in packs)
    points = [(x, y, pack) for x, y, pack in pairs if x is not None and y is not None]
    if not points:
        return None
    limit = next(
        test.at_least or test.below for rule in RULES for test in rule.tests if test.figures == (up,)
    )
    xs, ys = [0.0, *(x for x, _, _ in points)], [*filter(None, [limit]), *(y for _, y, _ in points)]
    return Scatter(_axis(across, xs), _axis(up, ys), points, limit)


def _axis(figure: str, values: list[float]) -> Axis:
    """Up to about six round ticks, from below the least value to above the greatest."""
    span = max(values) - min(values) or 1
    decade = 10 ** math.floor(math.log10(span / 5))
    step = next(decade * size for size in (1, 2, 5, 10) if span / (decade * size) <= 5)
    first = math.floor(min(values) / step)
    ticks = range(first, max(math.floor(max(values) / step), first) + 2)
    return Axis(_TITLES[figure], [round(tick * step, 6) for tick in ticks])
