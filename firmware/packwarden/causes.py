"""Names the likely cause of a trip that the IC does not explain. Allocation-free once built.

A cause is named only if the readings bear it out, and rule out every other. Each of the board's levels
allows for all that the IC, the sensors and the cells may be off by.
"""

from packwarden import board
from packwarden import faults as f
from packwarden.signals import NO_CURRENT_MA, Readings


class Cause:
    """One path's last trip: the pack as it was just before, and the name that is shown for it."""

    def __init__(self, faults: f.Faults) -> None:
        self.named: "f.Fault | None" = None
        self.known = False  # Every reading was there, sound and fresh.
        self._faults = faults
        self._least_ma = self._most_ma = 0
        self._low_mv = self._high_mv = 0
        self._coldest = self._hottest = 0

    def note(self, readings: Readings) -> None:
        """In the tick that finds the trip. Either of a signal's last two readings may be from after it."""
        self._least_ma = min(readings.last_ma, readings.older_ma)
        self._most_ma = max(readings.last_ma, readings.older_ma)
        self._low_mv = min(readings.pack_mv, readings.last_mv)
        self._high_mv = max(readings.pack_mv, readings.last_mv)
        self._coldest, self._hottest = min(readings.temps_decidegc), max(readings.temps_decidegc)
        self.known = (
            board.CURRENT is not None
            and readings.current_valid
            and readings.voltage_valid
            and readings.last_mv != 0
            and self._high_mv >= board.POWERED_MV
            and not (readings.thermistor_open or readings.thermistor_short)
        )

    def show(self, cause: "f.Fault | None") -> None:
        if self.named is not None:
            self._faults.set(self.named, False)
        self.named = cause
        if cause is not None:
            self._faults.set(cause, True)

    def was_loaded(self) -> bool:
        return -self._least_ma >= NO_CURRENT_MA

    def may_be_overloaded(self) -> bool:
        return -self._least_ma >= board.OVERCURRENT_FROM_MA[0]

    def was_overloaded(self) -> bool:
        return -self._least_ma >= board.OVERCURRENT_FROM_MA[1]

    def of_a_cut(self) -> f.Fault:
        """The discharge was cut, with no sign from the IC. An IC with gate inputs should have given one."""
        empty = self.known and not board.GATES and self._low_mv <= board.CUV_BELOW_MV
        return f.INFERRED_UNDERVOLTAGE if empty else f.UNKNOWN_DISCHARGE_CAUSE

    def of_a_release(self) -> f.Fault:
        """DSG fell, and rose again once the load was off. That ends an over-current, or a cell's sag."""
        empty = self._low_mv <= board.CUV_BELOW_MV
        if board.CUV_OUTLASTS_LOAD or self.was_overloaded():
            sag = False
        elif board.CUV_IS_BRIEF:  # So the voltage must have been read under that very current.
            sag = empty or -self._most_ma < board.OVERCURRENT_FROM_MA[0]
        else:  # One weak cell hides in the mean, so a short under an ordinary load looks the same.
            sag = self.was_loaded() and (empty or not self.may_be_overloaded())
        return f.INFERRED_OVERCURRENT if self.known and not sag else f.UNKNOWN_DISCHARGE_CAUSE

    def of_a_hold(self, chg_is_off: bool, chg_fell_too: bool) -> f.Fault:
        """DSG fell, and stays off with no load. That is an empty cell or heat, and heat takes CHG with it."""
        empty = self._low_mv <= board.CUV_BELOW_MV
        hot = chg_is_off and board.DOT_FROM is not None and self._hottest >= board.DOT_FROM
        if not self.known or self.may_be_overloaded():  # The hold would hide an over-current's trip.
            return f.UNKNOWN_DISCHARGE_CAUSE
        if empty and not hot:
            return f.INFERRED_UNDERVOLTAGE
        if hot and chg_fell_too and not empty:
            return f.INFERRED_DISCHARGE_HOT
        return f.UNKNOWN_DISCHARGE_CAUSE

    def of_a_charge(self, charger: bool, may_have_held: bool) -> f.Fault:
        """`may_have_held`: CHG may have been on only for a discharge, through an over-voltage."""
        cov_possible_mv, cov_likely_mv = board.COV_FROM_MV
        full = self._high_mv >= cov_likely_mv
        overvoltage = full or may_have_held or (charger and self._high_mv >= cov_possible_mv)
        steady = self._least_ma >= NO_CURRENT_MA and self._most_ma < board.COC_FROM_MA
        overcurrent = charger and board.COC_FROM_MA > 0 and not steady
        cot, cut = board.COT_FROM, board.CUT_BELOW
        hot = cot is not None and self._hottest >= cot[0]
        cold = cut is not None and self._coldest <= cut[0]
        if self.known and overvoltage + overcurrent + hot + cold == 1:
            if full:
                return f.INFERRED_OVERVOLTAGE
            if overcurrent:
                return f.INFERRED_CHARGE_OVERCURRENT
            if cot and self._hottest >= cot[1]:
                return f.INFERRED_CHARGE_HOT
            if cut and self._coldest <= cut[1]:
                return f.INFERRED_CHARGE_COLD
        return f.UNKNOWN_CHARGE_CAUSE
