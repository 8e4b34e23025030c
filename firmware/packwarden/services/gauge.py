"""Counts charge, and corrects the count with a model of the cell: a Kalman filter. See docs/gauge.md.

Numbers in and numbers out, so `packwarden gauge` runs it as it is. Voltages are one cell's, a current is a
multiple of the rated capacity per hour ("C", positive into the pack), and a state of charge runs from 0 to 1.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

# The time constants of the model's three lags. `fit-cell` uses the same.
FAST_S = 2
MIDDLE_S = 40
SLOW_S = 800
RESTED_S = 40  # The voltage is read this long into a rest: before an idle pack powers off.


def _place(knots: "Sequence[int]", value: float) -> "tuple[int, float]":
    """The knot below the value, and how far it is from there to the next: beyond the ends, not 0 to 1."""
    at = 0
    while at < len(knots) - 2 and value > knots[at + 1]:
        at += 1
    return at, (value - knots[at]) / (knots[at + 1] - knots[at])


def _within(value: float, low: float = 0, high: float = 1) -> float:
    return low if value < low else high if value > high else value


class Gauge:
    """`model` is board.GAUGE. `rested`: no load has been on for a while before the first update."""

    def __init__(self, model: "Sequence[Sequence[int]]", rested: bool) -> None:
        self.soc = -1.0  # Unknown. This and the next five may be restored before the first update.
        self.health = 1.0  # the capacity, over the rated one
        self.cycles = 0.0
        self.anchor = -1.0  # the state of charge that the voltage last gave at rest, if any
        self.drawn = 0.0  # since then, over the rated capacity
        self.slow = 0.0  # the current, lagged by SLOW_S
        self.started = False  # Set it to have a restored `soc` believed, whatever the voltage.
        self.rest_s = 0.0 if rested else -2.0 * RESTED_S  # A load of unknown size takes longer to fade.
        self.temp_c = 25.0
        self._model = model
        self._fast = self._middle = 0.0
        # The filter's states are `soc` and the errors of the middle and the slow lag.
        self._errors = [0.0, 0.0]
        doubt = 0.0025 if rested else 0.07
        self._covariance = [[1e-4, 0, 0], [0, doubt, 0], [0, 0, doubt]]

    def update(self, seconds: float, current: float, volts: float, flowing: bool) -> None:
        """With the means over those seconds, of which there are 3 at most."""
        if not self.started:
            self._start(current, volts, flowing)
        self._fast += (current - self._fast) * _within(seconds / (FAST_S + seconds / 2))
        self._middle += (current - self._middle) * seconds / (MIDDLE_S + seconds / 2)
        self.slow += (current - self.slow) * seconds / SLOW_S
        charge = current * seconds / 3600
        self.soc += charge / self.health
        self._correct(seconds, current, volts)
        if flowing:
            self.rest_s = 0
            self.drawn -= charge
            self.cycles -= min(charge, 0)
        else:
            self.rest_s += seconds
            if self.rest_s >= RESTED_S and self.rest_s % RESTED_S < seconds:
                self._read_at_rest(volts)

    def follow(self, seconds: float, volts: float, charging: bool, flowing: bool) -> None:
        """In place of `update`, with no current to count. Under a load the voltage says too little."""
        soc = _within(self._resting_soc(volts))
        self.rest_s = 0 if flowing else max(self.rest_s, 0) + seconds
        if self.soc < 0 or not (self.started or flowing):
            self.soc = soc
        elif self.rest_s >= RESTED_S or (charging and soc > self.soc):
            self.soc += (soc - self.soc) * seconds / 10
        self.started, self.anchor = True, -1

    def start_at_rest(self, volts: float, by_voltage: bool) -> None:
        if by_voltage:
            self.follow(0, volts, False, False)
        else:
            self._start(0, volts, False)

    def empty_soc(self, guess: float, current: float) -> float:
        """A step from the guess toward where this current, if it lasts, brings the cell to `pack_low`."""
        resting_v, _, rise_v, _ = self._predict(guess, current, current, current, self.slow)
        return _within(guess + (self._model[0][1] / 1000 - resting_v - rise_v) / 10, 0, self.soc)

    def _resting_soc(self, volts: float) -> float:
        """It may be beyond 0 to 1."""
        at, part = _place(self._model[1], volts * 1000)
        return (at + part) / 20

    def _predict(
        self, soc: float, current: float, fast: float, middle: float, slow: float
    ) -> "tuple[float, float, float, list[float]]":
        """The resting voltage, its slope, what the currents add to it, and the table's five figures."""
        _, resting_mv, temps_c, socs_pct, units_uv, table = self._model
        soc = _within(soc)
        row, down = _place(temps_c, _within(self.temp_c, temps_c[0], temps_c[-1]))
        column, across = _place(socs_pct, soc * 100)
        colder_v, warmer_v = units_uv[row] * (1 - down) / 1e6, units_uv[row + 1] * down / 1e6
        figures = []
        for at in range(30 * row + 5 * column, 30 * row + 5 * column + 5):
            colder = table[at] + (table[at + 5] - table[at]) * across
            warmer = table[at + 30] + (table[at + 35] - table[at + 30]) * across
            figures.append(colder * colder_v + warmer * warmer_v)
        rise_v = figures[0] * current + figures[1] * fast / (1 + abs(fast))
        rise_v += figures[2] * middle + figures[3] * slow - figures[4]
        at = min(int(soc * 20), 19)
        slope = (resting_mv[at + 1] - resting_mv[at]) / 50
        return resting_mv[at] / 1000 + slope * (soc - at / 20), slope, rise_v, figures

    def _start(self, current: float, volts: float, flowing: bool) -> None:
        """Keep a stored state of charge if the voltage bears it out. Otherwise go by the voltage."""
        self.started = True
        self._fast = current
        covariance = self._covariance
        if self.soc >= 0:
            resting_v, _, rise_v, figures = self._predict(self.soc, current, current, 0, 0)
            miss_v = volts - resting_v - rise_v
            # The time off is unknown, so anything from all to none of the slow lag may be left.
            self.slow = _within(miss_v / (figures[3] + 0.001), min(self.slow, 0), max(self.slow, 0))
            if abs(miss_v - figures[3] * self.slow) < (0.1 if self.rest_s else 0.04) + 0.6 * abs(rise_v):
                covariance[0][0] = 0.0004
                covariance[2][2] += self.slow * self.slow
                return
        self.soc, self.anchor, self.slow = 0.5, -1, 0
        covariance[0][0] = 0.09
        lag = -0.35 if flowing and self.rest_s and current < 0 else 0  # It may have been at work for long.
        self._errors = [lag, lag]
        for _ in range(3):  # The table's figures depend on the answer.
            self.soc = _within(
                self._resting_soc(volts - self._predict(self.soc, current, current, lag, lag)[2])
            )

    def _correct(self, seconds: float, current: float, volts: float) -> None:
        """The variances were chosen on measured drive cycles."""
        errors, covariance = self._errors, self._covariance
        kept = (1, 1 - seconds / MIDDLE_S, 1 - seconds / SLOW_S)
        errors[0] *= kept[1]
        errors[1] *= kept[2]
        resting_v, slope, rise_v, figures = self._predict(
            self.soc, current, self._fast, self._middle + errors[0], self.slow + errors[1]
        )
        miss_v = volts - resting_v - rise_v
        work = self._middle * self._middle
        drift = (2e-8 + 1e-8 * current * current, 4e-3 * work, 3e-4 * work)
        links = []  # of each state with the voltage
        for state in range(3):
            row = covariance[state]
            for other in range(3):
                row[other] *= kept[state] * kept[other]
            row[state] += drift[state] * seconds
            links.append(row[0] * slope + row[1] * figures[2] + row[2] * figures[3])
        # The model is trusted less the harder the cell works, and the further it misses a count that is sure.
        variance = 1e-4 + 0.45 * rise_v * rise_v + 4 * miss_v**4 / max(covariance[0][0], 0.001)
        variance += links[0] * slope + links[1] * figures[2] + links[2] * figures[3]
        self._adjust(links, miss_v / variance, variance)
        if self.soc > 1:  # No cell is more than full: the excess belongs to the lags, and that is evidence.
            doubt = covariance[0][0]
            self._adjust(covariance[0][:], (1 - self.soc) / doubt, doubt + 0.003 + 0.1 * rise_v * rise_v)
        self.soc = _within(self.soc)

    def _adjust(self, links: "list[float]", step: float, variance: float) -> None:
        self.soc += links[0] * step
        self._errors[0] += links[1] * step
        self._errors[1] += links[2] * step
        for state in range(3):
            row, share = self._covariance[state], links[state] / variance
            for other in range(3):
                row[other] -= links[other] * share

    def _read_at_rest(self, volts: float) -> None:
        """Two such readings, and the charge drawn between them, give the capacity. It may be off between."""
        resting_v, _, rise_v, _ = self._predict(self.soc, 0, 0, self._middle, self.slow)
        soc = self._resting_soc(volts - rise_v)
        cold = self.temp_c < 10  # Then a cell that has been worked hard stays low for long.
        if abs(volts - resting_v - rise_v) > 0.04 + 0.6 * abs(rise_v) and (soc > self.soc or not cold):
            self.soc, self._errors = _within(soc), [0, 0]
        if cold or soc < 0:
            return
        span = self.anchor - soc
        if span >= 0.4 and 0.3 < self.drawn / span < 1.3:
            self.health += _within((self.drawn / span - self.health) * span / 2, -0.1, 0.1)
        if span >= 0.4 or self.anchor < 0 or self.drawn < 0.01:
            self.anchor, self.drawn = soc, 0
