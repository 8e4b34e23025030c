"""What a start reads from the flash before it permits anything (rules R2, R6 and R7).

That is the retained state, the permanent faults, the boot count, and how the last run ended. The serial
number, the calibration, the log, the lifetime figures and the gauge have records of their own.
"""

import struct

from packwarden.core.faults import PERMANENT_FAULTS, PERMANENT_RECORD_LOST, Condition
from packwarden.core.readings import Readings
from packwarden.core.retained import TRIPS_UNKNOWN, RetainedState, outdates_stored_readings
from packwarden.storage import records

# How a run ended. The last two are never stored in the state.
ABRUPTLY = 0
FOR_AN_UPDATE = 1
POWERED_OFF = 2
NEVER_RAN = 3
UNKNOWN = 4

FULL_CREDIT_S = 3600
PRICE_S = 2  # of writing the state, in seconds of credit
_LAYOUT = "<IIBH"
_READINGS = "<Ihh"  # They may follow it.
_WORD_MASK = (1 << 23) - 1  # A later release may use more.
_RUNNING_MARK = "/running"


class State:
    """Reads the store. What is damaged counts as the worst that it could have held."""

    def __init__(self) -> None:
        self.damage: "list[str]" = []
        self.boots = 1  # with this one
        self.boot_is_stored = False
        self.retained_word = 0  # `RetainedState.pack`, as stored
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
            self.retained_word = TRIPS_UNKNOWN
            self.damage.append(str(error))

    def _load(self) -> None:
        payload = records.load(records.STATE, struct.calcsize(_LAYOUT))
        if payload:
            boots, retained_word, ending, credit_s = struct.unpack_from(_LAYOUT, payload)
            self.boots = boots + 1 & 0x3FFFFFFF
            self.retained_word = retained_word & _WORD_MASK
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

    def _load_permanent(self) -> "list[Condition]":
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

    def resume(self, in_scratch: "int | None") -> RetainedState:
        """The word that a reset has left in its scratch register is newer than the one in the flash."""
        word = self.retained_word if in_scratch is None else in_scratch
        retained = RetainedState(word)
        if self.last_ending == UNKNOWN:  # That does not excuse the flash's damage.
            retained.trips = TRIPS_UNKNOWN
        if self.has_readings and not outdates_stored_readings(word, self.retained_word):
            retained.stored_mv, retained.stored_decidegc = (
                self.readings[0],
                (self.readings[1], self.readings[2]),
            )
        return retained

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
                self.save(self.retained_word, ABRUPTLY)
                return True
        except OSError:
            pass
        return False

    def save_before_permit(self, retained_word: int) -> None:
        """After a loss of power: see rules/brownout.py."""
        try:
            if retained_word != self.retained_word:
                self.credit_s = max(self.credit_s - PRICE_S, 0)
                self.save(retained_word, ABRUPTLY)
        except OSError:
            pass  # The black box will report it.

    def note(self, readings: Readings) -> None:
        """For the next save: a later start tells by them whether the pack has changed. Allocation-free."""
        if readings.voltage_valid and readings.temps_valid:
            self.readings[0], self.has_readings = readings.pack_mv, True
            self.readings[1], self.readings[2] = readings.temps_decidegc[0], readings.temps_decidegc[-1]

    def save(self, retained_word: int, ending: int) -> None:
        readings = struct.pack(_READINGS, *self.readings) if self.has_readings else b""
        records.save(
            records.STATE, struct.pack(_LAYOUT, self.boots, retained_word, ending, self.credit_s) + readings
        )
        self.retained_word, self.ending, self.boot_is_stored = retained_word, ending, True

    def save_permanent(self, faults: "list[Condition]") -> None:
        records.save(records.PERMANENT, bytes(fault.code for fault in faults))
        self.permanent = faults
