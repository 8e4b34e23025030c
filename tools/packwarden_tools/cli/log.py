"""`log`: why a pack came back, from its black box."""

import os
from pathlib import Path
from typing import Annotated

import typer

from packwarden_tools.blackbox import archive, export, overview, sources
from packwarden_tools.blackbox.dump import Dump, read_dump
from packwarden_tools.blackbox.live import from_pack
from packwarden_tools.blackbox.merge import merge
from packwarden_tools.cli.options import ForceOption, JsonOption, PortOption
from packwarden_tools.cli.outputs import Output, check_outputs, remove_old
from packwarden_tools.common import terminal
from packwarden_tools.common.files import InputError
from packwarden_tools.device.link import Link
from packwarden_tools.device.ports import DeviceError, find_port
from packwarden_tools.device.text import plain
from packwarden_tools.report.log_page import is_log_page, write_log_page
from packwarden_tools.report.log_table import LATEST, print_log

SourcesArgument = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="SOURCE",
        help="Saved dumps, copied store folders or flash images, all of one pack. By default, a live pack.",
    ),
]


def log(
    paths: SourcesArgument = None,
    port: PortOption = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the black box as a dump, in a new .zip file.")
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write an .html report, with plots of each serious fault."),
    ] = None,
    force: ForceOption = False,
    everything: Annotated[
        bool, typer.Option("--all", help=f"List every event, not only the last {LATEST}.")
    ] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the events as CSV instead of text.")] = False,
    as_json: JsonOption = False,
    same_pack: Annotated[
        bool, typer.Option("--same-pack", help="Merge the sources even if they may be from different packs.")
    ] = False,
) -> None:
    """Read a pack's black box: its lockouts, its lifetime figures and its events.

    The pack is not reset, and need not be supervising. Several sources are merged into one history.
    """
    paths = archive.whole_stores(paths or [])
    _check(paths, port, as_csv, as_json)
    _check_places(paths, save, report)
    reads = [read for path in paths for read in (path, *archive.beside_the_store(path))]
    check_outputs([Output("--save", save), Output("--report", report, is_log_page)], reads, force)
    dumps = [sources.load(path) for path in paths] or [_fetch(port)]
    if save:
        if force:
            remove_old(save)
        archive.save(dumps[0], save)
        _aside(f"Saved {save}")
    names = [dump.source for dump in dumps]
    store = merge([(dump.source, read_dump(dump)) for dump in dumps], same_pack)
    if as_json:
        terminal.say(export.as_json(store, names))
    elif as_csv:
        terminal.say(export.as_csv(store))
        for remark in (
            *([f"Note: {store.warning}"] if store.warning else []),
            *(f"Damage: {d}" for d in store.damage),
            *(f"Note: {n}" for n in overview.caveats(store)),
        ):
            _aside(remark)
    else:
        print_log(store, names, everything)
    if report:
        write_log_page(store, names, report)
        _aside(f"Wrote {report}")


def _aside(text: str) -> None:
    terminal.aside(plain(text))


def _check(paths: list[Path], port: str | None, as_csv: bool, as_json: bool) -> None:
    if as_csv and as_json:
        raise InputError("--csv and --json were both given; choose one")
    if paths and port is not None:
        raise InputError(
            f"--port and {paths[0]} were both given; --save the pack's dump, then give both files"
        )
    for path in paths:
        if as_csv and path.suffix.lower() == ".csv":
            raise InputError(f"{path}: --csv takes no file name, and prints the events; use --csv > {path}")


def _check_places(paths: list[Path], save: Path | None, report: Path | None) -> None:
    """Refuse an output inside a source: a pack's records are evidence, and are never written over."""
    if save and len(paths) > 1:
        raise InputError(f"--save was given {len(paths)} sources, and a dump holds one; save each by itself")
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {report}: this is not a page's name; give one that ends in .html")
    kept = [archive.store_in(path) for path in paths]
    for option, output, others in (("--save", save, kept), ("--report", report, [*kept, save])):
        for other in filter(None, others):
            if output and Path(os.path.realpath(output)).is_relative_to(os.path.realpath(other)):
                raise InputError(f"{option} {output}: that would change {other}; choose another place")


def _fetch(port: str | None) -> Dump:
    with Link(find_port(port)) as link, terminal.progress("Reading") as show:
        dump = from_pack(link, show)
    if dump.empty:
        found = plain(dump.problems[0]) if dump.problems else "this board has no files in /store"
        raise DeviceError(
            f"{dump.source}: {found}; if it once had a log, plug it in with BOOTSEL held, "
            "and give this command the image from `picotool save --all`"
        )
    return dump
