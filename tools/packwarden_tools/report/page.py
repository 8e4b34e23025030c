"""A run as one self-contained HTML page."""

from pathlib import Path

from packwarden_tools.report.run import Run


def write_page(run: Run, path: Path) -> None:
    path.write_text(run.title)
