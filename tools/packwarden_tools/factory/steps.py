"""The result of one step of the selftest."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal


class Group(StrEnum):
    """The groups of steps that --skip can leave out."""

    accuracy = "accuracy"
    load = "load"
    load2 = "load2"
    charger = "charger"
    alarms = "alarms"
    watchdog = "watchdog"


@dataclass
class Step:
    name: str
    result: Literal["passed", "failed", "untested"]
    detail: str
    fault: str | None = None  # of a failed step: a name for programs
    excused: bool = False  # of an untested step: it was skipped by a flag, or cannot be tried on this board
    measured: dict[str, float] = field(default_factory=dict)

    def with_measured(self, **figures: float | None) -> "Step":
        self.measured |= {name: round(value, 3) for name, value in figures.items() if value is not None}
        return self


def passed(name: str, detail: str) -> Step:
    return Step(name, "passed", detail)


def failed(name: str, fault: str, detail: str) -> Step:
    return Step(name, "failed", detail, fault)


def untested(name: str, why: str, excused: bool = False) -> Step:
    return Step(name, "untested", why, excused=excused)


def verdict(steps: list[Step]) -> Literal["pass", "fail", "incomplete"]:
    if any(step.result == "failed" for step in steps):
        return "fail"
    return "incomplete" if any(step.result == "untested" and not step.excused for step in steps) else "pass"
