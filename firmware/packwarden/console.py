"""`pack`, the object at the REPL. It can ask; only the tick decides (rule R3)."""

import gc
from time import sleep_ms

from packwarden import board, policy, recall, records, snapshot
from packwarden.advice import ADVICE
from packwarden.blackbox import BlackBox
from packwarden.faults import LOCKOUT, PERMANENT
from packwarden.signals import PROTECTOR
from packwarden.supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_HELP = """\
pack.status()           each path and why it is blocked; temperature, voltage and current
pack.faults()           each active fault, what will clear it and what to check
pack.log(count=20)      the last events
pack.stats()            the figures of the pack's whole life
pack.pins()             raw levels, ADC codes and alarm edges
pack.timing()           worst tick, longest gap, free heap, reset cause and versions
pack.block()            block all that this board can, until pack.allow() or a loss of power
pack.allow()            lift that block, and no other
pack.clear()            lift a lockout; with permanent=True, the permanent faults too
pack.set_serial("A1")   store the serial number
pack.set_calibration()  store voltage_gain, current_gain and temp_offsets_c, for the next start
pack.snapshot()         the present state as a dict"""
_MOST_WRITES = 100  # Far more than a full queue takes.


class Pack:
    def __init__(self, supervisor: Supervisor, black_box: BlackBox, reset_cause: str) -> None:
        self._supervisor = supervisor
        self._black_box = black_box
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
            taken = snapshot.take(supervisor, self._black_box, self._reset_cause)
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
        if now["causes"]:
            _row("IC's trip", ", ".join(now["causes"]))
        if now["failure"]:
            _row("last failure", now["failure"])
        if now["rollback"]:
            _row("update", f"rolled back after {now['rollback']}")

    def faults(self) -> None:
        active = snapshot.active_faults(self._supervisor)
        for fault in active + snapshot.active_faults(self._supervisor, causes=True):
            advice = ADVICE[fault]
            print(
                f"{fault.name}: {advice.meaning}.\n  Clears when {advice.release}.\n  Check: {advice.check}."
            )
        if not active:
            print("No faults.")
        if self._supervisor.crash is not None:
            print("The exception:", repr(self._supervisor.crash))

    def log(self, count: int = 20) -> None:
        recall.print_log(self._black_box.journal, count)

    def stats(self) -> None:
        for label, text in recall.lifetime_rows(self._black_box):
            _row(label, text)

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
        _row(
            "versions", f"Packwarden {board.FIRMWARE} ({board.RELEASE}), MicroPython {timing['micropython']}"
        )

    def block(self) -> None:
        self._black_box.note_request("block")
        self._supervisor.policy.ask(policy.USER_BLOCK, True)
        self._answer("Blocked until pack.allow().", explain=False)

    def allow(self) -> None:
        blocked = self._supervisor.policy.asked & policy.USER_BLOCK
        self._black_box.note_request("allow")
        self._supervisor.policy.ask(policy.USER_BLOCK, False)
        self._answer("Your block is lifted." if blocked else "You have no block to lift.")

    def clear(self, *, permanent: bool = False) -> None:
        kinds = [fault.clears for fault in snapshot.active_faults(self._supervisor)]
        service = permanent is True and PERMANENT in kinds
        self._black_box.note_request("clear permanent faults" if permanent is True else "clear")
        self._supervisor.policy.retries.unlock_requested = LOCKOUT in kinds
        self._supervisor.policy.ask(policy.SERVICE, service)
        answer = "The lockout is lifted." if LOCKOUT in kinds else "There is no lockout to lift."
        self._answer(f"{answer} The permanent faults are cleared." if service else answer)

    def set_serial(self, serial: str) -> None:
        if _stored(lambda: self._black_box.settings.set_serial(serial)):
            self._black_box.note_request(f"serial number {serial}")
            print(f"The serial number is {serial}.")

    def set_calibration(
        self, *, voltage_gain: float = 1, current_gain: float = 1, temp_offsets_c: "tuple[float, ...]" = ()
    ) -> None:
        settings = self._black_box.settings
        if _stored(lambda: settings.set_calibration(voltage_gain, current_gain, temp_offsets_c)):
            text = recall.calibration(settings.calibration)
            self._black_box.note_request(f"calibration {text}")
            print(f"From the next start: {text}.")

    # The next three are for the host's commands, which count on them in every release.
    def _unsaved(self) -> bytes:
        """The events that wait, and the lifetime figures as they are now, as records."""
        waiting = b"".join(entry.record for entry in self._black_box.journal.queue[:])
        return waiting + records.framed(records.LIFETIME, self._black_box.lifetime.payload())

    def _hold_for_update(self) -> None:
        self._black_box.hold_for_update()
        self._supervisor.tick_now()

    def _close_for_update(self) -> None:
        self._black_box.close_for_update()
        for _ in range(_MOST_WRITES):
            self._supervisor.tick_now()
            sleep_ms(1)
            if not self._black_box.write_due:
                return

    def _answer(self, answer: str, explain: bool = True) -> None:
        """Let a tick take the request, and then say what came of it."""
        self._supervisor.tick_now()
        now = self.snapshot()
        print("Refused: the supervisor has crashed." if now["state"] == "crashed" else answer)
        for fault in snapshot.active_faults(self._supervisor) if explain else ():
            print(f"{fault.name} stays: it clears when {ADVICE[fault].release}.")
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


def _stored(store: "Callable[[], None]") -> bool:
    try:
        store()
    except ValueError as error:
        print(f"Refused: {error}.")
    except OSError as error:
        print(f"Not stored: {repr(error)}. If the flash is full, remove some files.")
    else:
        return True
    return False


def _row(label: str, text: str) -> None:
    print(f"  {label:<14}{text}")


def _figure(layout: str, value: "float | None") -> str:
    return "no reading" if value is None else layout.format(value)
