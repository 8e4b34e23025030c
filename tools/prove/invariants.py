"""The safety rules that can be judged from the pins and the faults alone."""

from collections.abc import Iterator, Set
from itertools import groupby
from operator import attrgetter

from packwarden.core import signals
from packwarden.core.faults import TABLE
from packwarden_tools.board import Board
from packwarden_tools.board.app import PATH_BITS
from packwarden_tools.sim.trace import Event, PinChange, Trace

# What each fault must block, typed from the design and not from the firmware's table.
STOPS_ALL = {"thermistor_open", "thermistor_short", "heating_fast", "voltage_sensor", "current_sensor"}
STOPS_ALL |= {"protector_discharge_hot", "firmware_crash", "user_block", "permanent_record_lost", "updating"}
STOPS_ALL |= {"discharge_fet_failed", "charge_fet_failed", "thermistor_stuck", "thermistors_disagree"}
STOPS_ALL |= {"protector_missed_current", "protector_missed_voltage", "protector_missed_temperature"}
STOPS_ALL |= {"powered_off", "firmware_hang", "fet_hot", "cell_wire_open"}
STOPS_CHARGE = STOPS_ALL | {"charge_hot", "charge_cold", "charge_overcurrent", "pack_high", "pack_dead"}
STOPS_CHARGE |= {"protector_charge_temp", "protector_overvoltage", "charge_not_stopped"}
STOPS_CHARGE |= {"charge_beyond_capacity", "testing_charge", "charge_trip_kept"}
STOPS_CHARGE |= {"cell_high", "cell_leaking", "monitor_lost", "charge_limit"}
STOPS_BOTH_LOOPS = STOPS_ALL | {"discharge_hot", "discharge_cold", "discharge_overcurrent", "pack_low"}
STOPS_BOTH_LOOPS |= {"protector_overcurrent", "overcurrent_lockout", "discharge_trip_kept", "trigger_held"}
STOPS_BOTH_LOOPS |= {"lockout_record_lost", "discharge_gate_off", "unexplained_trip", "shipped", "app_failed"}
STOPS_BOTH_LOOPS |= {"cell_low"}

# By the role of a control pin.
MUST_BLOCK = {
    "charge": STOPS_CHARGE,
    "loop1": STOPS_BOTH_LOOPS | {"overcurrent_latched", "testing_loop1"},
    "loop2": STOPS_BOTH_LOOPS | {"overcurrent_alarm", "loop2_overcurrent", "testing_loop2"},
}
# A fault that is newer than those lists is held to what its own row says, so a new rule needs no change here.
_LAST_TYPED_CODE = max(row.code for row in TABLE if any(row.name in names for names in MUST_BLOCK.values()))
for _role, _path in (("charge", signals.CHARGE), ("loop1", signals.LOOP1), ("loop2", signals.LOOP2)):
    MUST_BLOCK[_role].update(row.name for row in TABLE if row.code > _LAST_TYPED_CODE and row.blocks & _path)
PATHS = {"charge": "charge", "loop1": "discharge", "loop2": "discharge2"}
PULL_US = 400_000  # A start this soon after the trigger closed was made by the trigger.
RUNS_ON_US = 25_000  # A pulse on an alarm may block only until the next tick, which no motor notices.
ALL_BLOCKED_MS = 150  # after the last tick before a hang
_ROLES_BLOCKED_BY = {
    **dict.fromkeys(("OC_ALM", "dsg_gate", "charger"), ("loop1",)),
    **dict.fromkeys(("DT_ALM", "DOT_ALM"), ("loop1", "loop2", "charge")),
    **dict.fromkeys(("CT_ALM", "COT_ALM", "OV_ALM"), ("charge",)),
    "chg_gate": (),
    "the MCU": ("loop1", "loop2", "charge", "protector"),
}


def pins_blocked_by(board: Board, subject: str) -> set[str]:
    """What the interlock must block at once: on an input's edge or, for "the MCU", in a hang."""
    roles = ("loop2",) if subject == "OC_ALM" and "loop2" in board.features else _ROLES_BLOCKED_BY[subject]
    return {pin for pin, role in board.roles.items() if role in roles}


class Pins:
    """Follows the control pins and the trigger. `judge` looks at what has changed since it last did."""

    def __init__(self, board: Board) -> None:
        self._board = board
        own = board.file.app.faults if board.file.app else {}
        self._must_block = {
            role: names | {name for name, fault in own.items() if fault.paths & PATH_BITS[PATHS[role]]}
            for role, names in MUST_BLOCK.items()
        }
        self._permits = dict.fromkeys(board.roles.values(), False)
        self._judged = dict(self._permits)
        self._pulled_us: int | None = None
        self._has_run = False
        self._ran_until_us = 0
        self.stalled_until_us = 0  # The firmware cannot see a pull before then.

    def follow(self, change: PinChange) -> None:
        file = self._board.file
        if role := self._board.roles.get(change.name):
            self._permits[role] = change.level == (file.controls[change.name].permits == "high")
        elif change.name == "trigger" and file.signals.trigger:
            self._pulled_us = change.t_us if change.level == (file.signals.trigger.active == "high") else None
            self._has_run = False

    def judge(self, t_us: int, faults: Set[str], roles: Set[str] = MUST_BLOCK.keys()) -> Iterator[str]:
        """Part of the way through a tick's writes, only the `roles` just written can be held to R3."""
        permits, before, at = self._permits, self._judged, f"at {t_us / 1e6} s"
        for role in roles & MUST_BLOCK.keys():
            if role == "charge" and "common_port" in self._board.features and permits["loop1"]:
                continue  # It may be closed for the load. The referee judges whether any charge passes.
            if permits.get(role) and faults & self._must_block[role]:
                yield f"R3 {at}: {role} is permitted against {faults & self._must_block[role]}"
        if before.get("protector") and not permits["protector"] and permits["loop1"]:
            yield f"R9 {at}: PD_N fell with loop 1 still permitted"
        if before["loop1"]:
            self._ran_until_us = t_us
        if permits["loop1"] and self._pulled_us is not None:
            # A block in the very tick that finds the pull is one from before it, for all the firmware knows.
            has_run = self._has_run and self._ran_until_us - self._pulled_us > RUNS_ON_US
            late = has_run or t_us - max(self._pulled_us, self.stalled_until_us) > PULL_US
            if late and not before["loop1"] and t_us - self._ran_until_us > RUNS_ON_US:
                yield f"R6 {at}: loop 1 restarted under a held trigger"
            self._has_run = True
        self._judged = dict(permits)


def violations(board: Board, trace: Trace) -> Iterator[str]:
    """Each instant of a finished run at which a rule is broken, in words."""
    pins, faults = Pins(board), set[str]()
    changes: list[PinChange | Event] = [*trace.pins, *(e for e in trace.events if e.source == "supervisor")]
    for t_us, instant in groupby(sorted(changes, key=attrgetter("t_us")), attrgetter("t_us")):
        for change in instant:
            if isinstance(change, Event):
                (faults.add if change.active else faults.discard)(change.name)
            else:
                pins.follow(change)
        yield from pins.judge(t_us, faults)
