from types import SimpleNamespace

import pytest

from support.rule_rig import CHARGE, RuleRig

UNDETECTED = {"charger_undetected"}


class Port(RuleRig):
    """Its zero drifts by up to 600 mA. `sees` and `takes_it_for` each run one tick."""

    def __init__(self, **constants):
        super().__init__("pt6007v-7s", DRIFT_MA=600, **constants)
        self.flow = SimpleNamespace(confirmed=False)
        self.charger = self.add(self.firmware.charger.Charger(self.faults, self.flow))

    def sees(self, ms=20, **readings):
        self.tick(ms, **readings)
        seen = self.charger.present, self.charger.inferred
        return {(False, False): "none", (True, True): "inferred", (True, False): "detected"}[seen]

    def takes_it_for(self, ms=20, **readings):
        self.tick(ms, **readings)
        taken = self.charger.may_be_braking, self.charger.delivering
        return {(False, False): "nothing", (True, False): "braking", (False, True): "a charge"}[taken]

    def reveal(self):
        """A charger that is not detected shows by its current."""
        assert [self.sees(current_ma=600), self.sees(199), self.sees(1)] == ["none", "none", "inferred"]
        return self


@pytest.mark.parametrize("current_ma", [0, 2000])
def test_a_detected_charger_is_present_at_once(current_ma):
    port = Port()
    charger = port.charger
    assert not any((charger.present, charger.inferred, charger.may_be_braking, charger.delivering))
    assert [port.sees(charger_detected=True, current_ma=current_ma), port.sees(9000)] == ["detected"] * 2
    assert port.tick(9000) == set()
    assert [port.sees(charger_detected=False, current_ma=0), port.sees()] == ["none", "none"]


def test_r9_a_charger_is_inferred_from_200_ms_of_unbroken_current():
    port = Port()
    assert [port.sees(current_ma=600), port.sees(199), port.sees(current_ma=0)] == ["none"] * 3
    assert port.reveal().sees() == "inferred"


def test_an_inferred_charger_is_gone_after_1_s_with_no_current():
    port = Port()
    for _ in range(2):
        port.reveal()
        assert [port.sees(current_ma=0), port.sees(999), port.sees(1)] == ["inferred", "inferred", "none"]


def test_an_inferred_charger_that_is_then_detected_goes_with_its_pin():
    port = Port().reveal()
    assert port.sees(charger_detected=True) == "detected"
    assert port.sees(charger_detected=False, current_ma=0) == "none"


def test_r9_a_blocked_charger_is_looked_for_again_only_when_the_trigger_closes():
    port = Port().reveal()
    assert port.sees(trigger_closed=True) == "inferred"
    assert [port.sees(blocked=CHARGE, current_ma=0), port.sees(60_000)] == ["inferred", "inferred"]
    assert [port.sees(trigger_closed=False), port.sees(trigger_closed=True)] == ["inferred", "none"]


@pytest.mark.parametrize(("ma", "seen"), [(149, "none"), (150, "inferred")])
def test_r13_any_pull_that_finds_no_charge_flowing_ends_an_inferred_charger(ma, seen):
    assert Port().reveal().sees(trigger_closed=True, current_ma=ma) == seen


def test_r9_with_no_trigger_a_blocked_charger_is_looked_for_again_each_minute():
    port = Port(TRIGGER=None)
    for _ in range(2):
        port.reveal()
        seen = [port.sees(blocked=CHARGE, current_ma=0), port.sees(59_999), port.sees(1)]
        assert seen == ["inferred", "inferred", "none"]
        port.set(blocked=0)


def test_with_no_trigger_a_charger_that_is_not_blocked_stays():
    port = Port(TRIGGER=None).reveal()
    assert [port.sees(60_000), port.sees(60_000)] == ["inferred", "inferred"]


def test_a_charger_that_stays_undetected_for_5_s_is_reported_until_1_s_after_it_is_detected():
    port = Port().reveal()
    assert [port.run(4999), port.run(1)] == [set(), UNDETECTED]
    assert [port.run(999, charger_detected=True, current_ma=0), port.run(1)] == [UNDETECTED, set()]


def test_an_undetected_charger_stays_reported_while_it_is_blocked():
    port = Port().reveal()
    port.tick(5000)
    assert port.tick(blocked=CHARGE, current_ma=0) == port.tick(9000) == UNDETECTED


def test_a_brief_current_is_not_reported():
    port = Port().reveal()
    assert port.tick(blocked=CHARGE, current_ma=0) == port.tick(9000) == set()


def test_a_board_with_no_detect_pin_reports_no_undetected_charger():
    assert Port(CHARGER=None).reveal().tick(9000) == set()


@pytest.mark.parametrize(
    ("ma", "confirmed", "taken"),
    [(600, False, "a charge"), (599, False, "nothing"), (150, True, "a charge"), (-2000, True, "braking")],
)
def test_r13_a_charge_that_drift_could_explain_is_believed_only_if_it_is_confirmed(ma, confirmed, taken):
    port = Port()
    port.flow.confirmed = confirmed
    assert port.takes_it_for(0, current_ma=ma) == taken


