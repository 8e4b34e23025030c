"""A fleet as text, as JSON and as CSV. docs/reference/json.md lists the keys and columns."""

import csv
import io
from collections.abc import Sequence

from rich.console import Console
from rich.text import Text

from packwarden_tools.blackbox.export import csv_cell
from packwarden_tools.common import terminal
from packwarden_tools.common.prose import aligned, counted
from packwarden_tools.health import trends
from packwarden_tools.health.fleet import Fleet, Pack
from packwarden_tools.health.rules import CAUSES, VERDICTS

FIGURES = (
    *("cycles", "capacity_pct", "resistance_pct", "spread_mv", "work_s", "hot_s", "cold_s", "empty_s"),
    *("highest_temp_c", "peak_a"),
)
_COLUMNS = (
    *("serial", "verdict", "cause", "board", "release", "visits", "saved", "selftest", "selftest_time"),
    *(*FIGURES, "faults", "reasons", "sources"),
)
_MOST_PACKS, _MOST_RANKED = 40, 12  # that a terminal is shown
SHARED_SERIAL = "Another history has this serial number: two packs were given it, or this one was erased."


def facts(fleet: Fleet) -> dict[str, object]:
    ranked = {
        "faults": trends.faults(fleet),
        "findings": trends.findings(fleet.packs),
        "boards": trends.by_board(fleet),
        "releases": trends.by_release(fleet),
        "outliers": trends.outliers(fleet),
    }
    return {
        "packs": [_pack_facts(pack) for pack in fleet.packs],
        "verdicts": trends.verdicts(fleet.packs),
        **{key: [row._asdict() for row in rows] for key, rows in ranked.items()},  # type: ignore[attr-defined]
        "passed_over": [{"path": path, "why": why} for path, why in fleet.passed_over.items()],
    }


def reasons(pack: Pack) -> list[str]:
    return [reason.says for reason in pack.health.reasons] + [SHARED_SERIAL] * pack.shares_its_serial


def _pack_facts(pack: Pack) -> dict[str, object]:
    health, test = pack.health, pack.selftest
    tested = test and {"verdict": test.verdict, "time": test.time.isoformat(), "tests": 1 + len(test.earlier)}
    return {
        **{"serial": pack.serial, "verdict": health.verdict, "cause": health.cause, "reasons": reasons(pack)},
        **{
            "board": pack.board,
            "release": pack.release,
            "visits": len(pack.sources),
            "sources": pack.sources,
        },
        **{"saved": pack.saved, "selftest": tested, "figures": health.figures, "trips": health.trips},
    }


def as_csv(fleet: Fleet) -> str:
    out = io.StringIO()
    writer = csv.DictWriter(out, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    for pack in fleet.packs:
        row = _pack_facts(pack) | {
            "selftest": pack.selftest and pack.selftest.verdict,
            "selftest_time": pack.selftest and pack.selftest.time.isoformat(),
            "faults": " ".join(pack.health.trips),
            "reasons": " ".join(reasons(pack)),
            "sources": " | ".join(pack.sources),
            **{name: _number(pack.health.figures[name]) for name in FIGURES},
        }
        writer.writerow({column: csv_cell(row[column]) for column in _COLUMNS})
    return out.getvalue().removesuffix("\n")


def _number(value: float | None) -> float | None:
    return int(value) if value is not None and value.is_integer() else value


def summary(fleet: Fleet) -> str:
    counts = (f"{count:,} {verdict}" for verdict, count in trends.verdicts(fleet.packs).items() if count)
    visits = sum(len(pack.sources) for pack in fleet.packs)
    return f"{counted(len(fleet.packs), 'pack')}, from {counted(visits, 'visit')}: {', '.join(counts)}."


def gravest_first(fleet: Fleet) -> list[Pack]:
    return sorted(fleet.packs, key=lambda pack: list(VERDICTS).index(pack.health.verdict))


def print_fleet(fleet: Fleet) -> None:
    def shown(value: float | None) -> str:
        return "-" if value is None else f"{value:g}"

    packs = [
        (
            *(pack.name, pack.health.verdict, pack.board, pack.selftest.verdict if pack.selftest else "-"),
            *(shown(pack.health.figures[name]) for name in FIGURES[:3]),
            ", ".join(reason.rule for reason in pack.health.reasons[:2]),
        )
        for pack in gravest_first(fleet)
    ]
    releases = [
        (
            group.board,
            group.release or "",
            str(group.packs),
            *map(str, group.verdicts.values()),
            str(group.tested),
        )
        for group in trends.by_release(fleet)
    ]
    faults = [(row.fault, str(row.packs), str(row.not_sound), str(row.times)) for row in trends.faults(fleet)]
    findings = [(f.rule, str(f.packs), f.verdict, CAUSES[f.cause]) for f in trends.findings(fleet.packs)]
    outliers = [(outlier.name, outlier.text) for outlier in trends.outliers(fleet)]
    with terminal.saying() as out:
        heads = ("Packs", "verdict", "board", "selftest", "cycles", "Ah %", "Ω %", "why")
        _table(out, heads, "<<<<>>><", packs, _MOST_PACKS)
        _table(out, ("By board", "release", "packs", *VERDICTS, "tested"), "<<>>>>>>>", releases, _MOST_PACKS)
        _table(out, ("Faults", "packs", "not sound", "times"), "<>>>", faults, _MOST_RANKED)
        _table(out, ("Outliers", ""), "<<", outliers, _MOST_RANKED)
        _table(out, ("What decided", "packs", "verdict", "cause"), "<><<", findings, _MOST_RANKED)
        out.print(Text(summary(fleet), "bold"))


def _table(out: Console, heads: Sequence[str], sides: str, rows: Sequence[Sequence[str]], most: int) -> None:
    """In a pipe it is whole."""
    shown = rows[:most] if out.is_terminal else rows
    if rows:
        head, *lines = (line.rstrip() for line in aligned([heads, *shown], sides))
        lines += [f"and {len(rows) - len(shown):,} more: see --report or --csv"] * (len(shown) < len(rows))
        out.print(Text.assemble((head, "bold"), "\n", "\n".join(lines), "\n"), soft_wrap=True)
