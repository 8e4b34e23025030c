"""The current's sign: the flag has the last word, then a heading whose sign is defined, then the evidence."""

from pathlib import Path
from typing import NamedTuple

from packwarden_tools.files import InputError
from packwarden_tools.measured import direction
from packwarden_tools.measured.cells import Array
from packwarden_tools.measured.columns import Column
from packwarden_tools.measured.names import OWN_NAMES, words

_CHARGE_POSITIVE = ("current_a", "current_ampere", "current / a")  # by this project, and Battery Data Format


class Evidence(NamedTuple):
    taken: dict[str, list[Column]]  # by kind
    states: list[tuple[str, Array]]  # the best first, by heading
    answer: direction.Answer


def signed(
    path: Path, current_a: Array, evidence: Evidence, positive: str | None, notes: list[str]
) -> tuple[str, Array]:
    """How the file has it, and the current positive into the cell."""
    answer, name = evidence.answer, evidence.taken["current"][0].name
    shown: set[int] = set()
    for heading, states in [each for each in evidence.states if (abs(each[1]) == 1).any()][:1]:
        if direction.is_unsigned(current_a, states) and (not positive or (states > 0).any()):
            notes.append(f"the current has no sign, so {heading!r} gives its direction")
            return "unsigned", direction.signed_by(states, current_a)
        shown = {direction.by_states(states, current_a)} - {0}
    if shown or not answer.both_ways:
        shown |= {answer.sign} - {0}

    stated = positive or ("charge" if name.lower() in _CHARGE_POSITIVE else None)
    if stated or (not shown and _has_own_names(evidence.taken)):
        positive = stated or "charge"
        if (
            shown == {-1 if positive == "charge" else 1}
            or answer.both_ways
            or (not stated and answer.leaning < 0)
        ):
            notes.append(
                f"the voltage moves against the current, which is taken as positive in {positive}; "
                "if it is not, give --positive"
            )
    elif len(shown) != 1:
        raise InputError(
            f"{path}: the log does not show which way {name!r} flows; give --positive charge or "
            "--positive discharge, or --state-col if it has no sign"
        )
    elif shown == {-1}:
        positive = "discharge"
        notes.append("a positive current lowers the voltage, so it is taken as a discharge")
    return ("discharge positive", -current_a) if positive == "discharge" else ("charge positive", current_a)


def _has_own_names(taken: dict[str, list[Column]]) -> bool:
    """In any spelling, such as Time (s)."""
    return ["_".join(words(column.name)) for found in taken.values() for column in found] == list(OWN_NAMES)
