"""Reading a pack again and again, through its resets, and showing each reading."""

import json
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from rich.live import Live

from packwarden_tools.common import terminal
from packwarden_tools.device import pack, view
from packwarden_tools.device.link import Link, LinkLostError, reconnect
from packwarden_tools.device.ports import DeviceError, Port
from packwarden_tools.device.snapshot import Snapshot, Timing

COMES_BACK_S = 10.0  # A reset takes the USB port away for a second or two.


class Sample(NamedTuple):
    time_s: float
    port: str
    snapshot: Snapshot


class Clock:
    """The pack's time since the first sample. The host's clock bridges a reset."""

    def __init__(self) -> None:
        self._elapsed_ms = 0.0
        self._last: Timing | None = None
        self._last_host_s: float | None = None

    def seconds(self, timing: Timing | None, host_s: float) -> float:
        if timing and self._last and timing.uptime_ms >= self._last.uptime_ms:
            self._elapsed_ms += timing.uptime_ms - self._last.uptime_ms
        elif self._last_host_s is not None:
            self._elapsed_ms += (host_s - self._last_host_s) * 1000
        self._last, self._last_host_s = timing, host_s
        return round(self._elapsed_ms / 1000, 3)


def samples(
    port: Port, interval_s: float, duration_s: float, tell: Callable[[str], None]
) -> Generator[Sample, None, None]:
    """Yield a sample at once and at each interval, and the last when `duration_s` has passed on the host."""
    link = Link(port)
    clock = Clock()
    due_s = time.monotonic()
    end_s = due_s + duration_s
    lost_at_s = None
    try:
        while True:
            asked_s = time.monotonic()
            try:
                snapshot = pack.read(link)
            except LinkLostError as error:
                lost_at_s = lost_at_s or time.monotonic()
                link.close()
                link = _reconnected(link.port, error, lost_at_s + COMES_BACK_S - time.monotonic(), tell)
                continue
            lost_at_s = None
            yield Sample(clock.seconds(snapshot.timing, time.monotonic()), link.port.name, snapshot)
            if asked_s >= end_s:
                return
            due_s = min(max(due_s + interval_s, time.monotonic()), end_s)
            while (wait_s := due_s - time.monotonic()) > 0:
                time.sleep(wait_s)
    finally:
        link.close()


def _reconnected(port: Port, loss: LinkLostError, within_s: float, tell: Callable[[str], None]) -> Link:
    if within_s < 0:
        raise loss
    tell(f"{port.name}: the pack has gone; waiting {within_s:.0f} s in case it is restarting.")
    try:
        return reconnect(port, within_s)
    except DeviceError:
        raise loss from None


@contextmanager
def display(as_json: bool) -> Iterator[Callable[[Sample], None]]:
    """Yields a function that shows a sample. It raises BrokenPipeError once the reader has gone."""
    out = terminal.console()
    if as_json:
        yield lambda s: _print(json.dumps({**s.snapshot.raw, "port": s.port, "time_s": s.time_s}))
    elif out.is_terminal and not out.is_dumb_terminal:
        with Live(console=out, auto_refresh=False) as live:
            yield lambda s: live.update(view.page(s.snapshot, s.port), refresh=True)
    else:
        yield lambda s: _print(view.line(s.snapshot, s.time_s))


def _print(line: str) -> None:
    terminal.say(line, needs_a_reader=True)
