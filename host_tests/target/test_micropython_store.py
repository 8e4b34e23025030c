"""The black box and the loader on MicroPython's own VM: the same flash as on CPython."""

import struct

import pytest

from packwarden_tools.image import flash
from packwarden_tools.image.build import RELEASE
from packwarden_tools.sim.mcu import as_installed
from support.benches import reset_into_trial
from support.stores import files_of

BUSY_DAY = [
    ({}, 3),
    ({"trigger": "closed"}, 2),
    ({"short": "loop1"}, 1),
    ({"trigger": "open", "short": "none"}, 6),
    ({"mcu": "soft_reset"}, 3),
    ({"wires": {"thermistor": "open"}}, 2),
    ({"wires": {"thermistor": "sound"}, "mcu": "brown_out"}, 3),
    ({"charger": "attached"}, 4),
    ({"charger": "removed", "mcu": "hang"}, 35),
]
CRASH = b"a crash: RuntimeError in hal/analog.py"
EVENT_HEAD_BYTES = 32  # up to the text's length


@pytest.fixture
def twins(bench):
    return [bench("pt6007v-7s", on=on) for on in ("micropython", "cpython")]


def records_without_a_crashs_text(data):
    """The two VMs differ in an exception's repr, and so in that record's lengths and CRC."""
    while data:
        length = 6 + struct.unpack_from("<H", data, 4)[0] + 4
        record, data = data[:length], data[length:]
        if CRASH in record:
            text_at = 6 + EVENT_HEAD_BYTES + 2
            yield record[6 : text_at - 2], record[text_at + record[text_at - 2] : -4]
        else:
            yield record


def note_writes(bench):
    """When each erase and page comes. Not where: the two releases differ in size."""
    writes = []
    bench.run(0.1)  # The release is installed by now.
    bench.rig.mcu.flash.before_write = lambda _, data: writes.append((bench.rig.now_us, len(data)))
    return writes


def test_a_busy_day_leaves_the_same_store_by_the_same_writes(twins):
    bench, reference = twins
    writes, expected = map(note_writes, twins)
    for each in twins:
        for conditions, seconds in BUSY_DAY:
            each.set(**conditions)
            each.run(seconds)
        each.repl("pack.set_serial('A1'); pack.set_calibration(current_gain=0.98)")
        each.run(3)
    names = {"state", "lifetime", "serial", "calibration", "first", "log/00000001"}
    assert names <= files_of(bench).keys()
    assert files_of(bench) == files_of(reference)
    assert writes == expected
    assert sum(size == flash.BLOCK_BYTES for _, size in writes) >= 5
    for statement, sample in (("pack.log(200)", "protector_overcurrent clears"), ("pack.stats()", "A1")):
        assert sample in bench.repl(statement)
        assert bench.repl(statement) == reference.repl(statement)


def test_a_crash_is_stored_the_same_but_for_its_text(twins):
    stores = []
    for bench in twins:
        bench.run(1)
        bench.set(mcu="crash")
        bench.run(6)
        assert b"RuntimeError('injected'" in files_of(bench)["first"]
        stores.append(
            {path: [*records_without_a_crashs_text(data)] for path, data in files_of(bench).items()}
        )
    assert stores[0] == stores[1]


def test_a_full_flash_is_told_by_its_errno(twins):
    for bench in twins:
        bench.run(1)
        bench.set(flash="full")
        bench.run(4)
        assert "store_failed" in bench.faults
        assert "store: the flash is full" in bench.repl("pack.log()")


@pytest.mark.parametrize(
    ("firmware", "outcome"), [("sound", "update kept"), ("broken", "update rolled back")]
)
def test_a_new_release_has_its_trial(twins, firmware, outcome):
    for bench in twins:
        mcu = bench.rig.mcu
        bench.run(1)
        reset_into_trial(bench, mcu.device_files(as_installed(mcu.sources, firmware))[RELEASE])
        bench.run(15)
        assert outcome in bench.repl("pack.log()")
        assert {path for path in mcu.flash.files() if path.endswith(".zip")} == {"/release.zip"}
    assert twins[0].rig.trace.entries == twins[1].rig.trace.entries


def test_littlefs_reaches_the_flash_through_the_firmwares_volume(twins):
    """So a tick that falls inside the REPL's use of a file finds the volume busy."""
    for bench in twins:
        mcu = bench.rig.mcu
        bench.run(1)
        answers = set()
        mcu.flash.after_access = lambda m=mcu, a=answers: a.add(m.repl("pack._black_box.volume.is_free()"))
        bench.repl("open('/note', 'w').close()")
        assert answers == {"False\n"}
