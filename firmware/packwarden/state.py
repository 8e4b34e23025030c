"""What a start must know before it permits anything, though the power was lost (rules R2, R6 and R7)."""

import struct

from micropython import const

from packwarden import carry, records
from packwarden.faults import PERMANENT_FAULTS, PERMANENT_RECORD_LOST, Fault

# How a run ended. The last two are never stored in the state.
ABRUPTLY = const(0)
FOR_AN_UPDATE = const(1)
POWERED_OFF = const(2)
NEVER_RAN = const(3)
UNKNOWN = const(4)

FULL_CREDIT_S = const(3600)
_LAYOUT = const("<IIBH")
_RUNNING_MARK = const("/running")


class State:
    """Reads the store. What is damaged counts as the worst that it could have held."""

    def __init__(self) -> None:
        self.damage: "list[str]" = []
        self.boots = 1  # with this one
        self.boot_is_stored = False
        self.carried = 0  # Policy.to_carry, as stored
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
            self.carried = carried & 0x3FFFFF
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
            return self.carried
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

    def save(self, carried: int, ending: int) -> None:
        records.save(records.STATE, struct.pack(_LAYOUT, self.boots, carried, ending, self.credit_s))
        self.carried, self.ending, self.boot_is_stored = carried, ending, True

    def save_permanent(self, faults: "list[Fault]") -> None:
        records.save(records.PERMANENT, bytes(fault.code for fault in faults))
        self.permanent = faults
