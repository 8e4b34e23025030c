"""A Node process that holds a runtime, and the JSON lines exchanged with it."""

import contextlib
import json
import shutil
import subprocess
import tempfile
import threading
import time
import weakref
from pathlib import Path
from typing import IO, Any

from packwarden_tools.common.files import InputError

_FOLDER = Path(__file__).parent


class EmulatorError(InputError):
    """The Node process died or stopped answering."""


def missing(package: str) -> list[str]:
    """A remedy for each thing that is needed to run this npm package, and is not there."""
    remedies = []
    if not shutil.which("node"):
        remedies.append("Node is missing: install version 20 or later, from nodejs.org")
    if not (_FOLDER / "node_modules" / package).is_dir():
        remedies.append(
            f'{package} is missing: run `npm ci --prefix "{_FOLDER}"` (in a checkout, `make emulators`)'
        )
    return remedies


class NodeProcess:
    """Runs `script`, which must answer every request within `patience_s` of wall-clock time."""

    def __init__(self, script: Path, patience_s: float = 60) -> None:
        self._patience_s = patience_s
        # A file, because a pipe that nobody reads would fill up and block the process.
        self._stderr = tempfile.TemporaryFile()  # noqa: SIM115
        # Its own session, so that the user's Ctrl-C reaches only us. It ends when its input does.
        self._process = subprocess.Popen(
            ["node", script],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._stderr,
            start_new_session=True,
        )
        assert self._process.stdin
        assert self._process.stdout
        self._stdin, self._stdout = self._process.stdin, self._process.stdout
        self._asked_at: list[float | None] = [None]
        self.close = weakref.finalize(self, _stop, self._process, [self._stdin, self._stdout, self._stderr])
        watch = (self._process, self._asked_at, patience_s)
        threading.Thread(target=_kill_if_stuck, args=watch, daemon=True).start()

    def request(self, op: str, **arguments: object) -> dict[str, Any]:
        """Send one request and return its reply."""
        self._asked_at[0] = asked_at = time.monotonic()
        with contextlib.suppress(BrokenPipeError):
            self._stdin.write(f"{json.dumps({'op': op, **arguments})}\n".encode())
            self._stdin.flush()
        line = self._stdout.readline()
        self._asked_at[0] = None
        if not line.endswith(b"\n"):
            stuck = time.monotonic() - asked_at >= self._patience_s
            what = (
                f"did not answer {op!r} within {self._patience_s} s"
                if stuck
                else f"died before answering {op!r}"
            )
            status = self._process.wait()
            self._stderr.seek(0)
            stderr = self._stderr.read().decode(errors="replace")
            raise EmulatorError(f"The emulator {what} (exit status {status}).\n{stderr}")
        reply: dict[str, Any] = json.loads(line)
        return reply


def _kill_if_stuck(process: subprocess.Popen[bytes], asked_at: list[float | None], patience_s: float) -> None:
    """Pipes have no timeout."""
    while process.poll() is None:
        time.sleep(min(1, patience_s / 4))
        if (since := asked_at[0]) is not None and time.monotonic() - since >= patience_s:
            process.kill()


def _stop(process: subprocess.Popen[bytes], streams: list[IO[bytes]]) -> None:
    process.kill()
    process.wait()
    for stream in streams:
        with contextlib.suppress(BrokenPipeError):
            stream.close()
