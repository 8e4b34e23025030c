"""What a virtual pack shows as it runs: a timeline for a person, or JSON lines for a program."""

import json
from typing import Protocol

from packwarden_tools.cli.virtual.controls import COMMANDS, HELP
from packwarden_tools.cli.virtual.port import SerialPort
from packwarden_tools.common import terminal
from packwarden_tools.report.run import Run
from packwarden_tools.report.text import styled
from packwarden_tools.report.timeline import Line, timeline
from packwarden_tools.sim.trace import Event


class Display(Protocol):
    def welcome(
        self, run: Run, port: SerialPort, link: SerialPort | None, fixture: SerialPort | None
    ) -> None: ...

    def events(self, run: Run) -> None:
        """`run` holds only what has happened since the last call."""

    def answer(self, t_s: float, command: str, text: str) -> None: ...

    def error(self, t_s: float, command: str, remedy: str) -> None: ...


def _pty_path(port: SerialPort | None) -> str | None:
    return port.pty.path if port and port.pty else None


def _about_link(run: Run, link: SerialPort | None) -> str:
    if not (link and run.board.file.link):
        return ""
    places = " and ".join(filter(None, (link.url, _pty_path(link))))
    return f"Its serial link (Modbus RTU, unit {run.board.file.link.unit}) is on {places}\n\n"


class TextDisplay:
    def welcome(
        self, run: Run, port: SerialPort, link: SerialPort | None, fixture: SerialPort | None
    ) -> None:
        url = port.url
        about_fixture = f"For calibrate and selftest: --fixture-port {fixture.url}\n\n" if fixture else ""
        prompt = f"mpremote connect {port.pty.path} repl" if port.pty else f"mpremote connect {url} repl"
        terminal.say(
            f"A virtual pack ({run.setting}) is running on {url}\n\n"
            "In another terminal:\n"
            f"  packwarden status --port {url}\n"
            f'  mpremote connect {url} resume exec "pack.status()"\n'
            f"  {prompt}\n\n"
            f"{_about_link(run, link)}"
            f"{about_fixture}"
            f"Type here: {', '.join(COMMANDS)}.\n\n"
            f"{'time (s)':>9}  {'who':10}  what"
        )

    def events(self, run: Run) -> None:
        for line in timeline(run):
            self._show(line)

    def answer(self, t_s: float, command: str, text: str) -> None:
        if text == HELP:
            terminal.say(text)
        else:
            self._show(Line(t_s, "you", "", text, "story"))

    def error(self, t_s: float, command: str, remedy: str) -> None:
        terminal.aside(remedy)

    def _show(self, line: Line) -> None:
        with terminal.saying() as out:
            out.print(f"{line.t_s:9.3f}  {line.who:10} ", styled(line), soft_wrap=True)


class JsonDisplay:
    """Events are as in `simulate --json`. Each command gets exactly one line, with a text or an error."""

    def welcome(
        self, run: Run, port: SerialPort, link: SerialPort | None, fixture: SerialPort | None
    ) -> None:
        link_facts = {"link_port": link.url if link else None, "link_pty": _pty_path(link)}
        self._show(
            {"port": port.url, "pty": _pty_path(port), **link_facts}
            | ({"fixture_port": fixture.url} if fixture else {})
        )

    def events(self, run: Run) -> None:
        for entry in run.trace.entries:
            if isinstance(entry, Event):
                self._show(entry.as_json())
            else:
                self._show({"t_s": entry.t_us / 1e6, "source": "mcu", "text": entry.text})

    def answer(self, t_s: float, command: str, text: str) -> None:
        self._show({"t_s": t_s, "source": "user", "command": command, "text": text})

    def error(self, t_s: float, command: str, remedy: str) -> None:
        self._show({"t_s": t_s, "source": "user", "command": command, "error": remedy})

    def _show(self, facts: dict[str, object]) -> None:
        terminal.say(json.dumps(facts))
