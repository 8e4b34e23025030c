"""The supervisor's state as plain data. It is all cached: the tick alone touches the pins and the ADC."""

import gc
import sys

from packwarden import board, memory
from packwarden.blackbox import BlackBox
from packwarden.faults import TABLE, WITH_ITS_TRIP, Fault
from packwarden.signals import CHARGE, LOOP1, LOOP2, PROTECTOR
from packwarden.startup import identity
from packwarden.supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from packwarden.gauging import Gauging


def take(
    supervisor: Supervisor, black_box: BlackBox, gauge: "Gauging | None", reset_cause: str
) -> "dict[str, Any]":
    snapshot = identity(state(supervisor), memory.last_failure())
    snapshot["on_trial"] = supervisor.on_trial
    snapshot["rollback"] = black_box.rollback
    snapshot["serial"] = black_box.settings.serial
    snapshot["boots"] = black_box.stored.boots
    snapshot["cells"] = board.CELLS
    snapshot["parallel"] = board.PARALLEL
    faults = active_faults(supervisor)  # Only once: all of this must fit between two ticks.
    snapshot["faults"] = [fault.name for fault in faults]
    snapshot["causes"] = [cause.name for cause in active_faults(supervisor, causes=True)]
    snapshot["paths"] = _paths(supervisor, faults)
    snapshot["readings"] = _readings(supervisor)
    trims = supervisor.inputs.calibration
    snapshot["calibration"] = {
        "voltage_gain": 1 + trims[0] / 10_000,
        "current_gain": 1 + trims[1] / 10_000,
        "temp_offsets_c": [trim / 10 for trim in trims[2 : 2 + len(board.THERMISTORS)]],
        "current_zero_a": trims[4] / 1000,
    }
    snapshot["gauge"] = _gauge(gauge) if gauge else None
    snapshot["pins"] = _pins(supervisor)
    snapshot["timing"] = {
        "uptime_ms": supervisor.uptime_s * 1000 + supervisor.uptime_ms,
        "ticks": supervisor.ticks,
        "worst_tick_us": supervisor.worst_tick_us,
        "longest_gap_ms": supervisor.longest_gap_ms,
        "free_heap": gc.mem_free(),
        "reset_cause": reset_cause,
        "micropython": ".".join(str(part) for part in sys.implementation.version[:3]),
    }
    return snapshot


def state(supervisor: Supervisor) -> str:
    if supervisor.crash is not None:
        return "crashed"
    policy = supervisor.policy
    waking = not supervisor.inputs.readings.alarms_valid and not policy.shutdown.dropped
    return "starting" if waking and supervisor.uptime_s == 0 else "supervising"


def active_faults(supervisor: Supervisor, causes: bool = False) -> "list[Fault]":
    holding = supervisor.policy.faults.by_code
    return [fault for fault in TABLE if holding[fault.code] and (fault.clears == WITH_ITS_TRIP) == causes]


def _paths(supervisor: Supervisor, faults: "list[Fault]") -> "dict[str, object]":
    """`why` also names the charge faults that this board is leaving to the IC."""
    policy = supervisor.policy
    stopped = policy.stopped
    paths: "dict[str, object]" = {}
    for name, path in (("charge", CHARGE), ("discharge", LOOP1), ("discharge2", LOOP2)):
        if path == LOOP2 and not board.CONTROLS & LOOP2:
            continue
        why = [fault.name for fault in faults if fault.blocks & path]
        if policy.shutdown.dropped and path != CHARGE:
            why.append("PD_N is low, to stop a charge")
        elif stopped & path and not why:
            why.append("the IC is waking" if board.CONTROLS & PROTECTOR else "the inputs are settling")
        paths[name] = {"permitted": not stopped & path, "why": why}
    return paths


def _readings(supervisor: Supervisor) -> "dict[str, object]":
    inputs = supervisor.inputs
    readings = inputs.readings
    return {
        "temps_c": [
            readings.temps_decidegc[index] / 10 if thermistor.is_sound() else None
            for index, thermistor in enumerate(inputs.thermistors)
        ],
        "pack_v": readings.pack_mv / 1000 if inputs.voltage and readings.voltage_valid else None,
        "current_a": readings.current_ma / 1000 if inputs.current and readings.current_valid else None,
        "trigger": readings.trigger_closed if inputs.trigger else None,
        "charger": readings.charger_detected if inputs.charger else None,
    }


def _gauge(gauge: "Gauging") -> "dict[str, object]":
    def scaled(value: "int | None", by: int) -> "float | None":
        return None if value is None else value / by

    return {
        "method": "voltage" if gauge.by_voltage else "counting",
        "soc_pct": scaled(gauge.soc_permille, 10),
        "level_pct": scaled(gauge.level_permille, 10),
        "run_time_s": gauge.run_time_s,
        "capacity_ah": scaled(gauge.capacity_mah, 1000),
        "cycles": gauge.cycles,
    }


def _pins(supervisor: Supervisor) -> "dict[str, dict[str, int]]":
    inputs = supervisor.inputs
    seen = {alarm.gpio: {"level": alarm.level, "edges": alarm.edges} for alarm in inputs.alarms}
    for pin in supervisor.outputs.controls + (inputs.trigger, inputs.charger):
        if pin:
            seen[pin.gpio] = {"level": pin.level}
    if board.POWER_HOLD and supervisor.outputs.power_hold:
        seen[board.POWER_HOLD[0]] = {"level": supervisor.outputs.power_hold()}
    for channel in inputs.thermistors + (inputs.voltage, inputs.current):
        if channel:
            seen[channel.gpio] = {"code": (channel.counts + 4) // 8}
    return {name: dict(seen[gpio], gpio=gpio) for gpio, name in board.PIN_NAMES}
