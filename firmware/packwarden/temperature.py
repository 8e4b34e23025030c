"""The temperature faults: the sensors, the four limits and the rate of rise. Allocation-free once built."""

from micropython import const

from packwarden import board
from packwarden import faults as f
from packwarden.signals import Readings
from packwarden.timing import Dwell
from packwarden.watch import Limit, Watch

_TRIP_MS = const(300)  # With the filter's lag, every temperature fault trips within 1 s.
_SOUND_MS = const(2000)
_SLOTS = const(20)
_NO_READING = const(10_000)  # Above any reading, so never the lowest.
_CREEP_DECIDEGC = const(10)  # Less than this is noise or a draught, not a rise.


class Trend:
    """One sensor's recent past: how far it has risen, and for how long it has not.

    The window is cut into slots. Each keeps its highest reading, so that a brief dip from a bad
    contact is not taken for the start of a rise.
    """

    def __init__(self, window_ms: int, calm_ms: int) -> None:
        self._slots = [_NO_READING] * (_SLOTS + 1)
        self._slot_ms = window_ms // _SLOTS
        self._slot = -1  # no past yet
        self._age_ms = 0
        self._peak = 0
        self._base = 0
        self._lowest = 0
        self._not_rising = Dwell(calm_ms)

    def forget(self) -> None:
        if self._slot >= 0:
            for slot in range(_SLOTS + 1):
                self._slots[slot] = _NO_READING
        self._slot = -1

    def rise(self, decidegc: int, elapsed_ms: int) -> int:
        """How far this reading is above the lowest of the window."""
        if self._slot < 0:
            self._begin(decidegc)
        elif decidegc > self._peak:
            self._peak = decidegc
        self._age_ms += elapsed_ms
        while self._age_ms >= self._slot_ms:
            self._age_ms -= self._slot_ms
            self._slot = (self._slot + 1) % (_SLOTS + 1)
            self._slots[self._slot] = self._peak
            self._base = min(self._slots)
            self._peak = decidegc
        return decidegc - self._base

    def is_calm(self, decidegc: int, fast: bool, elapsed_ms: int) -> bool:
        """Whether it has long stopped rising. Only needed from when it has risen `fast`."""
        rising = fast or decidegc >= self._lowest + _CREEP_DECIDEGC
        if rising or decidegc < self._lowest:
            self._lowest = decidegc
        return self._not_rising.lasted(not rising, elapsed_ms)

    def _begin(self, decidegc: int) -> None:
        self._slots[0] = decidegc
        self._slot = self._age_ms = 0
        self._peak = self._base = self._lowest = decidegc
        self._not_rising.forget()


class Temperature:
    """With two sensors, the hotter one meets the hot limits and the colder one the cold limits."""

    def __init__(self, faults: f.Faults) -> None:
        self._open = Watch(faults, f.THERMISTOR_OPEN, _TRIP_MS, _SOUND_MS)
        self._short = Watch(faults, f.THERMISTOR_SHORT, _TRIP_MS, _SOUND_MS)
        self._hot_limits = (
            _limit(faults, f.CHARGE_HOT, board.CHARGE_HOT),
            _limit(faults, f.DISCHARGE_HOT, board.DISCHARGE_HOT),
        )
        self._cold_limits = (
            _limit(faults, f.CHARGE_COLD, board.CHARGE_COLD),
            _limit(faults, f.DISCHARGE_COLD, board.DISCHARGE_COLD),
        )
        self._fast_decidegc, window_ms, self._cool_decidegc, calm_ms = board.HEATING_FAST
        self.heating_fast = Watch(faults, f.HEATING_FAST, _TRIP_MS)
        self._trends = tuple(Trend(window_ms, calm_ms) for _ in board.THERMISTORS)
        self._limits_wait_ms = self._rise_waits_ms = 0  # since each was put off

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        """While a limit has work to do, it and the rate of rise take turns, which keeps the tick short."""
        sound = not (readings.thermistor_open or readings.thermistor_short)
        mending = False
        if not sound or self._open.busy or self._short.busy:
            mending = self._judge_sensors(readings, sound, elapsed_ms)
            if not sound:
                return  # No temperature, so no limit trips, and none clears (rule R4).
        if self._rise_waits_ms:
            self._limits_wait_ms = elapsed_ms
        else:
            waited_ms, self._limits_wait_ms = self._limits_wait_ms, 0
            if self._judge_limits(readings.temps_decidegc, waited_ms + elapsed_ms):
                self._rise_waits_ms = elapsed_ms
                return
        waited_ms, self._rise_waits_ms = self._rise_waits_ms, 0
        if not mending:  # The step across a broken sensor, or its contact remaking, is no rate of rise.
            self._judge_rise(readings.temps_decidegc, waited_ms + elapsed_ms)

    def _judge_limits(self, temps: "list[int]", elapsed_ms: int) -> bool:
        """Return whether any had work to do."""
        worked = False
        coldest, hottest = temps[0], temps[-1]
        if coldest > hottest:
            coldest, hottest = hottest, coldest
        for limit in self._hot_limits:
            if not limit.low < hottest < limit.high:
                limit.update(hottest, elapsed_ms)
                worked = True
        for limit in self._cold_limits:
            if not limit.low < coldest < limit.high:
                limit.update(coldest, elapsed_ms)
                worked = True
        return worked

    def _judge_rise(self, temps: "list[int]", elapsed_ms: int) -> None:
        fast = False
        sensor = 0
        for trend in self._trends:
            if trend.rise(temps[sensor], elapsed_ms) >= self._fast_decidegc:
                fast = True
            sensor += 1
        if fast or self.heating_fast.busy:
            self._judge_heating(temps, fast, max(temps) < self._cool_decidegc, elapsed_ms)

    def _judge_sensors(self, readings: Readings, sound: bool, elapsed_ms: int) -> bool:
        """Return whether a sensor fault holds."""
        self._open.judge(readings.thermistor_open, sound, elapsed_ms)
        self._short.judge(readings.thermistor_short, sound, elapsed_ms)
        broken = self._open.tripped or self._short.tripped
        if broken:
            for trend in self._trends:
                trend.forget()
        return broken

    def _judge_heating(self, temps: "list[int]", fast: bool, cool: bool, elapsed_ms: int) -> None:
        calm = cool
        sensor = 0
        for trend in self._trends:
            calm = trend.is_calm(temps[sensor], fast, elapsed_ms) and calm
            sensor += 1
        self.heating_fast.judge(fast, calm, elapsed_ms)


def _limit(faults: f.Faults, fault: f.Fault, levels: "tuple[int, int]") -> Limit:
    trip, release = levels
    return Limit(Watch(faults, fault, _TRIP_MS), trip, release)
