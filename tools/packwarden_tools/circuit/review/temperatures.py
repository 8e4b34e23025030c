"""The temperatures that the supervisor guards alone, because the IC has no protection for them."""

from collections.abc import Iterator
from typing import NamedTuple

from packwarden_tools.board import Board
from packwarden_tools.board.model import CHARGE_SWITCH
from packwarden_tools.board.trips import TEMPERATURES, trips
from packwarden_tools.circuit.review.findings import Finding, error, warning
from packwarden_tools.common.prose import listed


class StandIn(NamedTuple):
    limit: str
    ordinary_c: int  # Assumed: what an ordinary Li-ion cell stands.
    upper: bool


# The supervisor's limit for each of an IC's protections.
STAND_INS = {
    "DOT": StandIn("discharge_hot", 60, True),
    "COT": StandIn("charge_hot", 45, True),
    "CUT": StandIn("charge_cold", 0, False),
}


def lacking(board: Board) -> list[str]:
    """What the IC itself lacks, as opposed to what the wiring of its thermistor loses."""
    return [] if board.file.protector.programmed else [n for n in TEMPERATURES if n not in trips(board)]


def note(ic: str, lacks: list[str]) -> str:
    what = "cold" if lacks == ["CUT"] else "temperature"
    return f"A {ic} has no {listed(lacks)}: the supervisor is the only {what} protection."


def findings(board: Board) -> Iterator[Finding]:
    ic, lacks = board.file.protector.family.name, lacking(board)
    if lacks and CHARGE_SWITCH not in board.features:
        lost = "holds a charge to any temperature" if "COT" in lacks else "stops the charge of a frozen cell"
        yield error(
            f"controls.{CHARGE_SWITCH} is missing, and a {ic} has no "
            f"{listed([name for name in lacks if name != 'DOT'])}, so nothing {lost}; add a switch"
        )
    for name in lacks:
        limit, ordinary_c, upper = STAND_INS[name]
        trip_c = getattr(board.file.limits, limit).trip
        if trip_c > ordinary_c if upper else trip_c < ordinary_c:
            yield warning(
                f"limits.{limit}.trip is {trip_c:g} °C, beyond an ordinary cell's {ordinary_c} °C, and a "
                f"{ic} has no {name} behind it; {'lower' if upper else 'raise'} the limit, unless your "
                "cell's datasheet allows it"
            )
