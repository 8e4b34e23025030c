"""A run as one self-contained HTML page."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from packwarden_tools.common import files
from packwarden_tools.common.faults import ADVICE, FAULTS
from packwarden_tools.common.prose import visible
from packwarden_tools.ics import EVENTS
from packwarden_tools.report import lanes, plots
from packwarden_tools.report.axes import WIDTH, TimeAxis
from packwarden_tools.report.run import Run
from packwarden_tools.report.timeline import Line, timeline

_MOST_LINES = 4000  # A browser labours over a longer table. The plots and lanes still show everything.
_MOST_REMARKS = 200
_EMPTY_AXIS_US = 1_000_000


class Mark(NamedTuple):
    """A scenario's remark, on the axis."""

    number: int
    x: float
    row: int
    room: float  # to the mark before it in its row
    line: Line


def write_page(run: Run, path: Path) -> None:
    axis = TimeAxis(run.trace.end_us or _EMPTY_AXIS_US)
    lines = list(timeline(run))
    left_out = max(0, len(lines) - _MOST_LINES)
    raised = Counter((event.source, event.name) for event in run.trace.events if event.active)
    render(
        "page.html.j2",
        path,
        run=run,
        axis=axis,
        height=plots.HEIGHT,
        label_height=plots.LABEL_HEIGHT,
        plots=plots.plots(run, axis),
        groups=lanes.groups(run, axis),
        marks=_marks(lines, axis),
        parts=[lines[: _MOST_LINES // 2], lines[-_MOST_LINES // 2 :]] if left_out else [lines],
        left_out=left_out,
        faults=[
            (FAULTS[name], ADVICE[name], n) for (source, name), n in raised.items() if source == "supervisor"
        ],
        protections=[
            (name, EVENTS[name], n) for (source, name), n in raised.items() if source == "protector"
        ],
        readings=[[s.t_us, *(round(v, 2) for v in (*s.low, *s.high))] for s in run.trace.outline.spans],
    )


def is_run_page(data: bytes) -> bool:
    return is_page(data) and b"<b>This run is simulated.</b>" in data


def is_page(data: bytes) -> bool:
    """Of a run, or of a log. A user's text cannot pass for a tag, as it is escaped."""
    return data.lstrip().startswith(b"<!DOCTYPE html>") and " · Packwarden</title>".encode() in data


def render(template: str, path: Path, **facts: object) -> None:
    """Every value is escaped."""
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals["width"] = WIDTH
    page = templates.get_template(template).render(facts)
    with files.writing(path):
        path.write_text(visible(page), encoding="utf-8")


def _marks(lines: list[Line], axis: TimeAxis) -> list[Mark]:
    """In two rows: a mark steps up when the one before it is close."""
    marks: list[Mark] = []
    last_x = [-float(WIDTH)] * 2
    for number, line in enumerate([line for line in lines if line.who == "scenario"][:_MOST_REMARKS], 1):
        x = axis.x(line.t_s * 1e6)
        row = int(x - last_x[0] < WIDTH / 25 and last_x[1] < last_x[0])
        marks.append(Mark(number, x, row, round(x - last_x[row], 4), line))
        last_x[row] = x
    return marks
