"""What a start must know before it permits anything, though the power was lost (rules R2, R6 and R7)."""

import struct

from micropython import const

from packwarden import carry, records
from packwarden.faults import PERMANENT_FAULTS, PERMANENT_RECORD_LOST, Fault
from packwarden.signals import Readings

# How a run ended. The last two are never stored in the state.
ABRUPTLY = const(0)
FOR_AN_UPDATE = const(1)
POWERED_OFF = const(2)
NEVER_RAN = const(3)
UNKNOWN = const(4)

FULL_CREDIT_S = const(3600)
PRICE_S = const(2)  # of writing the state, in seconds of credit
_LAYOUT = const("<IIBH")
_READINGS = const("<Ihh")  # They may follow it.
_RUNNING_MARK = const("/running")


class State:
    """Reads the store. What is damaged counts as the worst that it could have held."""

    def __init__(self) -> None:
        self.damage: "list[str]" = []
        self.boots = 1  # with this one
        self.boot_is_stored = False
        self.carried = 0  # Policy.to_carry, as stored
        self.readings = [0, 0, 0]  # the pack's mV, and each thermistor's tenths of a degree
        self.has_readings = False
        self.credit_s = FULL_CREDIT_S
        self.last_ending = NEVER_RAN
        self.ending = ABRUPTLY  # as stored
        self.permanent = self._load_permanent()
        try:
            self._load()
        except ValueError as error:
            self.last_ending = UNKNOWN
            self.carried = carry.TRIPS_UNKNOWN
            self.damage.append(str(error))

    def _load(self) -> None:
        payload = records.load(records.STATE, struct.calcsize(_LAYOUT))
        if payload:
            boots, carried, ending, credit_s = struct.unpack_from(_LAYOUT, payload)
            self.boots = boots + 1 & 0x3FFFFFFF
            self.carried = carried & (carry.IN_RAM | carry.TRYING)
            if len(payload) >= struct.calcsize(_LAYOUT) + struct.calcsize(_READINGS):
                pack_mv, first, second = struct.unpack_from(_READINGS, payload, struct.calcsize(_LAYOUT))
                self.readings, self.has_readings = [pack_mv & 0xFFFFF, first, second], True
            self.credit_s = min(credit_s, FULL_CREDIT_S)
            self.last_ending = self.ending = ending if ending <= POWERED_OFF else ABRUPTLY
        elif records.exists(records.LOG_FOLDER) or records.exists(records.FOLDER + "/first"):
            raise ValueError(f"{records.FOLDER}/state is missing")
        elif records.exists(_RUNNING_MARK):
            self.last_ending = ABRUPTLY
            self.boots = 2

    def _load_permanent(self) -> "list[Fault]":
        try:
            codes = records.load(records.PERMANENT) or b""
        except ValueError as error:
            self.damage.append(str(error))
            return [PERMANENT_RECORD_LOST]
        known = [fault for fault in PERMANENT_FAULTS if fault.code in list(codes)]
        if len(known) != len(codes):
            self.damage.append(f"{records.FOLDER}/permanent has the unknown faults {list(codes)}")
            return [PERMANENT_RECORD_LOST]
        return known

    def to_resume(self, in_ram: "int | None") -> int:
        """What a reset has left in RAM is newer than the flash, but does not excuse its damage."""
        if in_ram is None:
            return carry.with_a_trip(self.carried) if self.carried & carry.TRYING else self.carried
        return carry.with_trips_unknown(in_ram) if self.last_ending == UNKNOWN else in_ram

    def begin_run(self) -> bool:
        """Return whether this is a first start, or follows an orderly power-off (rule R6).

        The chip cannot tell a brown-out from those, so the flash must say that this run has begun before
        anything is permitted. If it cannot be written, the start counts as a restart.
        """
        try:
            if self.last_ending == NEVER_RAN:
                with open(_RUNNING_MARK, "w"):  # Making the store's folder would take an erase.
                    self.boot_is_stored = True
                    return True
            if self.last_ending == POWERED_OFF:
                self.save(self.carried, ABRUPTLY)
                return True
        except OSError:
            pass
        return False

    def begin_probation(self, carried: int) -> None:
        """After a loss of power, before anything is permitted."""
        try:
            if carried != self.carried:
                self.credit_s = max(self.credit_s - PRICE_S, 0)
                self.save(carried, ABRUPTLY)
        except OSError:
            pass  # The black box will report it.

    def note(self, readings: Readings) -> None:
        """For the next save: a later start tells by them whether the pack has changed. Allocation-free."""
        if readings.voltage_valid and not (readings.thermistor_open or readings.thermistor_short):
            self.readings[0], self.has_readings = readings.pack_mv, True
            self.readings[1], self.readings[2] = readings.temps_decidegc[0], readings.temps_decidegc[-1]

    def readings_behind(self, carried: int) -> "tuple[int, ...] | None":
        """Those that were stored say nothing of a fault that has been kept only in RAM."""
        unstored = carried & ~self.carried & (carry.KEPT | carry.THERMISTOR_STUCK)
        return tuple(self.readings) if self.has_readings and not unstored else None

    def save(self, carried: int, ending: int) -> None:
        readings = struct.pack(_READINGS, *self.readings) if self.has_readings else b""
        records.save(
            records.STATE, struct.pack(_LAYOUT, self.boots, carried, ending, self.credit_s) + readings
        )
        self.carried, self.ending, self.boot_is_stored = carried, ending, True

    def save_permanent(self, faults: "list[Fault]") -> None:
        records.save(records.PERMANENT, bytes(fault.code for fault in faults))
        self.permanent = faults
