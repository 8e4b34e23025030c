"""Events in plain words, for the table and the page."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from packwarden_tools.blackbox.events import GATES, Event, Sample
from packwarden_tools.common.faults import ADVICE, SERIOUS

RESET_CAUSES = {1: "power-on", 2: "a soft reset", 3: "a deliberate reset", 4: "a watchdog timeout"}
_CUT_SHORT = {1: "power was lost in the run before", 4: "the run before crashed or hung"}  # by the cause
_RUN_BEFORE = {
    1: "the run before was ended by the host",
    2: "the run before powered off in order",
    3: "the first run",
    4: "how the run before ended is unknown",
}
UPDATES = {1: "An update was kept", 2: "An update was rolled back"}
_UNITS = ("V", "A", "°C")
_PATHS = {"charge": "charge", "discharge": "loop 1", "discharge2": "loop 2"}


class Line(NamedTuple):
    name: str  # the fault's, if it is about one
    text: str
    tone: Literal["story", "serious", "trip", "clear"]

    def __str__(self) -> str:
        return f"{self.name} {self.text}".strip()


def is_serious(event: Event) -> bool:
    """A later release's serious faults are known by their history."""
    return bool(event.history) or (event.fault in SERIOUS and event.what != "cleared")


def meaning(fault: str, event: Event | None = None) -> str:
    if event and event.of_the_app:
        return "a fault of the app's"
    return ADVICE[fault].meaning if fault in ADVICE else "a fault that these tools do not know"


def times(count: int) -> str:
    return "once" if count == 1 else f"{count:,} times"


def describe(event: Event) -> Line:
    line = _describe(event)
    return Line(line.name, f"{line.text} (provoked by selftest)", "clear") if event.provoked else line


def _describe(event: Event) -> Line:
    text = f": {event.text}" if event.text else ""
    if event.fault:
        return _describe_fault(event, event.fault, text)
    match event.what:
        case "boot":
            cause = RESET_CAUSES.get(event.code, f"an unknown cause ({event.code})")
            before = _RUN_BEFORE.get(event.count, f"the run before had an unknown ending ({event.count})")
            parts = (cause, before if event.count else _CUT_SHORT.get(event.code))
            return Line("", f"Boot, from {'; '.join(filter(None, parts))} ({event.text})", "story")
        case "request":
            return Line("", f"Request{text}", "story")
        case "update":
            outcome = UPDATES.get(event.code, f"An update had an unknown outcome ({event.code})")
            return Line("", outcome + text, "story" if event.code == 1 else "serious")
        case "failure":
            of_the_app = event.text.startswith("the app failed")
            return Line("", f"T{event.text[1:]}" if of_the_app else f"The firmware failed{text}", "serious")
        case "app":
            return Line(
                "", f"App{text}" + f"; {event.count:,} left out before it" * bool(event.count), "story"
            )
        case "store":
            lost = f"; {event.count:,} event(s) were lost" if event.count else ""
            return Line("", f"Trouble with the store{text}{lost}", "trip")
    return Line("", f"An event of type {event.what}, code {event.code}, count {event.count}{text}", "trip")


def _describe_fault(event: Event, fault: str, text: str) -> Line:
    tone: Literal["serious", "trip"] = "serious" if is_serious(event) else "trip"
    if event.what == "cleared":
        return Line(fault, f"cleared{text}", "clear")
    if event.resumed:
        return Line(fault, f"still set from before{text}", tone)
    if event.what == "set":
        return Line(fault, f"set: {meaning(fault, event)}{text}", tone)
    now = "holds" if event.holds else "is clear"
    return Line(fault, f"set again {times(event.count)}, and {now} now{text}", tone)


def uptime(seconds: float) -> str:
    minutes, ms = divmod(round(seconds * 1000), 60_000)
    return f"{minutes // 60}:{minutes % 60:02}:{ms / 1000:06.3f}"


def when(event: Event) -> str:
    return f"boot {event.boot}, {uptime(event.uptime_s)}"


def columns(sample: Sample) -> tuple[str, str, str]:
    """The voltage, the current and the temperatures, without their units."""
    temps = sample.temps_c if sample.has_thermistor2 else sample.temps_c[:1]
    return (
        "" if sample.pack_v is None else f"{sample.pack_v:.2f}",
        "" if sample.current_a is None else f"{sample.current_a:.2f}",
        "/".join("-" if temp is None else f"{temp:.1f}" for temp in temps),
    )


def filled_columns(events: Sequence[Event]) -> dict[int, str]:
    """The headings of those `columns` that any of the events has, by their place."""
    rows = [columns(event.readings) for event in events]
    return {place: unit for place, unit in enumerate(_UNITS) if any(row[place] for row in rows)}


def path_name(path: str, sample: Sample) -> str:
    return _PATHS[path] if sample.has_loop2 else path


def pins(sample: Sample) -> str:
    blocked = " and ".join(path_name(path, sample) for path in sample.blocked)
    if len(sample.blocked) == len(_PATHS):
        blocked = "every path"
    parts = (
        "trigger closed" if sample.trigger else "",
        "charger attached" if sample.charger else "",
        *(f"{alarm} {'off' if alarm in GATES else 'low'}" for alarm in sample.alarms),
        "PD_N low" if sample.pd_n_low else "",
        f"{blocked} blocked" if blocked else "",
    )
    return ", ".join(filter(None, parts))


def circumstances(event: Event) -> str:
    """The readings and pins at an event. The current has often stopped by then, so its peak is given too."""
    sample = event.readings
    figures = zip(columns(sample), _UNITS, strict=True)
    parts = [f"{figure} {unit}" for figure, unit in figures if figure.strip("-/")]
    said = ", ".join(filter(None, (*parts, pins(sample)))) or "no readings"
    peak = max(reversed(event.history), key=lambda s: abs(s.current_a or 0), default=sample)
    if abs(peak.current_a or 0) > abs(sample.current_a or 0) + 1:
        said += f"; the current peaked at {peak.current_a:.2f} A, {abs(peak.t_s):.2f} s earlier"
    if event.cells_v:
        said += f"; cells at {' '.join(f'{volts:.3f}' for volts in event.cells_v)} V"
    return f"still set from before; {said}" if event.resumed else said
