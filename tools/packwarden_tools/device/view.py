"""A snapshot as text. Everything goes through `Text`, so nothing from the pack is taken for markup."""

from rich.text import Text

from packwarden_tools.board.description import Description
from packwarden_tools.common import terminal
from packwarden_tools.common.faults import ADVICE
from packwarden_tools.device.snapshot import App, Gauge, PinState, Readings, Snapshot, Timing

_STATES = {
    "starting": "It permits nothing until it has checked its first readings.",
    "crashed": "Every path is blocked, and the watchdog is about to restart it.",
    "failed": "Every path is blocked. Fix the cause, then deploy again or cycle the power.",
}


def show(text: Text) -> None:
    with terminal.saying() as out:
        out.print(text)


def page(snapshot: Snapshot, port: str, about: Description | None = None) -> Text:
    """The whole snapshot, for `status` and the live view. `about` has the advice for an app's faults."""
    state = (snapshot.state, "bold green" if snapshot.supervising else "bold red")
    title = f"{snapshot.board or 'An unknown board'} on {port}, firmware {snapshot.firmware or 'unknown'}: "
    lines = [Text.assemble((title, "bold"), state)]
    if snapshot.state in _STATES:
        lines.append(Text(_STATES[snapshot.state]))
    lines += _release(snapshot)
    for name, path in sorted(snapshot.paths.items()):
        verdict = ("permitted", "green") if path.permitted else ("blocked", "red")
        link = " at the pins, in spite of " if path.permitted else ": "
        lines.append(_row(name, Text.assemble(verdict, link + "; ".join(path.why) if path.why else "")))
    lines += _measured(snapshot)
    if snapshot.app:
        lines.append(_row("app", _app(snapshot.app)))
    if snapshot.pins:
        pins = sorted(snapshot.pins.items(), key=lambda item: item[1].gpio)
        lines.append(_row("pins", Text(", ".join(_pin(name, pin) for name, pin in pins))))
    if snapshot.timing:
        lines.append(_row("timing", Text(_timing(snapshot.timing))))
    lines += [line for name in snapshot.faults for line in _fault(name, snapshot.app, about)]
    if "faults" in snapshot.model_fields_set and not snapshot.faults:
        lines.append(Text("No faults."))
    lines += [line for name in snapshot.causes for line in _fault(name, None, None)]
    lines += [Text(f"Note: {note}.", "yellow") for note in snapshot.notes]
    return Text("\n").join(lines)


def line(snapshot: Snapshot, time_s: float) -> str:
    """One line of what changes, for `watch` in a pipe."""
    parts = [f"{time_s:.2f} s", snapshot.state]
    if snapshot.readings:
        parts.append(_readings(snapshot.readings))
        if snapshot.readings.cells_v:
            parts.append(f"cells: {_cells(snapshot.readings)}")
    if snapshot.paths:
        blocked = [name for name, path in snapshot.paths.items() if not path.permitted]
        parts.append(f"blocked: {', '.join(sorted(blocked)) or 'nothing'}")
    if snapshot.faults:
        parts.append(f"faults: {', '.join(snapshot.faults)}")
    if snapshot.causes:
        parts.append(f"the IC's trip: {', '.join(snapshot.causes)}")
    if snapshot.failure and not snapshot.supervising:
        parts.append(snapshot.failure)
    return " | ".join(parts)


def _release(snapshot: Snapshot) -> list[Text]:
    lines = []
    if "serial" in snapshot.model_fields_set:
        lines.append(_row("serial number", Text(snapshot.serial or "not set")))
    if snapshot.release:
        trial = ", on trial: a reset now brings back the one before"
        lines.append(_row("release", Text.assemble(snapshot.release, (trial * snapshot.on_trial, "yellow"))))
    if snapshot.rollback:
        lines.append(_row("last update", Text(f"rolled back after {snapshot.rollback}", "red")))
    if snapshot.failure:
        lines.append(_row("last failure", Text(snapshot.failure, "red")))
    return lines


