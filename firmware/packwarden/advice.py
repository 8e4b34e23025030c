"""Each fault in words, for the REPL, the host's reports and the manual's table. It is loaded on demand."""

from packwarden import faults as f


class Advice:
    """`release` completes the sentence "It clears when ..."."""

    def __init__(self, meaning: str, release: str, check: str) -> None:
        self.meaning = meaning
        self.release = release
        self.check = check


_COOLED = "the pack has cooled to the release level"
_WARMED = "the pack has warmed to the release level"
_CHARGED = "the voltage is back at the release level"
_SOUND = "the reading has been sound for 2 s"
_TEST_ENDS = "that step ends, or 30 s have passed"
_ON_THE_LINE = "normal on the line"
_COOL_DOWN = "the cool-down ends: 2, 4, 8, then 16 s"
_TRIGGER_OPENS = "the trigger opens"
_ALARM_ENDS = "the IC lifts the alarm"
_UNLOCKED = "a charger is newly attached (10 minutes, where none could be seen), or on pack.clear()"
_SERVICED = "pack.clear(permanent=True) is called"
_DISCHARGE_RESUMES = "discharge is permitted again"
_CHARGE_RESUMES = "the IC lets a charge flow again"

# fmt: off
ADVICE = {
    f.CHARGE_HOT: Advice(
        "too hot to charge", _COOLED, "normal after hard work; otherwise the charge current and the cooling"),
    f.CHARGE_COLD: Advice(
        "too cold to charge", _WARMED, "where the pack is kept; the thermistor's type"),
    f.DISCHARGE_HOT: Advice(
        "too hot to discharge", _COOLED, "the load's current, the airflow and the cells' resistance"),
    f.DISCHARGE_COLD: Advice(
        "too cold to discharge", _WARMED, "where the pack is kept; the thermistor's type"),
    f.THERMISTOR_OPEN: Advice(
        "a thermistor reads open", _SOUND, "its leads and connector"),
    f.THERMISTOR_SHORT: Advice(
        "a thermistor reads shorted", _SOUND,
        "whether the pack is burning hot; then the leads and the pull-up"),
    f.HEATING_FAST: Advice(
        "the pack is heating dangerously fast", "the pack is cool and has long stopped rising",
        "a cell may be failing: move the pack to where it can burn"),
    f.DISCHARGE_OVERCURRENT: Advice(
        "a lasting overload", _COOL_DOWN, "the load, for a jam or a worn bearing"),
    f.CHARGE_OVERCURRENT: Advice(
        "too much charge current", "the charger is removed; the third time, for 30 s or until a pull",
        "the charger's rating"),
    f.PACK_HIGH: Advice(
        "the pack is over-charged", _CHARGED, "the charger's voltage, and why the IC did not stop it"),
    f.PACK_LOW: Advice(
        "the pack is empty", _CHARGED, "charge it; if it came early, the cells' resistance"),
    f.PACK_DEAD: Advice(
        "the pack is too deeply discharged to charge", _CHARGED,
        "the divider; if it reads true, scrap the cells"),
    f.VOLTAGE_SENSOR: Advice(
        "the pack voltage reads 0 V, or impossibly high", _SOUND, "the divider; then the pack itself"),
    f.CURRENT_SENSOR: Advice(
        "current is read through a blocked path", "the reading is back at zero",
        "the current amplifier, and the FETs"),
    f.PROTECTOR_OVERCURRENT: Advice(
        "the IC tripped on loop 1's current", _COOL_DOWN, "the load and its wiring, for a stall or a short"),
    f.OVERCURRENT_LATCHED: Advice(
        "the IC still holds its over-current trip", "the load is removed",
        "leakage across the output: 50 uA can hold the trip"),
    f.OVERCURRENT_LOCKOUT: Advice(
        "five over-current trips with no clean minute between", _UNLOCKED,
        "the load; if the cause was unknown, also for a cold or weak cell"),
    f.OVERCURRENT_ALARM: Advice(
        "OC_ALM fell, and loop 2 is the first suspect",
        "loop 2 is retried, after 1, 2, then 4 s", "loop 2's load, for a jam"),
    f.LOOP2_OVERCURRENT: Advice(
        "loop 2 tripped on every retry", "the trigger opens (a minute, on a board that cannot see it)",
        "loop 2's load, for a jam or a short"),
    f.PROTECTOR_DISCHARGE_HOT: Advice(
        "the IC reports discharge over-temperature", _ALARM_ENDS, "the cooling; that the thermistors agree"),
    f.PROTECTOR_CHARGE_TEMP: Advice(
        "the IC reports a temperature unfit for charging", _ALARM_ENDS,
        "normal on a hot or cold pack at rest"),
    f.PROTECTOR_OVERVOLTAGE: Advice(
        "the IC reports an over-charged cell", _ALARM_ENDS, "the cells' balance and the charger's voltage"),
    f.SILENT_TRIP: Advice(
        "a closed trigger has got no current for 3 s, with no alarm", "a current flows, or the trigger opens",
        "the weakest cell: the IC has no alarm for under-voltage"),
    f.TRIGGER_HELD: Advice(
        "the load would restart under a held trigger", _TRIGGER_OPENS, "whether the trigger is stuck"),
    f.CHARGER_UNDETECTED: Advice(
        "charge current flows, but no charger is detected", "the charger is detected or gone",
        "the charger detect circuit"),
    f.FIRMWARE_CRASH: Advice(
        "an exception escaped the tick", "the watchdog restarts the MCU, within 2 s",
        "it is a bug: report the place that the log gives"),
    f.CHARGE_NOT_STOPPED: Advice(
        "charge flows although it is blocked, or the IC says that it is stopped", "the charger is removed",
        "the charge FET; the wires from the IC's alarms or gate"),
    f.USER_BLOCK: Advice(
        "someone called pack.block()", "pack.allow() is called, or the power fails", "who, and why"),
    f.LOCKOUT_RECORD_LOST: Advice(
        "the stored lockouts are damaged, so one is assumed", _UNLOCKED, "the log, for a lockout before it"),
    f.PERMANENT_RECORD_LOST: Advice(
        "the stored permanent faults are damaged, so one is assumed", _SERVICED,
        "the log, for the fault that was stored"),
    f.STORE_FAILED: Advice(
        "the flash is full or damaged, so the log and the lockouts may not be kept",
        "all that waits has been written, and a damaged calibration has been set again",
        "pack.log() for the cause; remove files if the flash is full"),
    f.UPDATING: Advice(
        "the host is updating the pack, or restarting it",
        "the pack restarts, or the host has been silent for 10 s",
        "whether a deploy was cut short"),
    f.DISCHARGE_FET_FAILED: Advice(
        "discharge goes on although it is blocked", _SERVICED,
        "the discharge FETs, and their level shifters"),
    f.CHARGE_FET_FAILED: Advice(
        "charge goes on although it is blocked", _SERVICED, "take it off the charger; then the charge FET"),
    f.PROTECTOR_MISSED_CURRENT: Advice(
        "the IC did not trip on an over-current", _SERVICED, "the IC, its shunt and its delay capacitor"),
    f.PROTECTOR_MISSED_VOLTAGE: Advice(
        "the IC did not trip on a cell's voltage", _SERVICED,
        "the IC, its cell taps and OV_ALM; the divider"),
    f.PROTECTOR_MISSED_TEMPERATURE: Advice(
        "the IC raised no temperature alarm", _SERVICED,
        "the IC, its alarm wire, and both sides' thermistors"),
    f.ALARM_CONTRADICTED: Advice(
        "the thermistor contradicts the IC's temperature alarm", "that alarm ends",
        "that each side's thermistor is sound, and on the cells"),
    f.THERMISTOR_STUCK: Advice(
        "a thermistor has not moved under heavy work", "its reading moves", "that it is on the cells"),
    f.THERMISTORS_DISAGREE: Advice(
        "the two thermistors are far apart", "they agree again",
        "a hot cell; then that both are on the cells"),
    f.CHARGE_BEYOND_CAPACITY: Advice(
        "more has gone in than the cells hold", "the charger is removed", "for a cell shorted inside"),
    f.DISCHARGE_GATE_OFF: Advice(
        "the IC has turned its discharge FET off", "the IC turns it on again, which may take a charger",
        "the cause beside it; if it never clears, the gate's sense wire"),
    f.UNEXPLAINED_TRIP: Advice(
        "the IC tripped for an unknown cause, which counts as an over-current", _COOL_DOWN,
        "the load and its wiring, for a short; then the weakest cell"),
    f.INFERRED_OVERCURRENT: Advice(
        "the inferred cause is an over-current or a short", _DISCHARGE_RESUMES, "the load and its wiring"),
    f.INFERRED_UNDERVOLTAGE: Advice(
        "the inferred cause is an empty cell", _DISCHARGE_RESUMES, "charge it; then the cells' balance"),
    f.INFERRED_DISCHARGE_HOT: Advice(
        "the inferred cause is heat in discharge", _DISCHARGE_RESUMES,
        "the cooling; that the thermistors agree"),
    f.UNKNOWN_DISCHARGE_CAUSE: Advice(
        "why the IC stopped the discharge is unknown", _DISCHARGE_RESUMES,
        "for a short, which is over between two readings, and for one weak cell"),
    f.INFERRED_OVERVOLTAGE: Advice(
        "the inferred cause of a stopped charge is an over-charged cell", _CHARGE_RESUMES,
        "the cells' balance and the charger's voltage"),
    f.INFERRED_CHARGE_HOT: Advice(
        "the inferred cause of a stopped charge is heat", _CHARGE_RESUMES, "normal on a hot pack at rest"),
    f.INFERRED_CHARGE_COLD: Advice(
        "the inferred cause of a stopped charge is cold", _CHARGE_RESUMES, "normal on a cold pack at rest"),
    f.INFERRED_CHARGE_OVERCURRENT: Advice(
        "the inferred cause of a stopped charge is too much current", _CHARGE_RESUMES,
        "the charger's rating, and its spike at plug-in"),
    f.UNKNOWN_CHARGE_CAUSE: Advice(
        "why the IC stopped the charge is unknown", _CHARGE_RESUMES,
        "for one high cell; that the thermistors agree"),
    f.POWERED_OFF: Advice(
        "the pack is switching itself off", "the trigger closes, or a charger or a USB host comes",
        "normal after the idle time"),
    f.SHIPPED: Advice(
        "the pack is in shipping mode", "a charger is attached", "normal on a new pack"),
    f.TESTING_CHARGE: Advice("`selftest` is blocking the charge", _TEST_ENDS, _ON_THE_LINE),
    f.TESTING_LOOP1: Advice("`selftest` is blocking loop 1", _TEST_ENDS, _ON_THE_LINE),
    f.TESTING_LOOP2: Advice("`selftest` is blocking loop 2", _TEST_ENDS, _ON_THE_LINE),
    f.CHARGE_TRIP_KEPT: Advice(
        "the IC was stopping a charge when PD_N fell, which makes it forget",
        "it has been off the charger for a few seconds, or its voltage or temperature has moved",
        "the log, for the IC's alarm; then the cells' balance"),
    f.DISCHARGE_TRIP_KEPT: Advice(
        "the IC was stopping the discharge when PD_N fell, which makes it forget",
        "the IC has had a few seconds to judge again", "the log, for the IC's trip; then the weakest cell"),
}
# fmt: on


def print_in_full(faults: "list[f.Fault]") -> None:
    for fault in faults:
        advice = ADVICE[fault]
        print(f"{fault.name}: {advice.meaning}.\n  Clears when {advice.release}.\n  Check: {advice.check}.")


def print_why_they_stay(faults: "list[f.Fault]") -> None:
    for fault in faults:
        print(f"{fault.name} stays: it clears when {ADVICE[fault].release}.")
