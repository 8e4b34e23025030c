"""The text of `pack.help()`, `status()`, `pins()` and `timing()`. `on_demand` loads it for one call."""

from packwarden import board
from packwarden.core.signals import IC_ENABLE
from packwarden.storage import trial

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

HELP = """\
pack.status()           each path and why it is blocked; temperature, voltage and current
pack.faults()           each active fault, what will clear it and what to check
pack.log(count=20)      the last events
pack.stats()            the figures of the pack's whole life
pack.pins()             raw levels, ADC codes and alarm edges
pack.timing()           worst tick, longest gap, free heap, reset cause and versions
pack.board_file()       the board file that the firmware was built from, with its limits
pack.block()            block all that this board can, until pack.allow() or a power failure
pack.allow()            lift that block, and no other
pack.clear()            lift a lockout; with permanent=True, the permanent faults too
pack.ship()             power off, until a charger is attached
pack.set_charge_limit(80)  end each charge there, in percent; 100 is no limit
pack.set_serial("A1")   store the serial number
pack.set_calibration()  from the next start: voltage_gain, current_gain, temp_offsets_c, current_zero_a
pack.readings           the last tick's temp_c, pack_v, current_a, trigger, charger, soc_pct and cells_v
pack.app                the pack that your app is given, as in pack.app.setting("level")
pack.snapshot()         the present state as a dict"""


def print_board_file(on_trial: bool) -> None:
    try:
        print(trial.read_from_the_release("/board.toml", on_trial).decode(), end="")
    except KeyError:
        print("The board file was too long to be kept in the release.")


def print_status(now: "dict[str, Any]") -> None:
    print(f"{board.NAME}: {now['state']}")
    print_paths(now)
    _print_readings(now["readings"])
    if now["gauge"]:
        _print_row("gauge", _gauge_text(now["gauge"]))
    if now["charge_limit_pct"] not in (None, 100):
        _print_row("charge limit", f"{now['charge_limit_pct']} %")
    if board.APP_FILES and now["app"]:
        _print_row("app", now["app"]["failure"] or f"{now['app']['file']} is running")
    _print_row("faults", ", ".join(now["faults"]) or "none")
    if now["causes"]:
        _print_row("IC's trip", ", ".join(now["causes"]))
    if now["failure"]:
        _print_row("last failure", now["failure"])
    if now["rollback"]:
        _print_row("update", f"rolled back after {now['rollback']}")


def _print_readings(readings: "dict[str, Any]") -> None:
    temps = ", ".join(_reading_text("{:.1f} C", temp_c) for temp_c in readings["temps_c"])
    _print_row("temperature", temps + (" on the FETs" if board.FET_HOT else ""))
    if board.VOLTAGE:
        pack_v = readings["pack_v"]
        per_cell = f" ({pack_v / board.CELLS:.2f} V a cell)" if pack_v else ""
        _print_row("voltage", _reading_text("{:.2f} V", pack_v) + per_cell)
    if board.MONITOR:
        _print_row("cells", _cells_text(readings))
    if board.CURRENT:
        _print_row("current", _reading_text("{:+.2f} A", readings["current_a"]))
    if board.TRIGGER:
        _print_row("trigger", "closed" if readings["trigger"] else "open")
    if board.CHARGER:
        _print_row("charger", "detected" if readings["charger"] else "none")


def print_pins(now: "dict[str, Any]") -> None:
    pins = now["pins"]
    for gpio, name in board.PIN_NAMES:
        pin = pins[name]
        seen = f"code {pin['code']}" if "code" in pin else ("high" if pin["level"] else "low")
        _print_row(name, f"GPIO {gpio:<3} {seen}" + (f", {pin['edges']} edges" if "edges" in pin else ""))
    if board.APP_FILES and now["app"]:
        for name, value in sorted(now["app"]["pins"].items()):
            _print_row(name, {0: "off", 1: "on"}.get(value) or f"on for {100 * value:.1f} %")


def print_timing(now: "dict[str, Any]") -> None:
    timing = now["timing"]
    _print_row("uptime", f"{timing['uptime_ms'] // 1000} s, {timing['ticks']} ticks")
    _print_row("worst tick", f"{timing['worst_tick_us']} us")
    if board.APP_FILES and now["app"]:
        _print_row("worst step", f"{now['app']['worst_step_us']} us")
    _print_row("longest gap", f"{timing['longest_gap_ms']} ms")
    _print_row("free heap", f"{timing['free_heap']} bytes")
    _print_row("reset cause", timing["reset_cause"])
    _print_row("last failure", now["failure"] or "none")
    _print_row(
        "versions", f"Packwarden {board.FIRMWARE} ({board.RELEASE}), MicroPython {timing['micropython']}"
    )


def print_paths(now: "dict[str, Any]") -> None:
    for name, path in sorted(now["paths"].items()):
        why = ", ".join(path["why"])
        if not path["permitted"]:
            _print_row(name, f"BLOCKED: {why}")
        elif why and board.COMMON_PORT:
            _print_row(name, f"permitted only while the load runs: {why}")
        elif why and board.CONTROLS & IC_ENABLE and (board.CHARGER or board.CURRENT or board.CHARGER_ASSUMED):
            _print_row(name, f"permitted only while no charge flows: {why}")
        else:
            _print_row(name, f"permitted, for this board cannot stop it: {why}" if why else "permitted")


def _cells_text(readings: "dict[str, Any]") -> str:
    cells_v, balancing = readings["cells_v"], readings["balancing"]
    if not cells_v:
        return "no reading"
    text = " ".join(f"{volts:.3f}" for volts in cells_v)
    text += f" V, {1000 * (max(cells_v) - min(cells_v)):.0f} mV apart"
    return text + ("; balancing " + ", ".join(str(cell) for cell in balancing) if balancing else "")


def _gauge_text(gauge: "dict[str, Any]") -> str:
    if gauge["soc_pct"] is None:
        return "no reading"
    parts = [f"{gauge['soc_pct']:.0f} %"]
    if gauge["method"] == "voltage":
        parts.append("by resting voltage alone")
    else:
        parts += [f"{gauge['capacity_ah']:.2f} Ah when full", f"{gauge['cycles']} cycles"]
    if gauge["run_time_s"] is not None:
        parts.append(f"{gauge['run_time_s'] // 60} min left")
    return ", ".join(parts)


def _print_row(label: str, text: str) -> None:
    print(f"  {label:<13} {text}")


def _reading_text(layout: str, value: "float | None") -> str:
    return "no reading" if value is None else layout.format(value)
