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
_CREEP_DECIDEGC = const(10)  # Less than this is noise or a draught, not a rise.


class Trend:
    """One sensor's recent past: how far it has risen, and for how long it has not.

    The window is cut into slots. Each keeps its highest reading, so that a brief dip from a bad
    contact is not taken for the start of a rise.
    """

    def __init__(self, window_ms: int, calm_ms: int) -> None:
        self.rise_decidegc = 0
        self.calm = False
        self._slots = [0] * (_SLOTS + 1)
        self._slot_ms = window_ms // _SLOTS
        self._slot = -1  # no past yet
        self._age_ms = 0
        self._peak = 0
        self._base = 0
        self._lowest = 0
        self._not_rising = Dwell(calm_ms)

    def forget(self) -> None:
        self._slot = -1

    def update(self, decidegc: int, elapsed_ms: int) -> None:
        if self._slot < 0:
            self._begin(decidegc)
        self._peak = max(self._peak, decidegc)
        self._age_ms += elapsed_ms
        while self._age_ms >= self._slot_ms:
            self._age_ms -= self._slot_ms
            self._slot = (self._slot + 1) % len(self._slots)
            self._slots[self._slot] = self._peak
            self._base = min(self._slots)
            self._peak = decidegc
        self.rise_decidegc = decidegc - self._base

        rising = decidegc >= self._lowest + _CREEP_DECIDEGC
        if rising or decidegc < self._lowest:
            self._lowest = decidegc
        self.calm = self._not_rising.lasted(not rising, elapsed_ms)

    def _begin(self, decidegc: int) -> None:
        for slot in range(len(self._slots)):
            self._slots[slot] = decidegc
        self._slot = self._age_ms = 0
        self._peak = self._base = self._lowest = decidegc
        self._not_rising.forget()


class Temperature:
    """With two sensors, the hotter one meets the hot limits and the colder one the cold limits."""

    def __init__(self, faults: f.Faults) -> None:
        self._open = Watch(faults, f.THERMISTOR_OPEN, _TRIP_MS, _SOUND_MS)
        self._short = Watch(faults, f.THERMISTOR_SHORT, _TRIP_MS, _SOUND_MS)
        self._charge_hot = _limit(faults, f.CHARGE_HOT, board.CHARGE_HOT)
        self._charge_cold = _limit(faults, f.CHARGE_COLD, board.CHARGE_COLD)
        self._discharge_hot = _limit(faults, f.DISCHARGE_HOT, board.DISCHARGE_HOT)
        self._discharge_cold = _limit(faults, f.DISCHARGE_COLD, board.DISCHARGE_COLD)
        self._fast_decidegc, window_ms, self._cool_decidegc, calm_ms = board.HEATING_FAST
        self.heating_fast = Watch(faults, f.HEATING_FAST, _TRIP_MS)
        self._trends = tuple(Trend(window_ms, calm_ms) for _ in board.THERMISTORS)

    def update(self, readings: Readings, elapsed_ms: int) -> None:
        sound = not (readings.thermistor_open or readings.thermistor_short)
        self._open.judge(readings.thermistor_open, sound, elapsed_ms)
        self._short.judge(readings.thermistor_short, sound, elapsed_ms)
        if not sound:
            return  # No temperature, so no limit trips, and none clears (rule R4).
        temps = readings.temps_decidegc
        hottest = max(temps)
        coldest = min(temps)
        self._charge_hot.update(hottest, elapsed_ms)
        self._charge_cold.update(coldest, elapsed_ms)
        self._discharge_hot.update(hottest, elapsed_ms)
        self._discharge_cold.update(coldest, elapsed_ms)

        fast = False
        calm = hottest < self._cool_decidegc
        for sensor in range(len(temps)):
            trend = self._trends[sensor]
            if self._open.tripped or self._short.tripped:
                trend.forget()  # The step across a broken sensor is no rate of rise.
            trend.update(temps[sensor], elapsed_ms)
            fast = fast or trend.rise_decidegc >= self._fast_decidegc
            calm = calm and trend.calm
        self.heating_fast.judge(fast, calm and not fast, elapsed_ms)


def _limit(faults: f.Faults, fault: f.Fault, levels: "tuple[int, int]") -> Limit:
    return Limit(faults, fault, levels[0], levels[1], _TRIP_MS)
