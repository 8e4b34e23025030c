"""The black box: turns what each tick has found into events, lifetime figures and a state to be stored.

It runs after the tick has driven the outputs and fed the watchdog, and takes no part in a decision. While
nothing happens it makes no garbage.
"""

from packwarden.blackbox import events
from packwarden.blackbox.events import Event
from packwarden.blackbox.history import History
from packwarden.blackbox.journal import Journal
from packwarden.blackbox.lifetime import Lifetime
from packwarden.blackbox.repeats import Repeats
from packwarden.blackbox.write_schedule import WriteSchedule
from packwarden.core.faults import (
    FIRMWARE_CRASH,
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
from packwarden.storage import crash_record, state, trial
from packwarden.storage.settings import Settings
from packwarden.supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_INPUTS_SETTLE_MS = 100  # Until then the trigger counts as closed, whatever it is.
_LOAD_SHOWS_MS = 200  # after a permit: an erase must not hide a retry's trip from the interrupt
_CALM_MS = 2000  # after an event on a pack at rest, so that those which follow share its write
_CHATTER_WAITS_S = 60  # Chatter leaves no calm, so once in this time only a load is waited for.
_SAVE_WORK_S = 10
_SAVE_REST_S = 600


class BlackBox:
    """The REPL may call the methods that say so. The rest runs between ticks, in their callback."""

    def __init__(self, supervisor: Supervisor, stored: state.State, settings: Settings, cause: str) -> None:
        self.settings = settings
        self.stored = stored
        self.write_due = True  # Something may be ready to write.
        self.provoked: "tuple[int, ...]" = ()  # the codes of the faults that a test is raising on purpose
        self._supervisor = supervisor
        self._policy = supervisor.policy
        self.volume = Volume()
        self.journal = Journal(stored.damage)
        self.lifetime = Lifetime(stored.damage)
        self._schedule = WriteSchedule(stored, self.journal, self.lifetime)
        self._history = History(supervisor)
        self._repeats = Repeats()
        self._seen = bytearray(len(self._policy.faults.by_code))
        self._resumed = bytearray(supervisor.resumed)  # until they are logged
        self._retained_word = -1
        self._power_off_marks = 0
        self._loaded = self._worked = False
        self._permitted_ms = _LOAD_SHOWS_MS  # for how long loop 1 has been, up to _LOAD_SHOWS_MS
        self._calm = False  # Routine writes may be made.
        self._quiet = Timer(_CALM_MS)
        self._second = self._saved_s = 0
        self._failure: "str | None" = None  # the last that was logged

        self._new_events = [events.boot(cause, stored.last_ending)]  # events that are yet to be logged
        failure = crash_record.last_failure() if cause == "watchdog timeout" else None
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
        """For the REPL."""
        self._new_events.append(Event(events.REQUEST, text=text))

    def note_failure(self, text: str) -> None:
        self._new_events.append(Event(events.FAILURE, text=text))

    def save_with_lifetime(self, save: "Callable[[], None]") -> None:
        """`save` writes one small record, whenever the lifetime figures are written."""
        self._schedule.save_gauge = save

    def close_for_power_off(self) -> bool:
        """Write all that waits, and that this run ends in order. Return whether that is over."""
        if self._schedule.ending == state.POWERED_OFF:
            return not self.write_due
        held = self._supervisor.inputs.readings.trigger_closed
        self._power_off_marks = power_off_marks(self._supervisor.retained_word, held)
        self._schedule.retained_word |= self._power_off_marks
        self._schedule.ending = state.POWERED_OFF
        self._schedule.lifetime_due = self.write_due = True
        self._schedule.hurry()
        self._log_repeats()
        return False

    def reopen(self) -> None:
        """The run goes on after all."""
        self._power_off_marks, self._retained_word = 0, -1
        self._schedule.ending = state.ABRUPTLY

    def is_open(self) -> bool:
        """Whether a loss of power now would be known for one."""
        return self.stored.ending == state.ABRUPTLY

    def close_for_update(self) -> None:
        """For the REPL: write all that waits, and that this run ends in order.

        It is done once no write is due.
        """
        self._schedule.ending = state.FOR_AN_UPDATE
        self.note_request("restart")
        self.write_due = True

    def after_tick(self, elapsed_ms: int) -> None:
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
        elif self._permitted_ms < _LOAD_SHOWS_MS:
            self._permitted_ms += elapsed_ms
        try:
            self._record(elapsed_ms)
        finally:  # A lockout is stored even if its event cannot be made.
            if self.write_due and self.volume.is_free():
                self.write_due = False  # If the write raises, it is tried again in a second.
                closing = self._schedule.ending != state.ABRUPTLY
                loaded = self._loaded or 0 < self._permitted_ms < _LOAD_SHOWS_MS
                self.stored.note(supervisor.inputs.readings)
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
        elif self._policy.faults.by_code != self._seen:
            self._log_faults()

    def _count_sample(self, sample_ms: int) -> None:
        in_use = self._supervisor.paths_in_use()
        self.lifetime.count_sample(self._history, in_use & LOOP1 != 0, in_use & CHARGE != 0, sample_ms)
        was_loaded, self._loaded = self._loaded, in_use != 0
        self._worked |= self._loaded
        if self._loaded:
            self._disturb()
        elif was_loaded or (not self._calm and self._quiet.lasted(True, sample_ms)):
            self._write_unless_loaded()

    def _disturb(self) -> None:
        self._calm = False
        self._quiet.restart()

    def _write_unless_loaded(self) -> None:
        self._calm = not self._loaded
        self.write_due = True

    def _log_new_events(self) -> None:
        asked = False
        while self._new_events:
            event = self._new_events[0]
            asked |= event.what == events.REQUEST
            self._log(event, ROUTINE if event.what in (events.BOOT, events.REQUEST) else SERIOUS)
            self._new_events.pop(0)
        self._log_faults()
        if asked:  # Whoever asked may reset the pack next.
            self._log_repeats()
            self._write_unless_loaded()

    def _log_faults(self) -> None:
        """A change counts as seen only once it is logged. So if the heap or the stack runs out, it waits."""
        self._disturb()
        active = self._policy.faults.by_code
        for fault in TABLE:
            code, is_active = fault.code, active[fault.code]
            if is_active == self._seen[code]:
                continue
            if fault in PERMANENT_FAULTS:
                self._schedule.permanent = [other for other in PERMANENT_FAULTS if active[other.code]]
                self._schedule.hurry()
                self.write_due = True
            if self._repeats.admits(code, is_active):
                self._log_fault(fault, is_active == 1)
            if is_active:
                self._repeats.note_set(code)
                if not (self._resumed[code] or code in self.provoked):
                    self.lifetime.count_fault(code)
            self._seen[code], self._resumed[code] = is_active, 0

    def _log_fault(self, fault: Condition, is_active: bool) -> None:
        crash = (
            f"{crash_record.last_failure()}: {repr(self._supervisor.crash)}"
            if fault is FIRMWARE_CRASH
            else ""
        )
        resumed = self._resumed[fault.code]
        event = Event(events.SET if is_active else events.CLEARED, fault.code, resumed, crash)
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
        for code, count in self._repeats.report(self._seen):
            event = Event(events.REPEATED_AND_HOLDS if self._seen[code] else events.REPEATED, code, count)
            event.provoked = code in self.provoked
            self._log(event)

    def _each_second(self) -> None:
        schedule = self._schedule
        self.write_due = True
        schedule.each_second()
        if self._second - self._saved_s >= (_SAVE_WORK_S if self._worked else _SAVE_REST_S):
            self._saved_s = self._second
            self._worked = False
            schedule.lifetime_due = True
        if self._repeats.each_second():
            self._log_repeats()
        self._report_trouble()
        if self._second % _CHATTER_WAITS_S == 0:
            self._write_unless_loaded()
        if self._supervisor.on_trial and self._second >= trial.STEADY_S:
            self._pass_trial()

    def _pass_trial(self) -> None:
        if self._supervisor.crash is None and self.volume.is_free():
            trial.keep()
            self._supervisor.on_trial = False
            self._log(Event(events.UPDATE, events.KEPT), SERIOUS)

    def _report_trouble(self) -> None:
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
        self.journal.add(event, urgency)
        self._disturb()
        self.write_due = True
