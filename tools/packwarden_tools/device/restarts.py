"""Staying connected to a pack through its resets and a release's trial."""

import time
from collections.abc import Callable
from contextlib import suppress

from packwarden_tools.device import hold, pack
from packwarden_tools.device.link import Link, LinkLostError, reconnect
from packwarden_tools.device.ports import CheckFailedError, DeviceError
from packwarden_tools.device.snapshot import Snapshot

COMES_UP_S = 30.0
POLL_S = 0.1
_LONGEST_TRIAL_MS = 20_000  # Twice a trial's length, by the pack's clock. An emulated one may run slow.


class Session:
    """A connection that survives resets. `link` is replaced at each, and may then have another port."""

    def __init__(self, link: Link, holds: bool = False) -> None:
        """With `holds`, the outputs are kept blocked through each wait in which a program is stopped."""
        self.link = link
        self._holds = holds
        self._program_is_stopped = link.stopped_a_program
        self.interrupt = True  # whether to stop a program that occupies the REPL after a reset
        self.crash: str | None = None  # during a trial: only the release that crashed can name the place

    def wait_until_stable(self, tell: Callable[[str], None]) -> Snapshot | None:
        """The snapshot, once a crash or a trial is over or the wait times out: either may end in a reset."""
        return self._until(
            lambda now: now is None or not (now.on_trial or now.state == "crashed"),
            lambda: tell("Waiting for the trial of an earlier update to end."),
        )

    def restart(self) -> None:
        """Reset the pack. A mark in RAM shows if the reset failed, so the old run cannot pass for the new."""
        self.link.run("import sys\nsys.modules['_before_reset'] = sys")
        self.link.hard_reset()
        self._program_is_stopped = False
        self.crash = None

    def close(self, tell: Callable[[str], None]) -> None:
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

    def wait_for_start(self, tell: Callable[[str], None]) -> Snapshot | None:
        """The snapshot after a restart, once any trial is over and the ticks have been seen to advance."""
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
                now = pack.try_read(self.link)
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
