"""Whether the GPIOs can drive what they are wired to, and what that does through a reset."""

from collections.abc import Iterator

from packwarden_tools.board import Board
from packwarden_tools.circuit.review.findings import Finding, error
from packwarden_tools.ics import Family

_GPIO_V = 3.3


def findings(board: Board) -> Iterator[Finding]:
    yield from _driven_directly(board)
    fuse = board.file.signals.fuse
    if fuse and fuse.active == "low":
        yield error(
            'signals.fuse.active is "low", and an RP2040 pulls its pads down through a reset, so the first '
            'start would blow the fuse; drive it through a stage that fires on high, and set active = "high"'
        )


def _driven_directly(board: Board) -> Iterator[Finding]:
    file, family = board.file, board.file.protector.family
    if not isinstance(family, Family):
        return  # It has no control pins.
    high_v, needs = family.logic_high_v, f"{family.logic_high_v:g} V"
    if family.logic_high_from_vcc:
        high_v += file.pack.cells * file.protector.circuit.thresholds.cov_v
        needs = f"VCC - {-family.logic_high_v:g} V"
    for name, pin in family.controls.items():
        if name in file.controls and file.controls[name].driver == "direct" and high_v > _GPIO_V:
            if pin.permits_high:
                outcome = "start the IC" if pin.role == "protector" else "permit"
                stage = "a high-side switch from VCC"
            else:
                outcome, stage = "block, and it permits through every reset", "an open drain pulled up to VCC"
            yield error(
                f'controls.{name}.driver is "direct", but {name} needs {needs} and a GPIO gives '
                f"{_GPIO_V:g} V, so it cannot be relied on to {outcome}; "
                f'fit {stage}, and set driver = "level_shifter"'
            )
