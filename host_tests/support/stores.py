"""A bench's flash from outside: what is in its store, and files put there behind the firmware's back."""

from packwarden_tools.blackbox import read_store
from packwarden_tools.image import flash


def store_files(files):
    return {path.removeprefix("/store/"): data for path, data in files.items() if path.startswith("/store/")}


def files_of(pack):
    return store_files(pack.rig.mcu.flash.files())


def store_of(pack):
    return read_store(files_of(pack))


def story(pack, *kinds):
    """The events in the flash, as (what, the fault or else the text)."""
    events = store_of(pack).events
    return [(event.what, event.fault or event.text) for event in events if event.what in kinds or not kinds]


def power_on_with(pack, files):
    """Cut the power, change these files of the store (None removes one), and start again."""
    pack.set(mcu="brown_out")
    volume = flash.mount(pack.rig.mcu.flash)
    flash.remove(volume, [f"/store/{name}" for name in files])
    flash.put(volume, {f"/store/{name}": data for name, data in files.items() if data is not None})
    pack.rig.mcu.flash.stalled_us = 0
    return pack


def trip(pack):
    """A short across the terminals, as soon as they are live."""
    assert pack.run(20, until=lambda: pack.conducts("discharge"))
    pack.set(short="terminals")
    pack.run(0.01)
    pack.set(short="none")
    pack.run(0.3)


def pulse(pack, wire="DOT_ALM", then_s=0.3):
    pack.set(wires={wire: "short"})
    pack.run(0.001)
    pack.set(wires={wire: "sound"})
    pack.run(then_s)