@pytest.mark.parametrize("before", [{"trigger_closed": True}, {"current_ma": -150}])
def test_r13_a_current_under_the_trigger_or_straight_after_a_load_is_braking_until_it_has_lasted_5_s(before):
    port = Port()
    port.tick(**before)
    taken = [port.takes_it_for(ms, current_ma=2000) for ms in (20, 2000, 2999, 1)]
    assert taken == ["braking", "braking", "braking", "a charge"]
    assert [port.sees(199), port.sees(1)] == ["none", "inferred"]


@pytest.mark.parametrize(("pause_ms", "taken"), [(499, "braking"), (500, "a charge")])
def test_a_motor_turns_from_driving_to_braking_within_half_a_second(pause_ms, taken):
    port = Port()
    port.tick(current_ma=-5000)
    port.run(pause_ms, current_ma=0)
    assert port.takes_it_for(current_ma=2000) == taken


@pytest.mark.parametrize(("lag_ms", "seen"), [(189, "inferred"), (190, "none")])
def test_r12_a_detect_that_falls_within_190_ms_of_a_block_is_not_believed(lag_ms, seen):
    port = Port()
    assert [falls_after(port, lag_ms), port.sees(60_000)] == [seen, seen]


def test_a_detect_that_falls_as_a_block_is_lifted_is_believed():
    port = Port()
    port.tick(charger_detected=True, blocked=CHARGE)
    assert port.sees(blocked=0, charger_detected=False) == "none"


def test_a_block_with_no_charger_hides_none():
    assert Port().sees(blocked=CHARGE) == "none"


def test_r12_the_block_that_a_pack_starts_with_can_hide_a_detect_too():
    port = Port()
    assert port.sees(blocked=CHARGE, charger_detected=True) == "detected"
    assert port.sees(charger_detected=False) == "inferred"


def falls_after(port, ms):
    """What is seen when the detect falls so long into a new block."""
    port.tick(20, blocked=0, charger_detected=True)
    port.run(ms - 1, blocked=CHARGE)
    return port.sees(1, charger_detected=False)


@pytest.mark.parametrize(("ms", "seen"), [(169, "inferred"), (170, "none")])
def test_r12_a_stall_within_those_190_ms_counts_as_one_tick(ms, seen):
    port = Port()
    port.tick(charger_detected=True)
    port.tick(400, blocked=CHARGE)
    port.run(ms - 1)
    assert port.sees(1, charger_detected=False) == seen


def test_r13_a_stall_that_the_detect_input_outlasts_counts_in_full():
    port = Port()
    port.tick(charger_detected=True, charger_input=True)
    port.tick(189, blocked=CHARGE)
    assert port.sees(1, charger_detected=False, charger_input=False) == "none"


def test_a_stall_after_them_counts_in_full():
    port = Port()
    falls_after(port, 1000)
    port.tick(blocked=0, charger_detected=True)  # It is a slow one.
    port.run(190, blocked=CHARGE)
    assert port.sees(9810, charger_detected=False) == "none"


@pytest.mark.parametrize(
    ("back_ms", "lag_ms", "seen"), [(189, 9999, "inferred"), (189, 10_000, "none"), (190, 1000, "none")]
)
def test_r12_a_slow_detect_that_has_come_back_with_a_lifted_block_is_doubted_for_10_s(back_ms, lag_ms, seen):
    port = Port()
    assert falls_after(port, 1000) == "none"
    port.run(back_ms - 1, blocked=0)
    port.tick(1, charger_detected=True)
    assert falls_after(port, lag_ms) == seen


@pytest.mark.parametrize(
    "steps",
    [
        pytest.param([(CHARGE, False), (0, True)], id="it had never fallen"),
        pytest.param([(0, True), (0, False), (CHARGE, False), (0, True)], id="it fell before the block"),
        pytest.param([(CHARGE, True), (CHARGE, False), (CHARGE, True)], id="it is back under the block"),
    ],
)
def test_r13_a_detect_is_not_taken_for_a_slow_one_if(steps):
    port = Port()
    for blocked, detected in steps:
        port.tick(blocked=blocked, charger_detected=detected)
    assert falls_after(port, 1000) == "none"


@pytest.mark.parametrize(("off_ms", "was_away"), [(19_999, False), (20_000, True)])
def test_r12_a_charger_that_switches_itself_off_is_expected_back_within_20_s(off_ms, was_away):
    """`Retries` allows for that after a run that died, as one does if its charger takes the supply."""
    port = Port()
    port.retained.trips, port.retained.unproven_permit = 5, True
    port.add(port.firmware.retries.Retries(port.faults, port.retained, port.charger))
    port.tick(0)
    port.tick(off_ms)
    assert port.retained.charger_was_away == was_away
