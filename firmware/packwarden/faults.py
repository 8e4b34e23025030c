"""Every fault: what it blocks, and how it clears. Its words are in `advice`, which no start waits for.

A code is for ever: never reuse or renumber one.
"""

from packwarden.signals import ALL_PATHS, CHARGE, DISCHARGE, LOOP1, LOOP2

BY_ITSELF = "by itself"
BY_RETRY = "by retry"
LOCKOUT = "lockout"
ON_REQUEST = "on request"
PERMANENT = "permanent"
WITH_ITS_TRIP = "with its trip"

# The classes of fault, by how often the lights blink for each. The highest that holds is shown.
LET_GO = 1
EMPTY = 2
TOO_HOT_OR_COLD = 3
OVERLOAD = 4
BAD_CHARGE = 5
NEEDS_SERVICE = 6

TABLE: "list[Fault]" = []


class Fault:
    """One row of the table."""

    def __init__(self, code: int, name: str, blocks: int, clears: str, blinks: int = 0) -> None:
        self.code = code
        self.name = name
        self.blocks = blocks
        self.clears = clears
        self.blinks = blinks
        TABLE.append(self)


CHARGE_HOT = Fault(1, "charge_hot", CHARGE, BY_ITSELF, TOO_HOT_OR_COLD)
CHARGE_COLD = Fault(2, "charge_cold", CHARGE, BY_ITSELF, TOO_HOT_OR_COLD)
DISCHARGE_HOT = Fault(3, "discharge_hot", DISCHARGE, BY_ITSELF, TOO_HOT_OR_COLD)
DISCHARGE_COLD = Fault(4, "discharge_cold", DISCHARGE, BY_ITSELF, TOO_HOT_OR_COLD)
THERMISTOR_OPEN = Fault(5, "thermistor_open", ALL_PATHS, BY_ITSELF, NEEDS_SERVICE)
THERMISTOR_SHORT = Fault(6, "thermistor_short", ALL_PATHS, BY_ITSELF, NEEDS_SERVICE)
HEATING_FAST = Fault(7, "heating_fast", ALL_PATHS, BY_ITSELF, NEEDS_SERVICE)
DISCHARGE_OVERCURRENT = Fault(8, "discharge_overcurrent", DISCHARGE, BY_RETRY, OVERLOAD)
CHARGE_OVERCURRENT = Fault(9, "charge_overcurrent", CHARGE, BY_ITSELF, BAD_CHARGE)
PACK_HIGH = Fault(10, "pack_high", CHARGE, BY_ITSELF, BAD_CHARGE)
PACK_LOW = Fault(11, "pack_low", DISCHARGE, BY_ITSELF, EMPTY)
PACK_DEAD = Fault(12, "pack_dead", CHARGE, BY_ITSELF, NEEDS_SERVICE)
VOLTAGE_SENSOR = Fault(13, "voltage_sensor", ALL_PATHS, BY_ITSELF, NEEDS_SERVICE)
CURRENT_SENSOR = Fault(14, "current_sensor", ALL_PATHS, BY_ITSELF, NEEDS_SERVICE)
PROTECTOR_OVERCURRENT = Fault(15, "protector_overcurrent", DISCHARGE, BY_RETRY, OVERLOAD)
OVERCURRENT_LATCHED = Fault(16, "overcurrent_latched", LOOP1, BY_ITSELF, OVERLOAD)
OVERCURRENT_LOCKOUT = Fault(17, "overcurrent_lockout", DISCHARGE, LOCKOUT, OVERLOAD)
OVERCURRENT_ALARM = Fault(18, "overcurrent_alarm", LOOP2, BY_RETRY, OVERLOAD)
LOOP2_OVERCURRENT = Fault(19, "loop2_overcurrent", LOOP2, BY_ITSELF, OVERLOAD)
PROTECTOR_DISCHARGE_HOT = Fault(20, "protector_discharge_hot", ALL_PATHS, BY_ITSELF, TOO_HOT_OR_COLD)
PROTECTOR_CHARGE_TEMP = Fault(21, "protector_charge_temp", CHARGE, BY_ITSELF, TOO_HOT_OR_COLD)
PROTECTOR_OVERVOLTAGE = Fault(22, "protector_overvoltage", CHARGE, BY_ITSELF, BAD_CHARGE)
SILENT_TRIP = Fault(23, "silent_trip", 0, BY_ITSELF, LET_GO)
TRIGGER_HELD = Fault(24, "trigger_held", DISCHARGE, BY_ITSELF, LET_GO)
CHARGER_UNDETECTED = Fault(25, "charger_undetected", 0, BY_ITSELF)
FIRMWARE_CRASH = Fault(26, "firmware_crash", ALL_PATHS, BY_RETRY, NEEDS_SERVICE)
CHARGE_NOT_STOPPED = Fault(27, "charge_not_stopped", CHARGE, BY_ITSELF, BAD_CHARGE)
USER_BLOCK = Fault(28, "user_block", ALL_PATHS, ON_REQUEST)
LOCKOUT_RECORD_LOST = Fault(29, "lockout_record_lost", DISCHARGE, LOCKOUT, OVERLOAD)
PERMANENT_RECORD_LOST = Fault(30, "permanent_record_lost", ALL_PATHS, PERMANENT, NEEDS_SERVICE)
STORE_FAILED = Fault(31, "store_failed", 0, BY_ITSELF)
UPDATING = Fault(32, "updating", ALL_PATHS, BY_ITSELF)
DISCHARGE_FET_FAILED = Fault(33, "discharge_fet_failed", ALL_PATHS, PERMANENT, NEEDS_SERVICE)
CHARGE_FET_FAILED = Fault(34, "charge_fet_failed", ALL_PATHS, PERMANENT, NEEDS_SERVICE)
PROTECTOR_MISSED_CURRENT = Fault(35, "protector_missed_current", ALL_PATHS, PERMANENT, NEEDS_SERVICE)
PROTECTOR_MISSED_VOLTAGE = Fault(36, "protector_missed_voltage", ALL_PATHS, PERMANENT, NEEDS_SERVICE)
PROTECTOR_MISSED_TEMPERATURE = Fault(37, "protector_missed_temperature", ALL_PATHS, PERMANENT, NEEDS_SERVICE)
ALARM_CONTRADICTED = Fault(38, "alarm_contradicted", 0, BY_ITSELF)
THERMISTOR_STUCK = Fault(39, "thermistor_stuck", ALL_PATHS, BY_ITSELF, NEEDS_SERVICE)
THERMISTORS_DISAGREE = Fault(40, "thermistors_disagree", ALL_PATHS, BY_ITSELF, NEEDS_SERVICE)
CHARGE_BEYOND_CAPACITY = Fault(41, "charge_beyond_capacity", CHARGE, BY_ITSELF, BAD_CHARGE)
DISCHARGE_GATE_OFF = Fault(42, "discharge_gate_off", DISCHARGE, BY_ITSELF, LET_GO)
UNEXPLAINED_TRIP = Fault(43, "unexplained_trip", DISCHARGE, BY_RETRY, OVERLOAD)

