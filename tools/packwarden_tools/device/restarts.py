"""Waiting for a pack to get through a reset, before a deploy and after it."""

import time

from packwarden_tools.device import pack
from packwarden_tools.device.link import Link, LinkLostError, reconnect
from packwarden_tools.device.ports import DeviceError, Port
from packwarden_tools.device.snapshot import Snapshot
from packwarden_tools.device.text import plain

COMES_UP_S = 30.0
_POLL_S = 0.1


class CheckFailedError(Exception):
    """The copy or the restarted pack is not as it should be."""

    def __init__(self, message: str, snapshot: Snapshot | None = None) -> None:
        super().__init__(message)
        self.snapshot = snapshot


def settled(port: Port) -> tuple[Link, Snapshot | None]:
    """A link, and the old firmware's state. A crashed one is about to be reset, so wait for that."""
    link = Link(port, interrupt=True)
    deadline = time.monotonic() + COMES_UP_S
    try:
        while True:
            try:
                old = pack.look(link)
            except LinkLostError:
                link.close()
                link = reconnect(port, deadline - time.monotonic(), interrupt=True)
                if time.monotonic() > deadline:
                    raise
                continue
            except DeviceError:  # It runs, and can be blocked, but whether it was is unknown.
                old = Snapshot(version=0, state="unreadable")
            if old is None or old.state != "crashed" or time.monotonic() > deadline:
                return link, old
            time.sleep(_POLL_S)
    except BaseException:
        link.close()
        raise


def restart(link: Link) -> None:
    """A reset that does not happen leaves a mark, so the old supervisor cannot pass for the new one."""
    link.run("import sys\nsys.modules['_before_reset'] = sys")
    link.hard_reset()


def confirmed(port: Port, board_name: str, interrupt: bool) -> Link:
    """A link to the restarted pack, once its ticks have been seen to advance."""
    deadline = time.monotonic() + COMES_UP_S
    while True:
        try:
            link = reconnect(port, deadline - time.monotonic(), interrupt)
        except DeviceError as error:
            raise CheckFailedError(f"The pack did not come back after its reset. {error}") from None
        try:
            _await_ticks(link, board_name, deadline)
            return link
        except BaseException as error:
            link.close()
            if not isinstance(error, LinkLostError):
                raise
            if time.monotonic() > deadline:
                raise CheckFailedError(f"The pack did not stay up after its reset. {error}") from None


def _await_ticks(link: Link, board_name: str, deadline: float) -> None:
    failed = f"{link.port.name}: the pack did not come up"
    if link.ask("import sys\nanswer = '_before_reset' in sys.modules"):
        raise CheckFailedError(f"{failed}: it ignored machine.reset(); cycle its power")
    last_ticks = None
    while True:
        if (now := pack.look(link)) is None:
            raise CheckFailedError(f"{failed}: boot.py did not start it; press Ctrl-D in `mpremote repl`")
        if now.state == "failed":
            raise CheckFailedError(f"{failed}: {now.failure or 'it failed to start'}", now)
        if now.board != plain(board_name):
            raise CheckFailedError(f"{failed}: it runs {now.board}, not {board_name}; check --port", now)
        ticks = now.timing.ticks if now.supervising and now.timing else None
        if ticks is not None and last_ticks is not None and ticks > last_ticks:
            return
        if time.monotonic() > deadline:
            why = "its ticks stand still" if now.supervising else f"its state is {now.state}"
            raise CheckFailedError(f"{failed}: {why}", now)
        last_ticks = ticks
        time.sleep(_POLL_S)
