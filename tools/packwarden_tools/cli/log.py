"""`log`: why a pack came back, from its black box."""

import os
from pathlib import Path
from typing import Annotated

import typer

from packwarden_tools.blackbox import archive, export, overview
from packwarden_tools.blackbox.dump import read_dump
from packwarden_tools.blackbox.merge import merge
from packwarden_tools.cli.options import ForceOption, JsonOption, LinkOption, LinkSettingsOption, PortOption
from packwarden_tools.cli.outputs import Output, check_outputs, check_page_name, remove_old
from packwarden_tools.cli.reading import SamePackOption, SourcesArgument, check_one_way, read_dumps
from packwarden_tools.common import terminal
from packwarden_tools.common.files import InputError
from packwarden_tools.device.text import plain
from packwarden_tools.report.log_page import is_log_page, write_log_page
from packwarden_tools.report.log_table import LATEST, print_log


def log(
    paths: SourcesArgument = None,
    port: PortOption = None,
    link: LinkOption = None,
    link_settings: LinkSettingsOption = None,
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
    same_pack: SamePackOption = False,
) -> None:
    """Read a pack's black box: its lockouts, its lifetime figures and its events.

    The pack is not reset, and need not be supervising. Several sources are merged into one history.
    """
    paths = archive.whole_stores(paths or [])
    _check(paths, as_csv, as_json)
    check_one_way(paths, port, link, link_settings)
    _check_places(paths, save, report)
    reads = [read for path in paths for read in (path, *archive.beside_the_store(path))]
    check_outputs([Output("--save", save), Output("--report", report, is_log_page)], reads, force)
    dumps = read_dumps(paths, port, link, link_settings)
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


def _check(paths: list[Path], as_csv: bool, as_json: bool) -> None:
    if as_csv and as_json:
        raise InputError("--csv and --json were both given; choose one")
    for path in paths:
        if as_csv and path.suffix.lower() == ".csv":
            raise InputError(f"{path}: --csv takes no file name, and prints the events; use --csv > {path}")


def _check_places(paths: list[Path], save: Path | None, report: Path | None) -> None:
    """Refuse an output inside a source: a pack's records are evidence, and are never written over."""
    if save and len(paths) > 1:
        raise InputError(f"--save was given {len(paths)} sources, and a dump holds one; save each by itself")
    check_page_name("--report", report)
    kept = [archive.store_in(path) for path in paths]
    for option, output, others in (("--save", save, kept), ("--report", report, [*kept, save])):
        for other in filter(None, others):
            if output and Path(os.path.realpath(output)).is_relative_to(os.path.realpath(other)):
                raise InputError(f"{option} {output}: that would change {other}; choose another place")
