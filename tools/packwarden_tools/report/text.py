"""A run as a timeline in the terminal."""

from rich.console import Console
from rich.table import Table
from rich.text import Text

from packwarden_tools.common import terminal
from packwarden_tools.common.prose import visible
from packwarden_tools.report.run import Run
from packwarden_tools.report.timeline import Line, timeline

_STYLES = {"story": "cyan", "trip": "red", "clear": "green", "stop": "yellow", "start": "green"}


def print_run(run: Run) -> None:
    with terminal.saying() as out:
        _render(run, out)


def styled(line: Line) -> Text:
    """A table measures its cells before the console spells anything out, so that is done here."""
    style = _STYLES[line.tone]
    name = f"{line.name}: " if line.tone == "trip" else f"{line.name} " if line.name else ""
    return Text.assemble((name, f"bold {style}"), (visible(line.text), "" if line.name else style))


def _render(run: Run, out: Console) -> None:
    out.print(run.title, style="bold")
    out.print(run.setting, style="dim")
    if run.about:
        out.print(" ".join(run.about.split()))
    table = Table("time (s)", "who", "what", box=None, pad_edge=False, header_style="dim")
    table.columns[0].justify = "right"
    table.columns[0].no_wrap = table.columns[1].no_wrap = True
    for line in timeline(run):
        table.add_row(f"{line.t_s:.3f}", line.who, styled(line))
    out.print()
    for row in out.render_lines(table, pad=False):
        text = Text.assemble(*((segment.text, segment.style or "") for segment in row))
        text.rstrip()
        out.print(text)
    out.print()
    raised = dict.fromkeys(e.name for e in run.trace.events if e.active and e.source != "path")
    out.print(f"{run.trace.end_us / 1e6:.1f} s in all. Raised: {', '.join(raised) or 'nothing'}.")
    for failure in run.failures:
        out.print(str(failure), style="red")
    if run.verdict:
        out.print(run.verdict, style="bold red" if run.failures else "bold green")
