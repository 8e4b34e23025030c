"""What a virtual pack shows as it runs: a timeline for a person, or JSON lines for a program."""

import json
import sys
from typing import Protocol

from rich.text import Text

from packwarden_tools.report import terminal
from packwarden_tools.report.run import Run
from packwarden_tools.report.timeline import Line, timeline
from packwarden_tools.runtimes.live.controls import COMMANDS, HELP
from packwarden_tools.sim.trace import Event

_STYLES = {"story": "cyan", "trip": "red", "clear": "green", "stop": "yellow", "start": "green"}


class Display(Protocol):
    def welcome(self, run: Run, url: str) -> None: ...

    def news(self, run: Run) -> None:
        """`run` holds only what has happened since the last call."""

    def answer(self, t_s: float, command: str, text: str) -> None: ...

    def mistake(self, t_s: float, command: str, remedy: str) -> None: ...


class TextDisplay:
    def __init__(self) -> None:
        self._console = terminal.console()

    def welcome(self, run: Run, url: str) -> None:
        terminal.say(
            f"A virtual pack ({run.setting}) is running on {url}\n\n"
            "In another terminal:\n"
            f"  packwarden status --port {url}\n"
            f'  mpremote connect {url} resume exec "pack.status()"\n'
            # mpremote 1.29's repl waits on a file descriptor that pyserial's sockets do not offer.
            f"  pyserial-miniterm --raw --eol CR {url}   # for a prompt, in place of mpremote repl\n\n"
            f"Type here: {', '.join(COMMANDS)}.\n\n"
            f"{'time (s)':>9}  {'who':10}  what"
        )

    def news(self, run: Run) -> None:
        for line in timeline(run):
            self._show(line)

    def answer(self, t_s: float, command: str, text: str) -> None:
        if text == HELP:
            terminal.say(text)
        else:
            self._show(Line(t_s, "you", "", text, "story"))

    def mistake(self, t_s: float, command: str, remedy: str) -> None:
        print(remedy, file=sys.stderr, flush=True)

    def _show(self, line: Line) -> None:
        style = _STYLES[line.tone]
        name = f"{line.name}: " if line.tone == "trip" else f"{line.name} " if line.name else ""
        what = Text.assemble((name, f"bold {style}"), (line.text, "" if line.name else style))
        with self._console.capture() as captured:
            self._console.print(f"{line.t_s:9.3f}  {line.who:10} ", what, soft_wrap=True, end="")
        terminal.say(captured.get())


class JsonDisplay:
    """Events are as in `simulate --json`. Each command gets exactly one line, with a text or an error."""

    def welcome(self, run: Run, url: str) -> None:
        self._show({"port": url})

    def news(self, run: Run) -> None:
        for entry in run.trace.entries:
            if isinstance(entry, Event):
                self._show(entry.as_json())
            else:
                self._show({"t_s": entry.t_us / 1e6, "source": "mcu", "text": entry.text})

    def answer(self, t_s: float, command: str, text: str) -> None:
        self._show({"t_s": t_s, "source": "user", "command": command, "text": text})

    def mistake(self, t_s: float, command: str, remedy: str) -> None:
        self._show({"t_s": t_s, "source": "user", "command": command, "error": remedy})

    def _show(self, facts: dict[str, object]) -> None:
        terminal.say(json.dumps(facts))
