"""`verify`: whether a board is safe and will work."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from packwarden_tools.board import read_board
from packwarden_tools.circuit.review import coverage, review
from packwarden_tools.cli.options import BoardArgument, ForceOption, JsonOption
from packwarden_tools.cli.outputs import Output, check_outputs, own_files
from packwarden_tools.common import terminal, tomlfile
from packwarden_tools.common.files import InputError
from packwarden_tools.image.sources import release_id
from packwarden_tools.report.verification import Verification, is_verification_page, lines, write_verification
from packwarden_tools.verify import verify as run_checks
from packwarden_tools.verify.keeping import keep


def verify(
    board: BoardArgument,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write one HTML page, to file with a design review.")
    ] = None,
    keep_in: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where the scenario of each failure goes. By default NAME-failures."
        ),
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Find out whether a board is safe and will work, by trials that follow from its own file.

    They cover each safety rule, each limit, the stated load and charger, the app, each single failure and
    some random lives. It takes about a minute, on every core. Exit 1 if a check fails.
    """
    with tomlfile.noting_reads() as reads:
        chosen = read_board(board)
    findings = review(chosen)
    own = [] if findings.errors else own_files(chosen)
    check_outputs([Output("--report", report, is_verification_page)], [*reads, *own], force)
    folder = keep_in or Path(f"{chosen.name}-failures")
    if folder.is_file():
        raise InputError(f"{folder}: that is a file; give --keep-in the name of a folder")
    with terminal.progress("Verifying") as on_progress:
        checks = run_checks(chosen, on_progress)
    kept = {place: path for place, check in enumerate(checks) if (path := keep(check, chosen, folder))}
    found = Verification(chosen, checks, kept)
    if report:
        write_verification(found, report)
    release = None if findings.errors else release_id(chosen)
    if as_json:
        rows = [
            {key: getattr(check, key) for key in ("group", "name", "rule", "corner", "passed", "message")}
            | {"scenario": str(kept[place]) if place in kept else None}
            for place, check in enumerate(checks)
        ]
        facts = {"board": chosen.name, "release": release, "passed": not found.failed, "checks": rows}
        terminal.say_json(facts | {"warnings": findings.warnings, "blind_spots": coverage.unseen(chosen)})
    else:
        with terminal.saying() as out:
            for line in lines(found):
                out.print(line)
        if not found.failed:
            terminal.say(f"To flash exactly this: packwarden deploy {shlex.quote(board)} --release {release}")
        if report:
            terminal.say(f"Wrote {report}")
    raise typer.Exit(1 if found.failed else 0)
