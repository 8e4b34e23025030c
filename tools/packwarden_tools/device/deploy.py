"""Copying a build to the flash, so that a power cut at any moment leaves a board that supervises or blocks.

Each file is copied under a temporary name and verified. Only then does any take its place, by a rename.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count

from packwarden_tools.device import hold, pack, storage
from packwarden_tools.device.link import Link, LinkLostError
from packwarden_tools.device.ports import CheckFailedError, DeviceError
from packwarden_tools.device.storage import BOOT, NEW, RELEASE, TRIAL, TRIAL_FAILURE, Survey
from packwarden_tools.image import build

_LOADER = f"/{build.LOADER}"
_LOADER_SOURCE = _LOADER.replace(".mpy", ".py")  # It is imported in preference to the .mpy file.
_BOOT_COPY = f"{BOOT}.old"
_TEMPORARY = {path: f"{path}.tmp" for path in (RELEASE, _LOADER, _LOADER_SOURCE, BOOT, _BOOT_COPY)}

_UNTOUCHED = "Nothing on the board was changed."
_COPYING = "The firmware on the board is as it was."
_LAPSES = " The fault `updating` lapses by itself within 10 s."
_SWITCHING = "The new release may be in place, and start at the next reset: run `packwarden deploy` again."


@dataclass
class Progress:
    tell: Callable[[str], None] = lambda _: None
    notes: list[str] = field(default_factory=list)
    left: str = _UNTOUCHED  # how the board is left if the deploy stops now

    def note(self, note: str) -> None:
        self.notes.append(note)
        self.tell(f"Note: {note}.")


def install(link: Link, files: Mapping[str, bytes], progress: Progress | None = None) -> bool:
    """Hold, copy, verify, switch and close. Returns whether the start that must follow is a trial.

    `files` is a build. Of `link`, this needs only `run`, `ask` and `port.name`.
    """
    progress = progress or Progress()
    old, found = pack.try_read(link), storage.survey(link)
    # A release on trial is about to rename its own file. One that cannot say may be on trial too.
    busy = old is not None and (old.on_trial or old.state == pack.UNREADABLE)
    trial = RELEASE in found.sizes or (busy and TRIAL in found.sizes)
    stale = [NEW, TRIAL_FAILURE, *_TEMPORARY.values(), *([] if busy else [TRIAL])]
    changed = _changed(link, files, found)
    kept = [found.sizes[BOOT]] if BOOT in changed and BOOT in found.sizes else []
    storage.check_room(link, found, [*map(len, changed.values()), *kept], stale, [*changed, *stale])

    running = old is not None and old.state != "failed"
    progress.left = _COPYING + (_LAPSES if running else "")
    try:
        storage.remove(link, stale)
        if running:
            progress.tell("Blocked the outputs.")
        _copy(link, changed, progress)
        if kept:
            _keep_boot(link, found, progress)
        progress.left = _SWITCHING
        _switch(link, list(changed), trial)
    except (DeviceError, CheckFailedError) as error:
        if not isinstance(error, LinkLostError):
            with suppress(DeviceError):
                storage.remove(link, list(_TEMPORARY.values()))
        raise

    if _LOADER_SOURCE in found.sizes and build.LOADER in files:
        storage.remove(link, [_LOADER_SOURCE])
    _close(link, progress)
    return trial


def _changed(link: Link, files: Mapping[str, bytes], found: Survey) -> dict[str, bytes]:
    """The release, and the loader and boot.py if they differ. Each file depends on those before it."""
    by_path = {f"/{name}": data for name, data in files.items()}
    return {
        path: data
        for path in (RELEASE, _LOADER, _LOADER_SOURCE, BOOT)
        if (data := by_path.get(path)) is not None
        and (path == RELEASE or found.sizes.get(path) != len(data) or not storage.matches(link, path, data))
    }


def _copy(link: Link, files: Mapping[str, bytes], progress: Progress) -> None:
    names = ", ".join(path[1:] for path in files)
    progress.tell(f"Copying {names}: {sum(map(len, files.values())):,} bytes.")
    for path, data in files.items():
        storage.write(link, _TEMPORARY[path], data)
        if not storage.matches(link, _TEMPORARY[path], data):
            raise CheckFailedError(
                f"{link.port.name}: the copy of {path} has the wrong SHA-256 on the board; if that happens "
                "again, suspect the cable or the flash"
            )
    progress.tell("Verified the SHA-256 on the board.")


def _keep_boot(link: Link, found: Survey, progress: Progress) -> None:
    """Back up the board's boot.py by copying it: a rename would leave a moment with no boot.py."""
    names = (f"{_BOOT_COPY}{n}" for n in count(1))
    name = next(name for name in names if name not in found.sizes and name not in found.folders)
    storage.copy(link, BOOT, _TEMPORARY[_BOOT_COPY])
    storage.rename(link, _TEMPORARY[_BOOT_COPY], name)
    progress.note(f"the board's boot.py is not this build's; keeping it as {name}")


def _switch(link: Link, paths: list[str], trial: bool) -> None:
    """Rename the copies into place. A release on trial comes last, so it never runs under the old loader."""
    for path in paths:
        if path != RELEASE or not trial:
            storage.rename(link, _TEMPORARY[path], path)
    if trial:
        storage.rename(link, _TEMPORARY[RELEASE], NEW)


def _close(link: Link, progress: Progress) -> None:
    """Flush the old release's black box. If that fails, the new release must still start."""
    try:
        hold.close(link)
    except LinkLostError:
        raise
    except DeviceError:
        progress.note("the old release raised an exception as it closed, so its last events may be lost")
