"""A cut at every write of the black box: the pack supervises, with the old state or the new, and its log."""

import struct

import pytest

from packwarden_tools.blackbox import read_store
from support.cuts import Recording, check_whole, start_from
from support.edits import IDLE_25_MIN
from support.store_format import PERMANENT, record, state
from support.stores import power_on_with, pulse, store_files, trip

# 4,084 bytes of old events: the file has no room for another.
FULL = [
    b"".join(record(1, struct.pack("<IIIHB", 1, 2 * file + n, 0, 0, 6) + bytes(2017)) for n in range(2))
    for file in range(32)
]


def first_life(pack):
    """Every file and folder is made, and five trips end in a lockout."""
    pack.run(3)
    for _ in range(5):
        trip(pack)
    pack.run(4)
    assert pack.faults == {"overcurrent_lockout"}


def rotation(pack):
    for _ in range(6):
        pack.run(11)
        pulse(pack)
    pack.run(3)
    assert "/store/log/00000002" not in pack.rig.mcu.flash.files()


def service(pack):
    pack.run(3)
    for call in ("set_serial('A1')", "set_serial('B22')", "set_calibration(voltage_gain=1.01)"):
        pack.repl(f"pack.{call}")
        pack.run(1)
    pack.repl("pack.clear(permanent=True)")
    pack.run(3)
    assert pack.faults == set()


LIVES = {
    first_life: {},
    rotation: {f"log/{n + 1:08d}": data for n, data in enumerate(FULL)} | {"state": state()},
    service: {"state": state(trips=5), "permanent": record(PERMANENT, bytes([30]))},
}


@pytest.mark.parametrize("life", LIVES)
def test_a_cut_at_any_write_loses_nothing(bench, edited_board, record_property, life):
    pack = bench(edited_board(IDLE_25_MIN, board="pt6005-5s"))
    pack.run(0.06)  # The firmware is installed, and has not had a tick.
    power_on_with(pack, LIVES[life])
    recording = Recording(pack)
    life(pack)
    checked = []
    for cut in recording.cuts():
        files = check_whole(cut)
        found = read_store({name: data for name, data in store_files(files).items() if "log/" not in name})
        expected = set(found.permanent) | ({found.state.lockout} if found.state else set())
        start_from(pack, cut)
        assert pack.faults == expected - {None}, cut.where
        assert pack.blocked("discharge") == bool(pack.faults), cut.where
        checked.append(cut.where)
    assert len(checked) > 100
    record_property("power cuts", len(checked))
