"""Safety rules that must hold through every run, judged from its trace after each instant's pin writes."""

from itertools import groupby
from operator import attrgetter

from packwarden_tools.sim.trace import Event, PinChange
from prove.blocks import MUST_BLOCK, PULL_US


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
