"""Finding, reading and writing users' files, and the error for input that cannot be used."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from packwarden_tools.prose import as_spelled, choices

_PACKAGE = Path(__file__).parent
# A wheel carries boards/ and boot.py inside the package. A checkout has them at its root.
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]
BOARDS = _ROOT / "boards"
FIRMWARE = _ROOT / "firmware"
SCENARIOS = _PACKAGE / "scenarios"
_CONTROL_BYTES = re.compile(rb"[\0-\x08]")


class InputError(Exception):
    """Bad input. The message names the place, the value and the remedy."""

    exit_code = 2


def shipped(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.toml"))


def find(name: str | Path, folder: Path, kind: str, beside: Path = Path()) -> Path:
    """The shipped file of that name, or else the file at that path from `beside`."""
    path, known = beside / name, as_spelled(str(name), shipped(folder))
    if known in shipped(folder) and (known == str(name) or not path.is_file()):
        return folder / f"{known}.toml"
    if not path.is_file():
        remedy = choices(str(name), shipped(folder))
        raise InputError(f"there is no {kind} {str(path)!r}; {remedy}, or the path of a TOML file")
    return path


def encoding_of(head: bytes, path: Path) -> str:
    """What an editor, a spreadsheet or an instrument is likely to have used for a file that begins so."""
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" not in head[::2] and head[1::2].count(0) > len(head) / 3:
        return "utf-16-le"
    # A logger that loses its power pads with zeros, and others leave a few.
    body = head.rstrip(b"\0") or head
    if len(_CONTROL_BYTES.findall(body)) > len(body) / 100:
        raise InputError(f"{path}: this is not a text file; export or save it as plain text or CSV, in UTF-8")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def read_text(path: Path) -> str:
    with reading(path):
        data = path.read_bytes()
    return data.decode(encoding_of(data, path), "replace").replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Make the folder that `path` goes in, and report a failure to write there as bad input."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another place") from None


def write_atomically(path: Path, data: bytes) -> None:
    """A reader finds the old file or the whole new one."""
    with writing(path):
        partial = path.parent / f".{path.name}.{os.getpid()}.partial"
        try:
            partial.write_bytes(data)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
