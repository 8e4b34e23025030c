"""The pack as a whole in plain words: its state, its lifetime figures, and what limits its log."""

from itertools import pairwise

from packwarden_tools.blackbox.gaps import silence
from packwarden_tools.blackbox.singles import Lifetime, Range, State
from packwarden_tools.blackbox.store import Store


def _bands(edges: tuple[int, ...], unit: str) -> tuple[str, ...]:
    between = (f"at {low} to {high}" for low, high in pairwise(edges))
    return tuple(f"{band} {unit}" for band in (f"below {edges[0]}", *between, f"from {edges[-1]}"))


TEMP_BANDS = _bands((-10, 0, 15, 30, 45, 60), "°C")
CURRENT_BANDS = _bands((1, 2, 5, 10, 20, 50), "A")
_BROWN_OUTS = "a brown-out, or a reset just after the start?"
_ENDINGS = {
    "update": "was ended by the host",
    "power_off": "powered off in order",
}
# A count or a flag that is not here goes by its own name.
_COUNTS = {
    "trips": "trip(s) of loop 1",
    "loop2": "trip(s) of loop 2",
    "charge_trips": "attempt(s) by a charger that is too strong",
}
_FLAGS = {
    "ic_trip_cooling": "cooling down after the IC's trip",
    "unexplained_cooling": "cooling down after a trip of unknown cause",
    "overload_cooling": "cooling down after an overload",
    "loop1_latched": "the IC still holds its trip",
    "charger_was_away": "the next charger lifts the lockout",
    "off_under_trigger": "the trigger was closed at the power-off",
    "latched_ov": "the IC's over-voltage trip",
    "latched_ct": "the IC's trip for the charge temperature",
    "latched_dt": "the IC's trip for heat in a discharge",
    "latched_uv": "the last pull got no current",
    "unproven_permit": "discharge was permitted after a loss of power, so the next start counts a trip",
}


def title(store: Store) -> str:
    return f"Pack {store.serial}" if store.serial else "A pack with no known serial number"


def head(store: Store) -> list[tuple[str, str]]:
    """Labelled facts about the pack."""
    state, (board, version, release) = store.state, store.identity
    firmware = f", firmware {version} ({release or 'unknown release'})" if version else ""
    rows = [("board", f"{board or 'unknown'}{firmware}")]
    if state:
        ended = _ENDINGS.get(state.ended, f"had an ending of type {state.ended}")
        ending = "" if state.ended == "open" else f"; boot {state.boots} {ended}"
        rows += [("boots", f"{store.boots:,}{ending}"), ("lockout", state.lockout or "none")]
        if stored := "; ".join(_retained(state)):
            rows.append(("remembered", stored))
    else:
        rows += [("boots", f"at least {store.boots:,}"), ("lockout", "unknown: no current state was read")]
    rows.append(("permanent", "unknown" if store.permanent is None else ", ".join(store.permanent) or "none"))
    if fix := store.calibration:
        scales = f"voltage {fix.voltage_percent:+.2f} %, current {fix.current_percent:+.2f} %"
        scales += f" and its zero {fix.current_zero_a:+.3f} A" if fix.current_zero_a else ""
        first, second = fix.temps_c
        two = second or any(event.readings.has_thermistor2 for event in store.events)
        temps = f"thermistors {first:+} and {second:+}" if two else f"thermistor {first:+}"
        rows.append(("calibration", f"{scales}, {temps} °C"))
    if gauge := store.gauge:
        learned = f"; {gauge.capacity_ah:.2f} Ah of a rated {gauge.rated_ah:.2f}, {gauge.cycles:,.1f} cycles"
        rows.append(("gauge", f"{gauge.soc_pct:.0f} % when last written{learned if gauge.cycles else ''}"))
        if gauge.cells:
            capacities = " ".join(f"{cell.capacity_ah:.2f}" for cell in gauge.cells)
            resistances = " ".join(f"{cell.resistance:.2f}" for cell in gauge.cells)
            rows.append(("cells", f"{capacities} Ah; resistance {resistances} times the middle cell's"))
    if store.charge_limit_pct not in (None, 100):
        rows.append(("charge limit", f"{store.charge_limit_pct} %"))
    if settings := store.app_settings:
        rows.append(("app", ", ".join(f"{name} = {value!r}" for name, value in sorted(settings.items()))))
    return rows + (_lifetime(store.lifetime) if store.lifetime else [("lifetime", "unknown")])


def silences(store: Store) -> list[str]:
    return [f"{silent(store, boots)}: {_BROWN_OUTS}" for boots in store.silent_boots]


def silent(store: Store, boots: range) -> str:
    return silence(boots) + (f", unless boot {store.boots} was still running" if store.boots in boots else "")


def caveats(store: Store) -> list[str]:
    """What is not damage, but limits what the log can say."""
    unknown = [
        f"{record.file}: a record of unknown kind or version (kind {record.kind}, version {record.version}) "
        f"at byte {record.offset}; update these tools"
        for record in store.unknown
    ]
    rotated = sum(not (gap.lost or gap.silent) for gap in store.gaps)
    unsaved = sum(event.origin == "ram" for event in store.events)
    return [
        *store.notes,
        *silences(store),
        *([f"the numbering has {rotated:,} gap(s) that rotation may explain"] if rotated else []),
        *([f"{unsaved:,} event(s) were still in RAM, and not yet in flash"] if unsaved else []),
        *unknown,
    ]


def time_in_bands(seconds: dict[str, int]) -> str:
    return ", ".join(f"{duration(spent)} {band}" for band, spent in seconds.items() if spent)


def _retained(state: State) -> list[str]:
    """The retained counts and flags in words, but for a lockout, which has a row of its own."""
    counts = state.counts | ({"trips": 0} if state.lockout else {})
    counted = [f"{count} {_COUNTS.get(name, name)}" for name, count in counts.items() if count]
    return counted + [_FLAGS.get(flag, flag) for flag in state.flags]


def _lifetime(life: Lifetime) -> list[tuple[str, str]]:
    spent = [
        f"{how} time not measured" if f"{how}_s" in life.unmeasured else f"{duration(seconds)} {how}"
        for seconds, how in (
            (life.powered_s, "powered"),
            (life.discharging_s, "discharging"),
            (life.charging_s, "charging"),
        )
    ]
    charge = f"{life.charge_out_as / 3600:,.2f} Ah out, {life.charge_in_as / 3600:,.2f} Ah in"
    ranges = (_range(life.pack_v, "V"), _range(life.current_a, "A"), _range(life.temp_c, "°C"))
    loads = time_in_bands(dict(zip(CURRENT_BANDS, life.current_bands_s or (), strict=False)))
    return [
        ("lifetime", ", ".join(spent)),
        ("charge", "not measured" if {"charge_out_as", "charge_in_as"} <= {*life.unmeasured} else charge),
        ("extremes", ", ".join(filter(None, ranges)) or "none"),
        ("temperature", time_in_bands(dict(zip(TEMP_BANDS, life.temp_bands_s, strict=True))) or "none"),
        *([("current", loads)] if loads else []),
        *([("resistance", f"{100 * life.resistance:.0f} % of a new cell's")] if life.resistance else []),
    ]


def _range(extremes: Range, unit: str) -> str:
    low, high = ("?" if value is None else f"{value:g}" for value in extremes)
    return "" if extremes == (None, None) else f"{low} to {high} {unit}"


def duration(seconds: int) -> str:
    if seconds < 120:
        return f"{seconds} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"
