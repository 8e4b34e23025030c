"""Statements for the raw REPL, typed by the rig."""

import ast

from packwarden_tools.sim.runtimes.rp2040.link import Link
from packwarden_tools.sim.runtimes.rp2040.pico import CTRL_A, CTRL_B, CTRL_D, DeviceError, as_text

_OPENING = b"raw REPL; CTRL-B to exit\r\n>OK"
_PROMPT = b"\r\n>>> "
_POLL_US = 500
_TIMEOUT_US = 5_000_000


def keys_for(statements: str) -> bytes:
    """Run them and return to the normal prompt. Without the newline, an empty text would be a soft reset."""
    return CTRL_A + statements.encode() + b"\n" + CTRL_D + CTRL_B


def converse(link: Link, statements: str) -> str:
    """Run until the device has answered. As at the prompt, a lone expression's value is printed."""
    start, deadline_us = len(link.printed), link.now_us + _TIMEOUT_US
    link.send(keys_for(_printing_its_value(statements)))
    # The raw REPL ends the output with one Ctrl-D, and the traceback with another.
    while len(parts := link.printed[start:].partition(_OPENING)[2].split(CTRL_D)) < 3 or (
        _PROMPT not in parts[-1]
    ):
        if any(happening.kind in ("reset", "soft_reset") for happening in link.happenings):
            raise DeviceError("The device restarted before it had answered.")
        if link.now_us >= deadline_us:
            raise DeviceError(f"The device has not answered in {_TIMEOUT_US / 1e6:g} s.")
        link.run(link.now_us + _POLL_US)
    del link.printed[start:]
    printed, traceback = as_text(CTRL_D.join(parts[:-2])), as_text(parts[-2])
    if traceback:
        raise DeviceError(printed + traceback)
    return printed


def _printing_its_value(statements: str) -> str:
    try:
        ast.parse(statements, mode="eval")
    except SyntaxError:
        return statements
    return f"__repl_print__(({statements}\n))"
