"""What a start reads from the flash before it permits anything (rules R2, R6 and R7).

That is the retained state, the permanent faults, the boot count, and how the last run ended. The serial
number, the calibration, the log, the lifetime figures and the gauge have records of their own.
"""

import struct

from packwarden.core.faults import PERMANENT_FAULTS, PERMANENT_RECORD_LOST, Condition
from packwarden.core.readings import Readings
from packwarden.core.retained import TRIPS_UNKNOWN, RetainedState, outdates_stored_readings
from packwarden.storage import records

# How a run ended. The flash says ABRUPTLY while a run goes on. The last two are never stored in the state.
ABRUPTLY = 0
FOR_AN_UPDATE = 1
POWERED_OFF = 2
NEVER_RAN = 3
UNKNOWN = 4  # The state record is damaged or missing.

FULL_CREDIT_S = 3600  # The credit limits flash wear: see blackbox/write_schedule.py.
PRICE_S = 2  # of writing the state, in seconds of credit
_LAYOUT = "<IIBH"  # boots, retained word, ending, credit
_READINGS = "<Ihh"  # These follow it, if there have been valid readings.
_WORD_MASK = (1 << 23) - 1  # A later release may use more bits of the retained word.
_RUNNING_MARK = "/running"  # The first start leaves this empty file, before there is a state record.


class State:
    """Reads the records when it is built. A damaged one counts as the worst that it could have held."""

    def __init__(self) -> None:
        self.damage: "list[str]" = []  # a message for each damaged record, for the log
        self.boots = 1  # including this one
        self.boot_is_stored = False
        self.retained_word = 0  # `RetainedState.to_word`, as stored
        self.readings = [0, 0, 0]  # the pack's mV, and each thermistor's tenths of a degree
        self.has_readings = False
        self.credit_s = FULL_CREDIT_S
        self.last_ending = NEVER_RAN  # of the run before this one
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
        """Return the retained state: from the scratch register, which is newer, or else from the flash."""
        word = self.retained_word if in_scratch is None else in_scratch
        retained = RetainedState(word)
        if self.last_ending == UNKNOWN:  # A lost record is a lockout, even with a valid scratch register.
            retained.trips = TRIPS_UNKNOWN
        if self.has_readings and not outdates_stored_readings(word, self.retained_word):
            retained.stored_mv, retained.stored_decidegc = (
                self.readings[0],
                (self.readings[1], self.readings[2]),
            )
        return retained

    def begin_run(self) -> bool:
        """Return whether this is the pack's first start, or follows an orderly power-off (rule R6).

        To the chip, a brown-out looks the same as those. So before anything is permitted, the flash is marked
        to say that a run is going on. If that write fails, the start counts as a restart.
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
        """Store the brown-out guard's mark before the first permit: see rules/brownout.py."""
        try:
            if retained_word != self.retained_word:
                self.credit_s = max(self.credit_s - PRICE_S, 0)
                self.save(retained_word, ABRUPTLY)
        except OSError:
            pass  # The black box will report it.

    def note(self, readings: Readings) -> None:
        """Keep readings for the next save, for a later start to compare with its own. Allocation-free."""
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
