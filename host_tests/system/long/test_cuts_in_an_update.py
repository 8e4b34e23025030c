"""A cut at every write of a deploy, of the new release's trial and of a rollback."""

import json
from itertools import islice
from types import SimpleNamespace

import pytest

from packwarden_tools.device.deploy import install
from packwarden_tools.image.build import RELEASE, uncompiled
from support.benches import snapshot, sources_with
from support.cuts import Recording, check_whole, start_from
from support.store_format import state
from support.stores import power_on_with

SHARES = 4  # so that the work can be spread over processes


class BenchLink:
    """As device.link.Link. Each command takes a tick."""

    port = SimpleNamespace(name="bench")

    def __init__(self, pack):
        self._pack = pack

    def run(self, code, **values):
        self._pack.run(0.1)
        return self._pack.repl(f"exec({code!r}, dict({values!r}, __builtins__=__builtins__))")

    def ask(self, code, **values):
        printed = self.run(f"{code}\nimport json\nprint()\nprint(json.dumps(answer))", **values)
        return json.loads(printed.splitlines()[-1])


def update(bench, module, addition):
    """A locked pack with a past, and the recording of its update to a release with this code added."""
    pack = power_on_with(bench("pt6005-5s"), {"state": state(trips=5)})
    pack.run(1)
    pack.repl("pack.set_serial('A1'); pack.set_calibration(current_gain=1.02)")
    pack.run(3)
    files = uncompiled(sources_with(pack, **{module: addition}))
    old_release = pack.rig.mcu.flash.files()["/release.zip"]
    recording = Recording(pack)
    install(BenchLink(pack), files)
    if module != "board":
        recording = Recording(pack)  # The copy is the same as for a sound release.
    pack.set(mcu="reset")
    pack.run(15)
    return pack, recording, old_release, files[RELEASE]


def check(pack, cut, releases):
    """Returns the firmware's version after the start."""
    assert check_whole(cut)["/release.zip"] in releases, cut.where
    start_from(pack, cut)
    now = snapshot(pack)
    assert (now["state"], now["faults"], now["serial"]) == ("supervising", ["overcurrent_lockout"], "A1")
    assert "current x 1.0200" in pack.repl("pack.stats()")
    return now["firmware"]


@pytest.mark.parametrize("share", range(SHARES))
def test_a_cut_at_any_write_of_an_update_leaves_the_old_release_or_the_new(bench, record_property, share):
    pack, recording, old, new = update(bench, "board", "FIRMWARE = 'new'\n")
    assert pack.rig.mcu.flash.files()["/release.zip"] == new
    versions = [check(pack, cut, (old, new)) for cut in islice(recording.cuts(), share, None, SHARES)]
    assert (versions[0] != "new", versions[-1]) == (True, "new")
    record_property("power cuts", len(versions))


def test_a_cut_at_any_write_of_a_rollback_leaves_the_old_release(bench, record_property):
    pack, recording, old, _ = update(bench, "pack", "raise ValueError('planted')\n")
    assert "ValueError('planted')" in snapshot(pack)["rollback"]
    count = len([check(pack, cut, (old,)) for cut in recording.cuts()])
    assert count > 30
    record_property("power cuts", count)
