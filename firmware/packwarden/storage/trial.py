"""A new release's trial, as the release sees it. The files are those of packwarden_loader."""

import os

from packwarden.storage import records

STEADY_S = 10
RELEASE = "/release.zip"
TRIAL = "/trial.zip"
_FAILURE = "/trial.txt"


def keep() -> None:
    """This release has passed: it takes the old one's place."""
    os.rename(TRIAL, RELEASE)


def rollback(last_failure: "str | None") -> "str | None":
    """For a release that is not on trial: why another has just failed its own, if one has."""
    if not records.exists(TRIAL):
        return None
    try:
        with open(_FAILURE, "rb") as file:
            written = "".join(chr(byte) for byte in file.read(160))
    except OSError:
        written = ""
    return written or last_failure or f"a reset or a loss of power in its first {STEADY_S} s"


def forget_rollback() -> None:
    for path in (_FAILURE, TRIAL):
        if records.exists(path):
            os.remove(path)
