"""`health`, `describe`, `fleet` and `service-page`: the commands for packs that have come back."""

from pathlib import Path
from typing import Annotated

import typer

from packwarden_tools.blackbox import archive, sources
from packwarden_tools.blackbox.dump import read_dump
from packwarden_tools.blackbox.live import about_the_release
from packwarden_tools.blackbox.merge import merge
from packwarden_tools.blackbox.over_link import ABOUT_FILES
from packwarden_tools.board.description import BOARD_FILE, DESCRIPTION, MOST_BYTES, parse_description
from packwarden_tools.board.link import parse_settings
from packwarden_tools.cli.options import ForceOption, JsonOption, LinkOption, LinkSettingsOption, PortOption
from packwarden_tools.cli.outputs import Output, check_outputs, check_page_name
from packwarden_tools.cli.reading import SamePackOption, SourcesArgument, check_one_way, open_link, read_dumps
from packwarden_tools.common import files, terminal
from packwarden_tools.common.files import InputError
from packwarden_tools.device.link import Link
from packwarden_tools.device.modbus import RefusedError
from packwarden_tools.device.ports import find_port
from packwarden_tools.health.fleet import survey
from packwarden_tools.health.verdict import judge
from packwarden_tools.image import built
from packwarden_tools.image.build import RELEASE
from packwarden_tools.report import fleet_text
from packwarden_tools.report.fleet_page import is_fleet_page, write_fleet_page
from packwarden_tools.report.health_text import health_facts, print_description, print_health
from packwarden_tools.report.service_page import is_service_page, write_service_page


def health(
    paths: SourcesArgument = None,
    port: PortOption = None,
    link: LinkOption = None,
    link_settings: LinkSettingsOption = None,
    as_json: JsonOption = False,
    same_pack: SamePackOption = False,
) -> None:
    """Give a verdict on a pack, with its reasons and what to do: sound, worn, locked, service or unsafe.

    It reads all that `log` does, and the pack is not reset. It exits 0 whatever the verdict is.
    """
    paths = archive.whole_stores(paths or [])
    check_one_way(paths, port, link, link_settings)
    dumps = read_dumps(paths, port, link, link_settings)
    store = merge([(dump.source, read_dump(dump)) for dump in dumps], same_pack)
    if as_json:
        terminal.say_json(health_facts(judge(store), store, [dump.source for dump in dumps]))
    else:
        print_health(judge(store), store)


def describe(
    path: Annotated[
        Path | None,
        typer.Argument(metavar="SOURCE", help="A dump, a flash image or a build. By default, a live pack."),
    ] = None,
    port: PortOption = None,
    link: LinkOption = None,
    link_settings: LinkSettingsOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the board file that it was built from.")
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Show what a pack's firmware was built for, with its limits, and get its board file back."""
    check_one_way([path] if path else [], port, link, link_settings)
    check_outputs([Output("--out", out)], [path] if path else [], force)
    source, about = _about(path, port, link, link_settings)
    if not (description := parse_description(about.get(DESCRIPTION))):
        raise InputError(
            f"{source}: there is no description in it. A copied store has none, and nor has an earlier "
            "release: read the pack itself, after `packwarden deploy BOARD`"
        )
    text = about[BOARD_FILE].decode(errors="replace") if BOARD_FILE in about else None
    if as_json:
        terminal.say_json(description.model_dump() | {"board_file": text})
    else:
        print_description(description)
    if out and text is None:
        raise InputError(
            f"{source}: it has no board file, as a release keeps none of over {MOST_BYTES:,} bytes"
        )
    if out:
        files.write_atomically(out, about[BOARD_FILE])
        terminal.aside(f"Wrote {out}")
        if out.stem != description.board:
            terminal.aside(
                f"A board goes by its file's name: to build this one, name it {description.board}.toml."
            )


def _about(
    path: Path | None, port: str | None, link: str | None, link_settings: str | None
) -> tuple[str, dict[str, bytes]]:
    if path and (release := path if path.name == RELEASE else path / RELEASE).is_file():
        return str(path), built.about(files.read_bytes(release, files.MOST_TEXT_BYTES))
    if path:
        return str(path), sources.load(path, for_its_release=True).about
    if link is None:
        with Link(find_port(port)) as repl:
            return repl.port.name, about_the_release(repl)
    with open_link(link, link_settings) as serial:
        try:
            found = {name: serial.file(number) for name, number in ABOUT_FILES.items()}
        except RefusedError:
            found = {}
    return link, {name: data for name, data in found.items() if data}


def fleet(
    folders: Annotated[
        list[Path],
        typer.Argument(
            metavar="DIR",
            help="Folders of dumps, stores or images, and of `selftest`'s records, at any depth.",
        ),
    ],
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write one .html page, with plots.")
    ] = None,
    force: ForceOption = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print a row for each pack as CSV.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Judge many packs, and show what is wrong with them, by fault, board and release.

    A pack's visits are merged, and joined to its end-of-line test. A file that is no dump is named and
    passed over.
    """
    if as_csv and as_json:
        raise InputError("--csv and --json were both given; choose one")
    for folder in folders:
        if not folder.is_dir():
            remedy = (
                f"use --csv > {folder}" if as_csv and folder.suffix == ".csv" else "give a folder of dumps"
            )
            raise InputError(
                f"{folder}: this is no folder; {remedy}, or give one pack to `packwarden health`"
            )
    check_page_name("--report", report)
    check_outputs([Output("--report", report, is_fleet_page)], [], force)
    with terminal.progress("Reading") as show:
        found = survey(folders, show, leaving=report)
    if not as_json:
        for why in found.passed_over.values():
            terminal.aside(f"Passed over {why}")
    if not found.packs:
        raise InputError(
            f"{', '.join(map(str, folders))}: there is no dump of a pack here; save them with "
            "`packwarden log --save`, or from the service page"
        )
    if as_json:
        terminal.say_json(fleet_text.facts(found))
    elif as_csv:
        terminal.say(fleet_text.as_csv(found))
    else:
        fleet_text.print_fleet(found)
    if report:
        write_fleet_page(found, report)
        terminal.aside(f"Wrote {report}")


def service_page(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .html file to write.")] = Path(
        "service.html"
    ),
    link_settings: LinkSettingsOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Write the technician's page: one file that reads a pack in Chrome or Edge, with no install or network.

    It shows the verdict, the faults, live readings and the history, saves a dump, and lifts a lockout.
    """
    settings = parse_settings(link_settings or "")
    check_page_name("--out", out)
    check_outputs([Output("--out", out, is_service_page)], [], force)
    write_service_page(out, settings)
    if as_json:
        terminal.say_json({"out": str(out)})
    else:
        terminal.say(f"Wrote {out}. Open it in Chrome or Edge.")
