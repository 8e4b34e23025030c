"""Starts the supervisor or, if it cannot run, leaves all blocked and the REPL free for repair (rule R1)."""

from micropython import alloc_emergency_exception_buf, const

from packwarden import board, chip, memory
from packwarden.outputs import Outputs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from packwarden.console import Pack

_WATCHDOG_MS = const(2000)  # Covers a few worst-case flash erases, or a soft reset and the imports.
_FAILURES_TO_GIVE_UP = const(3)
_RUNNING_MARK = "/running"

pack: "Pack | Stopped | None" = None  # Out of the REPL's reach: an unreferenced timer would stop.


class Stopped:
    """`pack`, when no supervisor is running. It relies on nothing that may have failed to import."""

    def __init__(self, failure: str) -> None:
        self._failure = failure

    def __repr__(self) -> str:
        return (
            f"Packwarden on {board.NAME} is not running, and all is blocked.\n"
            f"Cause: {self._failure}.\n"
            "Deploy it again, or try once more with: import machine; machine.reset()"
        )

    def status(self) -> None:
        print(repr(self))

    help = faults = pins = timing = block = allow = clear = status

    def snapshot(self) -> "dict[str, object]":
        return identity("failed", self._failure)


def identity(state: str, failure: "str | None") -> "dict[str, object]":
    """The keys that every snapshot has."""
    return {"version": 1, "board": board.NAME, "firmware": board.FIRMWARE, "state": state, "failure": failure}


def start(outputs: Outputs) -> "Pack | Stopped":
    global pack
    alloc_emergency_exception_buf(100)
    # A soft reset leaves the chip's own record of the last hard one, and its pins as they were.
    cause = "soft reset" if outputs.were_driven else chip.hard_reset_cause()
    memory.note_start(cause)

    if memory.load(memory.FAILURES) >= _FAILURES_TO_GIVE_UP:
        pack = Stopped(f"it failed {_FAILURES_TO_GIVE_UP} times in a row, last by {memory.last_failure()}")
    else:
        pack = _supervise(outputs, cause)
    if isinstance(pack, Stopped):
        outputs.drive(0)
        chip.stop_watchdog()
    return pack


def _supervise(outputs: Outputs, reset_cause: str) -> "Pack | Stopped":
    watchdog = chip.WDT(timeout=_WATCHDOG_MS)  # From here on, an import that hangs is a failure too.
    supervisor = None
    try:
        from packwarden.supervisor import Supervisor

        supervisor = Supervisor(outputs, watchdog, restarted=not _is_first_start())
        supervisor.start()

        from packwarden.console import Pack  # The ticks do not wait for this.

        return Pack(supervisor, reset_cause)
    except Exception as error:
        if supervisor:
            supervisor.stop()
        return Stopped(f"a failed start: {repr(error)}")  # noqa: RUF010


def _is_first_start() -> bool:
    """The chip cannot tell a brown-out from a first start, so an empty file does (rule R6).

    If the file cannot be written, no start counts as the first.
    """
    try:
        with open(_RUNNING_MARK):
            return False
    except OSError:
        pass
    try:
        with open(_RUNNING_MARK, "w"):
            pass
    except OSError:
        return False
    return True
