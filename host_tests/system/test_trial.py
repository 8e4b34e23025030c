"""A new release's one start: 10 s of supervision keep it, and anything else brings the old one back."""

import pytest

from packwarden_tools.image.build import RELEASE, uncompiled
from support.benches import reset_into_trial, snapshot, sources_with
from support.stores import story

IS_NEW = "FIRMWARE, RELEASE = 'new', '00000000'\n"
RAISES_ONCE_AT = """
update = History.update
def failing(self, elapsed_ms, once=[True]):
    from packwarden.startup import pack
    if pack._supervisor.uptime_s == {} and once and once.pop():
        raise ValueError
    return update(self, elapsed_ms)
History.update = failing
"""


@pytest.fixture
def on_trial(started):
    """A pack that is starting version "new", in which this code ends the module `history`."""

    def start(code="", spoil=lambda release: release):
        pack = started("pt6005-5s")
        reset_into_trial(pack, spoil(uncompiled(sources_with(pack, board=IS_NEW, history=code))[RELEASE]))
        return pack

    return start


def outcome(pack):
    """Whether the new release runs after 20 s more, and why not. Only one release is left."""
    pack.run(20)
    now = snapshot(pack)
    assert (now["state"], now["on_trial"], pack.conducts("discharge")) == ("supervising", False, True)
    assert [path for path in pack.rig.mcu.flash.files() if path.endswith((".zip", ".txt"))] == [
        "/release.zip"
    ]
    assert story(pack, "update") == [("update", now["rollback"] or "")]
    return now["firmware"] == "new", now["rollback"]


def test_a_good_release_is_kept_for_good(on_trial):
    pack = on_trial()
    assert outcome(pack) == (True, None)
    pack.set(mcu="brown_out")
    assert outcome(pack) == (True, None)


@pytest.mark.parametrize(
    ("mishap", "why"),
    [
        ("crash", "a crash: RuntimeError"),
        ("hang", "a hang: no tick came for 2 s"),
        ("brown_out", "a reset or a loss of power in its first 10 s"),
        ("soft_reset", "a reset or a loss of power in its first 10 s"),
    ],
)
def test_a_mishap_on_trial_brings_the_old_release_back(on_trial, mishap, why):
    pack = on_trial()
    pack.run(9.5)
    pack.set(mcu=mishap)
    assert outcome(pack) == (False, why)


@pytest.mark.parametrize("second", [3, 10])
def test_a_bug_in_the_black_box_fails_a_trial_up_to_its_last_tick(on_trial, second):
    assert outcome(on_trial(RAISES_ONCE_AT.format(second))) == (False, "a crash: ValueError")


@pytest.mark.parametrize(
    "spoil",
    [lambda data: b"", lambda data: data[:5000], lambda data: data.replace(b"_TICK_MS = ", b"_TICK_MS =9")],
    ids=["empty", "cut short", "one byte changed"],
)
def test_a_damaged_release_never_runs(on_trial, spoil):
    is_new, why = outcome(on_trial(spoil=spoil))
    assert (is_new, why.startswith("a failed start: ")) == (False, True)
