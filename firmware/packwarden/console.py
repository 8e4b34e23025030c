"""`pack`, the object at the REPL. It can ask; only the tick decides (rule R3)."""

import gc
from time import sleep_ms

from packwarden import board, snapshot
from packwarden.faults import OVERCURRENT_LOCKOUT
from packwarden.signals import PROTECTOR
from packwarden.supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_HELP = """\
pack.status()    each path and why it is blocked; temperature, voltage and current
pack.faults()    each active fault, what will clear it and what to check
pack.pins()      raw levels, ADC codes and alarm edges
pack.timing()    worst tick, longest gap, free heap, reset cause and versions
pack.block()     block all that this board can, until pack.allow() or a loss of power
pack.allow()     lift that block, and no other
pack.clear()     lift an over-current lockout
pack.snapshot()  all of it as a dict"""


class Pack:
    def __init__(self, supervisor: Supervisor, reset_cause: str) -> None:
        self._supervisor = supervisor
        self._reset_cause = reset_cause

    def __repr__(self) -> str:
        return f"<Packwarden on {board.NAME}: try pack.help()>"

    def help(self) -> None:
        print(_HELP)

    def snapshot(self) -> "dict[str, Any]":
        """Taken again if a tick falls inside it. Just after a reset, it waits for the start to end."""
        gc.collect()  # so that free_heap is what can really be had
        supervisor = self._supervisor
        for _ in range(10):
            ticks = supervisor.ticks
            taken = snapshot.take(supervisor, self._reset_cause)
            if taken["state"] == "starting":
                sleep_ms(10)
            elif ticks == supervisor.ticks:
                break
        return taken

    def status(self) -> None:
        now = self.snapshot()
        readings = now["readings"]
        print(f"{board.NAME}: {now['state']}")
        self._print_paths(now)
        temps = ", ".join(_figure("{:.1f} C", temp_c) for temp_c in readings["temps_c"])
        _row("temperature", temps)
        if board.VOLTAGE:
            pack_v = readings["pack_v"]
            per_cell = f" ({pack_v / board.CELLS:.2f} V a cell)" if pack_v else ""
            _row("voltage", _figure("{:.2f} V", pack_v) + per_cell)
        if board.CURRENT:
            _row("current", _figure("{:+.2f} A", readings["current_a"]))
        if board.TRIGGER:
            _row("trigger", "closed" if readings["trigger"] else "open")
        if board.CHARGER:
            _row("charger", "detected" if readings["charger"] else "none")
        _row("faults", ", ".join(now["faults"]) or "none")
        if now["failure"]:
            _row("last failure", now["failure"])

    def faults(self) -> None:
        active = snapshot.active_faults(self._supervisor)
        for fault in active:
            print(f"{fault.name}: {fault.meaning}.")
            print(f"  Clears when {fault.release}.")
            print(f"  Check: {fault.check}.")
        if not active:
            print("No faults.")
        if self._supervisor.crash is not None:
            print("The exception:", repr(self._supervisor.crash))

    def pins(self) -> None:
        pins = self.snapshot()["pins"]
        for gpio, name in board.PIN_NAMES:
            pin = pins[name]
            seen = f"code {pin['code']}" if "code" in pin else ("high" if pin["level"] else "low")
            _row(name, f"GPIO {gpio:<3} {seen}" + (f", {pin['edges']} edges" if "edges" in pin else ""))

    def timing(self) -> None:
        now = self.snapshot()
        timing = now["timing"]
        _row("uptime", f"{timing['uptime_ms'] // 1000} s, {timing['ticks']} ticks")
        _row("worst tick", f"{timing['worst_tick_us']} us")
        _row("longest gap", f"{timing['longest_gap_ms']} ms")
        _row("free heap", f"{timing['free_heap']} bytes")
        _row("reset cause", timing["reset_cause"])
        _row("last failure", now["failure"] or "none")
        _row("versions", f"Packwarden {board.FIRMWARE}, MicroPython {timing['micropython']}")

    def block(self) -> None:
        self._supervisor.policy.user_block = True
        self._answer("Blocked until pack.allow().", explain=False)

    def allow(self) -> None:
        policy = self._supervisor.policy
        answer = "Your block is lifted." if policy.user_block else "You have no block to lift."
        policy.user_block = False
        self._answer(answer)

    def clear(self) -> None:
        policy = self._supervisor.policy
        locked = policy.faults.holds(OVERCURRENT_LOCKOUT)
        policy.retries.unlock_requested = locked
        self._answer("The lockout is lifted." if locked else "There is no lockout to lift.")

    def _answer(self, answer: str, explain: bool = True) -> None:
        """Let a tick take the request, and then say what came of it."""
        self._supervisor.tick_now()
        now = self.snapshot()
        print("Refused: the supervisor has crashed." if now["state"] == "crashed" else answer)
        for fault in snapshot.active_faults(self._supervisor) if explain else ():
            print(f"{fault.name} stays: it clears when {fault.release}.")
        self._print_paths(now)

    def _print_paths(self, now: "dict[str, Any]") -> None:
        for name, path in sorted(now["paths"].items()):
            why = ", ".join(path["why"])
            if not path["permitted"]:
                _row(name, f"BLOCKED: {why}")
            elif (
                why
                and board.CONTROLS & PROTECTOR
                and (board.CHARGER or board.CURRENT or board.CHARGER_ASSUMED)
            ):
                _row(name, f"permitted only while no charge flows: {why}")
            else:
                _row(name, f"permitted, for this board cannot stop it: {why}" if why else "permitted")


def _row(label: str, text: str) -> None:
    print(f"  {label:<14}{text}")


def _figure(layout: str, value: "float | None") -> str:
    return "no reading" if value is None else layout.format(value)
