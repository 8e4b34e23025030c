"""Lines from standard input, without ever waiting for one."""

import os
import signal
import sys
import threading
import time
from collections import deque

_STDIN = 0


def typed_lines() -> deque[str]:
    """A queue that a thread fills until the input ends. Blank lines and # comments are left out."""
    lines: deque[str] = deque()
    if sys.platform != "win32":
        # A shell would stop a background job that reads the terminal. This makes the read fail instead.
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    if sys.stdin:
        threading.Thread(target=_read, args=(lines, sys.stdin.encoding), daemon=True).start()
    return lines


def _read(lines: deque[str], encoding: str) -> None:
    """Unbuffered, because Python aborts at exit if a thread is still inside sys.stdin."""
    rest = b""
    while True:
        try:
            data = os.read(_STDIN, 4096)
        except OSError:
            if not os.isatty(_STDIN):
                return
            time.sleep(0.5)  # The job is in the background, and may come back.
            continue
        *whole, rest = (rest + (data or b"\n")).split(b"\n")
        texts = (line.decode(encoding, errors="replace").strip() for line in whole)
        lines.extend(text for text in texts if text and not text.startswith("#"))
        if not data:
            return
