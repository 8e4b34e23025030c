"""Following a pack through its resets and a release's trial, before a deploy and after it."""

import time
from collections.abc import Callable
from contextlib import suppress

from packwarden_tools.device import hold, pack
from packwarden_tools.device.link import Link, LinkLostError, reconnect
from packwarden_tools.device.ports import CheckFailedError, DeviceError
from packwarden_tools.device.snapshot import Snapshot

COMES_UP_S = 30.0
POLL_S = 0.1
_LONGEST_TRIAL_MS = 20_000  # Twice what it takes, by the pack's clock. An emulated one may run slow.


class Follower:
    """`link` is replaced at each reset, and so may have another port."""

    def __init__(self, link: Link, holds: bool = False) -> None:
        """With `holds`, the outputs are kept blocked through each wait in which a program is stopped."""
        self.link = link
        self._holds = holds
        self._program_is_stopped = link.stopped_a_program
        self.interrupt = True  # whether to stop a program that occupies the REPL after a reset
        self.crash: str | None = None  # on trial. Only the release that crashed can name the place.

    def settled(self, tell: Callable[[str], None]) -> Snapshot | None:
        """What runs now. A crash or a trial may end in a reset, so those are waited out, if they end."""
        return self._until(
            lambda now: now is None or not (now.on_trial or now.state == "crashed"),
            lambda: tell("Waiting for the trial of an earlier update to end."),
        )

    def restart(self) -> None:
        """A reset that does not happen leaves a mark, so the old supervisor cannot pass for the new one."""
        self.link.run("import sys\nsys.modules['_before_reset'] = sys")
        self.link.hard_reset()
        self._program_is_stopped = False
        self.crash = None

    def leave(self, tell: Callable[[str], None]) -> None:
        """Close the link. If a program was stopped, a reset frees its pins and starts main.py again."""
        try:
            if self._program_is_stopped:
                self.link.enter(interrupt=False)
                with suppress(DeviceError):  # A release that cannot close must still be reset.
                    hold.close(self.link)
                self.restart()
                tell("a running program had to be stopped, so the pack was reset: any main.py runs again")
        except DeviceError:
            tell("a running program was stopped, and its pins and PWM stay as they were: reset the pack")
        finally:
            self.link.close()

    def verdict(self, tell: Callable[[str], None]) -> Snapshot | None:
        """What runs after the restart, once no trial is under way and its ticks have been seen to advance."""
        last_ticks: int | None = None
        ticking = False

        def ended(now: Snapshot | None) -> bool:
            nonlocal last_ticks, ticking
            if self.link.ask("import sys\nanswer = '_before_reset' in sys.modules"):
                raise CheckFailedError(f"{self.link.port.name}: it ignored machine.reset(); cycle its power")
            if now is None or now.state in ("failed", pack.UNREADABLE):
                return True
            ticks = now.timing.ticks if now.supervising and now.timing else None
            ticking = ticks is not None and last_ticks is not None and ticks > last_ticks
            last_ticks = ticks
            return ticking and not now.on_trial

        try:
            self._reconnect(COMES_UP_S)
            now = self._until(ended, lambda: tell("Waiting for the new release to supervise for 10 s."))
        except DeviceError as error:
            raise CheckFailedError(f"The pack did not come back after its reset. {error}") from None
        if now and now.timing and (now.on_trial or not ticking):
            why = "its trial does not end" if ticking else f"it is {now.state}, and its ticks stand still"
            raise CheckFailedError(f"{self.link.port.name}: the pack did not come up: {why}; cycle its power")
        return now

    def _reconnect(self, within_s: float) -> None:
        self.link = reconnect(self.link.port, within_s, self.interrupt)
        self._program_is_stopped |= self.link.stopped_a_program

    def _until(
        self, done: Callable[[Snapshot | None], bool], at_trial: Callable[[], None]
    ) -> Snapshot | None:
        """The snapshot that satisfies `done`, or else the last. `at_trial` is called at most once."""
        deadline = time.monotonic() + COMES_UP_S
        trial_ms = -1
        while True:
            try:
                if self._holds and self._program_is_stopped:
                    hold.renew(self.link)
                now = pack.glance(self.link)
                if done(now) or time.monotonic() > deadline:
                    return now
            except LinkLostError:
                self.link.close()
                if time.monotonic() > deadline:
                    raise
                self._reconnect(deadline - time.monotonic())
                continue
            if now and now.on_trial and now.timing:
                if trial_ms < 0:
                    at_trial()
                if trial_ms < now.timing.uptime_ms < _LONGEST_TRIAL_MS:
                    deadline = time.monotonic() + COMES_UP_S
                trial_ms = max(trial_ms, now.timing.uptime_ms)
                self.crash = now.failure if now.state == "crashed" else None
            time.sleep(POLL_S)
