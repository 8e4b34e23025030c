"""The `packwarden` command. Exit 0 is fine, 1 a failed expectation, and 2 bad input."""

import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from packwarden_tools import files, terminal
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


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # Not every terminal has ° and Ω.
    try:
        app()
    except files.InputError as error:
        terminal.aside(str(error))
        sys.exit(error.exit_code)
