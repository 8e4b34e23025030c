"""Loading a dump from a folder, a zip or a flash image. A file's kind is told by its contents."""

import io
import os
import zipfile
from pathlib import Path

from packwarden_tools.blackbox import archive
from packwarden_tools.blackbox.dump import Dump, check_searchable
from packwarden_tools.blackbox.image import LARGEST_BYTES, from_image
from packwarden_tools.common.files import InputError
from packwarden_tools.device.text import plain

_MOST_MEMBERS = 10_000
_MEMBER_START = b"PK\x01\x02"  # in a zip's directory
_KINDS = (
    "give a dump from `packwarden log --save`, a folder from `mpremote resume cp -r :store .`, "
    "or an image from `picotool save --all`"
)


def load(path: Path, for_its_release: bool = False) -> Dump:
    """`for_its_release` takes an image with no store too, as a factory's is."""
    source = plain(str(path)).replace("socket:/", "socket://")
    try:
        if path.is_dir():
            dump = archive.from_folder(path, source)
        elif path.is_char_device() or "socket:" in path.parts:
            raise InputError(f"{source}: this is a port; give it with --port")
        else:
            dump = _from_file(path, source)
    except OSError as error:
        place = plain(os.fsdecode(error.filename or path))
        raise InputError(f"{place}: cannot be read ({error.strerror}); {_KINDS}") from None
    if dump.empty and path.suffix.lower() == ".toml":
        raise InputError(f"{source}: this is a board file, which `packwarden check` reviews; {_KINDS}")
    if dump.empty and not (for_its_release and dump.about):
        why = f" ({plain(dump.problems[0])})" if dump.problems else ""
        raise InputError(f"{source}: there is no record of a pack in it{why}; {_KINDS}")
    return dump


def _from_file(path: Path, source: str) -> Dump:
    with path.open("rb") as file:
        data = file.read(LARGEST_BYTES + 1)
    if len(data) > LARGEST_BYTES:
        raise InputError(f"{source}: it has over {LARGEST_BYTES:,} bytes, too many for a pack; {_KINDS}")
    if not data.startswith(b"PK"):
        return from_image(data, source)
    check_searchable(data, source)
    if data.count(_MEMBER_START) > _MOST_MEMBERS or _unpacks_too_large(data):
        raise InputError(
            f"{source}: it holds over {_MOST_MEMBERS:,} files, or one of over {LARGEST_BYTES:,} bytes; "
            "unzip it, and give only the pack's store or image"
        )
    return archive.from_zip(data, source)


def _unpacks_too_large(data: bytes) -> bool:
    """Whether a member would fill the memory: zipfile unpacks bzip2 and LZMA whole, unlike deflate."""
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    except Exception:  # Whatever the damage is, `from_zip` salvages what it can.
        return False
    whole = (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
    return any(m.compress_type in whole and m.file_size > LARGEST_BYTES for m in members)
