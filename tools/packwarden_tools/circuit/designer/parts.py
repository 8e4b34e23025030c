"""Each part in a preferred value, and why a wish cannot be met."""

from typing import NamedTuple

from eseries import ESeries, erange, find_greater_than_or_equal, find_less_than_or_equal

from packwarden_tools.circuit.designer.wishes import FACTORY, Request, Wish
from packwarden_tools.common.prose import listed
from packwarden_tools.common.quantities import show, significant


class Part(NamedTuple):
    key: str  # In [protector].
    value: float
    unit: str
    wishes: list[Wish]  # All that it sets, whether asked for or not.
    unmet: list[str]

    def __str__(self) -> str:
        return f"{self.key} = {show(self.value, self.unit)}"


def rounded(value: float, unit: str) -> str:
    """The value with its unit, to no more digits than the tolerances justify."""
    if unit == "°C":
        return f"{value:z.1f} °C"
    return show(significant(value, 4 if unit == "V" else 3), unit)


def choose_parts(request: Request) -> dict[str, Part]:
    keys = dict.fromkeys(wish.kind.part for wish in request.wishes if wish.kind.part != FACTORY)
    return {key: _choose(request, [wish for wish in request.wishes if wish.kind.part == key]) for key in keys}


def _choose(request: Request, wishes: list[Wish]) -> Part:
    """The value that meets every wish best. If none meets them all, the nearest to the first wish."""
    first = wishes[0]
    unit, series, series_flag = (
        ("F", request.capacitor_series, "--capacitor-series")
        if first.kind.unit == "s"
        else ("Ω", request.series, "--series")
    )
    asked = {wish: wish.ideal(wish.wanted) for wish in wishes if wish.wanted is not None}
    kept = next(iter(asked))
    low, high = sorted(significant(first.ideal(end), 9) for end in (first.kind.low, first.kind.high))
    ideals = [min(max(ideal, low), high) for ideal in asked.values()]
    ends = min(ideals), max(ideals)
    if first.kind.part == "fets":  # They come in no series.
        values = [significant(ends[0] + (ends[1] - ends[0]) * step / 100) for step in range(101)]
        values += map(significant, ideals)
    else:
        values = [value for value in _values_around(series, *ends) if low <= value <= high]
    value = min(values, key=lambda value: max(wish.miss(value) for wish in asked))
    if any(wish.miss(value) > 1 for wish in asked):
        value = min(values, key=kept.miss)

    def why(wish: Wish) -> str:
        ideal, kind = asked[wish], first.kind
        tied = f"{kind.part} alone sets {listed([each.kind.label for each in wishes], 'and')}"
        if not low <= ideal <= high:
            return (
                f"{tied}, and this wish would put {kind.label} at {rounded(first.gives(ideal), kind.unit)}, "
                f"outside {show(kind.low, kind.unit)} to {show(kind.high, kind.unit)}"
            )
        if kept.miss(ideal) > 1:
            return (
                f"{tied}, and it follows {kept}. Leave that out to get this wish, "
                f"with {kept.kind.label} near {rounded(kept.gives(ideal), kept.kind.unit)}"
            )
        return (
            f"it takes {kind.part} = {rounded(ideal, unit)}; choose a {series_flag} finer than {series.name}"
        )

    unmet = [
        f"{wish} cannot be met, and comes to {rounded(wish.gives(value), wish.kind.unit)}: {why(wish)}."
        for wish in asked
        if not wish.met_by(value)
    ]
    return Part(first.kind.part, value, unit, wishes, unmet)


def _values_around(series: ESeries, low: float, high: float) -> list[float]:
    ends = find_less_than_or_equal(series, low), find_greater_than_or_equal(series, high)
    return list(erange(series, *ends))
