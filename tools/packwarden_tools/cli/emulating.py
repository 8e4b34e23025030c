"""`emulate`: a virtual pack on loopback ports."""

import signal
from contextlib import closing, nullcontext, suppress
from typing import Annotated

import typer

from packwarden_tools.board import load_board
from packwarden_tools.cli.options import BoardArgument, CornerName, CornerOption
from packwarden_tools.common.files import InputError
from packwarden_tools.sim.scenario.bench import Bench


def emulate(
    board: BoardArgument,
    port: Annotated[
        str,
        typer.Option(
            "--port",
            metavar="PORT",
            show_default=False,
            help="The TCP port for the pack's USB serial. By default, a free one.",
        ),
    ] = "0",
    link_port: Annotated[
        str,
        typer.Option(
            metavar="PORT",
            show_default=False,
            help="The TCP port for the Modbus link. By default, a free one.",
        ),
    ] = "0",
    fixture_port: Annotated[
        str | None,
        typer.Option(
            metavar="PORT",
            help="Act as a fixture for `calibrate` and `selftest` on this TCP port. 0 picks a free one.",
        ),
    ] = None,
    corner: CornerOption = CornerName.typ,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON lines: the ports, then events.")
    ] = False,
) -> None:
    """Run a virtual pack on 127.0.0.1, for mpremote, the device commands and Modbus.

    The firmware runs on an emulated RP2040, which needs Node and `packwarden runtime`. Type `help` for the
    commands that work its trigger, load and charger.
    """
    # Imported late, so that other commands do not pay for the emulator.
    from packwarden_tools.cli.virtual.display import JsonDisplay, TextDisplay
    from packwarden_tools.cli.virtual.keyboard import typed_lines
    from packwarden_tools.cli.virtual.loop import LivePack
    from packwarden_tools.cli.virtual.port import SerialPort

    for option, number in (
        ("--port", port),
        ("--link-port", link_port),
        ("--fixture-port", fixture_port or "0"),
    ):
        if not (number.isdecimal() and int(number) <= 65535):
            raise InputError(f"{option} is {number!r}; give a number from 1024 to 65535, or leave it out")
    chosen = load_board(board)
    if int(link_port) and not chosen.file.link:
        raise InputError(f"--link-port is {link_port}, but {chosen.name} has no [link]; leave it out")
    with (
        suppress(KeyboardInterrupt),
        closing(SerialPort(int(port))) as serial,
        closing(SerialPort(int(link_port), "--link-port")) if chosen.file.link else nullcontext() as link,
        closing(SerialPort(int(fixture_port), "--fixture-port"))
        if fixture_port
        else nullcontext() as fixture,
        closing(Bench(chosen, corner.value, on="rp2040", usb="attached")) as bench,
    ):
        for stop in (signal.SIGINT, signal.SIGTERM):  # A script's background job starts with SIGINT ignored.
            signal.signal(stop, signal.default_int_handler)
        display = JsonDisplay() if as_json else TextDisplay()
        LivePack(bench, serial, typed_lines(), display, link, fixture).run()
