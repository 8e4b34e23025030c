"""What an output may replace. Each command checks this before it starts work, which may take long."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from packwarden_tools.board import Board
from packwarden_tools.board.profiles import THERMISTORS
from packwarden_tools.common import files
from packwarden_tools.common.files import InputError
from packwarden_tools.image import stock
from packwarden_tools.image.sources import firmware_sources


class Output(NamedTuple):
    flag: str
    path: Path | None
    # Whether a file is an earlier output of this kind. None for a kind that is edited, or is evidence.
    is_earlier: Callable[[bytes], bool] | None = None


_HEAD_BYTES = 8_000_000  # Enough to know any kind by: a whole factory image.


def check_outputs(outputs: Iterable[Output], reads: Iterable[Path], force: bool) -> None:
    """Raises InputError unless each can be written with nothing lost. Their folders are made."""
    taken = list(reads)
    for output in outputs:
        if not (path := output.path):
            continue
        if any(_same_file(path, other) for other in taken):
            raise InputError(
                f"{path}: this run already reads or writes that file; give {output.flag} another name"
            )
        taken.append(path)
        with files.writing(path):
            if output.is_earlier and (path.is_char_device() or path.is_fifo()):
                continue  # Such as /dev/stdout: there is nothing in it to lose.
            if not force and not _is_free(path, output.is_earlier):
                kind = f", and is no earlier output of this {output.flag}" if output.is_earlier else ""
                raise InputError(
                    f"{path}: it exists already{kind}; give {output.flag} another name, "
                    "or add --force to replace it"
                )
            _try_to_write(path)


def check_page_name(option: str, path: Path | None) -> None:
    if path and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{option} {path}: this is not a page's name; give one that ends in .html")


def own_files(board: Board) -> list[Path]:
    """The files of Packwarden's own that a run or a build reads, though no argument names them."""
    firmware = (Path(source.origin) for source in firmware_sources(board).values())
    return [stock.image_path(), *THERMISTORS.glob("*.toml"), *firmware]


def remove_old(path: Path) -> None:
    """Remove the file that --force replaces. Call it only once there is something to write."""
    with files.writing(path):
        if path.is_file():
            path.unlink()


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def _is_free(path: Path, is_earlier: Callable[[bytes], bool] | None) -> bool:
    if not path.exists() or path.is_dir():  # --force is no remedy for a folder.
        return True
    if not is_earlier:
        return False
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    return not head or is_earlier(head)


def _try_to_write(path: Path) -> None:
    existed = path.exists()
    path.open("a").close()
    if not existed:
        path.resolve().unlink()  # Not a link that led there.
