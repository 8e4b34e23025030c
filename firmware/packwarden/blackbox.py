"""Follows each tick, and turns what it finds into events, lifetime figures and a state to be stored.

It runs after the tick has driven the outputs and fed the watchdog, and takes no part in a decision. While
nothing happens it makes no garbage.
"""

from micropython import const

from packwarden import carry, events, memory, policy, state, trial
from packwarden.events import Event
from packwarden.faults import FIRMWARE_CRASH, PERMANENT_FAULTS, SERIOUS, TABLE, TRIPS, Fault
from packwarden.folding import Folding
from packwarden.history import History
from packwarden.journal import GRAVE, ROUTINE, TRIP, Journal
from packwarden.lifetime import Lifetime
from packwarden.scribe import Scribe
from packwarden.settings import Settings
from packwarden.signals import CHARGE, LOOP1
from packwarden.supervisor import Supervisor
from packwarden.timing import Dwell
from packwarden.volume import Volume

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_INPUTS_SETTLE_MS = const(100)  # Until then the trigger counts as closed, whatever it is.
_LOAD_SHOWS_MS = const(200)  # after a permit: an erase must not hide a retry's trip from the interrupt
_CALM_MS = const(2000)  # after an event on a pack at rest, so that those which follow share its write
_CHATTER_WAITS_S = const(60)  # Chatter leaves no calm, so once in this time only a load is waited for.
_SAVE_WORK_S = const(10)
_SAVE_REST_S = const(600)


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
        self._scribe = Scribe(stored, self.journal, self.lifetime)
        self._history = History(supervisor)
        self._folding = Folding()
        self._seen = bytearray(len(self._policy.faults.by_code))
        self._resumed = bytearray(supervisor.resumed)  # until they are logged
        self._carried = -1
        self._kept = 0  # bits of `carry` that are stored only with a power-off
        self._loaded = self._worked = False
        self._permitted_ms = _LOAD_SHOWS_MS  # for how long loop 1 has been, up to _LOAD_SHOWS_MS
        self._calm = False  # Routine writes may be made.
        self._quiet = Dwell(_CALM_MS)
        self._second = self._saved_s = 0
        self._failure: "str | None" = None  # the last that was logged

        self._news = [events.boot(cause, stored.last_ending)]  # events that are yet to be logged
        failure = memory.last_failure() if cause == "watchdog timeout" else None
        if failure:
            self._news.append(Event(events.FAILURE, text=failure))
            for event in self._news:
                event.provoked = memory.hang_was_provoked()
        self.rollback = None if supervisor.on_trial else trial.rollback(failure)
        if self.rollback:
            self._news.append(Event(events.UPDATE, events.ROLLED_BACK, text=self.rollback))
            self._scribe.chores.append(trial.forget_rollback)
        self._news += [Event(events.STORE, text=damage) for damage in stored.damage]

    def note_request(self, text: str) -> None:
        """For the REPL."""
        self._news.append(Event(events.REQUEST, text=text))

    def note_failure(self, text: str) -> None:
        self._news.append(Event(events.FAILURE, text=text))

    def save_with_lifetime(self, save: "Callable[[], None]") -> None:
        """`save` writes one small record, whenever the lifetime figures are written."""
        self._scribe.save_gauge = save

    def close_for_power_off(self) -> bool:
        """Write all that waits, and that this run ends in order. Return whether that is over."""
        if self._scribe.ending == state.POWERED_OFF:
            return not self.write_due
        held = self._supervisor.inputs.readings.trigger_closed
        self._kept = self._supervisor.carried & carry.USER_BLOCK | carry.OFF_UNDER_TRIGGER * held
        self._scribe.carried |= self._kept
        self._scribe.ending = state.POWERED_OFF
        self._scribe.lifetime_due = self.write_due = True
        self._scribe.hurry()
        self._log_repeats()
        return False

    def reopen(self) -> None:
        """The run goes on after all."""
        self._kept, self._carried = 0, -1
        self._scribe.ending = state.ABRUPTLY

    def is_open(self) -> bool:
        """Whether a loss of power now would be known for one."""
        return self.stored.ending == state.ABRUPTLY

    def close_for_update(self) -> None:
        """For the REPL: write all that waits, and that this run ends in order.

        It is done once no write is due.
        """
        self._scribe.ending = state.FOR_AN_UPDATE
        self.note_request("restart")
        self.write_due = True

    def after_tick(self, elapsed_ms: int) -> None:
        supervisor = self._supervisor
        if not supervisor.uptime_s and supervisor.uptime_ms < _INPUTS_SETTLE_MS and supervisor.crash is None:
            return
        if supervisor.carried != self._carried:
            self._carried = supervisor.carried
            self._scribe.carried = supervisor.carried & ~carry.USER_BLOCK | self._kept
            self._scribe.hurry()
            self.write_due = True
        if self._policy.stopped & LOOP1:
            self._permitted_ms = 0
        elif self._permitted_ms < _LOAD_SHOWS_MS:
            self._permitted_ms += elapsed_ms
        try:
            self._follow(elapsed_ms)
        finally:  # A lockout is stored even if its event cannot be made.
            if self.write_due and self.volume.is_free():
                self.write_due = False  # If the write raises, it is tried again in a second.
                closing = self._scribe.ending != state.ABRUPTLY
                loaded = self._loaded or 0 < self._permitted_ms < _LOAD_SHOWS_MS
                self.stored.note(supervisor.inputs.readings)
                self.write_due = self._scribe.write(loaded, self._calm or closing)

    def _follow(self, elapsed_ms: int) -> None:
        supervisor = self._supervisor
        readings = supervisor.inputs.readings
        if (readings.charging or readings.discharging) and readings.current_valid:
            self.lifetime.count_charge(readings.current_ma, elapsed_ms)
        sample_ms = self._history.follow(elapsed_ms)
        if sample_ms:
            self._count_sample(sample_ms)
        while supervisor.uptime_s != self._second:
            self._second += 1
            self._each_second()
        if self._news:
            self._log_news()
        elif self._policy.faults.by_code != self._seen:
            self._log_faults()

    def _count_sample(self, sample_ms: int) -> None:
        flowing = self._policy.flowing(self._supervisor.inputs.readings)
        self.lifetime.count_sample(self._history, flowing & LOOP1 != 0, flowing & CHARGE != 0, sample_ms)
        was_loaded, self._loaded = self._loaded, flowing != 0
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

    def _log_news(self) -> None:
        asked = False
        while self._news:
            event = self._news[0]
            asked |= event.what == events.REQUEST
            self._log(event, ROUTINE if event.what in (events.BOOT, events.REQUEST) else GRAVE)
            self._news.pop(0)
        self._log_faults()
        if asked:  # Whoever asked may reset the pack next.
            self._log_repeats()
            self._write_unless_loaded()

    def _log_faults(self) -> None:
        """A change counts as seen only once it is logged. So if the heap or the stack runs out, it waits."""
        self._disturb()
        holding = self._policy.faults.by_code
        for fault in TABLE:
            code, holds = fault.code, holding[fault.code]
            if holds == self._seen[code]:
                continue
            if fault in PERMANENT_FAULTS:
                self._scribe.permanent = [other for other in PERMANENT_FAULTS if holding[other.code]]
                self._scribe.hurry()
                self.write_due = True
            if self._folding.admits(code, holds):
                self._log_fault(fault, holds == 1)
            if holds:
                self._folding.note_set(code)
                if not (self._resumed[code] or code in self.provoked):
                    self.lifetime.count_fault(code)
            self._seen[code], self._resumed[code] = holds, 0

    def _log_fault(self, fault: Fault, holds: bool) -> None:
        crash = f"{memory.last_failure()}: {repr(self._supervisor.crash)}" if fault is FIRMWARE_CRASH else ""
        resumed = self._resumed[fault.code]
        event = Event(events.SET if holds else events.CLEARED, fault.code, resumed, crash)
        event.provoked = fault.code in self.provoked
        serious = holds and fault in SERIOUS and not event.provoked
        urgent = not resumed and (fault in PERMANENT_FAULTS or serious)
        urgency = (TRIP if fault in TRIPS else GRAVE) if urgent else ROUTINE
        try:
            event.history = self._history.before() if holds and urgent else b""
            self._log(event, urgency)
        except MemoryError:
            event.history = b""
            self._log(event, urgency)

    def _log_repeats(self) -> None:
        for code, count in self._folding.report(self._seen):
            event = Event(events.REPEATED_AND_HOLDS if self._seen[code] else events.REPEATED, code, count)
            event.provoked = code in self.provoked
            self._log(event)

    def _each_second(self) -> None:
        scribe = self._scribe
        self.write_due = True
        scribe.each_second()
        if self._second - self._saved_s >= (_SAVE_WORK_S if self._worked else _SAVE_REST_S):
            self._saved_s = self._second
            self._worked = False
            scribe.lifetime_due = True
        if self._folding.each_second():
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
            self._log(Event(events.UPDATE, events.KEPT), GRAVE)

    def _report_trouble(self) -> None:
        error, self._supervisor.follower_error = self._supervisor.follower_error, None
        failure = f"the black box raised {repr(error)}" if error else self._scribe.failure
        if failure and failure != self._failure:
            self._log(Event(events.STORE, text=failure))
        self._failure = failure
        if self.journal.lost and not self.journal.queue:
            lost, self.journal.lost = self.journal.lost, 0
            self._log(Event(events.STORE, count=lost, text="too many events were waiting"))
        self._policy.ask(policy.STORE_FAILED, bool(failure) or self.settings.calibration_lost)

    def _log(self, event: Event, urgency: int = ROUTINE) -> None:
        event.boot = self.stored.boots
        event.uptime_s, event.uptime_ms = self._supervisor.uptime_s, self._supervisor.uptime_ms
        event.sample = self._history.now()
        self.journal.add(event, urgency)
        self._disturb()
        self.write_due = True
