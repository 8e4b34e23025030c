"""`pack`, the object at the REPL. It can ask; only the tick decides (rule R3)."""

from packwarden import board
from packwarden.faults import OVERCURRENT_LOCKOUT, TABLE
from packwarden.supervisor import Supervisor


class Pack:
    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self._faults = supervisor.policy.faults

    def __repr__(self) -> str:
        return f"<Packwarden on {board.NAME}: try pack.faults() or pack.clear()>"

    def faults(self) -> None:
        """Print each active fault, with what will clear it and what to check."""
        active = [fault for fault in TABLE if self._faults.holds(fault)]
        for fault in active:
            print(f"{fault.name}: {fault.meaning}.")
            print(f"  Clears when {fault.release}.")
            print(f"  Check: {fault.check}.")
        if not active:
            print("No faults.")
        if self._supervisor.crash is not None:
            print("The exception:", repr(self._supervisor.crash))

    def clear(self) -> None:
        """Ask for the lockout to be lifted. No other fault can be cleared by asking."""
        if self._faults.holds(OVERCURRENT_LOCKOUT):
            self._supervisor.policy.retries.unlock_requested = True
            print("Lifting overcurrent_lockout.")
        else:
            print("There is no lockout to lift.")
        for fault in TABLE:
            if fault is not OVERCURRENT_LOCKOUT and self._faults.holds(fault):
                print(f"{fault.name} stays: it clears when {fault.release}.")
