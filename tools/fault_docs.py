"""Prints docs/faults.md from the firmware's fault table."""

from packwarden import signals
from packwarden.advice import ADVICE
from packwarden.faults import PERMANENT_FAULTS, SERIOUS, TABLE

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

`make docs` writes this page from `faults.py` and `advice.py` in the firmware. Codes and names never change.
The levels and delays are [the board's](boards.md#limits). "Discharge" is both loops. A board without a
charge switch blocks charge [only as far as it can](safety.md#when-a-signal-is-missing). A fault marked ! is
serious: [the black box](black-box.md) writes it at once, with the 10 s of readings before it. A row that
clears with its trip is [an inferred cause](causes.md), and no fault.

| code | name | meaning | blocks | clears | when | check |
|---|---|---|---|---|---|---|"""


def main() -> None:
    print(HEAD)
    for fault in TABLE:
        advice = ADVICE[fault]
        cells = (advice.meaning, BLOCKS[fault.blocks], fault.clears, advice.release, advice.check)
        mark = " !" * (fault in SERIOUS + PERMANENT_FAULTS)
        print(f"| {fault.code} | `{fault.name}`{mark} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
