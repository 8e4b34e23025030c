"""A pack's black box as text. It all goes through `Text`, so nothing from the pack is taken for markup."""

from collections.abc import Iterable, Iterator, Sequence

from rich.console import Console
from rich.text import Text

from packwarden_tools.blackbox import Event, Store, overview, words
from packwarden_tools.blackbox.findings import findings, tallies
from packwarden_tools.common import terminal
from packwarden_tools.common.prose import aligned

LATEST = 30  # events, unless all are asked for
_MOST_REMARKS = 10
_LEAST_ROOM = 20
_STYLES = {"story": "cyan", "serious": "red", "trip": "yellow", "clear": "green"}

Row = tuple[Text, Text]  # The second part wraps beside the first.


def print_log(store: Store, sources: Sequence[str], everything: bool) -> None:
    """The findings come last, where a terminal leaves them on the screen."""
    with terminal.saying() as out:
        out.print(Text(overview.title(store), "bold"))
        if store.warning:
            print_rows(out, [(Text("  "), Text(f"Note: {store.warning}.", "bold red"))])
        head = [("read from", ", ".join(sources)), *overview.head(store)]
        print_rows(out, ((Text(f"  {label:13}", "dim"), Text(value)) for label, value in head))
        shown = store.events if everything else store.events[-LATEST:]
        part = f"The last {len(shown)} of {len(store.events):,} events; --all shows every one"
        for title, rows in (
            ("Faults (! is serious)", _tallies(store)),
            (part if len(shown) < len(store.events) else "Events", _events(store, shown)),
            ("Notes", _remarks(overview.caveats(store), "", everything)),
            ("Damage", _remarks(store.damage, "red", everything)),
            ("What stands out", _findings(store)),
        ):
            if listed := list(rows):
                out.print(Text(f"\n{title}", "bold"))
                print_rows(out, listed)


def print_rows(out: Console, rows: Iterable[Row]) -> None:
    lines = []
    for left, right in rows:
        wrapped = right.wrap(out, max(out.width - len(left), _LEAST_ROOM))
        for number, part in enumerate(wrapped):
            lines.append(Text.assemble(" " * len(left) if number else left, part))
            lines[-1].rstrip()
    out.print(Text("\n").join(lines), soft_wrap=True)


def _findings(store: Store) -> Iterator[Row]:
    found = findings(store)
    for finding in found:
        name = (f"{finding.fault}, " if finding.fault else "", "bold red")
        yield Text("  "), Text.assemble(f"{finding.why}: ", name, f"{finding.text}.")
        if finding.event:
            yield (
                Text("    "),
                Text(f"At {words.when(finding.event)}: {words.circumstances(finding.event)}."),
            )
        if finding.check:
            yield Text("    "), Text(f"Check: {finding.check}.")
    if not found:
        yield Text("  "), Text("No serious fault, lockout or failure is in what was read.")


def _remarks(remarks: list[str], style: str, everything: bool) -> Iterator[Row]:
    shown = remarks if everything else remarks[:_MOST_REMARKS]
    yield from ((Text("  - "), Text(remark, style)) for remark in shown)
    if more := len(remarks) - len(shown):
        yield Text("  - "), Text(f"and {more:,} more; --all shows every one", style)


def _tallies(store: Store) -> Iterator[Row]:
    rows = [
        (
            f"{'!' if row.serious else ' '} {row.fault}",
            f"{row.times:,}",
            *(words.when(event).partition(".")[0] if event else "-" for event in (row.first, row.last)),
        )
        for row in tallies(store)
    ]
    if rows:
        for number, line in enumerate(aligned([("  fault", "times", "first", "last"), *rows], "<><<")):
            yield Text(line, "" if number else "dim"), Text()


def _events(store: Store, shown: list[Event]) -> Iterator[Row]:
    if not shown:
        yield Text("  "), Text("There are none.")
        return
    gaps = {gap.before: gap for gap in store.gaps}
    units = words.filled_columns(shown)
    cells = [
        (str(e.boot), words.uptime(e.uptime_s), *(words.columns(e.readings)[place] for place in units))
        for e in shown
    ]
    heading, *lefts = aligned([("boot", "uptime", *units.values()), *cells], ">" * (2 + len(units)))
    yield Text(f"{heading}   what", "dim"), Text()
    for event, left in zip(shown, lefts, strict=True):
        if gap := gaps.pop(event.key, None):
            yield Text(" " * (len(left) + 3)), Text(f"({gap})", "red" if gap.lost else "dim")
        line = words.describe(event)
        style = _STYLES[line.tone]
        said = (
            Text.assemble((line.name, f"bold {style}"), f" {line.text}")
            if line.name
            else Text(line.text, style)
        )
        yield Text(f"{left} {'!' if line.tone == 'serious' else ' '} "), said
