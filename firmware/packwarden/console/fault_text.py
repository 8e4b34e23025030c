"""The text that explains each fault at the REPL. `on_demand` loads this module for one call."""

from packwarden.console.advice import ADVICE
from packwarden.core.faults import Condition


def print_in_full(faults: "list[Condition]") -> None:
    for fault in faults:
        meaning, release, check = ADVICE[fault.code]
        print(f"{fault.name}: {meaning}.\n  Clears when {release}.\n  Check: {check}.")


def print_why_they_stay(faults: "list[Condition]") -> None:
    for fault in faults:
        print(f"{fault.name} stays: it clears when {ADVICE[fault.code][1]}.")
