"""A rig for the rules that follow the IC's trips. What their faults block is read back in the next tick."""

from types import SimpleNamespace

from support.rule_rig import TICK_MS, RuleRig

# Round levels in place of each board's. At 10 V and 25 °C the pack is near none of them.
LEVELS = {
    "POWERED_MV": 6000,
    "CUV_BELOW_MV": 9000,
    "COV_FROM_MV": (11_000, 12_000),
    "OVERCURRENT_FROM_MA": (16_000, 24_000),
    "DOT_FROM": 500,
    "COT_FROM": (300, 400),
    "CUT_BELOW": (160, 60),
}


class TripRig(RuleRig):
    """A pack at rest at 10 V, with the real `Retries`. `retained` sets fields of the retained state."""

    def __init__(self, board, retained=None, **constants):
        super().__init__(board, **LEVELS | constants)
        vars(self.retained).update(retained or {})
        self.charger = SimpleNamespace(present=False)
        self.retries = self.add(self.firmware.retries.Retries(self.faults, self.retained, self.charger))
        self._blocked_by_others = 0
        self.set(pack_mv=10_000)

    def tick(self, elapsed_ms=TICK_MS, **changes):
        """`blocked` is what other rules block, and `charger` whether one is present. Both stay."""
        self._blocked_by_others = changes.pop("blocked", self._blocked_by_others)
        self.charger.present = changes.pop("charger", self.charger.present)
        return super().tick(elapsed_ms, blocked=self._blocked_by_others | self.faults.blocked, **changes)

    def settle(self, **changes):
        """Tick until the last three readings are alike."""
        for _ in range(3):
            self.tick(**changes)
        return self

    def around(self, ms):
        """The faults that are active 1 ms before that much more time has passed, and then at it."""
        return self.tick(ms - 1), self.tick(1)

    def after_a_reset(self):
        """The fields of the retained state that a reset now would find set."""
        retained = self.firmware.retained.RetainedState(self.retained.to_word())
        return {name: value for name, value in vars(retained).items() if value}
