"""Every fault, declared once. The policy, the messages and the manual's table all come from here.

A code is for ever: never reuse or renumber one.
"""

from packwarden.signals import ALL_PATHS, CHARGE, DISCHARGE, LOOP1, LOOP2

BY_ITSELF = "by itself"
BY_RETRY = "by retry"
LOCKOUT = "lockout"
ON_REQUEST = "on request"
PERMANENT = "permanent"

TABLE: "list[Fault]" = []


class Fault:
    """One row of the table. `release` completes the sentence "It clears when ..."."""

    def __init__(
        self, code: int, name: str, blocks: int, clears: str, meaning: str, release: str, check: str
    ) -> None:
        self.code = code
        self.name = name
        self.blocks = blocks
        self.clears = clears
        self.meaning = meaning
        self.release = release
        self.check = check
        self.relayed = release is _ALARM_ENDS  # It is the IC's own verdict, on which the IC acts itself.
        TABLE.append(self)


_COOLED = "the pack has cooled to the release level"
_WARMED = "the pack has warmed to the release level"
_CHARGED = "the voltage is back at the release level"
_SOUND = "the reading has been sound for 2 s"
_COOL_DOWN = "the cool-down ends: 2, 4, 8, then 16 s"
_TRIGGER_OPENS = "the trigger opens"
_ALARM_ENDS = "the IC lifts the alarm"
_UNLOCKED = "a charger is newly attached (10 minutes, on a board that cannot see one), or on pack.clear()"
_SERVICED = "pack.clear(permanent=True) is called"

# fmt: off
CHARGE_HOT = Fault(1, "charge_hot", CHARGE, BY_ITSELF,
    "too hot to charge", _COOLED, "normal after hard work; otherwise the charge current and the cooling")
CHARGE_COLD = Fault(2, "charge_cold", CHARGE, BY_ITSELF,
    "too cold to charge", _WARMED, "where the pack is kept; the thermistor's type")
DISCHARGE_HOT = Fault(3, "discharge_hot", DISCHARGE, BY_ITSELF,
    "too hot to discharge", _COOLED, "the load's current, the airflow and the cells' resistance")
DISCHARGE_COLD = Fault(4, "discharge_cold", DISCHARGE, BY_ITSELF,
    "too cold to discharge", _WARMED, "where the pack is kept; the thermistor's type")
THERMISTOR_OPEN = Fault(5, "thermistor_open", ALL_PATHS, BY_ITSELF,
    "a thermistor reads open", _SOUND, "its leads and connector")
THERMISTOR_SHORT = Fault(6, "thermistor_short", ALL_PATHS, BY_ITSELF,
    "a thermistor reads shorted", _SOUND, "whether the pack is burning hot; then the leads and the pull-up")
HEATING_FAST = Fault(7, "heating_fast", ALL_PATHS, BY_ITSELF,
    "the pack is heating dangerously fast", "the pack is cool and has long stopped rising",
    "a cell may be failing: move the pack to where it can burn")
DISCHARGE_OVERCURRENT = Fault(8, "discharge_overcurrent", DISCHARGE, BY_RETRY,
    "a lasting overload", _COOL_DOWN, "the load, for a jam or a worn bearing")
CHARGE_OVERCURRENT = Fault(9, "charge_overcurrent", CHARGE, BY_ITSELF,
    "too much charge current", "the charger is removed", "the charger's rating")
PACK_HIGH = Fault(10, "pack_high", CHARGE, BY_ITSELF,
    "the pack is over-charged", _CHARGED, "the charger's voltage, and why the IC did not stop it")
PACK_LOW = Fault(11, "pack_low", DISCHARGE, BY_ITSELF,
    "the pack is empty", _CHARGED, "charge it; if it came early, the cells' resistance")
PACK_DEAD = Fault(12, "pack_dead", CHARGE, BY_ITSELF,
    "the pack is too deeply discharged to charge", _CHARGED, "the divider; if it reads true, scrap the cells")
VOLTAGE_SENSOR = Fault(13, "voltage_sensor", ALL_PATHS, BY_ITSELF,
    "the pack voltage reads 0 V, or impossibly high", _SOUND, "the divider; then the pack itself")
CURRENT_SENSOR = Fault(14, "current_sensor", ALL_PATHS, BY_ITSELF,
    "current is read through a blocked path", "the reading is back at zero",
    "the current amplifier, and the FETs")