# The likely cause of a trip that the IC does not explain. It is shown and logged as a fault is, but is none.
INFERRED_OVERCURRENT = Fault(44, "inferred_overcurrent", 0, WITH_ITS_TRIP)
INFERRED_UNDERVOLTAGE = Fault(45, "inferred_undervoltage", 0, WITH_ITS_TRIP, EMPTY)
INFERRED_DISCHARGE_HOT = Fault(46, "inferred_discharge_hot", 0, WITH_ITS_TRIP, TOO_HOT_OR_COLD)
UNKNOWN_DISCHARGE_CAUSE = Fault(47, "unknown_discharge_cause", 0, WITH_ITS_TRIP)
INFERRED_OVERVOLTAGE = Fault(48, "inferred_overvoltage", 0, WITH_ITS_TRIP)
INFERRED_CHARGE_HOT = Fault(49, "inferred_charge_hot", 0, WITH_ITS_TRIP)
INFERRED_CHARGE_COLD = Fault(50, "inferred_charge_cold", 0, WITH_ITS_TRIP)
INFERRED_CHARGE_OVERCURRENT = Fault(51, "inferred_charge_overcurrent", 0, WITH_ITS_TRIP)
UNKNOWN_CHARGE_CAUSE = Fault(52, "unknown_charge_cause", 0, WITH_ITS_TRIP)

