"""`design`: the parts that give an IC the trips that are asked for, and a board file."""

from pathlib import Path
from typing import Annotated, Any

import typer

from packwarden_tools.circuit import designer
from packwarden_tools.circuit.designer import summary
from packwarden_tools.circuit.designer.wishes import KINDS, order_codes
from packwarden_tools.cli.options import JsonOption
from packwarden_tools.cli.outputs import Output, check_outputs
from packwarden_tools.common import files, terminal, tomlfile
from packwarden_tools.common.files import InputError
from packwarden_tools.common.quantities import show


def _target(flag: str, meaning: str) -> Any:  # noqa: ANN401
    kind = next(kind for kind in KINDS if kind.flag == flag)
    default = f" By default {show(kind.default, kind.unit)}." if kind.default else ""
    panel = {"°C": "Temperatures", "A": "Trip currents", "s": "Delays"}[kind.unit]
    metavar = {"°C": "TEMP", "A": "AMPS", "s": "TIME"}[kind.unit]
    return typer.Option(flag, metavar=metavar, help=f"{meaning}.{default}", rich_help_panel=panel)


def design(
    context: typer.Context,
    ic: Annotated[
        str,
        typer.Argument(
            metavar="IC", help=f"The protection IC's family, or its order code: {', '.join(order_codes())}."
        ),
    ],
    cells: Annotated[
        str | None,
        typer.Option(metavar="N", help="The cells in series. By default, the most that the IC takes."),
    ] = None,
    dot: Annotated[
        str | None, _target("--dot", "The temperature above which the IC stops a discharge")
    ] = None,
    cot: Annotated[str | None, _target("--cot", "The temperature above which the IC stops a charge")] = None,
    cut: Annotated[
        str | None, _target("--cut", "The temperature below which the IC stops a charge; tied to --cot")
    ] = None,
    pdoc1: Annotated[str | None, _target("--pdoc1", "The first level of discharge over-current")] = None,
    pdoc2: Annotated[
        str | None, _target("--pdoc2", "The second level of discharge over-current; tied to --pdoc1")
    ] = None,
    psc: Annotated[str | None, _target("--psc", "The short-circuit current; tied to --pdoc1")] = None,
    coc: Annotated[str | None, _target("--coc", "A PT11FEP's charge over-current; tied to --pdoc1")] = None,
    loop2: Annotated[
        str | None, _target("--loop2", "The over-current of a PT6007V's second load, loop 2")
    ] = None,
    cov_delay: Annotated[
        str | None, _target("--cov-delay", "The delay of the cell over-voltage trip")
    ] = None,
    pdoc1_delay: Annotated[
        str | None, _target("--pdoc1-delay", "The delay of the first over-current level")
    ] = None,
    pdoc2_delay: Annotated[
        str | None,
        _target("--pdoc2-delay", "The delay of the second over-current level; tied to --pdoc1-delay"),
    ] = None,
    cuv_delay: Annotated[
        str | None, _target("--cuv-delay", "The delay of the cell under-voltage trip; tied to --pdoc1-delay")
    ] = None,
    loop2_delay: Annotated[
        str | None, _target("--loop2-delay", "The delay of loop 2's over-current trip; tied to --pdoc1-delay")
    ] = None,
    series: Annotated[
        str,
        typer.Option(
            "--series", metavar="SERIES", help="The E series for R1, R2 and the shunts: E3 to E192."
        ),
    ] = "E96",
    capacitor_series: Annotated[
        str, typer.Option(metavar="SERIES", help="The E series for the capacitors: E3 to E192.")
    ] = "E12",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a board file, whose name ends in .toml.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Let --out replace an existing file.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Choose the parts that set an IC's trips, and write a board file.

    Type values as in a board file, such as 30 or "470 ms". Values that are tied share one part, so they
    cannot be chosen freely. Exit 1 if a value cannot be met, or `check` finds an error in the design.
    """
    typed = {f"--{name.replace('_', '-')}": value for name, value in context.params.items()}
    request = designer.read_request(ic, cells, typed, series, capacitor_series)
    if out and out.suffix.lower() != ".toml":
        raise InputError(f"--out is {str(out)!r}; give the name of a file that ends in .toml")
    chosen = designer.design(request)
    text = designer.board_text(chosen)
    with tomlfile.noting_reads() as reads:
        found = designer.review_text(text, out or Path("design.toml"))
    check_outputs([Output("--out", out)], reads, force)
    if out:
        with files.writing(out):
            out.write_text(text, encoding="utf-8")
    if as_json:
        more = {"errors": found.errors, "warnings": found.warnings, "out": str(out) if out else None}
        terminal.say_json(summary.facts(chosen) | more)
    else:
        said = [*summary.lines(chosen), "", *(f"error: {error}" for error in found.errors)]
        if not out:
            said.append("Add --out F.toml to write the board file.")
        elif found.warnings:
            said.append(f"Wrote {out}. For its warnings ({len(found.warnings)}), run: packwarden check {out}")
        else:
            said.append(f"Wrote {out}.")
        terminal.say("\n".join(said))
    if chosen.unmet or found.errors:
        raise typer.Exit(1)
