"""The REPL's text is loaded for one call. If it cannot be, `pack` says so, and all else goes on."""

import pytest

from packwarden_tools.image.build import RELEASE, uncompiled
from packwarden_tools.image.sources import Source
from support.benches import reset_into_trial, sources_with

METHODS = ("help", "status", "faults", "log", "stats", "pins", "timing", "block", "clear", "allow")
TEXT_MODULES = ("advice", "fault_text", "log_text", "status_text")
NOT_SHOWN = "The details cannot be shown: "
NO_FILE = f"{NOT_SHOWN}the running release's file is damaged, replaced or gone. Deploy again.\n"
STATE = "print(sorted(sys.modules), sorted(dir(sys.modules['packwarden'])), sys.path)"


def release_with(pack, **added):
    return uncompiled(sources_with(pack, **added))[RELEASE]


def write(pack, path, data):
    pack.repl(f"with open({path!r}, 'wb') as file: file.write({data!r})")


def assert_nothing_is_mounted(pack):
    with pytest.raises(OSError, match="NOENT"):
        pack.repl("import os; os.stat('/release/packwarden')")


@pytest.fixture
def pack(started):
    pack = started("pt6005-5s")
    pack.repl("import os, sys")
    return pack


def test_no_method_leaves_a_module_a_mount_or_a_changed_path(pack):
    before = pack.repl(STATE)
    assert not any(f"'{name}'" in before for name in TEXT_MODULES)
    pack.set(temperature=70)
    pack.run(2)
    for method in METHODS:
        assert NOT_SHOWN not in pack.repl(f"pack.{method}()")
        assert pack.repl(STATE) == before
    assert_nothing_is_mounted(pack)


def test_the_users_files_shadow_nothing(pack):
    pack.repl("os.mkdir('/packwarden')")
    write(pack, "/packwarden/status_text.py", b"HELP = 'mine'")
    assert "pack.status()" in pack.repl("pack.help()")


@pytest.mark.parametrize(
    "spoil",
    [
        lambda pack: pack.repl("os.remove('/release.zip')"),
        lambda pack: write(pack, "/release.zip", b""),
        lambda pack: write(pack, "/release.zip", release_with(pack)[:-9]),
        lambda pack: write(pack, "/release.zip", release_with(pack).replace(b"dict[str", b"dict[stR")),
        lambda pack: write(
            pack,
            "/release.zip",
            uncompiled(pack.rig.mcu.sources | {"packwarden/board.py": Source("", "RELEASE = '0'")})[RELEASE],
        ),
    ],
    ids=["gone", "empty", "cut short", "a changed byte", "another release"],
)
def test_requests_still_act_without_the_release_file(pack, spoil):
    before = pack.repl(STATE)
    spoil(pack)
    assert pack.repl("pack.status()") == NO_FILE
    assert pack.repl("pack.block()") == "Blocked until pack.allow().\n" + NO_FILE
    assert pack.blocked("discharge")
    assert pack.repl("pack.allow()") == "Your block is lifted.\n" + NO_FILE
    assert not pack.blocked("discharge")
    pack.repl("pack._supervisor.policy.retries.set_trips(5)")
    assert pack.repl("pack.clear()").startswith("The lockout is lifted.\n")
    assert pack.repl("pack.snapshot()['faults']") == "[]\n"
    assert pack.repl(STATE) == before
    assert_nothing_is_mounted(pack)


def test_a_full_heap_is_named(pack):
    write(pack, "/release.zip", release_with(pack, status_text="raise MemoryError\n"))
    assert pack.repl("pack.block()").endswith(f"{NOT_SHOWN}the heap is full. Delete some variables.\n")
    assert pack.blocked("discharge")


def test_a_ctrl_c_in_the_import_gets_through_and_leaves_all_as_it_was(pack):
    before = pack.repl(STATE)
    write(pack, "/release.zip", release_with(pack, status_text="raise KeyboardInterrupt\n"))
    assert pack.repl("try: pack.help()\nexcept KeyboardInterrupt: print('stopped')") == "stopped\n"
    assert pack.repl(STATE) == before
    assert_nothing_is_mounted(pack)


def test_a_call_from_inside_littlefs_does_not_enter_it_again(pack):
    mcu, answers = pack.rig.mcu, []

    def callback():
        mcu.flash.after_access = lambda: None
        answers.append(mcu.repl("pack.block()"))

    mcu.flash.after_access = callback
    write(pack, "/mine", b"mine")
    assert "inside a use of the flash" in answers[0]
    assert pack.blocked("discharge")


def start_trial(pack, **added):
    reset_into_trial(pack, release_with(pack, board="RELEASE = '12345678'\n", **added))
    pack.run(2)


def test_a_release_finds_its_own_text_on_trial_and_after_it(pack):
    start_trial(pack, status_text="HELP = 'new'\n")
    assert pack.repl("print(pack.snapshot()['on_trial']); pack.help()") == "True\nnew\n"
    pack.run(10)
    assert pack.repl("print(pack.snapshot()['on_trial']); pack.help()") == "False\nnew\n"


@pytest.mark.parametrize("module", TEXT_MODULES)
def test_a_release_whose_text_will_not_import_fails_its_trial(pack, module):
    start_trial(pack, **{module: "raise ValueError('planted')\n"})
    assert "rolled back after a failed start: ValueError('planted')" in pack.repl("pack.status()")
