"""The service page's demonstration pack: what the firmware itself gives after a short simulated life."""

import base64
from ast import literal_eval
from contextlib import closing
from functools import cache

from packwarden_tools.image.built import about
from packwarden_tools.sim.fake.fake_mcu import FakeMcu
from packwarden_tools.sim.scenario.bench import Bench

_CELLS_V = {"all": 3.98, "2": 3.99, "4": 3.94, "6": 3.97}


@cache
def demonstration_pack() -> dict[str, object]:
    """Locked out by a jammed motor, and again with that lifted."""
    with closing(Bench("pt6007v-7s-cells", cell_voltage=_CELLS_V, cell_resistance="26 mΩ", load=6)) as pack:
        pack.run(1)
        pack.repl("pack.set_serial('DEMO-0001')")
        for seconds in (20, 8, 45):
            pack.set(trigger="closed")
            pack.run(seconds)
            pack.set(trigger="open")
            pack.run(5)
        pack.set(stall="loop1")
        for _ in range(20):
            pack.set(trigger="closed")
            pack.run(2.5)
            pack.set(trigger="open")
            if pack.run(8, until=lambda: "overcurrent_lockout" in pack.faults):
                break
        pack.set(stall="none", usb="attached")
        locked = _as_read(pack)
        pack.repl("pack.clear()")
        return {"locked": locked, "lifted": _as_read(pack)}


def _as_read(pack: Bench) -> dict[str, object]:
    def encoded(files: dict[str, bytes]) -> dict[str, str]:
        return {name: base64.b64encode(data).decode() for name, data in files.items()}

    pack.run(5)
    assert isinstance(pack.rig.mcu, FakeMcu)
    flash = pack.rig.mcu.flash.files()
    store = {path.removeprefix("/store/"): data for path, data in flash.items() if path.startswith("/store/")}
    return {
        "snapshot": literal_eval(pack.repl("pack.snapshot()")),
        "files": encoded(store),
        "about": encoded(about(flash["/release.zip"])),
    }
