"""`packwarden emulate` in a process of its own, for tests that talk to a pack.

with virtual_pack("pt6007v-7s") as pack:
    pack.send("pull", "wait 1")
    assert pack.mpremote("resume", "eval", "1 + 1") == "2"
"""

import json
import queue
import subprocess
import sys
import threading
from contextlib import contextmanager

PACKWARDEN = [sys.executable, "-c", "from packwarden_tools.cli import main; main()"]
# mpremote gives a device 10 s to answer. A loaded machine slows the pack down, so its clock is slowed too.
_SLOW_CLOCK = "import time; clock = time.monotonic; time.monotonic = lambda: clock() / 15"
MPREMOTE = [sys.executable, "-c", f"{_SLOW_CLOCK}; from mpremote.main import main; raise SystemExit(main())"]
PATIENCE_S = 180  # Of the wall clock. It only ends a test that would otherwise hang.


class VirtualPack:
    """`port` is its address, socket://127.0.0.1:N. `lines` is the JSON that has been read from it so far."""

    def __init__(self, process):
        self.process = process
        self.lines = []
        self._unread = queue.Queue()
        threading.Thread(target=self._read, daemon=True).start()
        self.port = self.wait_for()["port"]

    def send(self, *commands):
        """Type each command and wait until it has been carried out. "wait 2" lets 2 s of its time pass."""
        for command in commands:
            answer = self.ask(command)
            assert "error" not in answer, answer["error"]

    def ask(self, command):
        """Type one command, and return the line that answers it."""
        print(command, file=self.process.stdin, flush=True)
        return self.wait_for(command=command)

    def wait_for(self, **facts):
        """Read on to the next line that has all these keys and values, and return it."""
        while True:
            try:
                text = self._unread.get(timeout=PATIENCE_S)
            except queue.Empty:
                text = None
            assert text, f"no line with {facts} came; the last were {self.lines[-10:]}"
            self.lines.append(line := json.loads(text))
            if facts.items() <= line.items():
                return line

    def active(self, source):
        """As of the last answer: the "supervisor"'s faults, the "protector"'s, or each "path" that is on."""
        states = {line["name"]: line["active"] for line in self.lines if line.get("source") == source}
        return {name for name, active in states.items() if active}

    def mpremote(self, *arguments):
        """Run mpremote, which must succeed, and return what it printed."""
        command = [*MPREMOTE, "connect", self.port, *map(str, arguments)]
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=PATIENCE_S
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    def _read(self):
        with self.process.stdout as output:
            for text in output:
                self._unread.put(text)
        self._unread.put(None)


@contextmanager
def virtual_pack(board="pt6007v-7s", *options):
    """Yields a VirtualPack whose supervisor has started. The caller needs the `rp2040_image` fixture."""
    command = [*PACKWARDEN, "emulate", str(board), "--json", *map(str, options)]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    try:
        pack = VirtualPack(process)
        pack.send("wait 0")
        yield pack
    finally:
        process.kill()  # Node ends with its input.
        process.wait()
        process.stdin.close()
