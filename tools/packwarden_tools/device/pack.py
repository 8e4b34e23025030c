"""The `pack` object on the board, from the host: read it, and ask things of it."""

from typing import NamedTuple

from packwarden_tools.device.link import Link
from packwarden_tools.device.ports import DeviceError
from packwarden_tools.device.snapshot import Snapshot, parse_snapshot
from packwarden_tools.device.text import plain_lines

LOCKOUT = "overcurrent_lockout"
USER_BLOCK = "user_block"

# Never an import: on a half-written board, that would run a mixture of two versions.
FIND_PACK = "import sys\npack = getattr(sys.modules.get('packwarden.startup'), 'pack', None)\n"


class Cleared(NamedTuple):
    lifted: bool
    refused: bool
    message: str
    snapshot: Snapshot


def look(link: Link) -> Snapshot | None:
    """None if boot.py has not started Packwarden."""
    raw = link.ask(FIND_PACK + "answer = pack.snapshot() if pack else None")
    return None if raw is None else parse_snapshot(raw, link.port.name)


def read(link: Link) -> Snapshot:
    if snapshot := look(link):
        return snapshot
    if not _exists(link, "packwarden"):
        found = "this board runs MicroPython, but Packwarden is not on it"
    elif not _exists(link, "boot.py"):
        found = "Packwarden is not running: there is no boot.py, as after a deploy that was cut short"
    else:
        found = "Packwarden's files are there, but boot.py has not started this version of it"
    raise DeviceError(f"{link.port.name}: {found}; run `packwarden deploy BOARD`")


def status(link: Link) -> Snapshot:
    """`read`, with a warning for a supervisor that lives on only in RAM."""
    snapshot = read(link)
    if not _exists(link, "boot.py"):
        snapshot.notes.append(
            "there is no boot.py, so the next reset ends all supervision; run `packwarden deploy BOARD`"
        )
    return snapshot


def clear(link: Link) -> Cleared:
    """Refused if the lockout stays, or if there was none and other faults hold, which no request lifts."""
    before = read(link)
    if not before.supervising:
        return Cleared(False, True, f"Nothing was cleared: the pack's state is {before.state}.", before)
    message = plain_lines(link.run(f"{FIND_PACK}pack.clear()"))
    after = read(link)
    lifted = LOCKOUT in before.faults and LOCKOUT not in after.faults
    return Cleared(lifted, not after.supervising or (bool(after.faults) and not lifted), message, after)


def _exists(link: Link, name: str) -> bool:
    return link.ask("import os\nanswer = name in os.listdir('/')", name=name) is True
