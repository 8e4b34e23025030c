"""Loads the REPL's text modules from the release file for one call, so that they take no heap otherwise."""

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

_MODULES = ("advice", "fault_text", "log_text", "status_text")  # No other module may import these.
_MOUNT_POINT = "/release"
_MAX_STACK_BYTES = 2400  # This leaves room for the imports, and for a tick on top of them.


def run(volume: Volume, name: str, use: "Callable[[Any], None]") -> None:
    """Call `use` with the module of this name, or print why not. Never call it from a tick or a service."""
    try:
        if not volume.is_free() or stack_use() > _MAX_STACK_BYTES:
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
    """Raise if a text module does not import. A release on trial calls this while it is still mounted."""
    for name in _MODULES:
        gc.collect()
        __import__(f"packwarden.{name}")
        _unload()


def _load(name: str) -> object:
    gc.collect()  # Otherwise the names that an import interns could split the heap's one large free block.
    for path in (trial.TRIAL, trial.RELEASE):  # In this order: a tick may rename the first to the second.
        try:
            return _import(path, f"packwarden.{name}")
        except MemoryError:
            raise
        except Exception:  # A damaged zip file can raise almost anything.
            pass
        finally:
            _unload()
    return None


def _import(path: str, module: str) -> object:
    """Import a module from the release file at `path`. Raise if that is not the running release.

    MicroPython raises a pending Ctrl-C at a branch, so the `finally` has none until all is undone.
    """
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


def _unload() -> None:
    package = sys.modules["packwarden"]
    for name in _MODULES:
        sys.modules.pop(f"packwarden.{name}", None)
        if hasattr(package, name):
            delattr(package, name)
