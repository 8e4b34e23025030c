"""The Node process that holds the emulator, and the JSON lines exchanged with it."""

import contextlib
import json
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

MAIN_SCRIPT = Path(__file__).with_name("main.js")


class EmulatorError(Exception):
    """The Node process died or stopped answering."""


class NodeProcess:
    """Runs `script`, which must answer every request within `patience_s` of wall-clock time."""

    def __init__(self, script: Path = MAIN_SCRIPT, patience_s: float = 60) -> None:
        self._patience_s = patience_s
        # A file, because a pipe that nobody reads would fill up and block the process.
        self._stderr = tempfile.TemporaryFile()  # noqa: SIM115 (closed by close())
        self._process = subprocess.Popen(
            ["node", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._stderr
        )
        assert self._process.stdin
        assert self._process.stdout
        self._stdin = self._process.stdin
        self._stdout = self._process.stdout
        # Pipes have no timeout, and a stuck process blocks writing as well as reading.
        self._worker = ThreadPoolExecutor(max_workers=1)

    def request(self, op: str, **arguments: object) -> dict[str, Any]:
        """Send one request and return its reply."""
        exchange = self._worker.submit(self._exchange, json.dumps({"op": op, **arguments}))
        try:
            line = exchange.result(self._patience_s)
        except TimeoutError:
            raise self._failure(f"did not answer {op!r} within {self._patience_s} s") from None
        if not line.endswith(b"\n"):
            raise self._failure(f"died before answering {op!r}")
        reply: dict[str, Any] = json.loads(line)
        return reply

    def close(self) -> None:
        self._stop()
        self._worker.shutdown()
        with contextlib.suppress(BrokenPipeError):
            self._stdin.close()
        self._stdout.close()
        self._stderr.close()

    def _exchange(self, line: str) -> bytes:
        try:
            self._stdin.write(f"{line}\n".encode())
            self._stdin.flush()
        except BrokenPipeError:
            return b""
        return self._stdout.readline()

    def _stop(self) -> None:
        self._process.kill()
        self._process.wait()

    def _failure(self, what: str) -> EmulatorError:
        self._stop()
        self._stderr.seek(0)
        stderr = self._stderr.read().decode(errors="replace")
        return EmulatorError(f"The emulator {what} (exit status {self._process.returncode}).\n{stderr}")
