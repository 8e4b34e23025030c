"""`deploy`, `status`, `clear`, `ship`, `charge-limit` and `watch`: the commands that talk to a pack."""

import math
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from packwarden_tools.blackbox.live import about_the_release
from packwarden_tools.board.description import DESCRIPTION, parse_description
from packwarden_tools.circuit.review import load_reviewed_board
from packwarden_tools.cli.options import BOARD_HELP, JsonOption, LinkOption, LinkSettingsOption, PortOption
from packwarden_tools.cli.outputs import Output, check_outputs, remove_old
from packwarden_tools.cli.reading import check_one_way, open_link
from packwarden_tools.common import terminal
from packwarden_tools.common.files import InputError
from packwarden_tools.device import link_status, pack, view
from packwarden_tools.device.deploy import Progress
from packwarden_tools.device.deployment import Deployment
from packwarden_tools.device.link import Link
from packwarden_tools.device.ports import CheckFailedError, DeviceError, find_port
from packwarden_tools.device.recording import Recording
from packwarden_tools.device.watch import display, samples
from packwarden_tools.image.build import compiled
from packwarden_tools.image.built import Built, is_built, load_built
from packwarden_tools.image.sources import description_of, firmware_sources

_LONGEST_INTERVAL_S = 3600


def deploy(
    board: Annotated[
        str,
        typer.Argument(
            metavar="BOARD",
            help=f"{BOARD_HELP} Or a folder that `build` wrote, or a zip of one, to deploy as it is.",
        ),
    ],
    port: PortOption = None,
    serial: Annotated[
        str | None,
        typer.Option(
            "--serial", metavar="SERIAL", help="Store this serial number: 1 to 32 printable ASCII characters."
        ),
    ] = None,
    release: Annotated[
        str | None,
        typer.Option(
            metavar="ID", help="Refuse any release but this one, such as the one that `verify` passed."
        ),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Deploy even if the pack runs a release for another board.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Install or update the firmware on a pack.

    The outputs are blocked while the release is copied, and the pack is then reset. An update runs on trial
    for 10 s, and the pack goes back to the previous release if it fails. The log, serial number, calibration
    and lockouts are kept. Exit 1 if the release was rolled back, did not start or was copied wrongly, or if
    the serial number was not stored.
    """
    if serial is not None:
        pack.check_serial(serial)
    files, about = load_built(Path(board)) if is_built(board) else _build(board)
    if release is not None and release.strip().lower() != about.release:
        raise InputError(
            f"{board}: its release is {about.release}, and --release is {release!r}; give the build or "
            "the board file of that release, or verify this one"
        )
    progress = Progress(terminal.aside if as_json else terminal.say)
    deployment = Deployment(about.board, files, find_port(port), progress)
    problem = None
    try:
        deployment.run(force, serial)
    except CheckFailedError as error:
        problem = f"{error}. {progress.left}"
        terminal.aside(problem)
    except DeviceError as error:
        raise DeviceError(f"{error}. {progress.left}") from None
    except KeyboardInterrupt:
        terminal.aside(f"Interrupted. {progress.left}")
        raise typer.Exit(130) from None
    snapshot, found = deployment.snapshot, deployment.port
    if as_json:
        facts = {"port": found.name, "board": about.board, "deployed": problem is None, "problem": problem}
        outcome = {"notes": progress.notes, "status": snapshot.raw if snapshot else None}
        terminal.say_json(facts | outcome)
    elif snapshot:
        view.show(view.page(snapshot, found.name))
    raise typer.Exit(1 if problem else 0)


def _build(name: str) -> Built:
    board = load_reviewed_board(name)
    return Built(compiled(firmware_sources(board)), description_of(board))


def status(
    port: PortOption = None,
    link: LinkOption = None,
    link_settings: LinkSettingsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show a pack's readings and faults, and which paths it permits.

    The pack is not reset. Exit 1 if it is not supervising.
    """
    check_one_way([], port, link, link_settings)
    if link is None:
        with Link(find_port(port)) as repl:
            snapshot, place = pack.status(repl), repl.port.name
            has_its_own = snapshot.app and {*snapshot.app.faults} & {*snapshot.faults}
            about = parse_description(about_the_release(repl).get(DESCRIPTION)) if has_its_own else None
    else:
        with open_link(link, link_settings) as serial:
            (snapshot, about), place = link_status.status(serial), link
    if as_json:
        terminal.say_json({**snapshot.raw, "port": place, "notes": snapshot.notes})
    else:
        view.show(view.page(snapshot, place, about))
    raise typer.Exit(0 if snapshot.supervising else 1)


def clear(
    port: PortOption = None,
    permanent: Annotated[bool, typer.Option("--permanent", help="Clear the permanent faults too.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Clear a pack's over-current lockout.

    Other faults clear only when their cause has gone. Exit 1 if faults are active and none was cleared, or if
    the pack is not supervising.
    """
    with Link(find_port(port)) as link:
        result = pack.clear(link, permanent)
    if as_json:
        facts = {"port": link.port.name, "lifted": result.lifted, "refused": result.refused}
        terminal.say_json({**facts, "message": result.message, "status": result.snapshot.raw})
    else:
        terminal.say(result.message)
    raise typer.Exit(1 if result.refused else 0)


def ship(port: PortOption = None, as_json: JsonOption = False) -> None:
    """Put a pack in shipping mode: once USB is unplugged, it is off until a charger is attached.

    Exit 1 if the pack refuses, as it does on a charger, or on a board with no power hold or charger detect.
    """
    with Link(find_port(port)) as link:
        message, snapshot = pack.ship(link)
    shipped = "shipped" in snapshot.faults
    facts = {"port": link.port.name, "shipped": shipped, "message": message, "status": snapshot.raw}
    if as_json:
        terminal.say_json(facts)
    else:
        terminal.say(message)
    raise typer.Exit(0 if shipped else 1)


def charge_limit(
    percent: Annotated[
        str | None,
        typer.Argument(
            metavar="PERCENT", help="From 30 to 100, which is no limit. Left out, it is only shown."
        ),
    ] = None,
    port: PortOption = None,
    as_json: JsonOption = False,
) -> None:
    """Have a pack end each charge early, which makes its cells last longer.

    The pack stores the limit. Exit 1 if it refuses, as one does that has no gauge or cannot stop a charge.
    """
    asked = {str(each): each for each in range(30, 101)}.get((percent or "").removesuffix("%").strip())
    if percent is not None and asked is None:
        raise InputError(f"PERCENT is {percent!r}; give a whole number from 30 to 100, which is no limit")
    with Link(find_port(port)) as link:
        message, snapshot = pack.set_charge_limit(link, asked) if asked else ("", pack.read(link))
    limit_pct = snapshot.charge_limit_pct
    message = message or (
        f"A charge ends at {limit_pct} %." if limit_pct else "This pack has no charge limit."
    )
    if as_json:
        facts = {"port": link.port.name, "charge_limit_pct": limit_pct}
        terminal.say_json(facts | {"message": message, "status": snapshot.raw})
    else:
        terminal.say(message)
    raise typer.Exit(1 if asked and asked != limit_pct else 0)


def watch(
    port: PortOption = None,
    interval: Annotated[float, typer.Option(metavar="SECONDS", help="The time between readings.")] = 0.5,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop after this long. By default, at Ctrl-C.")
    ] = None,
    csv: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Also record the readings per cell, in Battery Data Format, which `replay` reads.",
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Let --csv replace an existing file.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Show a pack's readings and faults live.

    The pack is not reset. With --json, each reading is one line. Exit 1 if the pack was not supervising at
    the end.
    """
    if not 0 < interval <= _LONGEST_INTERVAL_S:
        raise InputError(f"--interval is {interval:g}; give seconds above 0, up to {_LONGEST_INTERVAL_S}")
    if duration is not None and not duration > 0:
        raise InputError(f"--duration is {duration:g}; give seconds above 0, or leave it out")
    check_outputs([Output("--csv", csv)], [], force)
    recording = None
    stream = samples(find_port(port), interval, duration or math.inf, terminal.aside)
    supervising = True
    try:
        with suppress(KeyboardInterrupt, BrokenPipeError), closing(stream), display(as_json) as show:
            for sample in stream:
                supervising = sample.snapshot.supervising
                if csv and not recording and sample.snapshot.readings:
                    recording = _new_recording(csv, force)
                if recording:
                    recording.add(sample.snapshot, sample.time_s)
                show(sample)
    finally:
        if recording:
            recording.close()
            if recording.rows:
                terminal.aside(f"Wrote {recording.rows:,} row(s) to {recording.path}")
    if csv and not recording:
        terminal.aside(f"The pack gave no readings, so {csv} was not written.")
    raise typer.Exit(0 if supervising else 1)


def _new_recording(path: Path, force: bool) -> Recording:
    if force:
        remove_old(path)
    return Recording(path)
