"""What the commands print. Text from a user's file is never taken for markup."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

_UNWRAPPED = 10_000


def console(stderr: bool = False) -> Console:
    """Lines wrap on a terminal, but stay whole in a pipe, for grep."""
    terminal = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not terminal.is_terminal:
        terminal.width = _UNWRAPPED
    return terminal


def say(text: str, needs_a_reader: bool = False) -> None:
    """Print. A reader that has gone, such as `head`, must not change the exit code; but it may end a loop."""
    try:
        print(text, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if needs_a_reader:
            raise


def say_json(facts: object) -> None:
    say(json.dumps(facts, indent=2))


def aside(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextmanager
def saying() -> Iterator[Console]:
    """What is printed on this console goes out through `say`."""
    out = console()
    with out.capture() as captured:
        yield out
    say(captured.get().rstrip("\n"))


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
