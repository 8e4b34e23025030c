"""Runs a bench in step with the wall clock, between its serial ports and the user's commands."""

import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from packwarden_tools.cli.virtual.controls import Action, parse_command
from packwarden_tools.cli.virtual.display import Display
from packwarden_tools.cli.virtual.port import SerialPort
from packwarden_tools.common.files import InputError
from packwarden_tools.report.run import Run
from packwarden_tools.sim.runtimes.node import EmulatorError
from packwarden_tools.sim.runtimes.rp2040.mcu import Rp2040Mcu
from packwarden_tools.sim.runtimes.rp2040.pico import DeviceError
from packwarden_tools.sim.scenario.bench import Bench

# Bytes cross the port between slices of the pack's time. A copy waits for an answer every 128 bytes.
_IDLE_SLICE_S = 0.02
_BUSY_SLICE_S = 0.002
_START_S = 1.0  # Nothing is taken in until the supervisor has had time to permit.


class LivePack:
    def __init__(
        self,
        bench: Bench,
        port: SerialPort,
        commands: deque[str],
        display: Display,
        link: SerialPort | None = None,
        fixture: SerialPort | None = None,
    ) -> None:
        """`port` stands for its USB, and `link` for its UART. `fixture` takes commands, a line each."""
        assert isinstance(bench.rig.mcu, Rp2040Mcu)
        self._mcu = bench.rig.mcu
        self._bench = bench
        self._port = port
        self._link = link
        self._fixture = fixture
        self._from_fixture = b""
        self._commands = commands
        self._display = display
        self._pending: tuple[float, str, Action] | None = None  # when it is due, as typed, as parsed
        self._drops_seen = self._mcu.usb_drops
        self._busy_until_s = 0.0
        self._stopping = False

    def run(self) -> None:
        """Until `quit`. A slow host makes the pack fall behind, and it does not hurry to catch up."""
        rig = self._bench.rig
        run = Run("", "", rig.board, rig.corner, rig.trace)
        self._display.welcome(run, self._port, self._link, self._fixture)
        due_s = time.monotonic()
        while not self._stopping:
            slice_s = _BUSY_SLICE_S if self._bench.time_s < self._busy_until_s else _IDLE_SLICE_S
            self._bench.run(slice_s)
            self._show_events(run)
            due_s = max(due_s + slice_s, time.monotonic())
            time.sleep(max(due_s - time.monotonic(), 0))
            if self._bench.time_s >= _START_S:
                self._serve_port()
                self._serve_link()
                self._serve_fixture()
                self._take_command()

    def _show_events(self, run: Run) -> None:
        """Show the new events and drop them, since this may run for days."""
        self._display.events(run)
        run.trace.entries.clear()
        run.trace.pins.clear()

    def _serve_port(self) -> None:
        self._port.write(self._mcu.take_output())
        if self._mcu.usb_drops != self._drops_seen or not self._mcu.powered:
            self._drops_seen = self._mcu.usb_drops
            self._port.hang_up()
        if typed := self._port.read(self._turned_away):
            self._mcu.send(typed)
            self._busy_until_s = self._bench.time_s + 2 * _IDLE_SLICE_S

    def _serve_link(self) -> None:
        """Unlike USB, a wire stays connected through a reset."""
        if self._link:
            self._link.write(self._mcu.take_uart_output())
            if sent := self._link.read(self._turned_away):
                self._mcu.send_uart(sent)

    def _serve_fixture(self) -> None:
        """Each line is answered: with a reading, with "ok", or with why not."""
        if not self._fixture:
            return
        *lines, self._from_fixture = (self._from_fixture + self._fixture.read(self._turned_away)).split(b"\n")
        for line in filter(None, (line.decode(errors="replace").strip() for line in lines)):
            try:
                action = parse_command(line, self._bench)
                self._apply(line, action)
                answer = action.answer if line.lower().startswith("read") else "ok"
            except EmulatorError:
                raise
            except InputError as error:
                answer = f"cannot: {' '.join(str(error).split())}"
            self._fixture.write(f"{answer}\n".encode())

    def _turned_away(self) -> None:
        self._bench.rig.recorder.remark("MCU", "the serial port is in use, so a second client is turned away")

    def _take_command(self) -> None:
        """One at a time, so that the pack has answered each before the next."""
        now_s = self._bench.time_s
        if self._commands and not self._pending:
            line = self._commands.popleft()
            with self._reporting_errors(line):
                action = parse_command(line, self._bench)
                self._pending = (now_s + action.wait_s, line, action)
        if self._pending and now_s >= self._pending[0]:
            (_, line, action), self._pending = self._pending, None
            with self._reporting_errors(line):
                self._apply(line, action)

    def _apply(self, line: str, action: Action) -> None:
        if action.needs_prompt and self._port.in_use:
            raise InputError(
                f"{line!r}: that is typed at the device's prompt, which a client has; disconnect it first"
            )
        self._bench.set(**action.conditions)
        self._display.answer(self._bench.time_s, line, action.answer)
        self._stopping = action.quit

    @contextmanager
    def _reporting_errors(self, line: str) -> Iterator[None]:
        try:
            yield
        except EmulatorError:
            raise
        except DeviceError as error:
            remedy = f"{line!r}: {str(error).strip()} Try again once the supervisor is running."
            self._display.error(self._bench.time_s, line, remedy)
        except InputError as error:
            self._display.error(self._bench.time_s, line, str(error))
