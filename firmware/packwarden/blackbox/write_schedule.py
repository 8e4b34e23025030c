"""Decides what is written to the flash, and when.

A write can stop everything, interrupts too, for an erase or more. So there is at most one after each tick,
and only what cannot wait is written under load. Each is paid for from a credit that grows with the time
powered. The credit is stored, so not even a loop of resets can wear the flash out.
"""

from packwarden.blackbox import events
from packwarden.blackbox.journal import Journal
from packwarden.blackbox.lifetime import Lifetime
from packwarden.core.faults import SERIOUS, Condition
from packwarden.core.retained import must_store_now
from packwarden.storage.state import (
    ABRUPTLY,
    FOR_AN_UPDATE,
    FULL_CREDIT_S,
    POWERED_OFF,
    PRICE_S,
    UNKNOWN,
    State,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# Prices, in seconds of credit. An append takes an erase, and the others about a twelfth of one.
_LIFETIME_PRICE_S = 6  # with the gauge's record
_LOG_PRICE_S = 26
# What must be left for more pressing writes.
_STATE_FLOOR_S = 250
_POWER_OFF_FLOOR_S = 300
_ROUTINE_FLOOR_S = 450
_LOG_FLOORS_S = (_ROUTINE_FLOOR_S, 300, 50)  # by urgency

_RETRY_S = 10
_ENOSPC = 28


class WriteSchedule:
    """The black box keeps `retained_word`, `ending`, `permanent` and `lifetime_due` up to date."""

    def __init__(self, state: State, journal: Journal, lifetime: Lifetime) -> None:
        self.retained_word = state.retained_word
        self.ending = ABRUPTLY
        self.permanent: "list[Condition]" = state.permanent
        self.lifetime_due = False
        self.save_gauge: "Callable[[], None] | None" = None
        self.chores: "list[Callable[[], None]]" = []  # for when all else is written
        self.failure: "str | None" = None  # why the last write failed, until nothing waits
        self._state = state
        self._journal = journal
        self._lifetime = lifetime
        self._state_is_lost = state.last_ending == UNKNOWN
        if self._state_is_lost:
            state.boots = journal.last_boot() + 1
        self._append_is_paid = False
        self._retry_in_s = 0

    def each_second(self) -> None:
        self._state.credit_s = min(self._state.credit_s + 1, FULL_CREDIT_S)
        self._retry_in_s = max(self._retry_in_s - 1, 0)

    def hurry(self) -> None:
        """There is news that must not wait for an earlier failure's retry."""
        self._retry_in_s = 0

    def write(self, loaded: bool, calm: bool) -> bool:
        """Make the most pressing write that is allowed now. Return whether there was one."""
        if self._retry_in_s:
            return False
        try:
            return self._write_state(loaded) or self._write_rest(calm)
        except OSError as error:
            self._retry_in_s = _RETRY_S
            self.failure = "the flash is full" if error.errno == _ENOSPC else f"a write failed: {repr(error)}"
            if error.errno == _ENOSPC:
                self._make_room()
            return False

    def _write_state(self, loaded: bool) -> bool:
        """What can wait needs a floor of credit. The rest needs none: it comes only so often after that."""
        state = self._state
        changed = self.retained_word != state.retained_word or not state.boot_is_stored
        if self.permanent != state.permanent:
            state.save_permanent(self.permanent)
        elif (
            self._state_is_lost
            or self.ending != state.ending
            or (changed and must_store_now(self.retained_word, state.retained_word))
            or (changed and not loaded and self._affords(_STATE_FLOOR_S))
        ):
            self._save_state(0)
        else:
            return False
        return True

    def _write_rest(self, calm: bool) -> bool:
        journal = self._journal
        events_due = journal.urgency or (calm and bool(journal.queue))
        if journal.too_long and (calm or events_due):
            journal.drop_oldest_file()
        elif events_due and self._append_is_paid:
            self._append_is_paid = False
            journal.write_some()
        elif events_due and self._affords(_LOG_FLOORS_S[journal.urgency]):
            # This also stores the boot count first, so that no two boots in the log share one.
            self._save_state(_LOG_PRICE_S + _LIFETIME_PRICE_S)
            self._append_is_paid = True
            self._save_lifetime()  # After a serious fault there may be no later.
        elif calm and self.lifetime_due and self._affords(_ROUTINE_FLOOR_S):
            self._save_state(_LIFETIME_PRICE_S)
            self._save_lifetime()
        elif calm and self.chores and not journal.queue:
            self.chores.pop(0)()
        else:
            if not (journal.queue or self.lifetime_due or self.retained_word != self._state.retained_word):
                self.failure = None
            return False
        return True

    def _save_lifetime(self) -> None:
        self._lifetime.save()
        if self.save_gauge:
            self.save_gauge()
        self.lifetime_due = False

    def _affords(self, credit_s: int) -> bool:
        """An update is always paid for. A power-off is not: a rattling trigger could bring any number."""
        if self.ending == POWERED_OFF:
            credit_s = min(credit_s, _POWER_OFF_FLOOR_S)
        return self._state.credit_s >= credit_s or self.ending == FOR_AN_UPDATE

    def _save_state(self, price_s: int) -> None:
        """With the credit that is left after this, and after a write at `price_s`."""
        state = self._state
        state.credit_s = max(state.credit_s - price_s - PRICE_S, 0)
        state.save(self.retained_word, self.ending)
        self._state_is_lost = False

    def _make_room(self) -> None:
        try:
            self._journal.drop_oldest_file()
        except OSError:
            pass  # The failure is reported already.


def log_failed_start(state: State, reset_cause: str, failure: str) -> None:
    """With no supervisor running, there is no load and no tick to wait for."""
    journal = Journal([])
    schedule = WriteSchedule(state, journal, Lifetime([]))
    for event in (events.boot(reset_cause, state.last_ending), events.Event(events.FAILURE, text=failure)):
        event.boot = state.boots
        journal.add(event, SERIOUS)
    while schedule.write(loaded=False, calm=False):
        pass
