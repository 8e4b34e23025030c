"""The figures of a pack's whole life. Counting makes no garbage. See docs/store.md."""

import struct

from packwarden.blackbox.events import NO_READING
from packwarden.core.faults import TABLE
from packwarden.storage import records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from packwarden.blackbox.history import History

BAND_EDGES_C = (-10, 0, 15, 30, 45, 60)
_LAYOUT = "<5I6h7IB"  # the totals, the extremes, the bands, and how many counts follow
_MOST = 0x3FFFFFFF  # A larger integer would live on the heap.


class Total:
    """A sum that is given in small parts, and kept in whole units."""

    def __init__(self, parts: int) -> None:
        self.units = 0
        self._parts = parts
        self._rest = 0

    def add(self, parts: int) -> None:
        self._rest += parts
        if self._rest >= self._parts:
            self.units = min(self.units + self._rest // self._parts, _MOST)
            self._rest %= self._parts


class Extremes:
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
        self.out_as, self.in_as = Total(1_000_000), Total(1_000_000)  # given in mA x ms
        self.voltage, self.current, self.temp = Extremes(), Extremes(), Extremes()
        self.bands_s = [Total(1000) for _ in range(len(BAND_EDGES_C) + 1)]
        self.counts = [0] * TABLE[-1].code  # from code 1 on
        self._totals = [self.powered_s, self.discharging_s, self.charging_s, self.out_as, self.in_as]
        self._extremes = [self.voltage, self.current, self.temp]
        try:
            self._load()
        except ValueError as error:
            damage.append(str(error))

    def count_charge(self, current_ma: int, elapsed_ms: int) -> None:
        """At most 500,000 mA x 2,000 ms, for a longer gap ends in a reset."""
        (self.in_as if current_ma > 0 else self.out_as).add(abs(current_ma) * elapsed_ms)

    def count_sample(self, sample: "History", discharging: bool, charging: bool, elapsed_ms: int) -> None:
        self.powered_s.add(elapsed_ms)
        if discharging:
            self.discharging_s.add(elapsed_ms)
        if charging:
            self.charging_s.add(elapsed_ms)
        self.voltage.see(sample.voltage)
        self.current.see(sample.current)
        self.temp.see(sample.temp1)
        self.temp.see(sample.temp2)
        hottest = max(sample.temp1, sample.temp2)
        if hottest != NO_READING:
            band = 0
            for edge_c in BAND_EDGES_C:
                band += hottest >= 10 * edge_c
            self.bands_s[band].add(elapsed_ms)

    def count_fault(self, code: int) -> None:
        self.counts[code - 1] = min(self.counts[code - 1] + 1, _MOST)

    def payload(self) -> bytes:
        figures = [total.units for total in self._totals]
        for extremes in self._extremes:
            figures += [extremes.lowest, extremes.highest]
        figures += [band.units for band in self.bands_s] + [len(self.counts)] + self.counts
        return struct.pack(f"{_LAYOUT}{len(self.counts)}I", *figures)

    def save(self) -> None:
        records.save(records.LIFETIME, self.payload())

    def _load(self) -> None:
        """The counts of faults that only a later release knows are kept."""
        head_bytes = struct.calcsize(_LAYOUT)
        payload = records.load(records.LIFETIME, head_bytes)
        if not payload:
            return
        figures = iter(struct.unpack_from(_LAYOUT, payload))
        for total in self._totals:
            total.units = min(next(figures), _MOST)
        for extremes in self._extremes:
            extremes.lowest, extremes.highest = next(figures), next(figures)
        for band in self.bands_s:
            band.units = min(next(figures), _MOST)
        stored = min(next(figures), (len(payload) - head_bytes) // 4)
        self.counts = list(struct.unpack_from(f"<{stored}I", payload, head_bytes)) + self.counts[stored:]
