"""The MCU's supply as the pack switches it, and what the cells lose to their own electronics."""

from packwarden_tools.board import Board
from packwarden_tools.board.shelf import ic_current_a, self_discharge_a
from packwarden_tools.protectors import Corner
from packwarden_tools.sim.plant import Plant

BRIDGED_US = 2_000_000  # by the hold's capacitor, which the trigger's closing edge fills too


class Supply:
    """While USB is attached, the hold makes no difference, and the cells lose nothing."""

    def __init__(self, board: Board, corner: Corner) -> None:
        self.usb = True
        self._hold = board.file.signals.power_hold
        self._fed_until_us = BRIDGED_US
        self._trigger_was_closed = False
        power, always_a = board.file.power, self_discharge_a(board)
        self._mcu_a = {True: power.awake_current + always_a, False: power.off_current + always_a}
        self._ic_a = {running: ic_current_a(board, corner, running) for running in (True, False)}

    def is_switched_on(self, now_us: int, plant: Plant, hold_level: int | None) -> bool:
        pulled = plant.trigger_closed and not self._trigger_was_closed
        self._trigger_was_closed = plant.trigger_closed
        held = not self._hold or hold_level == (self._hold.active == "high")
        if self.usb or held or pulled or plant.charger_attached:
            self._fed_until_us = now_us + BRIDGED_US
        return now_us < self._fed_until_us

    def drain_a(self, plant: Plant, mcu_powered: bool, ic_running: bool) -> float:
        return self._mcu_a[mcu_powered and not plant.charger_attached] + self._ic_a[ic_running]
