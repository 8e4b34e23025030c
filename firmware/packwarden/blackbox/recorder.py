"""The black box: logs each change of a fault, counts lifetime figures, and stores the retained state.

It runs after the tick has driven the outputs and fed the watchdog, and takes no part in a decision.
`write_schedule` decides when the flash is written. It allocates only to make an event or to write.
"""

from packwarden import board
from packwarden.blackbox import events
from packwarden.blackbox.app_log import AppLog
from packwarden.blackbox.cell_notes import cell_note
from packwarden.blackbox.events import Event
from packwarden.blackbox.history import History
from packwarden.blackbox.journal import Journal
from packwarden.blackbox.lifetime import Lifetime
from packwarden.blackbox.repeats import Repeats
from packwarden.blackbox.write_schedule import WriteSchedule
from packwarden.core.faults import (
    FIRMWARE_CRASH,
    FIRST_APP_CODE,
    PERMANENT_FAULTS,
    ROUTINE,
    SERIOUS,
    STORE_FAILED,
    TABLE,
    Condition,
)
from packwarden.core.retained import for_flash, power_off_marks
from packwarden.core.signals import CHARGE, LOOP1
from packwarden.core.timer import Timer
from packwarden.hal.volume import Volume
from packwarden.storage import crash_record, records, state, trial
from packwarden.storage.settings import Settings
from packwarden.supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_INPUTS_SETTLE_MS = 100  # Until then the trigger counts as closed, whatever it is.
# A new permit counts as a load for this long. An erase holds up the tick that must judge a retry.
_LOAD_START_MS = 200
_QUIET_MS = 2000  # A routine event waits this long at rest, so that the next ones share its write.
_FLUSH_EVERY_S = 60  # A chattering fault never leaves that quiet time, so this often it is waived.
# The least time between two saves of the lifetime figures.
_SAVE_AFTER_USE_S = 10
_SAVE_AT_REST_S = 600


