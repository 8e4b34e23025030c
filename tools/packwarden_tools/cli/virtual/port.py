"""A TCP port on the loopback interface, and a pseudo-terminal, which behave like one serial port."""

import contextlib
import os
import socket
from collections.abc import Callable

from packwarden_tools.common.files import InputError

HOST = "127.0.0.1"  # Never another: there is no password, and the far end may be a Python prompt.
_MOST_BYTES = 64 * 1024


class SerialPort:
    """It has one client at a time, and never blocks: a client cannot hold the pack up."""

    def __init__(self, number: int, option: str = "--port") -> None:
        """Port 0 is any free one. `option` is where the user chose it."""
        try:
            self._listener = socket.create_server((HOST, number))
        except OSError as error:
            raise InputError(
                f"{option} is {number}, which cannot be opened ({os.strerror(error.errno or 0)}); "
                "choose another, or leave it out to get a free one"
            ) from None
        self._listener.setblocking(False)
        self._client: socket.socket | None = None
        self._unsent = bytearray()
        self.url = f"socket://{HOST}:{self._listener.getsockname()[1]}"
        self.pty = None
        if os.name == "posix":
            from packwarden_tools.cli.virtual.pty import Pty

            self.pty = Pty()

    @property
    def in_use(self) -> bool:
        return self._client is not None or bool(self.pty and self.pty.in_use)

    def read(self, on_turned_away: Callable[[], None]) -> bytes:
        """Take in a new client, if there is one, and return what has been typed."""
        try:
            newcomer, _ = self._listener.accept()
        except OSError:
            return self._receive()
        typed = self._receive()  # After the accept, so that a client which has just left is seen to be gone.
        if self.in_use:
            newcomer.close()
            on_turned_away()
        else:
            newcomer.setblocking(False)
            newcomer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._client = newcomer
        return typed

    def write(self, printed: bytes) -> None:
        """What is printed with no client, or to one that has long stopped reading, is lost."""
        if not self.in_use:
            self._unsent.clear()
            return
        if len(self._unsent) < _MOST_BYTES:
            self._unsent += printed
        if self._unsent and self._client:
            with contextlib.suppress(OSError):  # Full, or gone: the next read will tell which.
                del self._unsent[: self._client.send(self._unsent)]
        elif self._unsent and self.pty:
            del self._unsent[: self.pty.write(bytes(self._unsent))]

    def hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None
        self._unsent.clear()

    def close(self) -> None:
        self.hang_up()
        self._listener.close()
        if self.pty:
            self.pty.close()

    def _receive(self) -> bytes:
        if self.pty and not self._client:
            return self.pty.read()
        typed = b""
        while self._client and len(typed) < _MOST_BYTES:
            try:
                more = self._client.recv(_MOST_BYTES)
            except BlockingIOError:
                break
            except OSError:
                more = b""
            if not more:
                self.hang_up()
            typed += more
        return typed
