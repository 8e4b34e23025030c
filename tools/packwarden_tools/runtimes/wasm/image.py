"""The files that a VM starts with: the built firmware, the fakes, and the ADC's tables."""

import struct
from base64 import b64encode
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from packwarden_tools.build import Source, compile_module
from packwarden_tools.sim.adc import noise_steps, transfer_table


def built(sources: Mapping[str, Source]) -> dict[str, bytes]:
    """What `build` makes of these sources, by path on the device."""
    return dict(_built(name, source.text) for name, source in sources.items())


def image(sources: Mapping[str, Source], seed: int) -> dict[str, str]:
    """By path in the VM, in base64."""
    files = {f"/flash/{name}": data for name, data in built(sources).items()} | _fakes(seed)
    return {path: b64encode(data).decode() for path, data in files.items()}


@cache
def _built(name: str, text: str) -> tuple[str, bytes]:
    if name == "boot.py":
        return name, text.encode()
    with TemporaryDirectory() as scratch:
        path = Path(scratch, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        compile_module(Path(scratch), name)
        return f"{name.removesuffix('.py')}.mpy", path.with_suffix(".mpy").read_bytes()


@cache
def _fakes(seed: int) -> dict[str, bytes]:
    transfer, noise = transfer_table(), noise_steps(seed)
    return {f"/sim/{path.name}": path.read_bytes() for path in Path(__file__).parent.glob("vm/*.py")} | {
        "/sim/transfer": struct.pack(f"<{len(transfer)}H", *transfer),
        "/sim/noise": struct.pack(f"{len(noise)}b", *noise),
    }
