"""What the user has said of a log. Each field is a flag of `replay`, `gauge` and `fit-cell`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

NO_COLUMN = "none"


@dataclass(frozen=True)
class Hints:
    """A column is given by its name, or by its number from 1."""

    sheet: str | None = None
    time_col: str | None = None
    current_col: str | None = None
    voltage_col: str | None = None
    temp_col: Sequence[str] | None = None
    state_col: str | None = None
    time_unit: str | None = None
    current_unit: str | None = None
    voltage_unit: str | None = None
    temp_unit: str | None = None
    positive: Literal["charge", "discharge"] | None = None
    cells: int | None = None
    parallel: int | None = None
    restarts: Literal["join", "drop"] | None = None

    def columns(self, kind: str) -> list[str]:
        given = getattr(self, f"{kind}_col", None) or []
        return [given] if isinstance(given, str) else list(given)

    def unit(self, kind: str) -> str | None:
        unit: str | None = getattr(self, f"{kind}_unit", None)
        return unit
