"""What a release says of the pack that it was built for. docs/reference/store.md gives the format."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, Field, FiniteFloat, ValidationError

from packwarden_tools.board.model import Board
from packwarden_tools.common.faults import Advice
from packwarden_tools.common.prose import figure, visible

DESCRIPTION, BOARD_FILE = "description.json", "board.toml"  # in the release, and in a dump
MOST_BYTES = 19_000  # of either: a file on the serial link holds 20,000

_Text = Annotated[str, AfterValidator(visible)]
_Positive = Annotated[FiniteFloat, Field(gt=0)]
UNITS = {"delay": "s", "within": "s", "calm_for": "s"}  # of a limit's keys. The others have the limit's own.


def unit_of(limit: str) -> str:
    return "A" if limit.endswith("current") else "V" if limit.startswith(("pack_", "cell_")) else "°C"


class AppFault(BaseModel):
    code: int
    blocks: int  # the paths, as the firmware's bits
    advice: tuple[_Text, _Text, _Text]  # as `Advice`


class Description(BaseModel):
    """A later release may add keys."""

    board: _Text
    firmware: _Text
    release: _Text
    protector: _Text
    cells: Annotated[int, Field(ge=1, le=1000)]
    parallel: Annotated[int, Field(ge=1, le=1000)]
    cell_ah: _Positive
    cell_charge_v: _Positive
    features: list[_Text]
    limits: dict[_Text, dict[_Text, FiniteFloat]]  # as in the board file, in V a cell, A, °C and s
    app_faults: dict[_Text, AppFault] = {}

    def advice(self, fault: str) -> Advice | None:
        return Advice(*self.app_faults[fault].advice) if fault in self.app_faults else None

    def limits_in_words(self) -> dict[str, str]:
        return {
            name: ", ".join(
                f"{key} {figure(value)} {UNITS.get(key) or unit_of(name)}" for key, value in limit.items()
            )
            for name, limit in self.limits.items()
        }


def parse_description(data: bytes | None) -> Description | None:
    """None if there is none, or it cannot be read."""
    try:
        return Description.model_validate_json(data or b"")
    except ValidationError:
        return None


def describe(board: Board, firmware: str, release: str) -> Description:
    pack, own = board.file.pack, board.file.app.faults if board.file.app else {}
    return Description(
        board=board.name,
        firmware=firmware,
        release=release,
        protector=board.file.protector.part,
        cells=pack.cells,
        parallel=pack.parallel,
        cell_ah=pack.cell.capacity,
        cell_charge_v=pack.cell.charge_v,
        features=sorted(board.features),
        limits=board.file.limits.model_dump(exclude_none=True),
        app_faults={
            name: AppFault(
                code=board.faults[name].code, blocks=board.faults[name].blocks, advice=board.advice[name]
            )
            for name in own
        },
    )
