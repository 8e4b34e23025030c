"""A dump on disk: a zip or a folder, as in docs/reference/store.md. Every later release must open it."""

import io
import json
import os
import zipfile
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path, PurePosixPath
from typing import IO

from pydantic import BaseModel, ValidationError

from packwarden_tools.blackbox.dump import MOST_BYTES, MOST_FILES, Dump
from packwarden_tools.blackbox.image import LARGEST_BYTES, from_image, salvage
from packwarden_tools.blackbox.store import LOG_FILE, SINGLES
from packwarden_tools.board.description import BOARD_FILE, DESCRIPTION
from packwarden_tools.common import files
from packwarden_tools.common.files import InputError
from packwarden_tools.device.text import plain

FORMAT, VERSION = "packwarden-dump", 1
_MANIFEST, _UNSAVED, _SALVAGED = "manifest.json", "unsaved.bin", "salvaged.bin"
_TOP = (*SINGLES, "first", "log")
_DEEPEST = 50  # folders in a zip
_LITTER = ("__MACOSX", "Thumbs.db", "desktop.ini")

# A name, and how to read the first so many of its bytes.
Entries = Mapping[str, Callable[[int], bytes]]


class _Manifest(BaseModel):
    format: str
    version: int
    problems: list[str] = []
    members: list[str] = []
    warning: str | None = None
    saved: object = None


def save(dump: Dump, path: Path) -> None:
    """Not compressed, so that the records can still be found in a dump that has been cut short."""
    members = {f"store/{name}".encode(errors="replace").decode(): data for name, data in dump.files.items()}
    members |= {name: data for name, data in ((_UNSAVED, dump.unsaved), (_SALVAGED, dump.salvaged)) if data}
    members |= dump.about
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "saved": datetime.now(UTC).isoformat(timespec="seconds"),
        "tools": version("packwarden"),
        "source": dump.source,
        "problems": dump.problems,
        "warning": dump.warning,
        "members": sorted(members),
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=2))
        for name, data in sorted(members.items()):
            archive.writestr(name, data)
    with files.writing(path), path.open("xb") as file:
        file.write(packed.getvalue())


