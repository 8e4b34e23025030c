import io
import sys
from collections import Counter
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pytest

from packwarden_tools import cli
from packwarden_tools.common import files
from packwarden_tools.image.stock import image_path
from packwarden_tools.testing import bench  # noqa: F401
from support.line import Line


def pytest_addoption(parser):
    parser.addoption("--data", type=Path, help="the folder of measured logs and thermistor tables")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "long":
            item.add_marker("slow")


def pytest_terminal_summary(terminalreporter):
    """Each reason for skipping, once."""
    reasons = Counter(report.longrepr[2] for report in terminalreporter.stats.get("skipped", ()))
    for reason, count in reasons.items():
        terminalreporter.write_line(f"{count} × {reason}")


@pytest.fixture
def data(request):
    folder = request.config.getoption("--data")
    if folder is None:
        pytest.skip("no measured data: give its folder with make test DATA=folder")
    return (request.config.invocation_params.dir / folder).resolve()


@pytest.fixture
def edited_board(tmp_path):
    """Writes a reference board with some of its text replaced, and returns the file."""

    def edit(*replacements, board="pt6007v-7s"):
        text = (files.BOARDS / f"{board}.toml").read_text(encoding="utf-8")
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new, 1)
        path = tmp_path / "rev_a.toml"
        path.write_text(text, encoding="utf-8")
        return path

    return edit


class Result(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def packwarden(monkeypatch, tmp_path):
    """Runs the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["packwarden", *map(str, arguments)])
        out, err = io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as exit_:
            cli.main()
        return Result(exit_.value.code or 0, out.getvalue(), err.getvalue())

    return run


@pytest.fixture
def started(bench):  # noqa: F811
    """As `bench`, a second after power-on: the start is over, and a sound pack is permitted."""

    def start(*arguments, **conditions):
        pack = bench(*arguments, **conditions)
        pack.run(1)
        return pack

    return start


@pytest.fixture
def line(bench, packwarden, monkeypatch):  # noqa: F811
    def connect(board="pt6007v-7s", **conditions):
        return Line(bench(board, usb="attached", **conditions), packwarden, monkeypatch)

    return connect


@pytest.fixture(scope="session")
def rp2040_image():
    """Skips if the stock image is not there. If it is, anything else that is missing is a failure."""
    if not image_path().is_file():
        pytest.skip("the RP2040 was not emulated: there is no MicroPython image; run make runtime")
    return image_path()
