"""Finding, reading and writing users' files, and the error for input that cannot be used."""

import codecs
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

_PACKAGE = Path(__file__).parent
# A wheel carries boards/ and boot.py inside the package. A checkout has them at its root.
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]
BOARDS = _ROOT / "boards"
FIRMWARE = _ROOT / "firmware"
SCENARIOS = _PACKAGE / "scenarios"


class InputError(Exception):
    """Bad input. The message names the place, the value and the remedy."""

    exit_code = 2


def choices(wrong: str, known: Iterable[str]) -> str:
    """The remedy for a name that is not known."""
    by_lower = {name.lower(): name for name in known}
    near = get_close_matches(wrong.lower(), by_lower, n=1, cutoff=0.7)
    listed = f"use one of {', '.join(by_lower.values())}"
    return f"did you mean {by_lower[near[0]]}? Otherwise {listed}" if near else listed


def shipped(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.toml"))


def find(name: str | Path, folder: Path, kind: str, beside: Path = Path()) -> Path:
    """The shipped file of that name, or else the file at that path from `beside`."""
    if str(name) in shipped(folder):
        return folder / f"{name}.toml"
    path = beside / name
    if not path.is_file():
        remedy = choices(str(name), shipped(folder))
        raise InputError(f"there is no {kind} {str(path)!r}; {remedy}, or the path of a TOML file")
    return path


def read_text(path: Path) -> str:
    """The file's text, in whichever encoding an editor or a spreadsheet is likely to have saved it."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16",) if utf16 else ("utf-8-sig", "cp1252"):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: this is not a text file; save it as plain text in UTF-8")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Make the folder that `path` goes in, and report a failure to write there as bad input."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another place") from None
