"""A pack's health, and its description, as text and as JSON."""

from collections.abc import Iterator, Sequence

from rich.text import Text

from packwarden_tools.blackbox import Store, overview, words
from packwarden_tools.board.description import Description
from packwarden_tools.common import terminal
from packwarden_tools.common.faults import ADVICE
from packwarden_tools.common.prose import counted, figure
from packwarden_tools.health.rules import CAUSES, VERDICTS
from packwarden_tools.health.verdict import Health
from packwarden_tools.report.log_table import Row, print_rows

STYLES = {"unsafe": "red", "service": "yellow", "locked": "yellow", "worn": "yellow", "sound": "green"}


def print_health(health: Health, store: Store) -> None:
    """The verdict comes last, where a terminal leaves it on the screen."""
    with terminal.saying() as out:
        board, _, release = store.identity
        out.print(Text.assemble((overview.title(store), "bold"), f", {board} ({release})" if board else ""))
        print_rows(out, _record(health))
        trips = [
            (Text(f"  {times:6,}  "), Text.assemble((name, "bold"), f": {_meaning(name, store)}"))
            for name, times in health.trips.items()
        ]
        unknown = [_row(label, f"It takes {needs}.") for label, needs in health.unknown.items()]
        notes = [(Text("  "), Text(note)) for note in notes_on(store)]
        for title, rows in (("Trips and faults", trips), ("Not known", unknown), ("Notes", notes)):
            if rows:
                out.print(Text(f"\n{title}", "bold"))
                print_rows(out, rows)
        verdict = (f"\nVerdict: {health.verdict}.", f"bold {STYLES[health.verdict]}")
        out.print(Text.assemble(verdict, f" {VERDICTS[health.verdict]}"))
        print_rows(out, ((Text("  - "), Text(f"{r.says} Cause: {CAUSES[r.cause]}.")) for r in health.reasons))
        out.print(Text("What to do", "bold"))
        print_rows(out, ((Text("  - "), Text(advice)) for advice in health.advice))


def health_facts(health: Health, store: Store, sources: Sequence[str]) -> dict[str, object]:
    board, _, release = store.identity
    return {
        **{"sources": sources, "serial": store.serial, "board": board, "release": release},
        "verdict": health.verdict,
        "cause": health.cause,
        "reasons": [reason.says for reason in health.reasons] or [VERDICTS["sound"]],
        "advice": health.advice,
        "findings": [reason._asdict() for reason in health.reasons],
        **{
            key: getattr(health, key) for key in ("figures", "unknown", "temperature_s", "current_s", "trips")
        },
        "holding": health.holding,
        "notes": notes_on(store),
    }


def notes_on(store: Store) -> list[str]:
    """What limits the record that the verdict rests on."""
    life, damage = store.lifetime, store.damage
    notes = [f"{store.warning}."] if store.warning else []
    if damage:
        notes.append(f"Its store is damaged in {counted(len(damage), 'place')}; `packwarden log` lists them.")
    if life and life.current_bands_s and 0 < sum(life.current_bands_s) < 0.9 * life.discharging_s - 60:
        notes.append("The time at each current, and empty, has been counted only since an update.")
    return notes


def print_description(about: Description) -> None:
    cells = f"{about.cells} in series, {about.parallel} in parallel, of {figure(about.cell_ah)} Ah"
    head = {"protector": about.protector, "cells": cells, "it has": ", ".join(about.features)}
    head |= {"app's faults": ", ".join(about.app_faults)} if about.app_faults else {}
    with terminal.saying() as out:
        out.print(Text(f"{about.board}: firmware {about.firmware}, release {about.release}", "bold"))
        print_rows(out, (_row(label, text) for label, text in head.items()))
        out.print(Text("\nLimits (a voltage is one cell's)", "bold"))
        print_rows(out, (_row(name, text, 23) for name, text in about.limits_in_words().items()))


def _record(health: Health) -> Iterator[Row]:
    yield from (_row(label, text) for label, text in health.known.items())
    for label, bands in (("temperature", health.temperature_s), ("current", health.current_s)):
        if bands:
            yield _row(label, overview.time_in_bands(bands))
    if health.holding:
        yield _row("set now", ", ".join(health.holding))


def _meaning(fault: str, store: Store) -> str:
    advice = ADVICE.get(fault) or (store.description and store.description.advice(fault))
    return advice.meaning if advice else words.meaning(fault)


def _row(label: str, text: str, width: int = 15) -> Row:
    return Text(f"  {label:{width}}", "dim"), Text(text)
