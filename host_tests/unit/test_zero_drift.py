from types import SimpleNamespace

import pytest

from support.rule_rig import RuleRig


class Shelf(RuleRig):
    """Its zero drifts by up to 600 mA, and 20 mV is no noise."""

    def __init__(self):
        super().__init__("pt6005-5s", DRIFT_MA=600, STEP_MV=20)
        self.flow = SimpleNamespace()
        self.zero = self.add(self.firmware.zero_drift.ZeroDrift(self.flow))

    def drift_after(self, *ticks_ms, ma=200, mv=20_000, steady=True, **readings):
        """`ma` is the smoothed reading, with the drift so far taken off."""
        self.flow.current_ma, self.flow.pack_mv, self.flow.steady = ma, mv, steady
        for ms in ticks_ms:
            self.tick(ms, **readings)
        return self.zero.drift_ma


def test_r13_the_zero_is_retaken_after_each_ten_flat_minutes():
    shelf = Shelf()
    assert [shelf.drift_after(0, 0, 599_999, ma=20), shelf.drift_after(1, ma=20)] == [0, 20]
    assert [shelf.drift_after(20, 599_999, ma=5), shelf.drift_after(1, ma=5)] == [20, 25]


@pytest.mark.parametrize(
    ("change", "drift_ma"),
    [
        *[({"ma": 240}, 240), ({"ma": 241}, 0), ({"ma": 159}, 0)],
        *[({"mv": 20_019}, 200), ({"mv": 20_020}, 0), ({"mv": 19_980}, 0)],
        *[({"steady": False}, 0), ({"current_valid": False}, 0), ({"trigger_closed": True}, 0)],
    ],
)
def test_r12_a_current_that_moves_or_moves_the_voltage_or_may_be_a_load_is_no_drift(change, drift_ma):
    shelf = Shelf()
    shelf.drift_after(0, 0, 599_999)
    assert shelf.drift_after(1, **change) == drift_ma


@pytest.mark.parametrize(
    ("before_ma", "ma", "drift_ma"), [(399, 200, 599), (400, 200, 400), (-400, -200, -400)]
)
def test_r12_the_zero_never_moves_further_in_all_than_the_amplifier_can_drift(before_ma, ma, drift_ma):
    shelf = Shelf()
    assert shelf.drift_after(0, 0, 600_000, ma=before_ma) == before_ma
    assert shelf.drift_after(0, 0, 600_000, ma=ma) == drift_ma
