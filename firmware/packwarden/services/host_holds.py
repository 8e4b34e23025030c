"""The holds that `deploy` and `selftest` ask for. Each times out, in case the host is unplugged."""

from packwarden.blackbox.recorder import BlackBox
from packwarden.core.faults import TESTING_CHARGE, TESTING_LOOP1, TESTING_LOOP2, UPDATING
from packwarden.supervisor import Supervisor

_TEST_HOLDS = (TESTING_CHARGE, TESTING_LOOP1, TESTING_LOOP2)
_UPDATE_TIMEOUT_S = 10
_TEST_TIMEOUT_S = 30
_PROVOKED_TIMEOUT_S = 900  # An operator may take minutes over one step.


class HostHolds:
    """Asking for a hold again restarts its timeout. Allocation-free."""

    def __init__(self, supervisor: Supervisor, black_box: BlackBox) -> None:
        self._supervisor = supervisor
        self._black_box = black_box
        self._requests = supervisor.policy.requests
        self._update_ends_s = self._test_ends_s = self._provoked_ends_s = 0  # in uptime; 0 if not running

    def hold_for_update(self) -> None:
        self._update_ends_s = self._supervisor.uptime_s + _UPDATE_TIMEOUT_S
        self._requests.ask(UPDATING, True)

    def end_update_hold(self) -> None:
        self._update_ends_s = 0
        self._black_box.reopen()
        self._requests.ask(UPDATING, False)

    def block_for_a_test(self, paths: int) -> None:
        self._test_ends_s = self._supervisor.uptime_s + _TEST_TIMEOUT_S
        self._ask_for_test_holds(paths)

    def mark_as_provoked(self, codes: "tuple[int, ...]") -> None:
        """Log the faults with these codes as `selftest`'s, and leave them out of the lifetime counts."""
        self._provoked_ends_s = self._supervisor.uptime_s + _PROVOKED_TIMEOUT_S
        self._black_box.provoked = codes

    def after_tick(self, _elapsed_ms: int) -> None:
        supervisor = self._supervisor
        if 0 < self._update_ends_s <= supervisor.uptime_s:
            self.end_update_hold()
        if 0 < self._test_ends_s <= supervisor.uptime_s:
            self._test_ends_s = 0
            self._ask_for_test_holds(0)
        if 0 < self._provoked_ends_s <= supervisor.uptime_s:
            self._provoked_ends_s = 0
            self._black_box.provoked = ()

    def _ask_for_test_holds(self, paths: int) -> None:
        for hold in _TEST_HOLDS:
            self._requests.ask(hold, paths & hold.blocks != 0)
