"""`pack`, the object at the REPL. It only submits requests: the tick decides (rule R3)."""

import gc
from time import sleep_ms

from packwarden import board
from packwarden.blackbox.recorder import BlackBox
from packwarden.console import on_demand, snapshot
from packwarden.core.faults import LOCKOUT, PERMANENT, SHIPPED, USER_BLOCK
from packwarden.core.retained import RetainedState
from packwarden.services.runner import Services
from packwarden.storage import crash_record
from packwarden.supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from packwarden import app

_MAX_WRITES = 100  # Far more than it takes to write a full queue of events.


class Pack:
    """`HELP` in status_text.py says what each public method does."""

    def __init__(
        self, supervisor: Supervisor, black_box: BlackBox, services: Services, reset_cause: str
    ) -> None:
        self.readings = services.readings
        self._services = services
        self._holds = services.host_holds
        self._supervisor = supervisor
        self._requests = supervisor.policy.requests
        self._black_box = black_box
        self._reset_cause = reset_cause

    def __repr__(self) -> str:
        return f"<Packwarden on {board.NAME}: try pack.help()>"

    @property
    def app(self) -> "app.Pack | None":
        return self._services.app.pack if board.APP_FILES and self._services.app else None

    def help(self) -> None:
        self._with_text("status_text", lambda text: print(text.HELP))

    def snapshot(self) -> "dict[str, Any]":
        """Try again if a tick interrupts it, as its values must be of one tick. Wait for a start to end."""
        gc.collect()  # so that free_heap does not count garbage as used
        supervisor = self._supervisor
        for _ in range(10):
            ticks = supervisor.ticks
            taken = snapshot.take(supervisor, self._black_box, self._services, self._reset_cause)
            if taken["state"] == "starting":
                sleep_ms(10)
            elif ticks == supervisor.ticks:
                break
        return taken

    def status(self) -> None:
        self._with_text("status_text", lambda text: text.print_status(self.snapshot()))

    def faults(self) -> None:
        active = snapshot.active_faults(self._supervisor)
        causes = snapshot.active_faults(self._supervisor, causes=True)
        if active or causes:
            self._with_text("fault_text", lambda text: text.print_in_full(active + causes))
        if not active:
            print("No faults.")
        if self._supervisor.crash is not None:
            print("The exception:", repr(self._supervisor.crash))

    def log(self, count: int = 20) -> None:
        self._with_text("log_text", lambda text: text.print_log(self._black_box.journals, count))

    def stats(self) -> None:
        self._with_text("log_text", lambda text: text.print_lifetime(self._black_box))

    def pins(self) -> None:
        self._with_text("status_text", lambda text: text.print_pins(self.snapshot()))

    def timing(self) -> None:
        self._with_text("status_text", lambda text: text.print_timing(self.snapshot()))

    def board_file(self) -> None:
        self._with_text("status_text", lambda text: text.print_board_file(self._supervisor.on_trial))

    def block(self) -> None:
        self._black_box.note_request("block")
        self._requests.ask(USER_BLOCK, True)
        self._answer("Blocked until pack.allow().", explain=False)

    def allow(self) -> None:
        blocked = self._requests.is_asked(USER_BLOCK)
        self._black_box.note_request("allow")
        self._requests.ask(USER_BLOCK, False)
        self._answer("Your block is lifted." if blocked else "You have no block to lift.")

    def clear(self, *, permanent: bool = False) -> None:
        kinds = [fault.clears for fault in snapshot.active_faults(self._supervisor)]
        clears_permanent = permanent is True and PERMANENT in kinds
        self._black_box.note_request("clear permanent faults" if permanent is True else "clear")
        self._supervisor.policy.retries.unlock_requested = LOCKOUT in kinds
        self._requests.clear_permanent_faults = clears_permanent
        answer = "The lockout is lifted." if LOCKOUT in kinds else "There is no lockout to lift."
        self._answer(f"{answer} The permanent faults are cleared." if clears_permanent else answer)

    def ship(self) -> None:
        if not (board.POWERS_OFF and board.CHARGER):
            print("Refused: that takes a board that can power itself off, and has a charger detect.")
        elif self._supervisor.inputs.readings.charger_detected:
            print("Refused: a charger would wake the pack at once. Remove it first.")
        else:
            self._black_box.note_request("ship")
            self._requests.ask(SHIPPED, True)
            if self._tick_until(lambda: RetainedState(self._black_box.stored.retained_word).shipped):
                print("Shipped: it is off once USB is unplugged, until a charger is attached.")
            else:
                self._requests.ask(SHIPPED, False)
                self._supervisor.tick_now()
                print("Not shipped: it could not be stored. If the flash is full, remove some files.")

    def set_serial(self, serial: str) -> None:
        if _try_to_store(lambda: self._black_box.settings.set_serial(serial)):
            self._black_box.note_request(f"serial number {serial}")
            print(f"The serial number is {serial}.")

    def set_charge_limit(self, percent: float) -> None:
        settings = self._black_box.settings
        if not board.LIMITS_CHARGE:
            print("Refused: that takes a board that has a gauge, and can see and stop a charge.")
        elif _try_to_store(lambda: settings.set_charge_limit(percent)):
            self._black_box.note_request(f"charge limit {settings.charge_limit_pct} %")
            print(f"A charge now ends at {settings.charge_limit_pct} %.")

    def set_calibration(
        self,
        *,
        voltage_gain: float = 1,
        current_gain: float = 1,
        temp_offsets_c: "tuple[float, ...]" = (),
        current_zero_a: float = 0,
    ) -> None:
        settings = self._black_box.settings
        if _try_to_store(
            lambda: settings.set_calibration(voltage_gain, current_gain, temp_offsets_c, current_zero_a)
        ):
            text = settings.calibration_in_words()
            self._black_box.note_request(f"calibration {text}")
            print(f"From the next start: {text}.")

    # The host tools call the methods from here to `_close_for_update`, so every release must keep them.
    def _unsaved(self) -> bytes:
        return self._black_box.unsaved()

    def _note(self, text: str) -> None:
        self._black_box.note_request(text)

    def _mark_as_provoked(self, codes: "tuple[int, ...]") -> None:
        self._holds.mark_as_provoked(codes)

    def _note_provoked_hang(self) -> None:
        crash_record.note_provoked_hang()

    def _hold_for_a_test(self, paths: int) -> None:
        self._holds.block_for_a_test(paths)
        self._supervisor.tick_now()

    def _hold_for_update(self) -> None:
        self._holds.hold_for_update()
        self._supervisor.tick_now()

    def _end_update_hold(self) -> None:
        self._holds.end_update_hold()
        self._supervisor.tick_now()

    def _close_for_update(self) -> None:
        self._holds.hold_for_update()
        self._black_box.close_for_update()
        self._tick_until(lambda: not self._black_box.write_due)

    def _tick_until(self, is_written: "Callable[[], bool]") -> bool:
        """Run extra ticks, each of which allows one write. Return whether `is_written` became true."""
        for _ in range(_MAX_WRITES):
            self._supervisor.tick_now()
            sleep_ms(1)
            if is_written():
                return True
        return False

    def _answer(self, answer: str, explain: bool = True) -> None:
        """Run a tick to act on the request. Then print the answer, the remaining faults and the paths."""
        self._supervisor.tick_now()
        print(answer if self._supervisor.crash is None else "Refused: the supervisor has crashed.")
        staying = snapshot.active_faults(self._supervisor) if explain else []
        if staying:
            self._with_text("fault_text", lambda text: text.print_why_they_stay(staying))
        self._with_text("status_text", lambda text: text.print_paths(self.snapshot()))

    def _with_text(self, module: str, use: "Callable[[Any], None]") -> None:
        on_demand.run(self._black_box.volume, module, use)


def _try_to_store(store: "Callable[[], None]") -> bool:
    """Call `store`, and return whether it succeeded. If not, print why."""
    try:
        store()
    except ValueError as error:
        print(f"Refused: {error}.")
    except OSError as error:
        print(f"Not stored: {repr(error)}. If the flash is full, remove some files.")
    else:
        return True
    return False