def _measured(snapshot: Snapshot) -> list[Text]:
    lines = []
    if snapshot.readings:
        lines.append(_row("readings", Text(_readings(snapshot.readings))))
        if "cells_v" in snapshot.readings.model_fields_set:
            lines.append(_row("cells", Text(_cells(snapshot.readings))))
    if snapshot.gauge:
        lines.append(_row("gauge", Text(_gauge(snapshot.gauge))))
    if snapshot.charge_limit_pct not in (None, 100):
        lines.append(_row("charge limit", Text(f"{snapshot.charge_limit_pct} %")))
    return lines


def _row(label: str, value: Text) -> Text:
    return Text.assemble((f"  {label:13}", "dim"), " ", value)


def _app(app: App) -> Text:
    pins = (
        f"{name} " + {0.0: "off", 1.0: "on"}.get(on, f"{100 * on:.0f} %")
        for name, on in sorted(app.pins.items())
    )
    settings = (f"{name} = {value!r}" for name, value in sorted(app.settings.items()))
    state = (
        (app.failure, "red") if app.failure else f"{app.file} is {'running' if app.running else 'stopped'}"
    )
    return Text.assemble(state, *(f"; {part}" for part in (", ".join(pins), ", ".join(settings)) if part))


def _fault(name: str, app: App | None, about: Description | None) -> list[Text]:
    if not (fault := ADVICE.get(name) or (about.advice(name) if about else None)):
        what = "a fault of the app's" if app and name in app.faults else "unknown to these tools"
        return [Text.assemble((name, "bold red"), f": {what}; ask pack.faults() at the REPL.")]
    return [
        Text.assemble((name, "bold red"), f": {fault.meaning}."),
        Text(f"  Clears when {fault.release}."),
        Text(f"  Check: {fault.check}."),
    ]


def _readings(readings: Readings) -> str:
    parts = ["no temperature" if temp is None else f"{temp:.1f} °C" for temp in readings.temps_c]
    if readings.cell_thermistors and readings.temps_c[readings.cell_thermistors :]:
        parts[-1] += " on the FETs"
    if readings.pack_v is not None:
        parts.append(f"{readings.pack_v:.2f} V")
    if readings.current_a is not None:
        parts.append(f"{readings.current_a:+z.2f} A")
    if readings.trigger is not None:
        parts.append("trigger closed" if readings.trigger else "trigger open")
    if readings.charger is not None:
        parts.append("charger attached" if readings.charger else "no charger")
    return ", ".join(parts) or "none"


def _cells(readings: Readings) -> str:
    if not (cells_v := readings.cells_v):
        return "no reading"
    apart_mv = 1000 * (max(cells_v) - min(cells_v))
    balancing = f"; balancing {', '.join(map(str, readings.balancing))}" if readings.balancing else ""
    return f"{' '.join(f'{volts:.3f}' for volts in cells_v)} V, {apart_mv:.0f} mV apart{balancing}"


def _gauge(gauge: Gauge) -> str:
    optional = (
        ("{:.0f} %", gauge.soc_pct),
        ("{:.2f} Ah when full", gauge.capacity_ah),
        ("{:,} cycles", gauge.cycles),
        ("{:.0f} min left", None if gauge.run_time_s is None else gauge.run_time_s / 60),
        ("{}", "by resting voltage alone" if gauge.method == "voltage" else None),
    )
    return ", ".join(form.format(value) for form, value in optional if value is not None) or "no reading"


def _pin(name: str, pin: PinState) -> str:
    value = (
        f"code {pin.code}" if pin.code is not None else {0: "low", 1: "high", None: "?"}.get(pin.level, "?")
    )
    return f"{name} (GP{pin.gpio}) {value}" + (f" after {pin.edges} edge(s)" if pin.edges else "")


def _timing(timing: Timing) -> str:
    optional = (
        ("worst tick {:,} µs", timing.worst_tick_us),
        ("longest gap {:,} ms", timing.longest_gap_ms),
        ("{:,} bytes free", timing.free_heap),
        ("last reset: {}", timing.reset_cause),
        ("MicroPython {}", timing.micropython),
    )
    parts = [form.format(value) for form, value in optional if value is not None]
    return ", ".join([f"up {timing.uptime_ms / 1000:,.1f} s", f"{timing.ticks:,} ticks", *parts])
