"""The pack under test. It is only read, asked to block, and restarted: nothing here can make it permit."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from statistics import fmean, pstdev
from typing import NamedTuple

from packwarden_tools.board.limits import Limits
from packwarden_tools.common import terminal
from packwarden_tools.device import pack
from packwarden_tools.device.link import Link, LinkLostError
from packwarden_tools.device.ports import CheckFailedError, DeviceError
from packwarden_tools.device.restarts import Follower
from packwarden_tools.device.snapshot import Readings, Snapshot

FLOWING_A = 0.3  # Twice what the firmware takes for no current.
_SAMPLES = 8
_FRESH_MS = 40  # Each input has been read again by then, and its filter has moved on.
_STILL_S = 30  # by the wall clock: an emulated pack may run slow
# No tick runs while another callback does. Twice the watchdog's time, so that a dead one lets the pack go.
_HANG = "import micropython, time\nmicropython.schedule(time.sleep_ms, 4000)\ntime.sleep_ms(50)"


class Sample(NamedTuple):
    """Means over several ticks. A reading is None if the board lacks it, or if any was unsound."""

    voltage_v: float | None
    current_a: float | None
    temps_c: list[float | None]
    codes: dict[str, float]  # the ADC's, by pin
    noise: dict[str, float]  # their scatter from one to the next, which leaves a slow drift out
    last: Snapshot

    @property
    def flowing(self) -> bool:
        return abs(self.current_a or 0) >= FLOWING_A

    @property
    def at_rest(self) -> bool:
        readings = self.last.readings or Readings()
        return not (self.flowing or readings.trigger or readings.charger)


class Subject:
    def __init__(self, link: Link) -> None:
        self._follower = Follower(link)
        self._follower.interrupt = False

    @property
    def link(self) -> Link:
        """Each restart makes a new one."""
        return self._follower.link

    def ready(self) -> Snapshot:
        """Once any update's trial is over: a restart would roll that back."""
        # A main.py that runs is never stopped, unless it was a restart of ours that started it.
        self._follower.interrupt = pack.exists(self.link, "main.py")
        self._follower.settled(terminal.aside)
        return pack.read(self.link)

    def look(self) -> Snapshot:
        now = pack.read(self.link)
        if not (now.timing and now.state in ("supervising", "starting")):
            raise CheckFailedError(f"the pack has stopped supervising: {now.failure or now.state}")
        return now

    def wait(self, seconds: float, until: Callable[[Snapshot], object] = lambda now: False) -> Snapshot:
        """By the pack's own clock."""
        now = self.look()
        end_ms, deadline = _ms(now) + 1000 * seconds, time.monotonic() + _STILL_S + 10 * seconds
        while _ms(now) < end_ms and not until(now):
            if time.monotonic() > deadline:
                raise CheckFailedError("the pack's clock stands still, or it keeps restarting")
            now = self.look()
        return now

    def sample(self, count: int = _SAMPLES) -> Sample:
        looks = [self.look()]
        while len(looks) < count:
            looks.append(self.wait(1, until=lambda now: _ms(now) >= _ms(looks[-1]) + _FRESH_MS))
        readings = [look.readings or Readings() for look in looks]
        channels = [name for name, pin in looks[0].pins.items() if pin.code is not None]
        codes = {name: [look.pins[name].code or 0 for look in looks] for name in channels}
        return Sample(
            _mean([each.pack_v for each in readings]),
            _mean([each.current_a for each in readings]),
            [_mean(list(sensor)) for sensor in zip(*(each.temps_c for each in readings), strict=True)],
            {name: fmean(values) for name, values in codes.items()},
            {
                name: pstdev([b - a for a, b in pairwise(values)] or [0]) / 2**0.5
                for name, values in codes.items()
            },
            looks[-1],
        )

    def call(self, method: str, *arguments: object, **options: object) -> str:
        code = f"{pack.FIND_PACK}pack.{method}(*arguments, **options)"
        return self.link.run(code, arguments=arguments, options=options)

    @contextmanager
    def blocking(self, paths: int) -> Iterator[None]:
        """The pack ends this by itself, if the host cannot."""
        self.call("_hold_for_a_test", paths)
        try:
            yield
        finally:
            with suppress(DeviceError):
                self.call("_hold_for_a_test", 0)

    def restart(self) -> Snapshot:
        """With all that waits written first."""
        self.call("_close_for_update")
        self._follower.restart()
        return self._back()

    def hang(self) -> Snapshot:
        """Starve the tick, and return what runs after that."""
        self.call("_note_provoked_hang")
        try:
            self.link.run(_HANG)
        except LinkLostError:
            self.link.close()
            return self._back()
        return self.look()

    def _back(self) -> Snapshot:
        self._follower.verdict(terminal.aside)
        return self.wait(0.3)

    def close(self) -> None:
        self._follower.leave(lambda note: terminal.aside(f"Note: {note}."))


def limits_holding(now: Snapshot) -> str:
    return ", ".join(name for name in now.faults if name in Limits.model_fields)


def _ms(now: Snapshot) -> int:
    return now.timing.uptime_ms if now.timing else 0


def _mean(values: list[float | None]) -> float | None:
    return None if None in values else fmean(value or 0 for value in values)
