"""Starts the supervisor or, if it cannot run, leaves all blocked and the REPL free for repair (rule R1)."""

import gc

from micropython import alloc_emergency_exception_buf, const

from packwarden import board, carry, chip, memory
from packwarden.outputs import Outputs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from packwarden.console import Pack
    from packwarden.supervisor import Supervisor

_WATCHDOG_MS = const(2000)  # Covers a few worst-case flash erases, or a soft reset and the imports.
_FAILURES_TO_GIVE_UP = const(3)
# The first collection comes before the imports have reached the end of the heap. `heap` says why.
_FIRST_COLLECTION_BYTES = const(238 * 1024)
_TRY_AGAIN = (
    "`packwarden log` reads its black box.\n"
    "Deploy it again, or try once more with: import machine; machine.reset()"
)

pack: "Pack | Stopped | None" = None  # Out of the REPL's reach: an unreferenced timer would stop.


class Stopped:
    """`pack`, when no supervisor is running. It relies on nothing that may have failed to import."""

    def __init__(self, failure: str, remedy: str) -> None:
        self._failure = failure
        self._remedy = remedy

    def __repr__(self) -> str:
        return (
            f"Packwarden on {board.NAME} is not running, and all is blocked.\n"
            f"Cause: {self._failure}.\n{self._remedy}"
        )

    def status(self, *_arguments: object, **_options: object) -> None:
        print(repr(self))

    help = faults = pins = timing = log = stats = block = allow = status
    clear = ship = set_serial = set_calibration = status

    def snapshot(self) -> "dict[str, object]":
        return identity("failed", self._failure)


def identity(state: str, failure: "str | None") -> "dict[str, object]":
    """The keys that every snapshot has."""
    names = {"board": board.NAME, "firmware": board.FIRMWARE, "release": board.RELEASE}
    return dict(names, version=1, state=state, failure=failure)


def start(outputs: Outputs, on_trial: bool) -> "Pack | Stopped":
    """A release on trial raises if it cannot run, and the loader goes back to the one before."""
    global pack
    if not chip.IS_RP2040:  # First, for what follows reads and writes the RP2040's registers.
        failure = f"this is a {chip.NAME}, and Packwarden runs only on an RP2040"
        if on_trial:
            raise RuntimeError(failure)
        pack = Stopped(failure, "Fit a Pico or a Pico W.")
        outputs.hold_power(False)
        return pack

    alloc_emergency_exception_buf(100)
    # A soft reset leaves the chip's own record of the last hard one, and its pins as they were.
    cause = "soft reset" if outputs.were_driven else chip.hard_reset_cause()
    memory.note_start(cause)

    if memory.failures() >= _FAILURES_TO_GIVE_UP and not on_trial:
        failure = f"it failed {_FAILURES_TO_GIVE_UP} times in a row, last by {memory.last_failure()}"
    else:
        try:
            pack = _supervise(outputs, cause, on_trial)
            return pack
        except Exception as error:
            outputs.drive(0)
            if on_trial:
                raise
            failure = f"a failed start: {repr(error)}"
    pack = Stopped(failure, _TRY_AGAIN)
    _log_failed_start(cause, failure)
    chip.stop_watchdog()
    outputs.hold_power(False)  # Awake, it would empty the pack. For a repair, USB supplies it.
    return pack


def _supervise(outputs: Outputs, reset_cause: str, on_trial: bool) -> "Pack":
    watchdog = chip.WDT(timeout=_WATCHDOG_MS)  # From here on, a hang is a failure too.
    gc.threshold(_FIRST_COLLECTION_BYTES)
    from packwarden.inputs import Inputs
    from packwarden.policy import Policy
    from packwarden.settings import Settings
    from packwarden.state import ABRUPTLY, FOR_AN_UPDATE, State
    from packwarden.supervisor import Supervisor

    state = State()
    settings = Settings(state.damage)
    # What wakes the MCU cannot be told for sure, so a trigger that was closed then may be stuck (rule R6).
    restarted = not state.begin_run() or state.carried & carry.OFF_UNDER_TRIGGER != 0
    in_ram = memory.load(memory.POLICY)
    power_was_lost = in_ram is None and state.last_ending in (ABRUPTLY, FOR_AN_UPDATE)
    carried = state.to_resume(in_ram)
    policy = Policy(restarted, carried, power_was_lost, state.readings_behind(carried))
    for fault in state.permanent:
        policy.faults.set(fault, True)
    if power_was_lost:
        state.begin_probation(policy.to_carry() & ~carry.USER_BLOCK)
    supervisor = Supervisor(outputs, Inputs(outputs, settings.calibration), policy, watchdog, on_trial)
    supervisor.start()
    try:  # The ticks do not wait for the rest.
        from packwarden.blackbox import BlackBox

        black_box = BlackBox(supervisor, state, settings, reset_cause)
        supervisor.follower = black_box.after_tick

        from packwarden import heap

        gc.collect()
        heap.set_threshold()
        policy.add_slow_rules()

        from packwarden.followers import Followers

        followers = Followers(supervisor, black_box)
        supervisor.follower = followers.after_tick

        from packwarden import on_demand
        from packwarden.console import Pack

        if on_trial:
            on_demand.prove()
        _prepare_for_main_py(supervisor, outputs)
        console = Pack(supervisor, black_box, followers, reset_cause)
        supervisor.started = True
        return console
    except Exception:
        supervisor.stop()
        raise


def _prepare_for_main_py(supervisor: "Supervisor", outputs: Outputs) -> None:
    """A user's program may fill the heap, sleep or soft-reset. None runs before boot.py has ended."""
    from packwarden import user_machine
    from packwarden.heap import Heap
    from packwarden.soft_reset import call_at_soft_reset

    supervisor.heap = Heap()
    user_machine.take_over()
    call_at_soft_reset(lambda: outputs.drive(0))


def _log_failed_start(reset_cause: str, failure: str) -> None:
    """If the modules that this takes are sound, and only while it cannot hang the start for good."""
    if memory.failures() > _FAILURES_TO_GIVE_UP:
        return
    chip.WDT(timeout=_WATCHDOG_MS)
    try:
        from packwarden.scribe import log_failed_start
        from packwarden.state import State

        log_failed_start(State(), reset_cause, failure)
    except Exception:
        pass  # `pack` gives the first failure, which is the one to mend.
