"""`calibrate` and `selftest`: bring-up and the end of the line."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from packwarden_tools.board import Board, load_board
from packwarden_tools.cli.options import BOARD_HELP, JsonOption, PortOption
from packwarden_tools.common import files, terminal
from packwarden_tools.common.files import InputError
from packwarden_tools.common.quantities import parse
from packwarden_tools.device import pack as device
from packwarden_tools.device.link import Link
from packwarden_tools.device.ports import CheckFailedError, find_port
from packwarden_tools.device.snapshot import Snapshot
from packwarden_tools.factory import summary
from packwarden_tools.factory.calibration import Calibrator
from packwarden_tools.factory.records import Records, record_of
from packwarden_tools.factory.selftest import Selftest
from packwarden_tools.factory.station import UNITS, CommandFixture, Operator, PortFixture, Quantity, Station
from packwarden_tools.factory.steps import Group
from packwarden_tools.factory.subject import Subject

app = typer.Typer()

VoltageOption = Annotated[str | None, typer.Option(metavar="V", help="The pack's voltage, by your meter.")]
CurrentOption = Annotated[str | None, typer.Option(metavar="A", help="The current that the load draws.")]
TempOption = Annotated[str | None, typer.Option(metavar="°C", help="The temperature at the thermistor.")]
FixtureOption = Annotated[
    str | None, typer.Option(metavar="COMMAND", help="A program that does the operator's part.")
]
FixturePortOption = Annotated[str | None, typer.Option(metavar="PORT", help="Or a serial port that does.")]
_CHIP = "import binascii, machine\nanswer = binascii.hexlify(machine.unique_id()).decode()"


def _station(command: str | None, port: str | None, references: dict[Quantity, str | None]) -> Station:
    given: dict[Quantity, float] = {}
    for quantity, text in references.items():
        try:
            given |= {} if text is None else {quantity: parse(text, UNITS[quantity])}
        except ValueError as error:
            raise InputError(f"--{quantity} is {text!r}; {error}") from None
    if command is not None and port is not None:
        raise InputError("--fixture and --fixture-port are both given; choose one")
    if port is not None:
        return PortFixture(port, given)
    return Operator(given) if command is None else CommandFixture(command, given)


@app.command()
def calibrate(
    port: PortOption = None,
    voltage: VoltageOption = None,
    current: CurrentOption = None,
    temp: TempOption = None,
    fixture: FixtureOption = None,
    fixture_port: FixturePortOption = None,
    as_json: JsonOption = False,
) -> None:
    """Correct a pack's readings against references, which it asks for unless flags give them. It restarts."""
    station = _station(fixture, fixture_port, {"voltage": voltage, "current": current, "temp": temp})
    with closing(station), closing(Subject(Link(find_port(port)))) as pack:
        try:
            outcome = Calibrator(pack, station).run()
        except CheckFailedError as error:
            terminal.aside(f"{pack.link.port.name}: {error}")
            raise typer.Exit(1) from None
    if as_json:
        terminal.say_json({"port": pack.link.port.name, **summary.calibration_facts(outcome)})
    else:
        terminal.say(summary.calibration_text(outcome))
    raise typer.Exit(1 if outcome.missed else 0)


@app.command()
def selftest(
    port: PortOption = None,
    board: Annotated[
        str | None, typer.Option(help=f"{BOARD_HELP} By default, the one the pack names.")
    ] = None,
    serial: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The serial number to store. By default, the pack's.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The batch's folder.")] = Path("records"),
    skip: Annotated[
        list[Group] | None,
        typer.Option(case_sensitive=False, help="Pass without these steps. It may be repeated."),
    ] = None,
    voltage: VoltageOption = None,
    current: CurrentOption = None,
    temp: TempOption = None,
    fixture: FixtureOption = None,
    fixture_port: FixturePortOption = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the pack's serial number.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Test a pack at the end of the line, and keep its record. Exit 1 if a step fails, or was not tried."""
    if serial is not None:
        device.check_serial(serial)
    named = None if board is None else load_board(board)
    station = _station(fixture, fixture_port, {"voltage": voltage, "current": current, "temp": temp})
    with closing(station), closing(Subject(Link(find_port(port)))) as pack:
        now = pack.ready()
        chosen = named or _its_own_board(now)
        serial = _serial_number(serial, now, station, force)
        chip = str(pack.link.ask(_CHIP))
        records = Records(out, serial, chip)
        tell = terminal.aside if as_json else terminal.say

        steps = Selftest(chosen, pack, station, skip or (), lambda step: tell(summary.step_line(step))).run(
            now, serial
        )
    record = record_of(serial, chip, now, steps)
    if as_json:
        terminal.say_json(record | {"record": str(records.path)})
    else:
        terminal.say(summary.verdict_line(record["verdict"], serial, steps))
    records.add(record)
    tell(f"Wrote {records.path}, and a row in {records.batch}")
    raise typer.Exit(0 if record["verdict"] == "pass" else 1)


def _its_own_board(now: Snapshot) -> Board:
    if Path(f"{now.board}.toml").is_file():
        return load_board(f"{now.board}.toml")
    if now.board in files.shipped(files.BOARDS):
        return load_board(now.board)
    raise InputError(
        f"the pack is built for {now.board}, and there is no {now.board}.toml here; give --board"
    )


def _serial_number(asked: str | None, now: Snapshot, station: Station, force: bool) -> str:
    if asked and now.serial and asked != now.serial and not force:
        raise InputError(
            f"--serial is {asked!r}, but the pack is {now.serial!r} already; leave it out, or add --force"
        )
    serial = asked or now.serial or (isinstance(station, Operator) and station.answer("The serial number:"))
    if not serial:
        raise InputError("the pack has no serial number; give --serial")
    device.check_serial(serial)
    return serial
