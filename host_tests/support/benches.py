"""What several tests ask of a bench: its own report, and another release to run."""

from ast import literal_eval

from packwarden_tools.image import flash
from packwarden_tools.image.sources import Source


def snapshot(pack):
    return literal_eval(pack.repl("pack.snapshot()"))


def sources_with(pack, /, **added):
    """The pack's firmware, with this code at the end of these modules."""
    sources = dict(pack.rig.mcu.sources)
    for module, code in added.items():
        name = f"packwarden/{module}.py"
        sources[name] = Source(name, sources[name].text + code)
    return sources


def reset_into_trial(pack, release):
    pack.set(mcu="reset")
    flash.put(flash.mount(pack.rig.mcu.flash), {"/new.zip": release})
    pack.rig.mcu.flash.stalled_us = 0  # That was not the firmware's writing.
