"""Where `log`, `health` and `describe` get a pack's black box: from files, USB or the serial link."""

from pathlib import Path
from typing import Annotated

import typer

from packwarden_tools.blackbox import sources
from packwarden_tools.blackbox.dump import Dump
from packwarden_tools.blackbox.live import from_pack
from packwarden_tools.blackbox.over_link import from_link
from packwarden_tools.board.link import parse_settings
from packwarden_tools.common import terminal
from packwarden_tools.common.files import InputError
from packwarden_tools.device.link import Link
from packwarden_tools.device.modbus import SerialLink
from packwarden_tools.device.ports import DeviceError, find_port
from packwarden_tools.device.text import plain

SourcesArgument = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="SOURCE",
        help="Saved dumps, copied store folders or flash images, all of one pack. By default, a live pack.",
    ),
]
SamePackOption = Annotated[
    bool, typer.Option("--same-pack", help="Merge the sources even if they may be from different packs.")
]


def check_one_way(paths: list[Path], port: str | None, link: str | None, link_settings: str | None) -> None:
    if port is not None and link is not None:
        raise InputError("--port and --link were both given; choose one")
    if link_settings is not None and link is None:
        raise InputError("--link-settings was given without --link; add the serial link's port")
    if paths and (port, link) != (None, None):
        option = "--port" if link is None else "--link"
        raise InputError(
            f"{option} and {paths[0]} were both given; --save the pack's dump, then give both files"
        )


def open_link(link: str, link_settings: str | None) -> SerialLink:
    return SerialLink(find_port(link, "--link"), parse_settings(link_settings or ""))


def read_dumps(
    paths: list[Path], port: str | None, link: str | None, link_settings: str | None
) -> list[Dump]:
    if paths:
        return [sources.load(path) for path in paths]
    if link is None:
        with Link(find_port(port)) as repl, terminal.progress("Reading") as show:
            dump = from_pack(repl, show)
    else:
        with open_link(link, link_settings) as serial, terminal.progress("Reading") as show:
            dump = from_link(serial, show)
    if dump.empty:
        found = plain(dump.problems[0]) if dump.problems else "this board has no files in /store"
        raise DeviceError(
            f"{dump.source}: {found}; if it once had a log, plug it in with BOOTSEL held, "
            "and give this command the image from `picotool save --all`"
        )
    return [dump]
