"""What the IC had latched when PD_N fell, which makes it forget (rule R12). Allocation-free once built."""

from micropython import const

from packwarden import board, carry
from packwarden import faults as f
from packwarden.signals import CT_ALM, DT_ALM, OV_ALM, Readings
from packwarden.timing import Dwell

_OF_A_CHARGE = carry.KEPT_OV | carry.KEPT_CT | carry.KEPT_DT
_OF_A_DISCHARGE = carry.KEPT_DT | carry.KEPT_DEAD_PULL
_OF_A_TEMPERATURE = carry.KEPT_CT | carry.KEPT_DT
# More than the IC's hysteresis.
_MOVED_MV = 150 * board.CELLS
_MOVED_DECIDEGC = const(100)
_MILD_DECIDEGC = const(250)
# With PD_N low on a charger the IC cannot judge. The supervisor's own limits guard what follows this.
_TEMPERATURE_KEPT_MS = const(1_800_000)


class Latches:
    """Blocks in the IC's place, until it has been awake for its longest delay with no current flowing.

    A pack whose voltage or temperature has since moved well away does not wait for that. `before` are the
    readings that were stored with `carried`, if any were: the pack's voltage, then the temperatures.
    """

    def __init__(self, faults: f.Faults, carried: int, before: "tuple[int, ...] | None") -> None:
        self.to_carry = self._kept = carried & carry.KEPT
        self._faults = faults
        self._known = before is not None
        self._pack_mv, self._decidegc = before[:2] if before else (0, 0)
        self._judged = Dwell(board.JUDGES_AGAIN_MS)
        self._waited = Dwell(_TEMPERATURE_KEPT_MS)

    def update(self, readings: Readings, dead_pull: bool, charge_may_flow: bool, elapsed_ms: int) -> None:
        latched = carry.KEPT_DEAD_PULL * dead_pull
        if readings.alarms:
            latched |= carry.KEPT_OV * (readings.alarms & OV_ALM != 0)
            latched |= carry.KEPT_CT * (readings.alarms & CT_ALM != 0)
            latched |= carry.KEPT_DT * (readings.alarms & DT_ALM != 0)
        if not readings.alarms_valid:
            self._kept = self.to_carry
        elif latched and not self._kept:
            self._pack_mv, self._decidegc, self._known = readings.pack_mv, readings.temps_decidegc[0], True
        judging = self._kept and readings.alarms_valid and not (self._kept & _OF_A_CHARGE and charge_may_flow)
        if self._judged.lasted(judging, elapsed_ms):
            self._kept = 0
        if self._waited.lasted(self._kept & _OF_A_TEMPERATURE, elapsed_ms):
            self._kept &= ~_OF_A_TEMPERATURE
        if self._kept and self._known:
            self._kept &= ~self._outdated(readings)
        self.to_carry = self._kept | latched * readings.alarms_valid
        self._faults.set(f.CHARGE_TRIP_KEPT, self._kept & _OF_A_CHARGE != 0)
        self._faults.set(f.DISCHARGE_TRIP_KEPT, self._kept & _OF_A_DISCHARGE != 0)

    def _outdated(self, readings: Readings) -> int:
        outdated = 0
        if readings.voltage_valid and readings.pack_mv:
            risen_mv = readings.pack_mv - self._pack_mv
            outdated = carry.KEPT_OV * (risen_mv <= -_MOVED_MV) | carry.KEPT_DEAD_PULL * (
                risen_mv >= _MOVED_MV
            )
        sound = not (readings.thermistor_open or readings.thermistor_short)
        eased = abs(self._decidegc - _MILD_DECIDEGC) - abs(readings.temps_decidegc[0] - _MILD_DECIDEGC)
        if sound and eased >= _MOVED_DECIDEGC:
            outdated |= _OF_A_TEMPERATURE
        return outdated
