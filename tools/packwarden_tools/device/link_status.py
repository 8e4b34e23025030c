"""A snapshot from the serial link's registers. Only USB gives the pins, the timing and the app."""

from contextlib import suppress
from typing import Any

from packwarden.core.faults import FIRST_APP_CODE
from packwarden_tools import registers
from packwarden_tools.board.compiler import PATH_BITS
from packwarden_tools.board.description import Description, parse_description
from packwarden_tools.common.faults import FAULTS
from packwarden_tools.device.modbus import RefusedError, SerialLink
from packwarden_tools.device.snapshot import VERSION, Snapshot, parse_snapshot

_PATHS = {"charge": PATH_BITS["charge"], "discharge": PATH_BITS["loop1"], "discharge2": PATH_BITS["loop2"]}


def status(link: SerialLink) -> tuple[Snapshot, Description | None]:
    """The description is read only if the registers need it."""
    now: dict[str, Any] = link.registers()
    about = None
    if now["temperature2"] is not None or max(now["faults"], default=0) >= FIRST_APP_CODE:
        with suppress(RefusedError):  # An earlier release has no files.
            about = parse_description(link.file(registers.DESCRIPTION_FILE))
    rows = {fault.code: (name, fault.blocks) for name, fault in FAULTS.items()}
    rows |= {fault.code: (name, fault.blocks) for name, fault in about.app_faults.items()} if about else {}
    faults, causes = (
        dict(rows.get(code, (f"unknown_{code}", 0)) for code in sorted(now[key]))
        for key in ("faults", "causes")
    )
    blocking = faults | ({"charge_limit": _PATHS["charge"]} if now["charge_limit_reached"] else {})
    raw = {
        "version": VERSION,
        "state": dict(enumerate(registers.STATES)).get(now["state"], "unknown"),
        **{key: now[key] for key in ("board", "firmware", "release", "serial", "boots", "cells", "parallel")},
        "faults": list(faults),
        "causes": list(causes),
        "paths": {
            path: {
                "permitted": bool(permitted),
                "why": [name for name, paths in blocking.items() if paths & bit],
            }
            for path, bit in _PATHS.items()
            if (permitted := now[f"{path}_permitted"]) is not None
        },
        "charge_limit_pct": now["charge_limit"],
        "readings": _readings(now, about),
        "gauge": None if now["gauge_method"] is None else _gauge(now),
    }
    return parse_snapshot(raw, link.port.name), about


def _over(value: int | None, per_unit: int) -> float | None:
    return None if value is None else value / per_unit


def _readings(now: dict[str, Any], about: Description | None) -> dict[str, object]:
    temps = [now["temperature"]] + [now["temperature2"]] * (now["temperature2"] is not None)
    readings: dict[str, object] = {
        "temps_c": [_over(temp, 10) for temp in temps],
        "pack_v": _over(now["voltage"], 1000),
        "current_a": _over(now["current"], 1000),
        **{key: None if now[key] is None else bool(now[key]) for key in ("trigger", "charger")},
    }
    if about and "fet_thermistor" in about.features:
        readings["cell_thermistors"] = 1
    if now["balancing"] is not None:
        cells = [cell for cell in range(1, registers.MOST_CELLS + 1) if now[f"cell{cell}"] is not None]
        readings["cells_v"] = [now[f"cell{cell}"] / 1000 for cell in cells]
        readings["balancing"] = [cell for cell in cells if now["balancing"] >> cell & 1]
    return readings


def _gauge(now: dict[str, Any]) -> dict[str, object]:
    return {
        "method": "voltage" if now["gauge_method"] else "counting",
        "soc_pct": _over(now["state_of_charge"], 10),
        "level_pct": _over(now["level"], 10),
        "run_time_s": now["run_time"],
        "capacity_ah": _over(now["capacity"], 1000),
        "cycles": now["cycles"],
    }
