"""The steps that need no operator: the release, the serial number, the watchdog, the store and the faults."""

from packwarden_tools.blackbox.dump import read_dump
from packwarden_tools.blackbox.live import from_pack
from packwarden_tools.board import Board
from packwarden_tools.device import pack as device
from packwarden_tools.device import storage
from packwarden_tools.device.ports import CheckFailedError
from packwarden_tools.device.snapshot import Snapshot
from packwarden_tools.factory.pack_under_test import PackUnderTest, active_limits
from packwarden_tools.factory.provoking import LONGEST_COOL_DOWN_S
from packwarden_tools.factory.steps import Step, failed, passed, untested
from packwarden_tools.image import build
from packwarden_tools.image.built import Built
from packwarden_tools.image.sources import firmware_sources, release_id


def release(board: Board, built: Built | None, pack: PackUnderTest, now: Snapshot) -> Step:
    """The release's id is a hash of the firmware and the board file. Its file is checked byte for byte."""
    due = built.description.release if built else release_id(board)
    if not now.supervising or now.on_trial:
        return failed(
            "release", "not_supervising", f"its state is {now.state}: {now.failure or 'it is on trial'}"
        )
    if now.board != board.name:
        return failed("release", "wrong_board", f"it was built for {now.board}, and not for {board.name}")
    if now.release != due:
        why = "its firmware or its board file is not the one here; run `packwarden deploy BOARD` first"
        return failed("release", "wrong_release", f"it is {now.release}, and should be {due}: {why}")
    for name, data in (built.files if built else build.compiled(firmware_sources(board))).items():
        if not storage.matches(pack.link, f"/{name}", data):
            return failed("release", "damaged_release", f"{name} is not as it was built; deploy it again")
    return passed("release", f"{now.firmware} ({due}) for {board.name}")


def serial_number(pack: PackUnderTest, serial: str) -> Step:
    try:
        device.set_serial(pack.link, serial)
    except CheckFailedError as error:
        return failed("serial number", "store_failed", str(error))
    return passed("serial number", serial)


def watchdog(pack: PackUnderTest) -> Step:
    """Hang the pack, and expect a reset. The restart after it keeps the hang from counting as a failure."""
    # A start compares with a limit's trip level, so it would clear one that is within its hysteresis.
    if limits := active_limits(pack.snapshot()):
        return untested("watchdog", f"a reset could lift {limits}")
    pack.call("_note", "a hang, to test the watchdog")
    pack.call("_close_for_update")
    after = pack.hang()
    cause = after.timing.reset_cause if after.timing else None
    pack.restart()
    if cause != "watchdog timeout" or not after.failure:
        return failed("watchdog", "dead_watchdog", "a hang of 4 s did not end in a watchdog reset")
    return passed("watchdog", "it ended a hang with a reset")


def store(pack: PackUnderTest, serial: str) -> Step:
    """Read the store back from the flash, with the host's own reader."""
    dump = from_pack(pack.link, lambda fraction: None)
    found = read_dump(dump)
    problems = [*dump.problems, *found.file_damage]
    if "store_failed" in pack.snapshot().faults:
        problems.append("the pack has store_failed")
    if found.serial != serial:
        problems.append(f"it holds the serial number {found.serial!r}")
    if problems:
        return failed("store", "store_failed", "; ".join(problems))
    return passed("store", f"its {len(dump.files)} files read back whole")


def faults(pack: PackUnderTest) -> Step:
    """No fault may be left once those that the test raised have had time to clear. It clears none itself."""
    now = pack.wait(LONGEST_COOL_DOWN_S, until=lambda now: not now.faults)
    if now.faults:
        return failed("faults", "fault_holds", f"{', '.join(now.faults)} holds; see `packwarden status`")
    return passed("faults", "none holds")
