"""A pack's black box as one self-contained HTML page."""

from collections.abc import Sequence
from pathlib import Path

from packwarden_tools.blackbox import Store, overview, words
from packwarden_tools.blackbox.findings import findings, tallies
from packwarden_tools.report import log_plots
from packwarden_tools.report.page import is_page, render

# More than a store can hold, so only a merged history is cut. A browser labours over more.
_MOST_EVENTS = 5000
_MOST_CHARTS = 200


def is_log_page(data: bytes) -> bool:
    return is_page(data) and b'<p class="note">Its black box, read from ' in data


def write_log_page(store: Store, sources: Sequence[str], path: Path) -> None:
    """The charts that the findings point to are open, and the rest are folded."""
    found = findings(store)
    cited = {finding.event for finding in found}
    serious = [event for event in reversed(store.events) if event.history]
    drawn = [event for number, event in enumerate(serious) if number < _MOST_CHARTS or event in cited]
    render(
        "log.html.j2",
        path,
        store=store,
        sources=sources,
        words=words,
        overview=overview,
        findings=found,
        tallies=tallies(store),
        cited=cited,
        height=log_plots.HEIGHT,
        charts=[log_plots.chart(event) for event in drawn],
        undrawn=len(serious) - len(drawn),
        anchors={event: f"fault-{number}" for number, event in enumerate(drawn, 1)},
        events=store.events[-_MOST_EVENTS:],
        gaps={gap.before: gap for gap in store.gaps},
    )
