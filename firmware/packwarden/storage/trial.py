"""Keeps or rolls back an update.

packwarden_loader.py starts a new release once, on trial. If that supervises for STEADY_S, it replaces the old
release. Otherwise the next start runs the old one again. The file names here must match the loader's.
"""

import os

from packwarden.storage import records
from packwarden_loader import Release

STEADY_S = 10
RELEASE = "/release.zip"
TRIAL = "/trial.zip"
_FAILURE = "/trial.txt"


def read_from_the_release(name: str, on_trial: bool) -> bytes:
    """Return a file of the running release, such as "/board.toml". Raise KeyError if it has none."""
    release = Release(TRIAL if on_trial else RELEASE)
    try:
        return bytes(release.open(name, "rb").read())
    finally:
        release.umount()


def keep() -> None:
    """Replace the old release with this one, which has passed its trial."""
    os.rename(TRIAL, RELEASE)


def fail(why: str) -> None:
    """Leave word for the old release, which the next start runs."""
    with open(_FAILURE, "w") as file:
        file.write(why)


def rollback(last_failure: "str | None") -> "str | None":
    """Return why an update has just failed its trial, or None. Call it only when not on trial."""
    if not records.exists(TRIAL):
        return None
    try:
        with open(_FAILURE, "rb") as file:
            written = "".join(chr(byte) for byte in file.read(160))
    except OSError:
        written = ""
    return written or last_failure or f"a reset or a loss of power in its first {STEADY_S} s"


def forget_rollback() -> None:
    """Delete the failed release, once the rollback is in the log."""
    for path in (_FAILURE, TRIAL):
        if records.exists(path):
            os.remove(path)
