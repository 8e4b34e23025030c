"""Modules that are seldom needed stay in the release file, and are on the heap only for one call."""

import gc
import sys

import vfs
from micropython import stack_use

from packwarden import board
from packwarden.hal.volume import Volume
from packwarden.storage import trial
from packwarden_loader import Release

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_MODULES = ("advice", "fault_text", "log_text", "status_text")  # Only these may import one another.
_MOUNT_POINT = "/release"
_MOST_STACK_BYTES = 2400  # This leaves room for the imports, and for a tick on top of them.


def run(volume: Volume, name: str, use: "Callable[[Any], None]") -> None:
    """Call `use` with the module of this name, or print why not. Never from the tick or a service."""
    try:
        if not volume.is_free() or stack_use() > _MOST_STACK_BYTES:
            why = "the call is nested too deep, or inside a use of the flash. Make it from the prompt."
        elif module := _load(name):
            use(module)
            return
        else:
            why = "the running release's file is damaged, replaced or gone. Deploy again."
    except MemoryError:
        why = "the heap is full. Delete some variables."
    print("The details cannot be shown:", why)


def check_imports() -> None:
    """For the start of a trial, with the release still mounted: raise if any of them will not import."""
    for name in _MODULES:
        gc.collect()
        __import__(f"packwarden.{name}")
        _forget()


def _load(name: str) -> object:
    gc.collect()  # Or the names that an import keeps for good could split the one long stretch that is free.
    for path in (trial.TRIAL, trial.RELEASE):  # In this order: a tick may rename the first to the second.
        try:
            return _import(path, f"packwarden.{name}")
        except MemoryError:
            raise
        except Exception:  # A damaged zip file can raise almost anything.
            pass
        finally:
            _forget()
    return None


def _import(path: str, module: str) -> object:
    """A Ctrl-C is raised at a jump, so there is none in the `finally` before all is undone."""
    users_path = sys.path[:]
    release = Release(path)
    try:
        if board.RELEASE.encode() not in release.open(board.__file__[len(_MOUNT_POINT) :], "rb").read():
            raise ImportError("another release")
        vfs.mount(release, _MOUNT_POINT)
        sys.path[:] = [_MOUNT_POINT]
        __import__(module)
        return sys.modules[module]
    finally:
        sys.path[:] = users_path
        try:
            vfs.umount(_MOUNT_POINT)
        except OSError:
            release.umount()  # It was never mounted.


def _forget() -> None:
    package = sys.modules["packwarden"]
    for name in _MODULES:
        sys.modules.pop(f"packwarden.{name}", None)
        if hasattr(package, name):
            delattr(package, name)
