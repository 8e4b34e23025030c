"""The files that hold one record each, such as the state, the calibration and the lifetime figures."""

import struct
from dataclasses import dataclass, replace

from pydantic import FiniteFloat, TypeAdapter, ValidationError

from packwarden_tools.blackbox import retained
from packwarden_tools.blackbox.events import reading
from packwarden_tools.blackbox.records import MalformedError, fault_name, name_in, need, text
from packwarden_tools.common.prose import visible

Range = tuple[float | None, float | None]  # the lowest and the highest
Setting = bool | int | FiniteFloat | str

STATE = struct.Struct("<IIBH")
_STATE_READINGS = struct.Struct("<Ihh")  # They follow it, once the pack has had valid readings.
_CALIBRATION = struct.Struct("<5h")
LIFETIME = struct.Struct("<5I6h7IB")
WEAR = struct.Struct("<8I2H")  # It follows the lifetime's counts, unless an earlier release wrote them.
GAUGE = struct.Struct("<3I5h")
LOCKOUTS = {5: "overcurrent_lockout", 6: "lockout_record_lost"}
_ENDINGS = {0: "open", 1: "update", 2: "power_off"}
_LONGEST_SERIAL = 32


@dataclass(frozen=True)
class State:
    boots: int
    trips: int  # loop 1's, as stored: 5 and 6 are lockouts
    lockout: str | None
    loop2_trips: int
    cooling_after_trip: bool
    cooling_after_overload: bool
    heating_fast: bool
    trip_held: bool
    shipped: bool
    thermistor_stuck: bool
    flags: tuple[str, ...]  # all that are set, those above too
    counts: dict[str, int]  # all of them, likewise
    ended: str  # "open": the run has not ended, or not in order
    credit_s: int
    # The last valid readings before it was stored. None where the record, or the board, has none.
    pack_v: float | None
    temps_c: tuple[float, float] | None  # The first and the last thermistor's, which may be the same.


@dataclass(frozen=True)
class Calibration:
    voltage_percent: float
    current_percent: float
    temps_c: tuple[float, float]
    current_zero_a: float


@dataclass(frozen=True)
class Lifetime:
    powered_s: int
    discharging_s: int
    charging_s: int
    charge_out_as: int
    charge_in_as: int
    pack_v: Range
    current_a: Range
    temp_c: Range
    temp_bands_s: tuple[int, ...]  # below -10 °C, then from -10, 0, 15, 30, 45 and 60 °C
    faults: dict[str, int]  # how often each was set, without those that never were
    current_bands_s: tuple[int, ...] | None = (
        None  # of discharge: below 1 A, then from 1, 2, 5, 10, 20 and 50 A
    )
    empty_s: int | None = None
    resistance: float | None = None  # over a new cell's
    resistance_steps: int = 0  # how many measurements are in that mean

    @property
    def unmeasured(self) -> list[str]:
        """The figures that are 0 only because the board has no current input."""
        names = ("discharging_s", "charging_s", "charge_out_as", "charge_in_as")
        return [name for name in names if self.current_a == (None, None) and not getattr(self, name)]


@dataclass(frozen=True)
class GaugedCell:
    capacity_ah: float
    resistance: float  # over the middle cell's
    share: float  # its capacity, likewise


@dataclass(frozen=True)
class Gauge:
    soc_pct: float
    level_pct: float
    capacity_ah: float
    rated_ah: float
    cycles: float
    learned_ah: float | None = None  # the middle cell's capacity, once it has been measured
    cells: tuple[GaugedCell, ...] = ()  # on a board with a cell monitor


def decode_state(payload: bytes) -> State:
    need(payload, STATE.size)
    boots, bits, ended, credit_s = STATE.unpack_from(payload)
    flags, counts = retained.flags(bits), retained.counts(bits)
    trips = counts["trips"]
    pack_v = temps_c = None
    if len(payload) >= STATE.size + _STATE_READINGS.size:
        pack_mv, first, last = _STATE_READINGS.unpack_from(payload, STATE.size)
        pack_v, temps_c = pack_mv / 1000 or None, (first / 10, last / 10)
    return State(
        boots=boots,
        trips=trips,
        lockout=name_in(LOCKOUTS, trips) if trips >= min(LOCKOUTS) else None,
        loop2_trips=counts["loop2"],
        cooling_after_trip="ic_trip_cooling" in flags or "unexplained_cooling" in flags,
        cooling_after_overload="overload_cooling" in flags,
        heating_fast="heating_fast" in flags,
        trip_held="loop1_latched" in flags,
        shipped="shipped" in flags,
        thermistor_stuck="thermistor_stuck" in flags,
        flags=flags,
        counts=counts,
        ended=name_in(_ENDINGS, ended),
        credit_s=credit_s,
        pack_v=pack_v,
        temps_c=temps_c,
    )


