"""The control pins. No other module writes them."""

from packwarden import board, chip


class Control:
    """One control pin, in the board's polarity. It starts blocked."""

    def __init__(self, path: int, gpio: int, permit_level: int) -> None:
        self.path = path
        self.gpio = gpio
        self.vetoed = False
        self._permit_level = permit_level
        self._block_level = 1 - permit_level
        self._pin = chip.output(gpio, self._block_level)

    @property
    def level(self) -> int:
        return self._pin()

    def block(self) -> None:
        """Block now, and overrule a tick that is under way. Safe in a hard interrupt."""
        self._pin(self._block_level)
        self.vetoed = True

    def permit(self) -> None:
        """Permit, unless an alarm has come since the tick read its inputs. Allocation-free."""
        state = chip.disable_irq()  # An alarm between the test and the write would be overwritten.
        try:
            if not self.vetoed:
                self._pin(self._permit_level)
        finally:
            chip.enable_irq(state)


class Outputs:
    """Creating this blocks every path and holds the MCU's own supply on (rule R1)."""

    def __init__(self) -> None:
        self.were_driven = chip.drives_any_pin()
        self.controls = tuple(Control(*output) for output in board.OUTPUTS)
        if board.POWER_HOLD:
            chip.output(*board.POWER_HOLD)

    def forget_vetoes(self) -> None:
        """Call just before the alarms are read: from then on, the tick knows what they knew."""
        for control in self.controls:
            control.vetoed = False

    def drive(self, permits: int) -> None:
        """Write every pin, changed or not, so that a stray write lasts one tick. Allocation-free."""
        for control in self.controls:
            if not permits & control.path:
                control.block()
        for control in self.controls:
            if permits & control.path:
                control.permit()
