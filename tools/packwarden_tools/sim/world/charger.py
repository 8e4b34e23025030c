"""A CC/CV charger, which may soft-start, trickle, hiccup, end its charge and top off, or have no mains."""

from dataclasses import dataclass

_TRICKLES_BELOW_V = 3.0
_LOOKS_FOR_S = 0.5  # for a battery, before a hiccup


@dataclass(slots=True)
class Charger:
    """Its voltages are a cell's. Each habit is off while its figure is 0."""

    current_a: float = 1.5
    cell_v: float = 4.2
    plugged: bool = False
    mains: bool = True
    soft_start_s: float = 0.0
    trickle_a: float = 0.0
    hiccup_s: float = 0.0  # Its output goes off for this long whenever it finds no battery.
    ends_at_a: float = 0.0
    tops_off_at_v: float = 4.05

    _connected_s: float = 0.0
    _looked_s: float = 0.0
    _off_s: float = 0.0  # left of a hiccup
    _ended: bool = False

    @property
    def live(self) -> bool:
        """Whether there is a voltage on its leads."""
        return self.plugged and self.mains and self._off_s <= 0

    @property
    def hiccuping(self) -> bool:
        return self._looked_s > 0 or self._off_s > 0

    def most_a(self, cell_v: float) -> float:
        if self._ended or not self.live:
            return 0.0
        trickling = self.trickle_a and cell_v < _TRICKLES_BELOW_V
        started = min(self._connected_s / self.soft_start_s, 1) if self.soft_start_s else 1
        return started * (self.trickle_a if trickling else self.current_a)

    def advance(self, connected: bool, given_a: float, cell_v: float, step_s: float) -> None:
        """`connected`: the charge path conducts."""
        if not (self.plugged and self.mains):
            self._connected_s = self._looked_s = self._off_s = 0.0
            self._ended = False
        elif self._off_s > 0:
            self._off_s -= step_s
        elif connected:
            tapered = given_a < min(self.ends_at_a, self.most_a(cell_v))
            self._ended = (self._ended or tapered) and cell_v > self.tops_off_at_v
            self._connected_s = 0.0 if self._ended else self._connected_s + step_s
            self._looked_s = 0.0
        else:
            self._connected_s = 0.0
            self._looked_s = self._looked_s + step_s if self.hiccup_s else 0.0
            if self._looked_s >= _LOOKS_FOR_S:
                self._looked_s, self._off_s = 0.0, self.hiccup_s
