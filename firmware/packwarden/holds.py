"""The blocks and marks that the host asks for. Each lapses, so a host that goes away strands no pack."""

from micropython import const

from packwarden import policy
from packwarden.blackbox import BlackBox
from packwarden.supervisor import Supervisor

_UPDATE_LASTS_S = const(10)
_TEST_LASTS_S = const(30)
_MARKS_LAST_S = const(900)  # An operator may take minutes over one step.


class Holds:
    """A hold that is asked for again is renewed. It makes no garbage."""

    def __init__(self, supervisor: Supervisor, black_box: BlackBox) -> None:
        self._supervisor = supervisor
        self._black_box = black_box
        self._update_ends_s = self._test_ends_s = self._marks_end_s = 0  # 0: there is none

    def hold_for_update(self) -> None:
        self._update_ends_s = self._supervisor.uptime_s + _UPDATE_LASTS_S
        self._supervisor.policy.ask(policy.UPDATING, True)

    def end_update_hold(self) -> None:
        self._update_ends_s = 0
        self._black_box.reopen()
        self._supervisor.policy.ask(policy.UPDATING, False)

    def block_for_a_test(self, paths: int) -> None:
        self._test_ends_s = self._supervisor.uptime_s + _TEST_LASTS_S
        self._supervisor.policy.block_for_a_test(paths)

    def mark_as_provoked(self, codes: "tuple[int, ...]") -> None:
        self._marks_end_s = self._supervisor.uptime_s + _MARKS_LAST_S
        self._black_box.provoked = codes

    def after_tick(self, _elapsed_ms: int) -> None:
        supervisor = self._supervisor
        if 0 < self._update_ends_s <= supervisor.uptime_s:
            self.end_update_hold()
        if 0 < self._test_ends_s <= supervisor.uptime_s:
            self._test_ends_s = 0
            supervisor.policy.block_for_a_test(0)
        if 0 < self._marks_end_s <= supervisor.uptime_s:
            self._marks_end_s = 0
            self._black_box.provoked = ()