PROTECTOR_OVERCURRENT = Fault(15, "protector_overcurrent", DISCHARGE, BY_RETRY,
    "the IC tripped on loop 1's current", _COOL_DOWN, "the load and its wiring, for a stall or a short")
OVERCURRENT_LATCHED = Fault(16, "overcurrent_latched", LOOP1, BY_ITSELF,
    "the IC still holds its over-current trip", "the load is removed",
    "leakage across the output: 50 uA can hold the trip")
OVERCURRENT_LOCKOUT = Fault(17, "overcurrent_lockout", DISCHARGE, LOCKOUT,
    "five over-current trips with no clean minute between", _UNLOCKED, "the load: mend it first")
OVERCURRENT_ALARM = Fault(18, "overcurrent_alarm", LOOP2, BY_RETRY,
    "OC_ALM fell, and loop 2 is the first suspect",
    "loop 2 is retried, after 1, 2, then 4 s", "loop 2's load, for a jam")
LOOP2_OVERCURRENT = Fault(19, "loop2_overcurrent", LOOP2, BY_ITSELF,
    "loop 2 tripped on every retry", "the trigger opens (a minute, on a board that cannot see it)",
    "loop 2's load, for a jam or a short")
PROTECTOR_DISCHARGE_HOT = Fault(20, "protector_discharge_hot", ALL_PATHS, BY_ITSELF,
    "the IC reports discharge over-temperature", _ALARM_ENDS, "the cooling; that the thermistors agree")
PROTECTOR_CHARGE_TEMP = Fault(21, "protector_charge_temp", CHARGE, BY_ITSELF,
    "the IC reports a temperature unfit for charging", _ALARM_ENDS, "normal on a hot or cold pack at rest")
PROTECTOR_OVERVOLTAGE = Fault(22, "protector_overvoltage", CHARGE, BY_ITSELF,
    "the IC reports an over-charged cell", _ALARM_ENDS, "the cells' balance and the charger's voltage")
SILENT_TRIP = Fault(23, "silent_trip", DISCHARGE, BY_ITSELF,
    "no current under a closed trigger, and no alarm", _TRIGGER_OPENS,
    "the weakest cell: the IC has no alarm for under-voltage")
TRIGGER_HELD = Fault(24, "trigger_held", DISCHARGE, BY_ITSELF,
    "the load would restart under a held trigger", _TRIGGER_OPENS, "whether the trigger is stuck")
CHARGER_UNDETECTED = Fault(25, "charger_undetected", 0, BY_ITSELF,
    "charge current flows, but no charger is detected", "the charger is detected or gone",
    "the charger detect circuit")
FIRMWARE_CRASH = Fault(26, "firmware_crash", ALL_PATHS, BY_RETRY,
    "an exception escaped the tick", "the watchdog restarts the MCU, within 2 s",
    "it is a bug: report the place that the log gives")
CHARGE_NOT_STOPPED = Fault(27, "charge_not_stopped", CHARGE, BY_ITSELF,
    "charge flows although the IC's alarm says that it is stopped", "the charger is removed",
    "the charge FET, and the alarm wires for a short")
USER_BLOCK = Fault(28, "user_block", ALL_PATHS, ON_REQUEST,
    "someone called pack.block()", "pack.allow() is called, or the power is lost", "who, and why")
LOCKOUT_RECORD_LOST = Fault(29, "lockout_record_lost", DISCHARGE, LOCKOUT,
    "the stored lockouts are damaged, so one is assumed", _UNLOCKED, "the log, for a lockout before it")
PERMANENT_RECORD_LOST = Fault(30, "permanent_record_lost", ALL_PATHS, PERMANENT,
    "the stored permanent faults are damaged, so one is assumed", _SERVICED,
    "the log, for the fault that was stored")
STORE_FAILED = Fault(31, "store_failed", 0, BY_ITSELF,
    "the flash is full or damaged, so the log and the lockouts may not be kept",
    "all that waits has been written, and a damaged calibration has been set again",
    "pack.log() for the cause; remove files if the flash is full")
UPDATING = Fault(32, "updating", ALL_PATHS, BY_ITSELF,
    "a deploy is writing to the flash", "the pack restarts, or the deploy has been silent for 10 s",
    "whether a deploy was cut short")
