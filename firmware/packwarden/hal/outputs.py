"""The control pins, the fuse and the MCU's own supply. No other module writes them."""

from packwarden import board
from packwarden.core.signals import CHARGE, DISCHARGE, IC_ENABLE
from packwarden.hal import chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_STOP_A_CHARGE = board.CONTROLS & (CHARGE | IC_ENABLE)  # a switch of the board's own, or PD_N


class Control:
    """One control pin, in the board's polarity. It starts blocked."""

    def __init__(self, path: int, gpio: int, permit_level: int) -> None:
        self.path = path
        self.gpio = gpio
        self.permit_level = permit_level
        self.block_level = 1 - permit_level
        self.pin = chip.output(gpio, self.block_level)


class Outputs:
    """Creating this blocks every path and holds the MCU's own supply on (rule R1).

    `vetoes` are the paths that an interrupt has blocked. The tick empties it just before it reads the
    alarms, so what is in it afterwards is news that the tick's decision lacks.
    """

    def __init__(self) -> None:
        # Only these pins tell of a soft reset: a Pico W drives one of its radio's before boot.py runs.
        self.were_driven = any(chip.drives(gpio) for _, gpio, _ in board.OUTPUTS)
        self.controls = tuple(Control(*row) for row in board.OUTPUTS)
        self.fuse = chip.output(board.FUSE[0], 1 - board.FUSE[1]) if board.FUSE else None
        self.power_hold = chip.output(*board.POWER_HOLD) if board.POWER_HOLD else None
        self.vetoes = 0
        self.permitted = 0  # as last driven
        self.blocked = _paths_stopped(0)

    def drive(self, permitted: int) -> None:
        """Every pin is put right, so a stray write lasts one tick. Allocation-free."""
        for control in self.controls:
            if not permitted & control.path:
                control.pin(control.block_level)
            elif control.pin() == control.block_level:
                self._permit(control)
        self.permitted, self.blocked = permitted, _paths_stopped(permitted)

    def drive_fuse(self, blow: bool) -> None:
        if board.FUSE and self.fuse is not None:
            self.fuse(board.FUSE[1] if blow else 1 - board.FUSE[1])

    def make_safe(self) -> None:
        """For when no tick will decide any more. Allocation-free."""
        self.drive(0)
        self.drive_fuse(False)

    def hold_power(self, held: bool) -> None:
        """Once it is let go, the MCU lives on a capacitor, unless something else supplies it."""
        if board.POWER_HOLD and self.power_hold is not None:
            self.power_hold(board.POWER_HOLD[1] if held else 1 - board.POWER_HOLD[1])

    def veto_of(self, paths: int) -> "Callable[[], None]":
        """A function for a hard interrupt: it blocks now, and overrules a tick that is under way."""
        controls = tuple(control for control in self.controls if control.path & paths)

        def veto() -> None:
            for control in controls:
                control.pin(control.block_level)
            self.vetoes |= paths

        return veto

    def _permit(self, control: Control) -> None:
        state = chip.disable_irq()  # An alarm between the test and the write would be overwritten.
        try:
            if not self.vetoes & control.path:
                control.pin(control.permit_level)
        finally:
            chip.enable_irq(state)


def _paths_stopped(permitted: int) -> int:
    """A board that has no pin to stop a charge does not stop it, whatever the faults."""
    return (CHARGE if _STOP_A_CHARGE & ~permitted else 0) | DISCHARGE & ~permitted
