"""The text of `pack.log()` and `pack.stats()`. `on_demand` loads this module for one call."""

import struct

from packwarden import board
from packwarden.blackbox import events, journal
from packwarden.blackbox.events import NO_READING, Event
from packwarden.blackbox.lifetime import BAND_EDGES_C, LOAD_EDGES_A, Extremes
from packwarden.blackbox.recorder import BlackBox
from packwarden.core.faults import FIRST_APP_CODE, TABLE

_MAX_EVENTS = 200  # They must fit the heap.
_ENDINGS = ("", " by the host", " after a power-off", " (the first)")  # by `State.last_ending`
# Each is a format, and what to divide a sample's reading by.
_VOLTS, _AMPS, _CELSIUS = ("{:.2f} V", 100), ("{:+.2f} A", 100), ("{:.1f} C", 10)


def print_log(logs: "list[journal.Journal]", count: int) -> None:
    if not isinstance(count, int) or not 0 < count <= _MAX_EVENTS:
        print(f"count is {repr(count)}; give 1 to {_MAX_EVENTS}. `packwarden log` reads the whole log.")
        return
    # Read the queue before the files, so that an event that is written meanwhile is not missed.
    waiting = [event for log in logs for entry in log.queue[:] for event in events.parse(entry.record)]
    written: "list[Event]" = []
    try:
        for log in logs:
            enough = len(written) + count
            for path in log.paths:
                if len(written) < enough:
                    written += journal.read(path)
        written += journal.read(journal.FIRST_PATH)
    except (OSError, MemoryError) as error:
        print(f"Part of the log cannot be read here: {repr(error)}. Try `packwarden log`.")
    # The app's events have numbers of their own, so only the time puts them among the firmware's.
    found = {
        (event.boot, event.uptime_s, event.uptime_ms, event.number): event for event in waiting + written
    }
    print(" boot        uptime  event")
    for key in sorted(found)[-count:]:
        event = found[key]
        minutes = event.uptime_s // 60
        uptime = f"{minutes // 60}:{minutes % 60:02d}:{event.uptime_s % 60:02d}.{event.uptime_ms:03d}"
        text = _event_text(event) + (" (selftest)" if event.provoked else "")
        print(f"{event.boot:5} {uptime:>13}  {text:<38} {_sample_text(event.sample)}")
    if waiting:
        print(f"{len(waiting)} of the latest are not in the flash yet.")


def _event_text(event: Event) -> str:
    what, code, text = event.what, event.code, event.text
    if what == events.BOOT:
        cause = events.RESET_CAUSES[code if code < len(events.RESET_CAUSES) else 0]
        return f"boot: {cause}{_ENDINGS[event.count] if event.count < len(_ENDINGS) else ''}"
    if what == events.UPDATE:
        return "update kept" if code == events.KEPT else f"update rolled back after {text}"
    fault, text = (text, "") if code >= FIRST_APP_CODE else (_fault_name(code), text)
    return {
        events.SET: fault + (", from before" if event.count else f": {text}" if text else ""),
        events.CLEARED: f"{fault} clears",
        events.REPEATED_AND_HOLDS: f"{fault} x {event.count} more, and holds",
        events.REPEATED: f"{fault} x {event.count} more",
        events.REQUEST: f"request: {text}",
        events.FAILURE: text,
        events.APP: f"app: {text}" + (f"; {event.count} left out before" if event.count else ""),
        events.STORE: f"store: {text}" + (f"; {event.count} lost" if event.count else ""),
    }.get(what, f"an event of kind {what}")


def _fault_name(code: int) -> str:
    names = [fault.name for fault in TABLE if fault.code == code]
    return names[0] if names else f"fault {code}"


def _sample_text(sample: bytes) -> str:
    """Inputs that the board lacks are left out. A dash stands for an invalid reading."""
    values = struct.unpack(events.SAMPLE, sample)[1:5]
    fitted = (board.VOLTAGE, board.CURRENT, True, len(board.THERMISTORS) > 1)
    units = (_VOLTS, _AMPS, _CELSIUS, _CELSIUS)
    return "  ".join(_reading_text(value, unit) for value, unit, shown in zip(values, units, fitted) if shown)


def _reading_text(value: int, unit: "tuple[str, int]") -> str:
    return "-" if value == NO_READING else unit[0].format(value / unit[1])


def print_lifetime(black_box: BlackBox) -> None:
    for label, text in _lifetime_rows(black_box):
        print(f"  {label:<14}{text}")


def _lifetime_rows(black_box: BlackBox) -> "list[tuple[str, str]]":
    life, settings = black_box.lifetime, black_box.settings
    rows = [
        ("serial", settings.serial or "none"),
        ("calibration", settings.calibration_in_words() if any(settings.calibration) else "none"),
        ("boots", str(black_box.stored.boots)),
        ("powered", _duration(life.powered_s.units)),
    ]
    for label, time_s, charge, switch in (
        ("discharging", life.discharging_s, life.out_as, board.TRIGGER),
        ("charging", life.charging_s, life.in_as, board.CHARGER),
    ):
        amount = f", {charge.units / 3600:.3f} Ah" if board.CURRENT else ""
        rows.append((label, _duration(time_s.units) + amount if board.CURRENT or switch else "not measured"))
    for label, extremes, unit in (
        ("voltage", life.voltage, _VOLTS),
        ("current", life.current, _AMPS),
        ("temperature", life.temp, _CELSIUS),
    ):
        if extremes.highest != NO_READING:
            rows.append((label, _span(extremes, unit)))
    bands = [f"below {BAND_EDGES_C[0]} C"] + [f"from {edge_c} C" for edge_c in BAND_EDGES_C]
    rows += [(band, _duration(time_s.units)) for band, time_s in zip(bands, life.bands_s) if time_s.units]
    bands = [f"below {LOAD_EDGES_A[0]} A"] + [f"from {edge_a} A" for edge_a in LOAD_EDGES_A] + ["empty"]
    times_s = life.loads_s + [life.empty_s]
    rows += [(band, _duration(time_s.units)) for band, time_s in zip(bands, times_s) if time_s.units]
    if life.steps:
        rows.append(("resistance", f"{round(100 * life.resistance)} % of a new cell's"))
    counts = [f"{_fault_name(code)} x {count}" for code, count in enumerate(life.counts, 1) if count]
    return rows + [("faults", ", ".join(counts) or "none")]


def _span(extremes: Extremes, unit: "tuple[str, int]") -> str:
    return f"{_reading_text(extremes.lowest, unit)} to {_reading_text(extremes.highest, unit)}"


def _duration(seconds: int) -> str:
    return f"{seconds // 3600} h {seconds // 60 % 60:02d} min {seconds % 60:02d} s"