DISCHARGE_FET_FAILED = Fault(33, "discharge_fet_failed", ALL_PATHS, PERMANENT,
    "discharge goes on although it is blocked", _SERVICED, "the discharge FETs, and their level shifters")
CHARGE_FET_FAILED = Fault(34, "charge_fet_failed", ALL_PATHS, PERMANENT,
    "charge goes on although it is blocked", _SERVICED, "take it off the charger; then the charge FET")
PROTECTOR_MISSED_CURRENT = Fault(35, "protector_missed_current", ALL_PATHS, PERMANENT,
    "the IC did not trip on an over-current", _SERVICED, "the IC, its shunt and its delay capacitor")
PROTECTOR_MISSED_VOLTAGE = Fault(36, "protector_missed_voltage", ALL_PATHS, PERMANENT,
    "the IC did not trip on a cell's voltage", _SERVICED, "the IC, its cell taps and OV_ALM; the divider")
PROTECTOR_MISSED_TEMPERATURE = Fault(37, "protector_missed_temperature", ALL_PATHS, PERMANENT,
    "the IC raised no temperature alarm", _SERVICED, "the IC, its alarm wire, and both sides' thermistors")
ALARM_CONTRADICTED = Fault(38, "alarm_contradicted", 0, BY_ITSELF,
    "the thermistor contradicts the IC's temperature alarm", "that alarm ends",
    "that each side's thermistor is sound, and on the cells")
THERMISTOR_STUCK = Fault(39, "thermistor_stuck", ALL_PATHS, BY_ITSELF,
    "a thermistor has not moved under heavy work", "its reading moves", "that it is on the cells")
THERMISTORS_DISAGREE = Fault(40, "thermistors_disagree", ALL_PATHS, BY_ITSELF,
    "the two thermistors are far apart", "they agree again", "a hot cell; then that both are on the cells")
CHARGE_BEYOND_CAPACITY = Fault(41, "charge_beyond_capacity", CHARGE, BY_ITSELF,
    "more has gone in than the cells hold", "the charger is removed", "for a cell shorted inside")

# These are logged at once, with the readings that led up to them. The rest wait until the load is off.
SERIOUS = (
    DISCHARGE_HOT, THERMISTOR_OPEN, THERMISTOR_SHORT, HEATING_FAST, DISCHARGE_OVERCURRENT, CHARGE_OVERCURRENT,
    PACK_HIGH, PACK_DEAD, VOLTAGE_SENSOR, CURRENT_SENSOR, PROTECTOR_OVERCURRENT, OVERCURRENT_LOCKOUT,
    PROTECTOR_DISCHARGE_HOT, PROTECTOR_OVERVOLTAGE, SILENT_TRIP, FIRMWARE_CRASH, CHARGE_NOT_STOPPED,
    LOOP2_OVERCURRENT, ALARM_CONTRADICTED, THERMISTOR_STUCK, THERMISTORS_DISAGREE, CHARGE_BEYOND_CAPACITY,
)
# fmt: on
PERMANENT_FAULTS = tuple(fault for fault in TABLE if fault.clears == PERMANENT)


class Faults:
    """Which faults hold now, and what they block between them. Allocation-free once built."""

    def __init__(self) -> None:
        self.starting = True  # until every reading has been judged once
        self.changed = False  # by `set`, since the policy last emptied this
        self.blocked = 0
        self.own_charge_faults = 0  # how many of them block charge, and are unknown to the IC
        self._charge = self._loop1 = self._loop2 = 0  # how many of them block each path
        self.by_code = bytearray(TABLE[-1].code + 1)

    def holds(self, fault: Fault) -> bool:
        return self.by_code[fault.code] == 1

    def set(self, fault: Fault, holds: bool) -> None:
        step = holds - self.by_code[fault.code]
        if not step:
            return
        self.by_code[fault.code] = holds
        self.changed = True
        blocks = fault.blocks
        if blocks & CHARGE:
            self._charge += step
            if not fault.relayed:
                self.own_charge_faults += step
        if blocks & LOOP1:
            self._loop1 += step
        if blocks & LOOP2:
            self._loop2 += step
        self.blocked = (self._charge and CHARGE) | (self._loop1 and LOOP1) | (self._loop2 and LOOP2)
