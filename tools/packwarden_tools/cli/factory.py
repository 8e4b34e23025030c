"""`calibrate` and `selftest`: bring-up and the end-of-line test."""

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
from packwarden_tools.factory.pack_under_test import PackUnderTest
from packwarden_tools.factory.records import Records, record_of
from packwarden_tools.factory.selftest import Selftest
from packwarden_tools.factory.station import UNITS, CommandFixture, Operator, PortFixture, Quantity, Station
from packwarden_tools.factory.steps import Group
from packwarden_tools.image.built import load_built

VoltageOption = Annotated[
    str | None, typer.Option(metavar="VOLTS", help="The reference voltage: the pack's, on your meter.")
]
CurrentOption = Annotated[
    str | None, typer.Option(metavar="AMPS", help="The reference current: the load's, on your meter.")
]
TempOption = Annotated[
    str | None,
    typer.Option("--temp", metavar="TEMP", help="The reference temperature at the thermistor, in °C."),
]
FixtureOption = Annotated[
    str | None,
    typer.Option(
        metavar="COMMAND",
        help="A program that works a test fixture in place of an operator. It is run once for each request.",
    ),
]
FixturePortOption = Annotated[
    str | None,
    typer.Option(
        metavar="PORT", help="The serial port of a test fixture, which answers each request with a line."
    ),
]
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


def calibrate(
    port: PortOption = None,
    voltage: VoltageOption = None,
    current: CurrentOption = None,
    temp: TempOption = None,
    fixture: FixtureOption = None,
    fixture_port: FixturePortOption = None,
    as_json: JsonOption = False,
) -> None:
    """Calibrate a pack's voltage, current and temperature against references.

    It asks the operator or the fixture for the references, unless flags give any. The pack is restarted, and
    measured again. Exit 1 if an error is still too large.
    """
    station = _station(fixture, fixture_port, {"voltage": voltage, "current": current, "temp": temp})
    with closing(station), closing(PackUnderTest(Link(find_port(port)))) as pack:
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


def selftest(
    port: PortOption = None,
    board: Annotated[
        str | None,
        typer.Option(
            "--board", metavar="BOARD", help=f"{BOARD_HELP} By default, the one that the pack names."
        ),
    ] = None,
    build: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The build that was deployed, if other tools than these made it."),
    ] = None,
    serial: Annotated[
        str | None,
        typer.Option(
            "--serial",
            metavar="SERIAL",
            help="The serial number to store. By default, the one that the pack has.",
        ),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the pack's record and batch.csv.")
    ] = Path("records"),
    skip: Annotated[
        list[Group] | None,
        typer.Option(
            metavar="STEPS",
            case_sensitive=False,
            help=f"Pass without these steps: one of {', '.join(Group)}. It may be repeated.",
        ),
    ] = None,
    voltage: VoltageOption = None,
    current: CurrentOption = None,
    temp: TempOption = None,
    fixture: FixtureOption = None,
    fixture_port: FixturePortOption = None,
    force: Annotated[
        bool, typer.Option("--force", help="Let --serial replace the pack's serial number.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Run a pack's end-of-line test, and keep its record.

    It tests the release, each input, each output, each alarm, the watchdog and the store. The pack must run
    the release that these tools build for its board, or that of --build, so deploy first. Exit 1 if a step
    fails, or was not tried.
    """
    if serial is not None:
        device.check_serial(serial)
    named = None if board is None else load_board(board)
    built = load_built(build) if build else None
    station = _station(fixture, fixture_port, {"voltage": voltage, "current": current, "temp": temp})
    with closing(station), closing(PackUnderTest(Link(find_port(port)))) as pack:
        now = pack.ready()
        chosen = named or _board_named_by(now)
        serial = _serial_number(serial, now, station, force)
        chip = str(pack.link.ask(_CHIP))
        records = Records(out, serial, chip)
        tell = terminal.aside if as_json else terminal.say

        steps = Selftest(chosen, pack, station, skip or (), lambda step: tell(summary.step_line(step))).run(
            now, serial, built
        )
    record = record_of(serial, chip, now, steps)
    if as_json:
        terminal.say_json(record | {"record": str(records.path)})
    else:
        terminal.say(summary.verdict_line(record["verdict"], serial, steps))
    records.add(record)
    tell(f"Wrote {records.path}, and a row in {records.batch}")
    raise typer.Exit(0 if record["verdict"] == "pass" else 1)


def _board_named_by(now: Snapshot) -> Board:
    if Path(f"{now.board}.toml").is_file():
        return load_board(f"{now.board}.toml")
    if now.board in files.shipped(files.BOARDS):
        return load_board(now.board)
    raise InputError(
        f"the pack is built for {now.board}, and there is no {now.board}.toml here; give --board, "
        f"or get the file from the pack with `packwarden describe --out {now.board}.toml`"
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
