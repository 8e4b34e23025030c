"""The `packwarden` command. Exit 0 is fine, 1 a failed expectation, and 2 bad input."""

import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from packwarden_tools.cli import (
    building,
    checking,
    designing,
    device,
    emulating,
    gauging,
    line,
    log,
    simulating,
)
from packwarden_tools.common import files, terminal

_LONGEST_ARGUMENT = 4096
_MOST_PROBLEMS = 50  # that are listed

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for commands in (simulating, gauging, checking, designing, building, emulating, device, line, log):
    app.add_typer(commands.app)


def _print_version(asked: bool) -> None:
    if asked:
        terminal.say(f"packwarden {version('packwarden')}")
        raise typer.Exit


@app.callback()
def packwarden(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Simulate, build, deploy and diagnose the firmware that supervises a lithium pack."""


def _check_lengths(arguments: list[str]) -> None:
    for number, argument in enumerate(arguments, 1):
        if len(argument) > _LONGEST_ARGUMENT:
            raise files.InputError(
                f"argument {number}, {argument[:20]!r}..., has {len(argument):,} characters; "
                f"shorten it to {_LONGEST_ARGUMENT:,} or fewer"
            )


def _report(error: files.InputError) -> None:
    problems = str(error).split("\n")
    terminal.aside("\n".join(problems[:_MOST_PROBLEMS]))
    if more := len(problems[_MOST_PROBLEMS:]):
        terminal.aside(f"And {more:,} more; mend these first.")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # Not every terminal has ° and Ω.
    try:
        _check_lengths(sys.argv[1:])
        app()
    except files.InputError as error:
        _report(error)
        sys.exit(error.exit_code)
