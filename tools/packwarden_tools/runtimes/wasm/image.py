"""The files that a VM starts with: the built firmware, the fakes, and the ADC's tables."""

import struct
from base64 import b64encode
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from packwarden_tools.build import Source, compiled
from packwarden_tools.sim.adc import noise_steps, transfer_table


def image(sources: Mapping[str, Source], seed: int) -> dict[str, str]:
    """By path in the VM, in base64."""
    files = {f"/flash/{name}": data for name, data in compiled(sources).items()} | _fakes(seed)
    return {path: b64encode(data).decode() for path, data in files.items()}


@cache
def _fakes(seed: int) -> dict[str, bytes]:
    transfer, noise = transfer_table(), noise_steps(seed)
    return {f"/sim/{path.name}": path.read_bytes() for path in Path(__file__).parent.glob("vm/*.py")} | {
        "/sim/transfer": struct.pack(f"<{len(transfer)}H", *transfer),
        "/sim/noise": struct.pack(f"{len(noise)}b", *noise),
    }
