"""Counts charge, and corrects the count with a model of the cell: a Kalman filter. See docs/gauge.md.

It only computes, so `packwarden gauge` runs the same code on the host. Voltages are one cell's, currents are
C-rates (positive into the pack), and a state of charge, `soc`, runs from 0 to 1.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

# The time constants of the model's three lags, or RC branches. `fit-cell` uses the same.
FAST_S = 2
MIDDLE_S = 40
SLOW_S = 800
RESTED_S = 40  # The resting voltage is read this long into a rest, before an idle pack powers off.
_STATES = 4  # of the filter
_TELLING_STEP_V = 0.03  # of a new cell from one second to the next, for the step to show a resistance


def _locate(knots: "Sequence[int]", value: float) -> "tuple[int, float]":
    """Return the index of the knot below the value, and the fraction to the next. It extrapolates."""
    at = 0
    while at < len(knots) - 2 and value > knots[at + 1]:
        at += 1
    return at, (value - knots[at]) / (knots[at + 1] - knots[at])


def _clamp(value: float, low: float = 0, high: float = 1) -> float:
    return low if value < low else high if value > high else value


def _dot(a: "Sequence[float]", b: "Sequence[float]") -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


def permilles(parts: "list[float]") -> "tuple[int, ...]":
    """For the gauge's record."""
    return tuple(round(max(-30, min(part, 30)) * 1000) for part in parts)


