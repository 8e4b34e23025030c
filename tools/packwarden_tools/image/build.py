"""Compiles the firmware's sources into the device's filesystem."""

import hashlib
import io
import re
import subprocess
import zipfile
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

import mpy_cross

from packwarden_tools.board import Board
from packwarden_tools.board.description import BOARD_FILE, DESCRIPTION
from packwarden_tools.common import files
from packwarden_tools.image.linking import Linked, link
from packwarden_tools.image.sources import (
    APP,
    BOOT,
    MODULE_TABLE,
    PACKAGE,
    Source,
    firmware_sources,
    module_table,
)

LOADER, RELEASE = "packwarden_loader.mpy", "release.zip"
CHECKSUMS = "SHA256SUMS"  # in the release


def compiled(sources: Mapping[str, Source]) -> dict[str, bytes]:
    """The device's files, by their paths there."""
    texts = {name: source.text for name, source in sources.items() if not name.startswith(PACKAGE)}
    if len(texts) < len(sources):
        linked = _linked(tuple(sources.items()))
        texts |= {f"{PACKAGE}{name}.py": text for name, text in linked.files.items()}
        # The table says where the linker has put each module, so it comes last.
        texts[f"{PACKAGE}{linked.places[MODULE_TABLE][0]}.py"] += module_table(linked.places)
    return _filesystem(_device_file(name, text) for name, text in texts.items())


def in_the_source(traceback: str, sources: Mapping[str, Source]) -> str:
    """A traceback from the compiled firmware, with the file and line that each frame has in `sources`."""
    places = _linked(tuple(sources.items())).places

    def frame(found: re.Match[str]) -> str:
        line = int(found[2])
        begun = ((after, name) for name, (file, after) in places.items() if file == found[1] and after < line)
        after, module = max(begun, default=(0, found[1]))
        return f'{sources[f"{PACKAGE}{module}.py"].origin}", line {line - after}'

    return re.sub(rf'{PACKAGE}(\w+)\.py", line (\d+)', frame, traceback)


@lru_cache(maxsize=16)
def _linked(sources: tuple[tuple[str, Source], ...]) -> Linked:
    modules = {Path(name).stem: source.text for name, source in sources if name.startswith(PACKAGE)}
    return link(modules | {MODULE_TABLE: ""})


def uncompiled(sources: Mapping[str, Source]) -> dict[str, bytes]:
    """The same for CPython, which loads no .mpy file."""
    return _filesystem((name, source.text.encode()) for name, source in sources.items())


def _filesystem(modules: Iterable[tuple[str, bytes]]) -> dict[str, bytes]:
    """The package and the app become one release for the loader. The same modules give the same bytes."""
    inside: dict[str, bytes] = {}
    outside: dict[str, bytes] = {}
    for name, data in modules:
        (inside if name.startswith((PACKAGE, APP, DESCRIPTION, BOARD_FILE)) else outside)[name] = data
    release = io.BytesIO()
    with zipfile.ZipFile(release, "w", zipfile.ZIP_STORED) as archive:
        for name, data in sorted((inside | {CHECKSUMS: checksums(outside)}).items()):
            member = zipfile.ZipInfo(name)
            member.create_system = 3
            archive.writestr(member, data)
    return outside | {RELEASE: release.getvalue()}


def checksums(outside: Mapping[str, bytes]) -> bytes:
    """Of the files that go with a release, as sha256sum writes them. Its own members have the zip's CRCs."""
    lines = (f"{hashlib.sha256(data).hexdigest()}  {name}\n" for name, data in sorted(outside.items()))
    return "".join(lines).encode()


def build(board: Board, out: Path) -> dict[str, int]:
    """Make `out` the device's filesystem, replacing an earlier build. Returns each file's size."""
    with files.writing(out):
        _refuse_to_overwrite(out)
        built = compiled(firmware_sources(board))
        out.mkdir(parents=True, exist_ok=True)
        for name, data in built.items():
            (out / name).write_bytes(data)
    return {name: len(data) for name, data in built.items()}


def _refuse_to_overwrite(out: Path) -> None:
    if out.is_file():
        raise files.InputError(f"{out}: this is a file; give --out a folder")
    built_before = (out / LOADER).is_file()
    for path in sorted(out.rglob("*")) if out.is_dir() else ():
        name = path.relative_to(out)
        ours = built_before and name.as_posix() in (BOOT, LOADER, RELEASE)
        if path.is_file() and not ours and not path.name.startswith("."):
            raise files.InputError(
                f"{out}: it holds {name}, which is no part of a build; give --out a new or empty folder"
            )


@cache
def _device_file(name: str, text: str) -> tuple[str, bytes]:
    if name in (BOOT, DESCRIPTION, BOARD_FILE):  # MicroPython starts only from source.
        return name, text.encode()
    with TemporaryDirectory() as scratch:
        path = Path(scratch, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        # A relative name keeps this machine's paths out of the .mpy file.
        process = mpy_cross.run(name, cwd=scratch, stderr=subprocess.PIPE, text=True)
        _, errors = process.communicate()
        if process.returncode:
            raise files.InputError(f"{name}: mpy-cross refused it; mend the source.\n{errors.strip()}")
        return f"{name.removesuffix('.py')}.mpy", path.with_suffix(".mpy").read_bytes()
