"""A store for other programs. docs/reference/json.md lists the keys and columns, which stay stable."""

import csv
import io
import json
import re
from collections.abc import Sequence

from packwarden_tools.blackbox import overview, words
from packwarden_tools.blackbox.findings import findings
from packwarden_tools.blackbox.store import Store

_COLUMNS = (
    *("serial", "boot", "number", "uptime_s", "what", "code", "fault", "holds", "count", "text", "pack_v"),
    *("current_a", "temp1_c", "temp2_c", "alarms", "trigger", "charger", "blocked", "pd_n_low", "origin"),
    *("description", "provoked", "cells_v"),
)
# Where a cell may begin a formula. In much of Europe a spreadsheet also starts a cell at each semicolon.
_FORMULA = re.compile(r"""(?:^|(?<=;))(?=[\s"]*[-+=@])""")


def as_json(store: Store, sources: Sequence[str]) -> str:
    board, firmware, release = store.identity
    life = store.lifetime
    facts = {
        "sources": sources,
        "serial": store.serial,
        "board": board,
        "firmware": firmware,
        "release": release,
        "boots": store.boots,
        "recovered": store.recovered,
        "state": store.state,
        "permanent": store.permanent,
        "calibration": store.calibration,
        "lifetime": vars(life) | dict.fromkeys(life.unmeasured) if life else None,
        "gauge": store.gauge,
        "app_settings": store.app_settings,
        "charge_limit_pct": store.charge_limit_pct,
        "findings": [
            {"why": f.why, "fault": f.fault, "text": f.text, "event": f.event.key if f.event else None}
            for f in findings(store)
        ],
        "damage": store.damage,
        "gaps": store.gaps,
        "unknown": store.unknown,
        "notes": [*filter(None, [store.warning]), *store.notes, *overview.silences(store)],
        "events": store.events,
    }
    return json.dumps(facts, indent=2, default=vars)


def as_csv(store: Store) -> str:
    """One row for each event, without the histories."""
    out = io.StringIO()
    writer = csv.DictWriter(out, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    for event in store.events:
        row = vars(event) | vars(event.readings)
        row["temp1_c"], row["temp2_c"] = event.readings.temps_c
        row |= {"serial": store.serial, "description": str(words.describe(event))}
        writer.writerow({column: csv_cell(row[column]) for column in _COLUMNS})
    return out.getvalue().removesuffix("\n")


def csv_cell(value: object) -> object:
    """Escape text that a spreadsheet would take for a formula. A negative number stays a number."""
    if isinstance(value, tuple):
        return " ".join(map(str, value))
    if isinstance(value, str):
        return _FORMULA.sub("'", value)
    return int(value) if isinstance(value, bool) else value
