"""What the commands print. Text from a user's file or a pack is never taken for markup or control codes."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console, ConsoleOptions, RenderableType
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.segment import Segment
from rich.text import Text

from packwarden_tools.common.prose import visible

_UNWRAPPED = 10_000


class _PlainTextConsole(Console):
    """Rich lets ESC through. Every string that it prints, in a table or a live view too, comes by here."""

    def render(self, renderable: RenderableType, options: ConsoleOptions | None = None) -> Iterable[Segment]:
        if isinstance(renderable, Text) and (shown := visible(renderable.plain)) != renderable.plain:
            renderable = renderable.blank_copy(shown)
        return super().render(renderable, options)


def console(stderr: bool = False) -> Console:
    """Lines wrap on a terminal, but stay whole in a pipe, for grep."""
    terminal = _PlainTextConsole(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not terminal.is_terminal:
        terminal.width = _UNWRAPPED
    return terminal


def say(text: str, needs_a_reader: bool = False) -> None:
    """Print. A reader that has gone, such as `head`, must not change the exit code; but it may end a loop."""
    _print(visible(text), needs_a_reader)


def _print(text: str, needs_a_reader: bool = False) -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if needs_a_reader:
            raise


def say_json(facts: object) -> None:
    say(json.dumps(facts, indent=2))


def aside(text: str) -> None:
    print(visible(text), file=sys.stderr, flush=True)


@contextmanager
def saying() -> Iterator[Console]:
    """As `say`, for all that is printed on this console."""
    out = console()
    with out.capture() as captured:
        yield out
    _print(captured.get().rstrip("\n"))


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
