"""Options that several commands share."""

from enum import StrEnum
from typing import Annotated

import typer

from packwarden_tools.common import files


class CornerName(StrEnum):
    min = "min"
    typ = "typ"
    max = "max"


BOARD_HELP = f"A board file, or a reference board: {', '.join(files.shipped(files.BOARDS))}."
CornerOption = Annotated[
    CornerName,
    typer.Option(
        "--corner",
        metavar="CORNER",
        case_sensitive=False,
        help="The corner of the IC's tolerances: min, typ or max.",
    ),
]
BoardArgument = Annotated[str, typer.Argument(metavar="BOARD", help=BOARD_HELP)]
ForceOption = Annotated[
    bool,
    typer.Option("--force", help="Let an output replace any existing file, except one that this run reads."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
LinkOption = Annotated[
    str | None,
    typer.Option(
        "--link", metavar="PORT", help="Read the pack over its serial link, on this port, and not USB."
    ),
]
LinkSettingsOption = Annotated[
    str | None,
    typer.Option(
        "--link-settings",
        metavar="SETTINGS",
        help="The board's link settings, if not the defaults: as in baud=9600,parity=none,unit=2.",
    ),
]
PortOption = Annotated[
    str | None,
    typer.Option(
        "--port",
        metavar="PORT",
        help="The pack's serial device, or a URL such as socket://127.0.0.1:2040. "
        "By default, the only Pico that is attached.",
    ),
]
