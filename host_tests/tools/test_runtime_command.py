"""`packwarden runtime`, with a made-up image and a web server of the test's own."""

import hashlib
import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from packwarden_tools.image import stock

IMAGE = b"a made-up image" * 10_000
OK = b"HTTP/1.0 200 OK\r\nContent-Length: %d\r\n\r\n" % len(IMAGE)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.wfile.write(self.server.reply)


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """Stands in for micropython.org, and moves the cache to an empty folder."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.reply, server.requests = OK + IMAGE, 0
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.delenv("PACKWARDEN_UF2", raising=False)
        monkeypatch.setattr(stock, "user_cache_path", lambda name: tmp_path / "cache" / name)
        monkeypatch.setattr(stock, "URL", f"http://127.0.0.1:{server.server_port}/{stock.NAME}")
        monkeypatch.setattr(stock, "SHA256", hashlib.sha256(IMAGE).hexdigest())
        yield server
        server.shutdown()


def cached():
    return [path.read_bytes() for path in Path("cache").rglob("*") if path.is_file()]


def test_it_downloads_once(packwarden, server):
    assert f"now at {stock.image_path()}" in packwarden("runtime").out
    assert "already at" in packwarden("runtime").out
    assert json.loads(packwarden("runtime", "--json").out)["already_there"] is True
    assert (cached(), server.requests) == ([IMAGE], 1)


def test_a_damaged_copy_in_the_cache_is_replaced(packwarden):
    packwarden("runtime")
    stock.image_path().write_bytes(IMAGE[:-1])
    assert json.loads(packwarden("runtime", "--json").out)["already_there"] is False
    assert cached() == [IMAGE]


def test_a_local_file_needs_no_network(packwarden, server):
    Path("mine.uf2").write_bytes(IMAGE)
    assert packwarden("runtime", "mine.uf2").code == 0
    assert (cached(), server.requests) == ([IMAGE], 0)


@pytest.mark.parametrize(
    ("name", "words"),
    [("pico_w.uf2", "its SHA-256 is"), ("absent.uf2", "cannot be read"), (".", "cannot be")],
)
def test_a_wrong_file_is_refused_and_the_stored_image_kept(packwarden, name, words):
    packwarden("runtime")
    Path("pico_w.uf2").write_bytes(b"another image")
    result = packwarden("runtime", name)
    assert (result.code, cached()) == (2, [IMAGE])
    assert result.err.startswith(f"{name}: {words}")


@pytest.mark.parametrize(
    "reply",
    [b"HTTP/1.0 404 Not Found\r\n\r\n", OK + IMAGE[:100], b"HTTP/1.0 200 OK\r\n\r\nLog in", b"noise", b""],
    ids=["gone", "cut short", "a login page", "not HTTP", "hung up"],
)
def test_a_bad_download_stores_nothing_and_gives_the_alternative(packwarden, server, reply):
    server.reply = reply
    result = packwarden("runtime")
    assert (result.code, cached()) == (2, [])
    assert f"packwarden runtime {stock.NAME}" in result.err


@pytest.mark.parametrize("listens", [False, True], ids=["refused", "silent"])
def test_no_network_gives_the_alternative(packwarden, monkeypatch, listens):
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        if listens:
            dead.listen()
        monkeypatch.setattr(stock, "URL", f"http://127.0.0.1:{dead.getsockname()[1]}/")
        monkeypatch.setattr(stock, "_PATIENCE_S", 0.1)
        result = packwarden("runtime")
    assert result.code == 2
    assert result.err.startswith(f"{stock.URL}: cannot be downloaded")
    assert f"packwarden runtime {stock.NAME}" in result.err


def test_packwarden_uf2_chooses_the_place_but_never_costs_the_user_a_file(packwarden, monkeypatch):
    monkeypatch.setenv("PACKWARDEN_UF2", "images/stock.uf2")
    assert packwarden("runtime").code == 0
    assert Path("images/stock.uf2").read_bytes() == IMAGE

    Path("images/stock.uf2").write_bytes(b"my own build")
    assert "will not be overwritten" in packwarden("runtime").err
    assert Path("images/stock.uf2").read_bytes() == b"my own build"


def test_a_cache_that_cannot_be_written_is_reported(packwarden):
    Path("cache").touch()
    result = packwarden("runtime")
    assert result.code == 2
    assert "cannot be written" in result.err