def from_zip(data: bytes, source: str) -> Dump:
    """A saved dump, or a copied folder or an image that someone has zipped."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        entries = {
            info.filename.replace("\\", "/"): partial(_head, partial(archive.open, info))
            for info in archive.infolist()
            if not info.filename.endswith(("/", "\\"))
        }
        _check_depth(entries, source)
        for read in entries.values():
            read(0)  # Opening a member checks its name against the second copy.
        dump = _gather(entries, source)
        image = _image_in(entries, source) if dump.empty else None
    except InputError:
        raise
    except Exception as error:  # zipfile lets out its own errors, zlib's, EOFError, RuntimeError and more.
        return Dump(source, salvaged=salvage([data]), problems=[f"the zip is damaged ({error})"])
    return from_image(image, source) if image else dump


def _check_depth(entries: Entries, source: str) -> None:
    for name in entries:
        if name.count("/") > _DEEPEST:
            raise InputError(
                f"{source}: {name[:40]!r}... is over {_DEEPEST} folders deep; zip only the pack's store"
            )


def _image_in(entries: Entries, source: str) -> bytes | None:
    """The member that is named like an image, or else the only one."""
    names = [name for name in entries if not _is_litter(name) and PurePosixPath(name).name != _MANIFEST]
    likely = [name for name in names if name.lower().endswith((".bin", ".uf2", ".zip"))]
    if not likely and len(names) != 1:
        return None
    data = entries[(likely or names)[0]](LARGEST_BYTES + 1)
    if len(likely) > 1 or len(data) > LARGEST_BYTES or data.startswith(b"PK"):
        held = plain(", ".join(likely or names))[:200]
        raise InputError(f"{source}: it holds {held}; unzip it, and give the image or the dump itself")
    return data


def whole_stores(paths: Sequence[Path]) -> list[Path]:
    """Parts of one store, as the shell makes of `store/*` or `store/log/*`, stand for their folder."""
    parts = [p for p in paths if p.name.removesuffix(".new") in _TOP or _is_log_file(p)]
    folders = {p: p.parent for p in parts if any(o != p and o.parent == p.parent for o in parts)}
    whole: list[Path] = []
    for path in paths:
        if path not in folders or folders[path] not in whole:
            whole.append(folders.get(path, path))
    return whole


def _is_log_file(path: Path) -> bool:
    return bool(LOG_FILE.fullmatch(f"log/{path.name}"))


def store_in(folder: Path) -> Path:
    """The store that a folder is, holds, or is the log of."""
    real = Path(os.path.realpath(folder))
    if real.name == "log" and any(os.path.lexists(real.parent / name) for name in (*SINGLES, "first")):
        return real.parent
    return folder / "store" if os.path.isdir(folder / "store") else folder  # noqa: PTH112 (it never raises)


def beside_the_store(folder: Path) -> list[Path]:
    """What `from_folder` reads of an unzipped dump, apart from its store."""
    return [folder / name for name in (_MANIFEST, _UNSAVED, _SALVAGED, DESCRIPTION, BOARD_FILE)]


def from_folder(folder: Path, source: str) -> Dump:
    """The store itself, its log, the folder that holds it, or a dump that has been unzipped."""
    root = store_in(folder)
    logs = [path for path in root.glob("*") if _is_log_file(path) and path.is_file()]
    if logs and not any((root / name).exists() for name in _TOP):
        return _gather({f"log/{p.name}": partial(_head, partial(io.FileIO, p)) for p in logs}, source)
    if not any((root / name).exists() for name in _TOP) and not (folder / _MANIFEST).is_file():
        return Dump(source)
    found = {f"store/{p.relative_to(root).as_posix()}": p for p in (*root.glob("*"), *root.glob("log/*"))}
    for path in beside_the_store(folder):
        found.pop(f"store/{path.name}", None)
        found[path.name] = path
    entries = {name: partial(_head, partial(io.FileIO, p)) for name, p in found.items() if p.is_file()}
    return _gather(entries, source)


def _head(opened: Callable[[], IO[bytes]], count: int) -> bytes:
    with opened() as file:
        return file.read(count)


def _gather(entries: Entries, source: str) -> Dump:
    paths = {PurePosixPath(name): read for name, read in entries.items() if not _is_litter(name)}
    roots = {path.parent for path in paths if path.name in _TOP}
    roots |= {path.parent.parent for path in paths if path.parent.name == "log"}
    roots |= {path.parent / "store" for path in paths if path.name in (_UNSAVED, _SALVAGED)}
    if len(roots) > 1:
        names = plain(", ".join(sorted(map(str, roots))))
        raise InputError(f"{source}: it holds several stores ({names}); unzip it, and give one of them")
    dump, room = Dump(source), MOST_BYTES

    def take(path: PurePosixPath) -> bytes:
        nonlocal room
        data = paths[path](room + 1) if path in paths else b""
        room -= len(data)
        if room < 0 or len(dump.files) > MOST_FILES:
            raise InputError(f"{source}: it holds more than a pack's flash can; give only the pack's store")
        return data

    root = next(iter(roots), PurePosixPath("store"))
    if root.parent / _MANIFEST in paths:
        manifest = _manifest(take(root.parent / _MANIFEST), source)
        lost = [name for name in manifest.members if root.parent / name not in paths and not _is_litter(name)]
        dump.problems = [*manifest.problems, *(f"{name}: it is missing from the dump" for name in lost)]
        dump.warning = manifest.warning
        dump.saved = plain(manifest.saved) if isinstance(manifest.saved, str) else None
        dump.about = {name: data for name in (DESCRIPTION, BOARD_FILE) if (data := take(root.parent / name))}
    dump.unsaved, dump.salvaged = take(root.parent / _UNSAVED), take(root.parent / _SALVAGED)
    for path in (path for path in paths if root in path.parents):
        dump.files[path.relative_to(root).as_posix()] = take(path)
    return dump


def _is_litter(name: str) -> bool:
    return any(part.startswith(".") or part in _LITTER for part in PurePosixPath(name).parts)


def _manifest(data: bytes, source: str) -> _Manifest:
    try:
        manifest = _Manifest.model_validate(json.loads(data))
    except (ValidationError, ValueError, RecursionError):
        problem = f"{_MANIFEST}: it cannot be read, so the dump was taken for version {VERSION}"
        return _Manifest(format=FORMAT, version=VERSION, problems=[problem])
    if manifest.format != FORMAT or manifest.version > VERSION:
        raise InputError(
            f"{source}: this is {plain(manifest.format)[:40]} version {manifest.version}, and these tools "
            f"read {FORMAT} up to version {VERSION}; update them"
        )
    return manifest
