import os
import shutil
from contextlib import ExitStack, closing

import pytest
from playwright.sync_api import sync_playwright

from browser.technician import LAPTOP, Technician
from packwarden_tools.board.link import Settings
from packwarden_tools.report.service_page import write_service_page
from target.conftest import unix_pico  # noqa: F401

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture(scope="session")
def chromium():
    names = [os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome"]
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.fail("Chromium is missing: install it, or set CHROMIUM to its path or Chrome's", pytrace=False)
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=path, args=OFFLINE)) as it,
    ):
        yield it


@pytest.fixture(scope="session")
def service_page(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "service.html"
    write_service_page(path, Settings())
    return path


@pytest.fixture
def technician(chromium, service_page):
    """Opens the page. No test may end with an error in a script, or with a request for any other file."""
    opened = []
    with ExitStack() as stack:

        def open_the_page(port=None, size=LAPTOP, path=service_page, **browser):
            context = stack.enter_context(closing(chromium.new_context(viewport=size, offline=True)))
            opened.append(Technician(context.new_page(), path, port, **browser))
            return opened[-1]

        yield open_the_page
    assert [(each.errors, each.requests) for each in opened] == [([], [])] * len(opened)
