import time
from types import SimpleNamespace

import pytest

from target.unix_pico import PATIENCE_S, UnixPico, firmware


@pytest.fixture
def unix_pico(tmp_path_factory, monkeypatch):
    """Starts a Pico with these files, by default the firmware. The host's real ports are never listed."""
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    monkeypatch.setattr("packwarden_tools.device.link.ANSWER_S", PATIENCE_S)
    monkeypatch.setattr("packwarden_tools.device.restarts.COMES_UP_S", PATIENCE_S)
    monkeypatch.setattr("packwarden_tools.device.watch.COMES_BACK_S", PATIENCE_S)
    monkeypatch.setattr("packwarden_tools.device.restarts.POLL_S", 0)
    # mpremote paces its writes for a UART.
    hurried = SimpleNamespace(monotonic=time.monotonic, sleep=lambda seconds: time.sleep(seconds / 50))
    monkeypatch.setattr("mpremote.transport_serial.time", hurried)
    started = []

    def start(files=None, **settings):
        folder = tmp_path_factory.mktemp("pico")
        started.append(UnixPico(folder, firmware() if files is None else files, **settings))
        return started[-1]

    yield start
    for pico in started:
        pico.close()
