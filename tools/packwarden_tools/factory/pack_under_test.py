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
from packwarden_tools.device.restarts import Session
from packwarden_tools.device.snapshot import Readings, Snapshot

FLOWING_A = 0.3  # Twice what the firmware takes for no current.
_SAMPLES = 8
_FRESH_MS = 40  # Each input has been read again by then, and its filter has moved on.
_STILL_S = 30  # by the wall clock: an emulated pack may run slow
# No tick runs while another callback does. Twice the watchdog's time, so that a dead one lets the pack go.
_HANG = "import micropython, time\nmicropython.schedule(time.sleep_ms, 4000)\ntime.sleep_ms(50)"


class Sample(NamedTuple):
    """Means over several ticks. A reading is None if the board lacks it, or if any was invalid."""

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


class PackUnderTest:
    def __init__(self, link: Link) -> None:
        self._session = Session(link)
        self._session.interrupt = False

    @property
    def link(self) -> Link:
        """The current link. Each restart makes a new one."""
        return self._session.link

    def ready(self) -> Snapshot:
        """The snapshot, once any update's trial is over: a restart would roll that back."""
        # A main.py that runs is never stopped, unless it was a restart of ours that started it.
        self._session.interrupt = pack.exists(self.link, "main.py")
        self._session.wait_until_stable(terminal.aside)
        return pack.read(self.link)

    def snapshot(self) -> Snapshot:
        now = pack.read(self.link)
        if not (now.timing and now.state in ("supervising", "starting")):
            raise CheckFailedError(f"the pack has stopped supervising: {now.failure or now.state}")
        return now

    def poll(self, seconds: float) -> Iterator[Snapshot]:
        """Snapshots from now until this long has passed by the pack's own clock."""
        now = self.snapshot()
        end_ms, deadline = _ms(now) + 1000 * seconds, time.monotonic() + _STILL_S + 10 * seconds
        yield now
        while _ms(now) < end_ms:
            if time.monotonic() > deadline:
                raise CheckFailedError("the pack's clock stands still, or it keeps restarting")
            yield (now := self.snapshot())

    def wait(self, seconds: float, until: Callable[[Snapshot], object] = lambda now: False) -> Snapshot:
        """The first snapshot that satisfies `until`, or else the last."""
        for now in self.poll(seconds):
            if until(now):
                break
        return now

    def sample(self, count: int = _SAMPLES) -> Sample:
        snapshots = [self.snapshot()]
        while len(snapshots) < count:
            snapshots.append(self.wait(1, until=lambda now: _ms(now) >= _ms(snapshots[-1]) + _FRESH_MS))
        return sample_of(snapshots)

    def call(self, method: str, *arguments: object, **options: object) -> str:
        code = f"{pack.FIND_PACK}pack.{method}(*arguments, **options)"
        return self.link.run(code, arguments=arguments, options=options)

    @contextmanager
    def blocking(self, paths: int) -> Iterator[None]:
        """Block these paths. The block lapses by itself if the host goes away."""
        self.call("_hold_for_a_test", paths)
        try:
            yield
        finally:
            with suppress(DeviceError):
                self.call("_hold_for_a_test", 0)

    def restart(self) -> Snapshot:
        """Flush the black box, and restart the pack."""
        self.call("_close_for_update")
        self._session.restart()
        return self._wait_for_start()

    def hang(self) -> Snapshot:
        """Starve the tick, and return what runs after that."""
        self.call("_note_provoked_hang")
        try:
            self.link.run(_HANG)
        except LinkLostError:
            self.link.close()
            return self._wait_for_start()
        return self.snapshot()

    def _wait_for_start(self) -> Snapshot:
        self._session.wait_for_start(terminal.aside)
        return self.wait(0.3)

    def close(self) -> None:
        self._session.close(lambda note: terminal.aside(f"Note: {note}."))


def sample_of(snapshots: list[Snapshot]) -> Sample:
    readings = [each.readings or Readings() for each in snapshots]
    channels = [name for name, pin in snapshots[0].pins.items() if pin.code is not None]
    codes = {name: [each.pins[name].code or 0 for each in snapshots] for name in channels}
    steps = {name: [b - a for a, b in pairwise(values)] for name, values in codes.items()}
    return Sample(
        voltage_v=_mean([each.pack_v for each in readings]),
        current_a=_mean([each.current_a for each in readings]),
        temps_c=[_mean(list(sensor)) for sensor in zip(*(each.temps_c for each in readings), strict=True)],
        codes={name: fmean(values) for name, values in codes.items()},
        noise={name: pstdev(values or [0]) / 2**0.5 for name, values in steps.items()},
        last=snapshots[-1],
    )


def active_limits(now: Snapshot) -> str:
    return ", ".join(name for name in now.faults if name in Limits.model_fields)


def _ms(now: Snapshot) -> int:
    return now.timing.uptime_ms if now.timing else 0


def _mean(values: list[float | None]) -> float | None:
    return None if None in values else fmean(value or 0 for value in values)
