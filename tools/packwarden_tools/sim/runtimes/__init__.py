"""Where the firmware can run: under CPython, on MicroPython's own VM, or on an emulated RP2040."""

from importlib import import_module
from typing import Literal

from packwarden_tools.sim.mcu import Mcu

Runtime = Literal["cpython", "micropython", "rp2040"]
_MCUS: dict[Runtime, tuple[str, str]] = {
    "cpython": ("packwarden_tools.sim.fake.fake_mcu", "FakeMcu"),
    "micropython": ("packwarden_tools.sim.runtimes.wasm.mcu", "WasmMcu"),
    "rp2040": ("packwarden_tools.sim.runtimes.rp2040.mcu", "Rp2040Mcu"),
}
RUNTIMES = tuple(_MCUS)


def mcu_on(runtime: Runtime) -> type[Mcu]:
    """Imported only when asked for, so that a run under CPython does not pay for the others."""
    module, name = _MCUS[runtime]
    mcu: type[Mcu] = getattr(import_module(module), name)
    return mcu
