"""`design`: the parts for what is wanted of an IC, and a board file."""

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

app = typer.Typer()


def _wish(flag: str, meaning: str) -> Any:  # noqa: ANN401
    kind = next(kind for kind in KINDS if kind.flag == flag)
    default = f" By default {show(kind.default, kind.unit)}." if kind.default else ""
    panel = {"°C": "Temperatures", "A": "Trip currents", "s": "Delays"}[kind.unit]
    metavar = {"°C": "TEMP", "A": "AMPS", "s": "TIME"}[kind.unit]
    return typer.Option(flag, metavar=metavar, help=f"{meaning}.{default}", rich_help_panel=panel)


@app.command()
def design(
    context: typer.Context,
    ic: Annotated[str, typer.Argument(metavar="IC", help=f"One of {', '.join(order_codes())}.")],
    cells: Annotated[str | None, typer.Option(metavar="N", help="By default, the most for the IC.")] = None,
    dot: Annotated[str | None, _wish("--dot", "Too hot to discharge")] = None,
    cot: Annotated[str | None, _wish("--cot", "Too hot to charge")] = None,
    cut: Annotated[str | None, _wish("--cut", "Too cold to charge; tied to --cot")] = None,
    pdoc1: Annotated[str | None, _wish("--pdoc1", "Discharge over-current")] = None,
    pdoc2: Annotated[str | None, _wish("--pdoc2", "Its second level; tied to --pdoc1")] = None,
    psc: Annotated[str | None, _wish("--psc", "Short circuit; tied to --pdoc1")] = None,
    coc: Annotated[str | None, _wish("--coc", "A PT11FEP's charge over-current; tied to --pdoc1")] = None,
    loop2: Annotated[str | None, _wish("--loop2", "Loop 2's over-current")] = None,
    cov_delay: Annotated[str | None, _wish("--cov-delay", "Cell over-voltage")] = None,
    pdoc1_delay: Annotated[str | None, _wish("--pdoc1-delay", "Discharge over-current")] = None,
    pdoc2_delay: Annotated[str | None, _wish("--pdoc2-delay", "Second level; tied to --pdoc1-delay")] = None,
    cuv_delay: Annotated[str | None, _wish("--cuv-delay", "Under-voltage; tied to --pdoc1-delay")] = None,
    loop2_delay: Annotated[str | None, _wish("--loop2-delay", "Loop 2; tied to --pdoc1-delay")] = None,
    series: Annotated[str, typer.Option(metavar="E", help="For R1, R2 and the shunts.")] = "E96",
    capacitor_series: Annotated[str, typer.Option(metavar="E", help="For the capacitors.")] = "E12",
    out: Annotated[Path | None, typer.Option(metavar="F.toml", help="Write a board file.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace that file if it exists.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Choose the parts that set an IC's trips, and write a board file. Values are as in boards."""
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
