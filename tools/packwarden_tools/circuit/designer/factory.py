"""Wishes for what the factory fixes: why one cannot be met, and the part that would meet it."""

from collections.abc import Iterator

from packwarden_tools.circuit.designer.parts import rounded
from packwarden_tools.circuit.designer.wishes import FACTORY, Request, Wish, offers
from packwarden_tools.circuit.review.temperatures import STAND_INS
from packwarden_tools.common.prose import listed
from packwarden_tools.common.quantities import show
from packwarden_tools.ics import PARTS


def unmet(request: Request) -> Iterator[str]:
    for wish in request.wishes:
        if wish.kind.part == FACTORY and wish.wanted is not None and not wish.met_by(0):
            yield (
                f"{wish} cannot be met: the factory fixes a {request.code}'s {wish.kind.label} at "
                f"{rounded(wish.factor, wish.kind.unit)}. {_remedy(request, wish, wish.wanted)}."
            )


def _remedy(request: Request, wish: Wish, wanted: float) -> str:
    kind, family = wish.kind, request.family
    steps = family.options.get(kind.key, ())
    if fitting := [step for step in steps if kind.miss(step, wanted) <= 1]:
        best = min(fitting, key=lambda step: abs(step - wanted))
        stock = "".join(
            f", as does a {code}"
            for code, (other, _) in PARTS.items()
            if other is family and kind.miss(offers(code)[kind.flag][1], wanted) <= 1
        )
        option = f'{kind.key} = "{show(best, kind.unit)}"'
        return f"A {family.name} with {option} in [protector.made_to_order] meets it{stock}"
    said = "No option changes it"
    if steps:
        said = f"Made to order, it can only be {listed([show(step, kind.unit) for step in steps])}"
    if kind.unit == "°C" and wanted < wish.factor:
        said += f"; the supervisor's limits.{STAND_INS[kind.trip].limit} can act sooner"
    return said