class BlackBox:
    """All of it runs in the tick's timer callback, but for the methods that say that the REPL calls them."""

    def __init__(self, supervisor: Supervisor, stored: state.State, settings: Settings, cause: str) -> None:
        self.settings = settings
        self.stored = stored
        self.write_due = True  # Something may be ready to write.
        self.provoked: "tuple[int, ...]" = ()  # the codes of the faults that a test is raising on purpose
        self._supervisor = supervisor
        self._policy = supervisor.policy
        self._dead_man = supervisor.interlock.dead_man
        self.volume = Volume(self._dead_man)
        self.journal = Journal(stored.damage)
        self.lifetime = Lifetime(stored.damage)
        self._schedule = WriteSchedule(stored, self.journal, self.lifetime)
        self.journals = [self.journal]
        if board.APP_FILES:
            self.app = self._schedule.app = AppLog(stored.damage)
            self.journals.append(self.app.journal)
        self._history = History(supervisor)
        self._repeats = Repeats()
        self._recorded = bytearray(len(self._policy.faults.by_code))  # the active faults, as last recorded
        self._resumed = bytearray(supervisor.resumed)  # faults kept from the last run, until they are logged
        self._retained_word = -1
        self._power_off_marks = 0
        self._loaded = self._used_since_save = False  # Loaded: the pack is charging or discharging.
        self._permitted_ms = _LOAD_START_MS  # how long loop 1 has been permitted, up to _LOAD_START_MS
        self._calm = False  # With no load and no recent event, routine writes may be made.
        self._quiet = Timer(_QUIET_MS)
        self._second = self._saved_s = 0
        self._failure: "str | None" = None  # the store's last failure, so that each is logged once

        self._new_events = [events.boot(cause, stored.last_ending)]  # events that are yet to be logged
        failed = cause == "watchdog timeout" or (board.APP_FILES and crash_record.app_ended_a_run())
        failure = crash_record.last_failure() if failed else None
        if failure:
            self._new_events.append(Event(events.FAILURE, text=failure))
            for event in self._new_events:
                event.provoked = crash_record.hang_was_provoked()
        self.rollback = None if supervisor.on_trial else trial.rollback(failure)
        if self.rollback:
            self._new_events.append(Event(events.UPDATE, events.ROLLED_BACK, text=self.rollback))
            self._schedule.chores.append(trial.forget_rollback)
        self._new_events += [Event(events.STORE, text=damage) for damage in stored.damage]

    def note_request(self, text: str) -> None:
        """Queue an event for a user's request. The REPL calls this."""
        self._new_events.append(Event(events.REQUEST, text=text))

    def note_failure(self, text: str) -> None:
        self._new_events.append(Event(events.FAILURE, text=text))

    def unsaved(self) -> bytes:
        """Return the queued events and the present lifetime figures, as records. The REPL calls this too."""
        waiting = b"".join(entry.record for log in self.journals for entry in log.queue[:])
        return waiting + records.framed(records.LIFETIME, self.lifetime.payload())

    def save_with_lifetime(self, save: "Callable[[], None]") -> None:
        """Have `save` called whenever the lifetime figures are written. It may write one small record."""
        self._schedule.save_gauge = save

    def close_for_power_off(self) -> bool:
        """Write all that is queued, and mark the run as powered off. Call it until it returns True."""
        if self._schedule.ending == state.POWERED_OFF:
            return not self.write_due
        trigger_closed = self._supervisor.inputs.readings.trigger_closed
        self._power_off_marks = power_off_marks(self._supervisor.retained_word, trigger_closed)
        self._schedule.retained_word |= self._power_off_marks
        self._schedule.ending = state.POWERED_OFF
        self._schedule.lifetime_due = self.write_due = True
        self._schedule.hurry()
        self._log_repeats()
        return False

    def reopen(self) -> None:
        """Undo `close_for_power_off` or `close_for_update`, because the run continues."""
        self._power_off_marks, self._retained_word = 0, -1
        self._schedule.ending = state.ABRUPTLY

    def is_open(self) -> bool:
        """Return whether the flash marks the run as going on, so that a brown-out would be recognised."""
        return self.stored.ending == state.ABRUPTLY

    def close_for_update(self) -> None:
        """Write all that is queued, and mark the run as ended for an update. The REPL calls this.

        The writes follow the next ticks. They are complete once `write_due` is False.
        """
        self._schedule.ending = state.FOR_AN_UPDATE
        self.note_request("restart")
        self.write_due = True

    def after_tick(self, elapsed_ms: int) -> None:
        """Record the last tick, and then make the most urgent write that is allowed."""
        supervisor = self._supervisor
        if not supervisor.uptime_s and supervisor.uptime_ms < _INPUTS_SETTLE_MS and supervisor.crash is None:
            return
        if supervisor.retained_word != self._retained_word:
            self._retained_word = supervisor.retained_word
            self._schedule.retained_word = for_flash(supervisor.retained_word) | self._power_off_marks
            self._schedule.hurry()
            self.write_due = True
        if supervisor.outputs.blocked & LOOP1:
            self._permitted_ms = 0
        elif self._permitted_ms < _LOAD_START_MS:
            self._permitted_ms += elapsed_ms
        try:
            self._record(elapsed_ms)
        finally:  # A lockout is stored even if its event cannot be made.
            if self.write_due and self.volume.is_free():
                self.write_due = False  # If the write raises, it is tried again in a second.
                closing = self._schedule.ending != state.ABRUPTLY
                loaded = self._loaded or 0 < self._permitted_ms < _LOAD_START_MS
                self.stored.note(supervisor.inputs.readings)
                with self._dead_man:  # No tick can come until littlefs has done all its reads too.
                    self.write_due = self._schedule.write(loaded, self._calm or closing)

    def _record(self, elapsed_ms: int) -> None:
        supervisor = self._supervisor
        readings = supervisor.inputs.readings
        if (readings.charging or readings.discharging) and readings.current_valid:
            self.lifetime.count_charge(readings.current_ma, elapsed_ms)
        sample_ms = self._history.update(elapsed_ms)
        if sample_ms:
            self._count_sample(sample_ms)
        while supervisor.uptime_s != self._second:
            self._second += 1
            self._each_second()
        if self._new_events:
            self._log_new_events()
        elif self._policy.faults.by_code != self._recorded:
            self._log_faults()
        while board.APP_FILES and self.app.new_events:
            self._log(self.app.new_events.pop(0))

    def _count_sample(self, sample_ms: int) -> None:
        in_use = self._supervisor.paths_in_use()
        self.lifetime.count_sample(self._history, in_use & LOOP1 != 0, in_use & CHARGE != 0, sample_ms)
        was_loaded, self._loaded = self._loaded, in_use != 0
        self._used_since_save |= self._loaded
        if self._loaded:
            self._defer_routine_writes()
        elif was_loaded or (not self._calm and self._quiet.lasted(True, sample_ms)):
            self._allow_routine_writes()

    def _defer_routine_writes(self) -> None:
        self._calm = False
        self._quiet.restart()

    def _allow_routine_writes(self) -> None:
        """Without waiting for the quiet time, but never under load."""
        self._calm = not self._loaded
        self.write_due = True

    def _log_new_events(self) -> None:
        has_request = False
        while self._new_events:
            event = self._new_events[0]
            has_request |= event.what == events.REQUEST
            self._log(event, ROUTINE if event.what in (events.BOOT, events.REQUEST) else SERIOUS)
            self._new_events.pop(0)
        self._log_faults()
        if has_request:  # The user may reset the pack next, so write it now.
            self._log_repeats()
            self._allow_routine_writes()

    def _log_faults(self) -> None:
        """Log each fault that has changed. If the heap or the stack runs out, the next tick tries again."""
        active = self._policy.faults.by_code
        for fault in TABLE:
            code, is_active = fault.code, active[fault.code]
            if is_active == self._recorded[code]:
                continue
            if code < FIRST_APP_CODE:
                self._defer_routine_writes()
            if fault in PERMANENT_FAULTS:
                self._schedule.permanent = [other for other in PERMANENT_FAULTS if active[other.code]]
                self._schedule.hurry()
                self.write_due = True
            if self._repeats.admits(code, is_active):
                self._log_fault(fault, is_active == 1)
            if is_active:
                self._repeats.note_set(code)
                if not (self._resumed[code] or code in self.provoked or code >= FIRST_APP_CODE):
                    self.lifetime.count_fault(code)
            self._recorded[code], self._resumed[code] = is_active, 0

    def _log_fault(self, fault: Condition, is_active: bool) -> None:
        text = ""
        if fault is FIRMWARE_CRASH:
            text = f"{crash_record.last_failure()}: {repr(self._supervisor.crash)}"
        elif board.MONITOR and is_active and not self._resumed[fault.code]:
            text = cell_note(fault, self._supervisor.inputs.readings.cells, self._policy.imbalance.leaks.cell)
        resumed = self._resumed[fault.code]
        event = Event(events.SET if is_active else events.CLEARED, fault.code, resumed, text)
        event.provoked = fault.code in self.provoked
        urgent = not resumed and (fault in PERMANENT_FAULTS or (is_active and not event.provoked))
        urgency = fault.urgency if urgent else ROUTINE
        try:
            event.history = self._history.before() if is_active and urgency else b""
            self._log(event, urgency)
        except MemoryError:
            event.history = b""
            self._log(event, urgency)

    def _log_repeats(self) -> None:
        for code, count in self._repeats.report(self._recorded):
            event = Event(events.REPEATED_AND_HOLDS if self._recorded[code] else events.REPEATED, code, count)
            event.provoked = code in self.provoked
            self._log(event)

    def _each_second(self) -> None:
        schedule = self._schedule
        self.write_due = True
        schedule.each_second()
        if board.APP_FILES:
            self.app.each_second()
        if self._second - self._saved_s >= (_SAVE_AFTER_USE_S if self._used_since_save else _SAVE_AT_REST_S):
            self._saved_s = self._second
            self._used_since_save = False
            schedule.lifetime_due = True
        if self._repeats.each_second():
            self._log_repeats()
        self._report_store_failure()
        if self._second % _FLUSH_EVERY_S == 0:
            self._allow_routine_writes()
        if self._supervisor.on_trial and self._second >= trial.STEADY_S:
            self._pass_trial()

    def _pass_trial(self) -> None:
        if self._supervisor.crash is None and self.volume.is_free():
            with self._dead_man:
                trial.keep()
            self._supervisor.on_trial = False
            self._log(Event(events.UPDATE, events.KEPT), SERIOUS)

    def _report_store_failure(self) -> None:
        """Log a failed write or lost events, and set or clear `store_failed`."""
        error, self._supervisor.after_tick_error = self._supervisor.after_tick_error, None
        failure = f"the black box raised {repr(error)}" if error else self._schedule.failure
        if failure and failure != self._failure:
            self._log(Event(events.STORE, text=failure))
        self._failure = failure
        if self.journal.lost and not self.journal.queue:
            lost, self.journal.lost = self.journal.lost, 0
            self._log(Event(events.STORE, count=lost, text="too many events were waiting"))
        self._policy.requests.ask(STORE_FAILED, bool(failure) or self.settings.calibration_lost)

    def _log(self, event: Event, urgency: int = ROUTINE) -> None:
        event.boot = self.stored.boots
        event.uptime_s, event.uptime_ms = self._supervisor.uptime_s, self._supervisor.uptime_ms
        event.sample = self._history.now()
        if board.MONITOR and self._supervisor.inputs.readings.cells.fresh:
            event.cells_mv = self._supervisor.inputs.readings.cells.mv
        if board.APP_FILES and (event.what == events.APP or event.code >= FIRST_APP_CODE):
            self.app.add(event)
        else:
            self.journal.add(event, urgency)
            self._defer_routine_writes()
        self.write_due = True
