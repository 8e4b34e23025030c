"""The store of a running pack, a short operation at a time. It only reads, and needs no supervisor."""

import base64
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from pydantic import TypeAdapter

from packwarden_tools.blackbox.dump import MOST_BYTES, MOST_FILES, Dump
from packwarden_tools.board.description import BOARD_FILE, DESCRIPTION
from packwarden_tools.device.link import Link
from packwarden_tools.device.pack import FIND_PACK, UNREADABLE, try_read
from packwarden_tools.device.ports import DeviceError

_Answer = TypeVar("_Answer")

CHUNK_BYTES = 2048  # A file of one record comes in one piece, so it cannot be replaced halfway.
_PASSES = 4
_NOT_THERE = 2  # ENOENT

# Each leaves what was asked for in `answer`, or else the number of the error.
UNSAVED = f"""{FIND_PACK}import binascii
try: answer = binascii.b2a_base64(pack._unsaved()).decode() if hasattr(pack, '_unsaved') else ''
except Exception: answer = 0"""

LIST = """import os
try: answer = {e[0]: -1 if e[1] == 0x4000 else e[3] for e in os.ilistdir(path)}
except OSError as e: answer = e.errno"""

READ = """import binascii
try:
 with open(path, 'rb') as f:
  f.seek(at)
  answer = binascii.b2a_base64(f.read(count)).decode()
except OSError as e: answer = e.errno"""

READ_FROM_THE_RELEASE = f"""{FIND_PACK}import binascii
try:
 on_trial = hasattr(pack, '_supervisor') and pack._supervisor.on_trial
 release = sys.modules['packwarden_loader'].Release('/trial.zip' if on_trial else '/release.zip')
 try: f = release.open(path, 'rb')
 finally: release.umount()
 f.seek(at)
 answer = binascii.b2a_base64(f.read(count)).decode()
except Exception: answer = {_NOT_THERE}"""

_LISTING = TypeAdapter(dict[str, int])


class _RefusedError(Exception):
    """The board raised the error of this number."""


def from_pack(link: Link, show: Callable[[float], None]) -> Dump:
    """Read the RAM, then the files: an event that is written meanwhile is then seen twice, rather than never.

    The files are gone through again until none has come or grown. One that is rotated away keeps what was
    read of it only if that was all of it, since half a record would look like damage.
    """
    dump = Dump(link.port.name)
    try:
        dump.unsaved = _ask(link, _decoded, UNSAVED)
    except _RefusedError:
        dump.problems.append("RAM: the pack did not give the events that it has yet to write")
    dump.warning = _warning(link)
    dump.about = about_the_release(link)
    tried: dict[str, int] = {}
    for _ in range(_PASSES):
        sizes = _sizes(link, dump)
        due = [name for name in sorted(sizes) if tried.get(name) != sizes[name]]
        if not due:
            break
        for done, name in enumerate(due):
            show(done / len(due))
            tried[name] = sizes[name]
            try:
                dump.files[name] = _file(link, READ, f"/store/{name}")
            except _RefusedError as error:
                _report(dump, name, error)
    return dump


def about_the_release(link: Link) -> dict[str, bytes]:
    """Its description and its board file, as far as it has them."""
    found = {}
    for name in (DESCRIPTION, BOARD_FILE):
        with suppress(_RefusedError):
            found[name] = _file(link, READ_FROM_THE_RELEASE, f"/{name}")
    return found


def _warning(link: Link) -> str | None:
    now = try_read(link)
    if now is None:
        return "Packwarden was not running on this pack when it was read; `packwarden status` says why"
    if now.supervising or now.state in ("starting", UNREADABLE):
        return None
    why = f" ({now.failure})" if now.failure else ""
    return f"Packwarden was not supervising this pack when it was read: its state was {now.state}{why}"


def _sizes(link: Link, dump: Dump) -> dict[str, int]:
    sizes = {}
    for folder in ("", "log/"):
        try:
            listed = _ask(link, _LISTING.validate_python, LIST, path=f"/store/{folder}".rstrip("/"))
            sizes.update({folder + name: size for name, size in listed.items() if size >= 0})
        except _RefusedError as error:
            _report(dump, folder or "/store", error)
    if len(sizes) > MOST_FILES:
        raise DeviceError(f"{link.port.name}: /store has {len(sizes):,} files; remove any of your own")
    return sizes


def _file(link: Link, code: str, path: str) -> bytes:
    data = b""
    while len(data) < MOST_BYTES:
        chunk = _ask(link, _decoded, code, path=path, at=len(data), count=CHUNK_BYTES)
        data += chunk
        if len(chunk) < CHUNK_BYTES:
            break
    return data


def _report(dump: Dump, name: str, error: _RefusedError) -> None:
    problem = f"{name}: the board could not read it (error {error})"
    if error.args != (_NOT_THERE,) and problem not in dump.problems:
        dump.problems.append(problem)


def _decoded(answer: object) -> bytes:
    return base64.b64decode(str(answer).strip(), validate=True)


def _ask(link: Link, parse: Callable[[object], _Answer], code: str, **values: object) -> _Answer:
    answer = link.ask(code, **values)
    if isinstance(answer, int):
        raise _RefusedError(answer)
    try:
        return parse(answer)
    except ValueError:
        raise DeviceError(
            f"{link.port.name}: its answer was garbled; stop whatever else prints there, and try again"
        ) from None
