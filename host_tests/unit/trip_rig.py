"""Feeds the rules that follow the IC's trips and the charger, as the tick does."""

from prove.firmware import Firmware

CHARGE, LOOP1, LOOP2 = 1, 2, 4
OC_ALM, DT_ALM, CT_ALM, OV_ALM, DSG_OFF, CHG_OFF = 1, 2, 4, 8, 64, 128
# Round levels in place of each board's. At 10 V and 25 °C the pack is near none of them.
LEVELS = {
    "POWERED_MV": 6000,
    "CUV_BELOW_MV": 9000,
    "COV_FROM_MV": (11_000, 12_000),
    "OVERCURRENT_FROM_MA": (16_000, 24_000),
    "DOT_FROM": 500,
    "COT_FROM": (300, 400),
    "CUT_BELOW": (160, 60),
}


class Rig:
    """A pack at rest. A subclass builds its rule, and calls it from `judge`."""

    def __init__(self, board, **constants):
        self.firmware = Firmware(board, **LEVELS | constants)
        self.faults = self.firmware.faults.Faults()
        self.faults.starting = False
        self.retries = self.firmware.retries.Retries(self.faults)
        self.readings = self.firmware.signals.Readings(1)
        self.blocked = 0  # by other rules
        self.set(alarms_valid=True, pack_mv=10_000, last_mv=10_000, temps_decidegc=[250])

    def set(self, **changes):
        for name, value in changes.items():
            owner = self if name == "blocked" else self.readings
            assert hasattr(owner, name), name
            setattr(owner, name, value)

    def held(self):
        return {fault.name for fault in self.firmware.faults.TABLE if self.faults.holds(fault)}

    def tick(self, ms=20, edges=0, **changes):
        """Return the faults that hold `ms` later. The changes last, but the edges do not."""
        readings = self.readings
        was_closed = readings.trigger_closed
        readings.older_ma, readings.last_ma = readings.last_ma, readings.current_ma
        self.set(edges=edges, **changes)
        readings.trigger_moved = readings.trigger_closed != was_closed
        readings.charging, readings.discharging = readings.current_ma >= 150, readings.current_ma <= -150
        stopped = self.blocked | self.faults.blocked
        self.retries.update(False, readings.pack_mv, ms)
        self.judge(stopped, ms)
        return self.held()

    def settle(self, **changes):
        """Until the last three readings of the current are alike."""
        for _ in range(3):
            self.tick(**changes)
        return self

    def around(self, ms):
        """The faults that hold 1 ms before that much more time has passed, and then at it."""
        return self.tick(ms - 1), self.tick(1)


def permits(stopped):
    return (CHARGE | LOOP1 | LOOP2) & ~stopped
