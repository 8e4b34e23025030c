"""A design: the parts for a request, what they really give, and the supervisor that suits them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from packwarden_tools.board.model import Board, BoardFile
from packwarden_tools.board.protector import ProtectorSection
from packwarden_tools.board.trips import Range, Trip, trips
from packwarden_tools.designer.parts import Part, choose_parts
from packwarden_tools.designer.supervisor import Supervisor, choose_supervisor
from packwarden_tools.designer.wishes import Request, Wish


class Dissipation(NamedTuple):
    """At the highest current that the IC may let through for ever, and at its typical trip."""

    max_a: float
    max_w: float
    typ_a: float
    typ_w: float


@dataclass(frozen=True)
class Design:
    request: Request
    parts: dict[str, Part]
    trips: dict[str, Trip]
    supervisor: Supervisor

    @property
    def sel(self) -> str | None:
        return next(sel for sel, count in self.request.family.cells.items() if count == self.request.cells)

    @property
    def unmet(self) -> list[str]:
        return [reason for part in self.parts.values() for reason in part.unmet]

    @property
    def dissipation(self) -> dict[str, Dissipation]:
        """By the shunt's key."""
        found = {}
        for key, part in self.parts.items():
            if part.wishes[0].kind.unit == "A":
                _, typical, highest = self.gives(part.wishes[0])
                found[key] = Dissipation(highest, highest**2 * part.value, typical, typical**2 * part.value)
        return found

    def gives(self, wish: Wish) -> Range:
        trip = self.trips[wish.kind.trip]
        return trip.delay_s if wish.kind.unit == "s" else trip.level

    def meets(self, wish: Wish) -> bool:
        return wish.met_by(self.parts[wish.kind.part].value)


def design(request: Request) -> Design:
    parts = choose_parts(request)
    values = {key: part.value for key, part in parts.items()}
    protector = ProtectorSection.model_validate({"part": request.code, **values})
    # The trips follow from this section and the default tolerances; the rest of the board, from the trips.
    so_far: dict[str, Any] = {"protector": protector}
    found = trips(Board(Path(), BoardFile.model_construct(**so_far)))
    return Design(
        request, parts, found, choose_supervisor(request.cells, protector.circuit.thresholds, found)
    )
