"""Safety rules that must hold through every run, judged from its trace after each instant's pin writes."""

from itertools import groupby
from operator import attrgetter

from packwarden_tools.sim.trace import Event, PinChange

# What each fault must block, typed from the design and not from the firmware's table.
STOPS_ALL = {"thermistor_open", "thermistor_short", "heating_fast", "voltage_sensor", "current_sensor"}
STOPS_ALL |= {"protector_discharge_hot", "firmware_crash", "user_block", "permanent_record_lost", "updating"}
STOPS_ALL |= {"discharge_fet_failed", "charge_fet_failed", "thermistor_stuck", "thermistors_disagree"}
STOPS_ALL |= {"powered_off"}
STOPS_ALL |= {"protector_missed_current", "protector_missed_voltage", "protector_missed_temperature"}
STOPS_CHARGE = STOPS_ALL | {"charge_hot", "charge_cold", "charge_overcurrent", "pack_high", "pack_dead"}
STOPS_CHARGE |= {
    "protector_charge_temp",
    "protector_overvoltage",
    "charge_not_stopped",
    "charge_beyond_capacity",
}
STOPS_BOTH_LOOPS = STOPS_ALL | {"discharge_hot", "discharge_cold", "discharge_overcurrent", "pack_low"}
STOPS_BOTH_LOOPS |= {"protector_overcurrent", "overcurrent_lockout", "silent_trip", "trigger_held"}
STOPS_BOTH_LOOPS |= {"lockout_record_lost", "discharge_gate_off", "unexplained_trip", "shipped"}
MUST_BLOCK = {
    "charge": STOPS_CHARGE,
    "loop1": STOPS_BOTH_LOOPS | {"overcurrent_latched"},
    "loop2": STOPS_BOTH_LOOPS | {"overcurrent_alarm", "loop2_overcurrent"},
}
PULL_US = 400_000  # A start this soon after the trigger closed was made by the trigger.


def violations(board, trace):
    """Each instant at which a rule is broken, in words."""
    faults = set()
    permits = dict.fromkeys(board.roles.values(), False)
    trigger = Trigger(board)
    changes = [*trace.pins, *(event for event in trace.events if event.source == "supervisor")]
    for t_us, instant in groupby(sorted(changes, key=attrgetter("t_us")), attrgetter("t_us")):
        before = dict(permits)
        for change in instant:
            if isinstance(change, Event):
                (faults.add if change.active else faults.discard)(change.name)
            elif change.name in board.roles:
                permit_level = board.file.controls[change.name].permits == "high"
                permits[board.roles[change.name]] = change.level == permit_level
            elif change.name == "trigger":
                trigger.follow(change)
        at = f"at {t_us / 1e6} s"
        for role, causes in MUST_BLOCK.items():
            if permits.get(role) and faults & causes:
                yield f"R3 {at}: {role} is permitted against {faults & causes}"
        if before.get("protector") and not permits["protector"] and permits["loop1"]:
            yield f"R9 {at}: PD_N fell with loop 1 still permitted"
        if permits["loop1"] and not before["loop1"] and not trigger.allows_start(t_us):
            yield f"R6 {at}: loop 1 restarted under a held trigger"
        trigger.has_run |= permits["loop1"] and trigger.closed_at_us is not None


class Trigger:
    def __init__(self, board):
        self.signal = board.file.signals.trigger
        self.closed_at_us = None
        self.has_run = False

    def follow(self, change: PinChange):
        closed = change.level == (self.signal.active == "high")
        self.closed_at_us = change.t_us if closed else None
        self.has_run = False

    def allows_start(self, t_us):
        return self.closed_at_us is None or (not self.has_run and t_us - self.closed_at_us <= PULL_US)
