"""The current's sign. In order of weight: the flag, the counters, a defined heading, states and voltage."""

from typing import NamedTuple

from packwarden_tools.common.files import InputError
from packwarden_tools.cycler.logs import direction
from packwarden_tools.cycler.logs.cells import Array
from packwarden_tools.cycler.logs.columns import Column
from packwarden_tools.cycler.logs.names import OWN_NAMES
from packwarden_tools.cycler.logs.words import words

_CHARGE_POSITIVE = ("current_a", "current_ampere", "current / a")  # by this project, and Battery Data Format
_IDLE_A = 2e-5  # A cycler's channel reads a few µA with its cell at rest.


class Evidence(NamedTuple):
    taken: dict[str, list[Column]]  # by kind
    states: list[tuple[str, Array]]  # the best first, by heading
    counted: tuple[str, Array] | None  # the counters' names, and the states that they show
    response: direction.VoltageResponse


def signed(
    place: str, current_a: Array, evidence: Evidence, positive: str | None, notes: list[str]
) -> tuple[str, Array]:
    """How the file has it, and the current positive into the cell."""
    response, name = evidence.response, evidence.taken["current"][0].name
    states = [each for each in evidence.states if (abs(each[1]) == 1).any()][:1]
    for heading, values in states or filter(None, [evidence.counted]):
        if direction.is_unsigned(current_a, values) and (not positive or (values > 0).any()):
            notes.append(f"the current has no sign, so {heading} gives its direction")
            return "unsigned", direction.signed_by(values, current_a)
    shown = {direction.by_states(values, current_a) for _, values in states} - {0}
    counted = direction.by_states(evidence.counted[1], current_a) if evidence.counted else 0
    if evidence.counted and counted and shown <= {counted}:
        return _taken_as(_by_the_counters(evidence.counted[0], counted, positive, notes), current_a)
    shown |= {counted} - {0}
    if shown or not response.both_ways:
        shown |= {response.sign} - {0}

    stated = positive or ("charge" if name.lower() in _CHARGE_POSITIVE else None)
    if stated or (not shown and _has_own_names(evidence.taken)):
        positive = stated or "charge"
        if (
            shown == {-1 if positive == "charge" else 1}
            or response.both_ways
            or (not stated and response.leaning < 0)
        ):
            notes.append(
                f"the voltage moves against the current, which is taken as positive in {positive}; "
                "if it is not, give --positive"
            )
    elif len(shown) != 1 and abs(current_a).max() < _IDLE_A:
        notes.append("the current is too small to show its sign, and is taken as positive in charge")
    elif len(shown) != 1:
        raise InputError(
            f"{place}: the log does not show which way {name!r} flows; give --positive charge or "
            "--positive discharge, or --state-col if it has no sign"
        )
    elif shown == {-1}:
        positive = "discharge"
        notes.append("a positive current lowers the voltage, so it is taken as a discharge")
    return _taken_as(positive, current_a)


def _by_the_counters(heading: str, sign: int, flag: str | None, notes: list[str]) -> str:
    shown = "charge" if sign > 0 else "discharge"
    if flag and flag != shown:
        notes.append(f"by {heading}, a positive current is a {shown}; it is taken as --positive says")
    elif not flag and sign < 0:
        notes.append(f"by {heading}, a positive current is a discharge")
    return flag or shown


def _taken_as(positive: str | None, current_a: Array) -> tuple[str, Array]:
    return ("discharge positive", -current_a) if positive == "discharge" else ("charge positive", current_a)


def _has_own_names(taken: dict[str, list[Column]]) -> bool:
    """In any spelling, such as Time (s)."""
    return ["_".join(words(column.name)) for found in taken.values() for column in found] == list(OWN_NAMES)