POWERED_OFF = Fault(53, "powered_off", ALL_PATHS, BY_ITSELF)
SHIPPED = Fault(54, "shipped", DISCHARGE, BY_ITSELF)
TESTING_CHARGE = Fault(55, "testing_charge", CHARGE, BY_ITSELF)
TESTING_LOOP1 = Fault(56, "testing_loop1", LOOP1, BY_ITSELF)
TESTING_LOOP2 = Fault(57, "testing_loop2", LOOP2, BY_ITSELF)
CHARGE_TRIP_KEPT = Fault(58, "charge_trip_kept", CHARGE, BY_ITSELF, BAD_CHARGE)
DISCHARGE_TRIP_KEPT = Fault(59, "discharge_trip_kept", DISCHARGE, BY_ITSELF, LET_GO)

# These are the IC's own verdicts, on which it acts itself.
RELAYED = (PROTECTOR_DISCHARGE_HOT, PROTECTOR_CHARGE_TEMP, PROTECTOR_OVERVOLTAGE)
_RELAYED_CODES = tuple(fault.code for fault in RELAYED)  # To compare two objects takes 15 µs.
# fmt: off
# These are logged at once, with the readings that led up to them. The rest wait until the load is off.
# Hard use brings any number of the trips, so they never spend the last of the flash's writes.
TRIPS = (
    DISCHARGE_OVERCURRENT, CHARGE_OVERCURRENT, PROTECTOR_OVERCURRENT, LOOP2_OVERCURRENT, DISCHARGE_GATE_OFF,
    PROTECTOR_OVERVOLTAGE, OVERCURRENT_LOCKOUT,
)
SERIOUS = TRIPS + (
    DISCHARGE_HOT, THERMISTOR_OPEN, THERMISTOR_SHORT, HEATING_FAST, PACK_HIGH, PACK_DEAD, VOLTAGE_SENSOR,
    CURRENT_SENSOR, PROTECTOR_DISCHARGE_HOT, FIRMWARE_CRASH, CHARGE_NOT_STOPPED, ALARM_CONTRADICTED,
    THERMISTOR_STUCK, THERMISTORS_DISAGREE, CHARGE_BEYOND_CAPACITY,
)
# fmt: on
PERMANENT_FAULTS = tuple(fault for fault in TABLE if fault.clears == PERMANENT)


class Faults:
    """Which faults hold now, and what they block between them. Allocation-free once built."""

    def __init__(self) -> None:
        self.starting = True  # until every reading has been judged once
        self.blocked = 0
        self.own_charge_faults = 0  # how many of them block charge, and are unknown to the IC
        self._charge = self._loop1 = self._loop2 = 0  # how many of them block each path
        self.by_code = bytearray(TABLE[-1].code + 1)

    def holds(self, fault: Fault) -> bool:
        return self.by_code[fault.code] == 1

    def set(self, fault: Fault, holds: bool) -> None:
        code = fault.code
        step = holds - self.by_code[code]
        if not step:
            return
        self.by_code[code] = holds
        blocks = fault.blocks
        if blocks & CHARGE:
            self._charge += step
            if code not in _RELAYED_CODES:
                self.own_charge_faults += step
        if blocks & LOOP1:
            self._loop1 += step
        if blocks & LOOP2:
            self._loop2 += step
        self.blocked = (self._charge and CHARGE) | (self._loop1 and LOOP1) | (self._loop2 and LOOP2)
