"""What the commands print. Text from a user's file is never taken for markup."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from packwarden_tools.report.run import Run
from packwarden_tools.report.timeline import Line, timeline

_STYLES = {"story": "cyan", "trip": "red", "clear": "green", "stop": "yellow", "start": "green"}
_UNWRAPPED = 10_000


def console(stderr: bool = False) -> Console:
    """Lines wrap on a terminal, but stay whole in a pipe, for grep."""
    terminal = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not terminal.is_terminal:
        terminal.width = _UNWRAPPED
    return terminal


def say(text: str) -> None:
    """Print. A reader that has gone, such as `head`, must not change the exit code."""
    try:
        print(text, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def aside(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextmanager
def saying() -> Iterator[Console]:
    """What is printed on this console goes out through `say`."""
    out = console()
    with out.capture() as captured:
        yield out
    say(captured.get().rstrip("\n"))


def print_run(run: Run) -> None:
    with saying() as out:
        _render(run, out)


def styled(line: Line) -> Text:
    style = _STYLES[line.tone]
    name = f"{line.name}: " if line.tone == "trip" else f"{line.name} " if line.name else ""
    return Text.assemble((name, f"bold {style}"), (line.text, "" if line.name else style))


def _render(run: Run, out: Console) -> None:
    out.print(run.title, style="bold")
    out.print(run.setting, style="dim")
    if run.about:
        out.print(" ".join(run.about.split()))
    table = Table("time (s)", "who", "what", box=None, pad_edge=False, header_style="dim")
    table.columns[0].justify = "right"
    table.columns[0].no_wrap = table.columns[1].no_wrap = True
    for line in timeline(run):
        table.add_row(f"{line.t_s:.3f}", line.who, styled(line))
    out.print()
    for row in out.render_lines(table, pad=False):
        text = Text.assemble(*((segment.text, segment.style or "") for segment in row))
        text.rstrip()
        out.print(text)
    out.print()
    raised = dict.fromkeys(e.name for e in run.trace.events if e.active and e.source != "path")
    out.print(f"{run.trace.end_us / 1e6:.1f} s in all. Raised: {', '.join(raised) or 'nothing'}.")
    for failure in run.failures:
        out.print(str(failure), style="red")
    if run.verdict:
        out.print(run.verdict, style="bold red" if run.failures else "bold green")


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function to call with the fraction done. The bar goes to stderr, and vanishes at the end."""
    errors = console(stderr=True)
    columns = (TextColumn(label), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    with Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task(label, total=1.0)
        next_line_s = 5.0

        def show(fraction: float) -> None:
            nonlocal next_line_s
            bar.update(task, completed=fraction)
            if not errors.is_terminal and (bar.tasks[0].elapsed or 0) >= next_line_s:
                next_line_s += 10
                errors.print(f"{label}: {fraction:.0%}")

        yield show
