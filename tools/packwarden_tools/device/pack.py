"""The `pack` object on the board, from the host: read it, and ask things of it."""

from typing import NamedTuple

from packwarden_tools.common.faults import LOCKOUTS, PERMANENT
from packwarden_tools.common.files import InputError
from packwarden_tools.device.link import Link, LinkLostError
from packwarden_tools.device.ports import CheckFailedError, DeviceError
from packwarden_tools.device.snapshot import Snapshot, parse_snapshot
from packwarden_tools.device.text import plain, plain_lines

UNREADABLE = "unreadable"  # as a state
USER_BLOCK = "user_block"
_LONGEST_SERIAL = 32

# Never an import: on a half-written board, that would run a mixture of two versions.
FIND_PACK = "import sys\npack = getattr(sys.modules.get('packwarden.startup'), 'pack', None)\n"
SNAPSHOT = FIND_PACK + "answer = pack.snapshot() if pack else None"


class Cleared(NamedTuple):
    lifted: bool
    refused: bool
    message: str
    snapshot: Snapshot


def _read_if_running(link: Link) -> Snapshot | None:
    """The snapshot, or None if boot.py has not started Packwarden."""
    raw = link.ask(SNAPSHOT)
    return None if raw is None else parse_snapshot(raw, link.port.name)


def try_read(link: Link) -> Snapshot | None:
    """As `_read_if_running`, but a malformed snapshot has the state UNREADABLE: deploy must replace it."""
    try:
        return _read_if_running(link)
    except LinkLostError:
        raise
    except DeviceError:
        return Snapshot(version=0, state=UNREADABLE)


def read(link: Link) -> Snapshot:
    """The snapshot. Raises DeviceError, with the reason, if Packwarden is not running."""
    if snapshot := _read_if_running(link):
        return snapshot
    if not exists(link, "release.zip"):
        found = "this board runs MicroPython, but Packwarden is not on it"
    elif not exists(link, "boot.py"):
        found = "Packwarden is not running: there is no boot.py, as after a deploy that was cut short"
    else:
        found = "Packwarden's files are there, but boot.py has not started it: one of them may be damaged"
    raise DeviceError(f"{link.port.name}: {found}; run `packwarden deploy BOARD`")


def status(link: Link) -> Snapshot:
    """`read`, with a warning if the next reset will start something else."""
    snapshot = read(link)
    if not exists(link, "boot.py"):
        snapshot.notes.append(
            "there is no boot.py, so the next reset ends all supervision; run `packwarden deploy BOARD`"
        )
    elif exists(link, "new.zip"):
        snapshot.notes.append("a deploy was cut short after its switch: the next reset tries its release")
    return snapshot


def clear(link: Link, permanent: bool = False) -> Cleared:
    """Clear the lockouts. It counts as refused if faults are active and none of them was cleared."""
    before = read(link)
    if not before.supervising:
        return Cleared(False, True, f"Nothing was cleared: the pack's state is {before.state}.", before)
    message = plain_lines(link.run(f"{FIND_PACK}pack.clear(permanent={permanent})"))
    after = read(link)
    asked = LOCKOUTS | PERMANENT if permanent else LOCKOUTS
    lifted = not asked.isdisjoint(before.faults) and asked.isdisjoint(after.faults)
    return Cleared(lifted, not after.supervising or (bool(after.faults) and not lifted), message, after)


def ship(link: Link) -> tuple[str, Snapshot]:
    """Ask for shipping mode. Returns the pack's answer, and its snapshot after that."""
    before = read(link)
    if not before.supervising:
        return f"Not shipped: the pack's state is {before.state}.", before
    message = plain_lines(link.run(f"{FIND_PACK}pack.ship()"))
    return message, read(link)


def set_charge_limit(link: Link, percent: int) -> tuple[str, Snapshot]:
    """Returns the pack's answer, and its snapshot after that."""
    before = read(link)
    if not before.supervising:
        return f"Not set: the pack's state is {before.state}.", before
    if "charge_limit_pct" not in before.raw:
        return "Not set: this release has no charge limit; run `packwarden deploy BOARD`.", before
    return plain_lines(link.run(f"{FIND_PACK}pack.set_charge_limit(percent)", percent=percent)), read(link)


def check_serial(serial: str) -> None:
    if not (
        0 < len(serial) <= _LONGEST_SERIAL
        and serial.isascii()
        and serial.isprintable()
        and serial == serial.strip()
    ):
        raise InputError(
            f"--serial is {serial!a}; give 1 to {_LONGEST_SERIAL} printable ASCII characters, "
            "with no space at either end"
        )


def set_serial(link: Link, serial: str) -> None:
    said = plain(link.run(f"{FIND_PACK}pack.set_serial(serial)", serial=serial))
    if read(link).raw.get("serial") != serial:
        raise CheckFailedError(
            f"{link.port.name}: the serial number {serial!r} was not stored; the pack said {said!r}"
        )


def exists(link: Link, name: str) -> bool:
    return link.ask("import os\nanswer = name in os.listdir('/')", name=name) is True
