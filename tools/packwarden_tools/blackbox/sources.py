"""Which kind of thing a path is, told from its bytes rather than its name."""

import os
from pathlib import Path

from packwarden_tools.blackbox import archive
from packwarden_tools.blackbox.dump import Dump
from packwarden_tools.blackbox.image import LARGEST_BYTES, from_image
from packwarden_tools.device.text import plain
from packwarden_tools.files import InputError

_KINDS = (
    "give a dump from `packwarden log --save`, a folder from `mpremote resume cp -r :store .`, "
    "or an image from `picotool save --all`"
)


def load(path: Path) -> Dump:
    source = plain(str(path))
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
    if dump.empty:
        why = f" ({plain(dump.problems[0])})" if dump.problems else ""
        raise InputError(f"{source}: there is no record of a pack in it{why}; {_KINDS}")
    return dump


def _from_file(path: Path, source: str) -> Dump:
    with path.open("rb") as file:
        data = file.read(LARGEST_BYTES + 1)
    if len(data) > LARGEST_BYTES:
        raise InputError(f"{source}: it has over {LARGEST_BYTES:,} bytes, too many for a pack; {_KINDS}")
    return archive.from_zip(data, source) if data.startswith(b"PK") else from_image(data, source)
