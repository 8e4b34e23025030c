"""The `packwarden` command. Exit 0 is fine, 1 a failed expectation, and 2 bad input."""

import io
import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated

import typer

from packwarden_tools.cli import (
    building,
    checking,
    designing,
    device,
    drawing,
    emulating,
    factory,
    gauging,
    log,
    service,
    simulating,
    verifying,
)
from packwarden_tools.cli.help import Command, CommandGroup
from packwarden_tools.common import files, terminal

_LONGEST_ARGUMENT = 4096
_MOST_PROBLEMS = 50  # that are listed

# Each command is a function, and its docstring is its help, in Markdown.
_COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Design a board": [designing.design, checking.check, verifying.verify, drawing.schematic],
    "Simulate it": [
        simulating.simulate,
        simulating.replay,
        gauging.gauge,
        gauging.fit_cell,
        emulating.emulate,
    ],
    "Build and test a pack": [
        building.runtime,
        building.build,
        device.deploy,
        factory.calibrate,
        factory.selftest,
        device.ship,
        device.charge_limit,
    ],
    "Diagnose a pack": [device.status, device.watch, log.log, service.describe, device.clear],
    "Service packs": [service.health, service.fleet, service.service_page],
}

app = typer.Typer(
    cls=CommandGroup,
    rich_markup_mode="markdown",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for heading, commands in _COMMANDS.items():
    for command in commands:
        app.command(cls=Command, rich_help_panel=heading)(command)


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
    """Simulate, build, deploy and diagnose the firmware that supervises a lithium pack.

    Every command exits 0 on success, 1 if a check or an expectation fails, and 2 on bad input.
    """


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
        terminal.aside(f"And {more:,} more; fix these first.")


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
