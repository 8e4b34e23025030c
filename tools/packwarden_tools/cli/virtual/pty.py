"""A pseudo-terminal, for `mpremote repl`, which cannot use a socket. POSIX only."""

import contextlib
import os
import tty


class Pty:
    """Only its owner can open it. It never blocks."""

    def __init__(self) -> None:
        self._ours, theirs = os.openpty()
        tty.setraw(theirs)
        self.path = os.ttyname(theirs)
        os.close(theirs)
        os.set_blocking(self._ours, False)
        self.in_use = False

    def read(self) -> bytes:
        try:
            typed = os.read(self._ours, 4096)
        except BlockingIOError:
            self.in_use = True
            return b""
        except OSError:  # Nobody has the other end open.
            typed = b""
        self.in_use = bool(typed)
        return typed

    def write(self, printed: bytes) -> int:
        """Returns how much was taken."""
        with contextlib.suppress(OSError):
            return os.write(self._ours, printed)
        return 0

    def close(self) -> None:
        os.close(self._ours)