def decode_permanent(payload: bytes) -> list[str]:
    return [fault_name(code) for code in dict.fromkeys(payload)]


def decode_serial(payload: bytes) -> str:
    if not 1 <= len(payload) <= _LONGEST_SERIAL:
        raise MalformedError(f"it has {len(payload)} characters, not 1 to {_LONGEST_SERIAL}")
    return text(payload)


def decode_calibration(payload: bytes) -> Calibration:
    need(payload, _CALIBRATION.size)
    voltage, current, first, second, zero = values = _CALIBRATION.unpack_from(payload)
    if max(abs(voltage), abs(current)) > 500 or max(abs(first), abs(second)) > 50 or abs(zero) > 1000:
        raise MalformedError(f"its corrections, {values}, are out of range")
    return Calibration(voltage / 100, current / 100, (first / 10, second / 10), zero / 1000)


def decode_gauge(payload: bytes) -> Gauge:
    need(payload, GAUGE.size)
    rated, capacity, cycles, soc, level, *_ = GAUGE.unpack_from(payload)
    if not 0 <= level <= soc <= 1000:
        raise MalformedError(f"its state of charge and level, {soc} and {level} ‰, are out of range")
    learned_ah = capacity / 1000 if capacity != rated else None
    whole = Gauge(soc / 10, level / 10, capacity / 1000, rated / 1000, cycles / 1000, learned_ah)
    return _with_its_cells(whole, payload[GAUGE.size :])


def _with_its_cells(middle: Gauge, data: bytes) -> Gauge:
    """With a cell monitor the first figures are the middle cell's, and the pack's own follow."""
    figures = 3 + 3 * data[0] if data else 0
    if len(data) <= 2 * figures or figures <= 3:
        return middle
    held, room, _, *each = (figure / 1000 for figure in struct.unpack_from(f"<{figures}h", data, 1))
    cells = (
        GaugedCell(round(capacity * middle.capacity_ah, 3), resistance, capacity)
        for capacity, resistance in zip(each[::3], each[1::3], strict=True)
    )
    soc_pct = round(100 * held / max(held + room, 0.001), 1)
    usable_ah = round((held + room) * middle.capacity_ah, 3)
    return replace(middle, soc_pct=soc_pct, capacity_ah=usable_ah, cells=tuple(cells))


def decode_charge_limit(payload: bytes) -> int:
    need(payload, 1)
    if not 30 <= payload[0] <= 100:
        raise MalformedError(f"its limit, {payload[0]} %, is out of range")
    return payload[0]


def decode_app_settings(payload: bytes) -> dict[str, Setting]:
    try:
        stored = TypeAdapter(dict[str, Setting]).validate_json(payload)
    except ValidationError:
        raise MalformedError("it is no JSON table of numbers and texts") from None
    return {visible(name): visible(x) if isinstance(x, str) else x for name, x in stored.items()}


def decode_lifetime(payload: bytes) -> Lifetime:
    need(payload, LIFETIME.size)
    *figures, faults = LIFETIME.unpack_from(payload)
    need(payload, LIFETIME.size + 4 * faults)
    counts = struct.unpack_from(f"<{faults}I", payload, LIFETIME.size)
    life = Lifetime(
        powered_s=figures[0],
        discharging_s=figures[1],
        charging_s=figures[2],
        charge_out_as=figures[3],
        charge_in_as=figures[4],
        pack_v=(reading(figures[5], 100), reading(figures[6], 100)),
        current_a=(reading(figures[7], 100), reading(figures[8], 100)),
        temp_c=(reading(figures[9], 10), reading(figures[10], 10)),
        temp_bands_s=tuple(figures[11:]),
        faults={fault_name(code): count for code, count in enumerate(counts, 1) if count},
    )
    if len(rest := payload[LIFETIME.size + 4 * faults :]) < WEAR.size:
        return life
    *bands_s, empty_s, permille, steps = WEAR.unpack_from(rest)
    resistance = permille / 1000 if steps else None
    return replace(
        life, current_bands_s=tuple(bands_s), empty_s=empty_s, resistance=resistance, resistance_steps=steps
    )
