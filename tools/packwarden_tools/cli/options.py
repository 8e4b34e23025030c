"""Options that several commands share."""

from enum import StrEnum
from typing import Annotated

import typer

from packwarden_tools.common import files


class CornerName(StrEnum):
    min = "min"
    typ = "typ"
    max = "max"


BOARD_HELP = f"A board file, or one of {', '.join(files.shipped(files.BOARDS))}."
CornerOption = Annotated[CornerName, typer.Option(case_sensitive=False, help="The IC's tolerance corner.")]
BoardArgument = Annotated[str, typer.Argument(help=BOARD_HELP)]
ForceOption = Annotated[bool, typer.Option("--force", help="Let an output replace a file of any kind.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
PortOption = Annotated[
    str | None,
    typer.Option(
        "--port",
        metavar="PORT",
        help="A serial device, or a URL such as socket://127.0.0.1:2040. By default, the one attached Pico.",
    ),
]