class Gauge:
    """`model` is board.GAUGE. `rested`: no load has been on for a while before the first update."""

    def __init__(self, model: "Sequence[Sequence[int]]", rested: bool) -> None:
        self.soc = -1.0  # Unknown. This and the next five may be restored before the first update.
        self.health = 1.0  # the learned capacity, as a fraction of the rated one
        self.cycles = 0.0
        self.anchor = -1.0  # the soc at the rest from which the capacity is being measured; -1 if none
        self.drawn = 0.0  # the charge drawn since that rest, as a fraction of the rated capacity
        self.slow = 0.0  # the current, lagged by SLOW_S
        self.started = False  # Set it to keep a restored `soc` without checking it against the voltage.
        self.rest_s = 0.0 if rested else -2.0 * RESTED_S  # A load of unknown size takes longer to fade.
        self.temp_c = 25.0
        self.resistance = 1.0  # over the model's. It is higher in an aged cell, and lower in a warm core.
        self.step_resistance = 0.0  # the same, as a step of the current has just shown it; 0 if none has
        self._model = model
        self._last_volts = self._last_rise_v = 0.0
        self._fast = self._middle = 0.0
        # The filter's states are `soc`, the errors of the middle and the slow lag, and `resistance`.
        self._lag_errors = [0.0, 0.0]
        prior = 0.0025 if rested else 0.1
        self._covariance = [[1e-4, 0, 0, 0], [0, prior, 0, 0], [0, 0, prior, 0], [0, 0, 0, 0.15]]

    def update(self, seconds: float, current: float, volts: float, flowing: bool) -> None:
        """One step of the filter, of at most 3 s. `current` and `volts` are the means over that step."""
        if not self.started:
            self._start(current, volts, flowing)
        self._fast += (current - self._fast) * _clamp(seconds / (FAST_S + seconds / 2))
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
        """Use in place of `update` with no current reading: go by the voltage, and hold `soc` under load."""
        soc = _clamp(self.resting_soc(volts))
        self.rest_s = 0 if flowing else max(self.rest_s, 0) + seconds
        if self.soc < 0 or not (self.started or flowing):
            self.soc = soc
        elif self.rest_s >= RESTED_S or (charging and soc > self.soc):
            self.soc += (soc - self.soc) * seconds / 10
        self.started, self.anchor, self._last_volts = True, -1, 0

    def start_at_rest(self, volts: float, by_voltage: bool) -> None:
        if by_voltage:
            self.follow(0, volts, False, False)
        else:
            self._start(0, volts, False)

    def empty_soc(self, guess: float, current: float) -> float:
        """Improve a guess of the `soc` at which this current, if it lasts, takes the cell to `pack_low`."""
        resting_v, _, rise_v, _ = self._predict(guess, current, current, current, self.slow)
        return _clamp(guess + (self._model[0][1] / 1000 - resting_v - rise_v) / 10, 0, self.soc)

    def resting_v_and_slope(self, soc: float) -> "tuple[float, float]":
        """The voltage at which the cell would come to rest, and how that rises with `soc`."""
        resting_mv, at = self._model[1], min(int(soc * 20), 19)
        slope = (resting_mv[at + 1] - resting_mv[at]) / 50
        return resting_mv[at] / 1000 + slope * (soc - at / 20), slope

    def resting_soc(self, volts: float) -> float:
        """Return the state of charge for this resting voltage. It may lie outside 0 to 1."""
        at, part = _locate(self._model[1], volts * 1000)
        return (at + part) / 20

    def _predict(
        self, soc: float, current: float, fast: float, middle: float, slow: float
    ) -> "tuple[float, float, float, list[float]]":
        """Return the resting voltage, its slope, the voltage that the currents add, and five parameters.

        Those are the four resistances, in volts at 1 C, and the offset. They are interpolated in the model's
        table, which has a row for each temperature, of six states of charge with five parameters each.
        """
        _, _, temps_c, socs_pct, units_uv, table = self._model
        soc = _clamp(soc)
        row, down = _locate(temps_c, _clamp(self.temp_c, temps_c[0], temps_c[-1]))
        column, across = _locate(socs_pct, soc * 100)
        scale = self.resistance / 1e6
        colder_v, warmer_v = units_uv[row] * (1 - down) * scale, units_uv[row + 1] * down * scale
        params = []
        for at in range(30 * row + 5 * column, 30 * row + 5 * column + 5):
            colder = table[at] + (table[at + 5] - table[at]) * across
            warmer = table[at + 30] + (table[at + 35] - table[at + 30]) * across
            params.append(colder * colder_v + warmer * warmer_v)
        rise_v = params[0] * current + params[1] * fast / (1 + abs(fast))
        rise_v += params[2] * middle + params[3] * slow - params[4]
        resting_v, slope = self.resting_v_and_slope(soc)
        return resting_v, slope, rise_v, params

    def _start(self, current: float, volts: float, flowing: bool) -> None:
        """Keep a stored state of charge if the voltage agrees with it. Otherwise go by the voltage."""
        self.started = True
        self._fast = current
        covariance = self._covariance
        if self.soc >= 0:
            resting_v, _, rise_v, params = self._predict(self.soc, current, current, 0, 0)
            residual_v = volts - resting_v - rise_v
            # The time off is unknown, so anything from all to none of the slow lag may be left.
            self.slow = _clamp(residual_v / (params[3] + 0.001), min(self.slow, 0), max(self.slow, 0))
            if abs(residual_v - params[3] * self.slow) < (0.1 if self.rest_s else 0.04) + 0.6 * abs(rise_v):
                covariance[0][0] = 0.0004
                covariance[2][2] += self.slow * self.slow
                return
        self.soc, self.anchor, self.slow = 0.5, -1, 0
        covariance[0][0] = 0.09
        lag = least = 0.0
        if flowing and self.rest_s and current < 0:  # The load may have been on for long.
            lag = -0.42
            least = 0.4  # Lower down the resistances rise, and would bear out a wrong guess.
            covariance[1][1] = 10  # So `soc` is not settled until `resistance` has been learned.
        self._lag_errors = [lag, lag]
        for _ in range(3):  # Iterate, because the model's parameters depend on `soc`.
            rise_v = self._predict(self.soc, current, current, lag, lag)[2]
            self.soc = _clamp(self.resting_soc(volts - rise_v), least)

    def _correct(self, seconds: float, current: float, volts: float) -> None:
        """The Kalman filter proper. Its variances were tuned on measured drive cycles."""
        errors, covariance = self._lag_errors, self._covariance
        decay = (1, 1 - seconds / MIDDLE_S, 1 - seconds / SLOW_S, 1)
        errors[0] *= decay[1]
        errors[1] *= decay[2]
        resting_v, slope, rise_v, params = self._predict(
            self.soc, current, self._fast, self._middle + errors[0], self.slow + errors[1]
        )
        self._measure_a_step(volts, rise_v / self.resistance)
        residual_v = volts - resting_v - rise_v
        load_squared = self._middle * self._middle
        soc_noise = 2e-8 + 1e-8 * current * current
        process_noise = (soc_noise, 2e-3 * load_squared, 3e-4 * load_squared, 1e-6 * load_squared)
        effects = (slope, params[2], params[3], rise_v / self.resistance)  # of each state, on the voltage
        cross = []  # the covariance of each state with the voltage
        for state in range(_STATES):
            row = covariance[state]
            for other in range(_STATES):
                row[other] *= decay[state] * decay[other]
            row[state] += process_noise[state] * seconds
            cross.append(_dot(row, effects))
        # Trust the voltage less under a heavy load, and when it is far from a `soc` of low variance.
        variance = 2e-4 + 0.25 * rise_v * rise_v + 4 * residual_v**4 / max(covariance[0][0], 0.001)
        variance += 4 * params[4] * params[4]  # The offset is large where even a trickle moves the voltage.
        variance += _dot(cross, effects)
        self._adjust(cross, residual_v / variance, variance)
        if self.soc > 1:  # No cell is more than full. Apply that as a measurement, which corrects the lags.
            prior = covariance[0][0]
            self._adjust(covariance[0][:], (1 - self.soc) / prior, prior + 0.003 + 0.1 * rise_v * rise_v)
        self.soc = _clamp(self.soc)

    def _measure_a_step(self, volts: float, rise_v: float) -> None:
        """Compare how far the voltage has moved with how far a new cell's would have, for the black box.

        The filter's own `resistance` is no record of wear: it distrusts a voltage that is far from its model.
        """
        new_cells_v = rise_v - self._last_rise_v
        telling = (
            self._last_volts and abs(new_cells_v) >= _TELLING_STEP_V and self.temp_c >= 10 and self.soc > 0.2
        )
        self.step_resistance = _clamp((volts - self._last_volts) / new_cells_v, 0, 8) if telling else 0
        self._last_volts, self._last_rise_v = volts, rise_v

    def _adjust(self, cross: "list[float]", step: float, variance: float) -> None:
        self.soc += cross[0] * step
        self._lag_errors[0] += cross[1] * step
        self._lag_errors[1] += cross[2] * step
        self.resistance = _clamp(self.resistance + cross[3] * step, 0.5, 3)
        for state in range(_STATES):
            row, share = self._covariance[state], cross[state] / variance
            for other in range(_STATES):
                row[other] -= cross[other] * share

    def _read_at_rest(self, volts: float) -> None:
        """Check `soc` against the resting voltage, and learn the capacity.

        That takes two such readings and the charge drawn between them. The pack may power off in between.
        """
        resting_v, _, rise_v, _ = self._predict(self.soc, 0, 0, self._middle, self.slow)
        soc = self.resting_soc(volts - rise_v)
        cold = self.temp_c < 10  # Then a cell that has been worked hard stays low for long.
        if abs(volts - resting_v - rise_v) > 0.04 + 0.6 * abs(rise_v) and (soc > self.soc or not cold):
            self.soc, self._lag_errors = _clamp(soc), [0, 0]
        if cold or soc < 0:
            return
        span = self.anchor - soc
        if span >= 0.4 and 0.3 < self.drawn / span < 1.3:
            self.health += _clamp((self.drawn / span - self.health) * span / 2, -0.1, 0.1)
        if span >= 0.4 or self.anchor < 0 or self.drawn < 0.01:
            self.anchor, self.drawn = soc, 0
