"""Lifetime figures: time, charge, extremes and fault counts. Counting is allocation-free."""

import struct

from packwarden import board
from packwarden.blackbox.events import NO_READING
from packwarden.core.faults import FIRST_APP_CODE, TABLE
from packwarden.storage import records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from packwarden.blackbox.history import History

BAND_EDGES_C = (-10, 0, 15, 30, 45, 60)  # Time is counted in each band, by the hotter thermistor.
LOAD_EDGES_A = (1, 2, 5, 10, 20, 50)  # The time of a discharge is counted in each band of its current.
_LAYOUT = "<5I6h7IB"  # totals, extremes, bands, and how many fault counts follow: see docs/reference/store.md
_WEAR_LAYOUT = "<8I2H"  # after the counts: the bands of current, the time empty, and the resistance
_RESISTANCE_STEPS = 128  # The resistance is a mean of about this many measurements.
_MAX_COUNT = 0x3FFFFFFF  # A larger integer would live on the heap.


def _band(value: int, edges: "tuple[int, ...]") -> int:
    """How many of the edges it has reached."""
    band = 0
    for edge in edges:
        band += value >= edge
    return band


class Total:
    """A total in whole units, such as seconds, that is added to in fractions, such as ms."""

    def __init__(self, parts: int) -> None:
        self.units = 0
        self._parts_per_unit = parts
        self._remainder = 0

    def add(self, parts: int) -> None:
        self._remainder += parts
        if self._remainder >= self._parts_per_unit:
            self.units = min(self.units + self._remainder // self._parts_per_unit, _MAX_COUNT)
            self._remainder %= self._parts_per_unit


class Extremes:
    """The lowest and the highest valid reading so far. Both are NO_READING until there is one."""

    def __init__(self) -> None:
        self.lowest = self.highest = NO_READING

    def see(self, value: int) -> None:
        if value > self.highest:
            self.highest = value
        if value != NO_READING and (value < self.lowest or self.lowest == NO_READING):
            self.lowest = value


class Lifetime:
    def __init__(self, damage: "list[str]") -> None:
        self.powered_s, self.discharging_s, self.charging_s = Total(1000), Total(1000), Total(1000)
        self.out_as, self.in_as = Total(1_000_000), Total(1_000_000)  # ampere-seconds, from mA x ms
        self.voltage, self.current, self.temp = Extremes(), Extremes(), Extremes()
        self.bands_s = [Total(1000) for _ in range(len(BAND_EDGES_C) + 1)]
        self.loads_s = [Total(1000) for _ in range(len(LOAD_EDGES_A) + 1)]
        self.empty_s = Total(1000)
        self.resistance = 0.0  # over a new cell's
        self.steps = 0  # how many measurements are in that mean
        # How often each of the firmware's faults has been set, from code 1 on.
        self.counts = [0 for fault in TABLE if fault.code < FIRST_APP_CODE]
        self._totals = [self.powered_s, self.discharging_s, self.charging_s, self.out_as, self.in_as]
        self._extremes = [self.voltage, self.current, self.temp]
        try:
            self._load()
        except ValueError as error:
            damage.append(str(error))

    def count_charge(self, current_ma: int, elapsed_ms: int) -> None:
        """The product is at most 500,000 mA x 2,000 ms: after a longer gap the watchdog resets the MCU."""
        (self.in_as if current_ma > 0 else self.out_as).add(abs(current_ma) * elapsed_ms)

    def count_sample(self, sample: "History", discharging: bool, charging: bool, elapsed_ms: int) -> None:
        self.powered_s.add(elapsed_ms)
        if discharging:
            self.discharging_s.add(elapsed_ms)
            if board.CURRENT and sample.current != NO_READING:
                self.loads_s[_band(-sample.current // 100, LOAD_EDGES_A)].add(elapsed_ms)
        if charging:
            self.charging_s.add(elapsed_ms)
        self.voltage.see(sample.voltage)
        self.current.see(sample.current)
        self.temp.see(sample.temp1)
        second = sample.temp2 if board.CELL_THERMISTORS > 1 else NO_READING
        self.temp.see(second)
        hottest = max(sample.temp1, second)
        if hottest != NO_READING:
            self.bands_s[_band(hottest // 10, BAND_EDGES_C)].add(elapsed_ms)

    def count_resistance(self, measured: float) -> None:
        """This one allocates, as the gauge's step that calls it does."""
        self.steps = min(self.steps + 1, _RESISTANCE_STEPS)
        self.resistance += (measured - self.resistance) / self.steps

    def count_fault(self, code: int) -> None:
        self.counts[code - 1] = min(self.counts[code - 1] + 1, _MAX_COUNT)

    def payload(self) -> bytes:
        figures = [total.units for total in self._totals]
        for extremes in self._extremes:
            figures += [extremes.lowest, extremes.highest]
        figures += [band.units for band in self.bands_s] + [len(self.counts)] + self.counts
        figures += [total.units for total in self.loads_s + [self.empty_s]]
        figures += [round(1000 * self.resistance), self.steps]
        return struct.pack(f"{_LAYOUT}{len(self.counts)}I{_WEAR_LAYOUT[1:]}", *figures)

    def save(self) -> None:
        records.save(records.LIFETIME, self.payload())

    def _load(self) -> None:
        """Keep the counts of fault codes that only a later release knows, so that a rollback loses none."""
        fixed_bytes = struct.calcsize(_LAYOUT)
        payload = records.load(records.LIFETIME, fixed_bytes)
        if not payload:
            return
        figures = iter(struct.unpack_from(_LAYOUT, payload))
        for total in self._totals:
            total.units = min(next(figures), _MAX_COUNT)
        for extremes in self._extremes:
            extremes.lowest, extremes.highest = next(figures), next(figures)
        for band in self.bands_s:
            band.units = min(next(figures), _MAX_COUNT)
        stored = min(next(figures), (len(payload) - fixed_bytes) // 4)
        self.counts = list(struct.unpack_from(f"<{stored}I", payload, fixed_bytes)) + self.counts[stored:]
        wear = payload[fixed_bytes + 4 * stored :]
        if len(wear) >= struct.calcsize(_WEAR_LAYOUT):
            figures = iter(struct.unpack_from(_WEAR_LAYOUT, wear))
            for total in self.loads_s + [self.empty_s]:
                total.units = min(next(figures), _MAX_COUNT)
            self.resistance, self.steps = next(figures) / 1000, next(figures)
