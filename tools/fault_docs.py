"""Prints docs/faults.md from the firmware's fault table."""

from packwarden.core import faults, signals
from packwarden.core.faults import TABLE
from packwarden_tools.common.faults import ADVICE, SERIOUS

BLOCKS = {
    0: "nothing",
    signals.CHARGE: "charge",
    signals.LOOP1: "loop 1",
    signals.LOOP2: "loop 2",
    signals.DISCHARGE: "discharge",
    signals.ALL_PATHS: "all",
}
HEAD = """\
# Faults

`make docs` writes this page from `core/faults.py` in the firmware. Codes and names never change.
The levels and delays are [the board's](boards.md#limits). "Discharge" is both loops. A board without a
charge switch blocks charge [only as far as it can](safety.md#when-a-signal-is-missing). A fault marked ! is
serious: [the black box](black-box.md) writes it at once, with the 10 s of readings before it. A row that
clears with its trip is [an inferred cause](causes.md), and no fault.

| code | name | meaning | blocks | clears | when | check |
|---|---|---|---|---|---|---|"""
CLASSES = {
    faults.LET_GO: "let go of the trigger; if it goes on, charge the pack",
    faults.EMPTY: "empty",
    faults.TOO_HOT_OR_COLD: "too hot or too cold",
    faults.OVERLOAD: "an overload, a jam or a short",
    faults.BAD_CHARGE: "something is wrong with the charge",
    faults.NEEDS_SERVICE: "the pack needs service",
}
LIGHTS = """
## Lights

With no fault to show, the LEDs are a bar of [the gauge's level](gauge.md), whose top one blinks while the
pack charges. At least one is lit while the pack is awake. For a fault they all blink, a quarter of a second
each time, and then pause. The highest count that holds is shown. A charge fault is shown only on a charger,
unless it needs service; 1 and 2 are shown only off one.

| blinks | | for |
|---|---|---|"""


def main() -> None:
    print(HEAD)
    for fault in TABLE:
        advice = ADVICE[fault.name]
        cells = (advice.meaning, BLOCKS[fault.blocks], fault.clears, advice.release, advice.check)
        mark = " !" * (fault.name in SERIOUS)
        print(f"| {fault.code} | `{fault.name}`{mark} | {' | '.join(cells)} |")
    print(LIGHTS)
    for blinks, meaning in CLASSES.items():
        names = ", ".join(f"`{fault.name}`" for fault in TABLE if fault.blinks == blinks)
        print(f"| {blinks} | {meaning} | {names} |")


if __name__ == "__main__":
    main()
