from types import SimpleNamespace

import pytest

from unit.trip_rig import CHARGE, CHG_OFF, CT_ALM, DSG_OFF, DT_ALM, OC_ALM, OV_ALM, Rig

NONE = set()
UNDETECTED, NOT_STOPPED = {"charger_undetected"}, {"charge_not_stopped"}


class Port(Rig):
    """Its zero drifts by up to 600 mA."""

    def __init__(self, **constants):
        super().__init__("pt6007v-7s", DRIFT_MA=600, **constants)
        self.charger = self.firmware.charging.Charger(self.faults)
        self.proved = False

    def judge(self, stopped, ms):
        self.charger.update(self.readings, stopped & CHARGE != 0, self.proved, ms)

    def sees(self, ms=20, **changes):
        self.tick(ms, **changes)
        seen = self.charger.present, self.charger.hidden
        return {(False, False): "none", (True, True): "hidden", (True, False): "there"}[seen]

    def takes_it_for(self, ms=20, **changes):
        self.tick(ms, **changes)
        taken = self.charger.braking, self.charger.flowing
        return {(False, False): "nothing", (True, False): "braking", (False, True): "a charge"}[taken]

    def reveal(self):
        seen = [self.sees(current_ma=600), self.sees(199), self.sees(1)]
        assert seen == ["none", "none", "hidden"]
        return self


class Alarms(Rig):
    def __init__(self):
        super().__init__("pt6007v-7s")
        self.rule = self.firmware.charging.ChargeAlarms(self.faults)

    def judge(self, _stopped, ms):
        if self.readings.alarms != self.rule.judged:
            self.rule.update(self.readings.alarms, ms)


class PdN(Rig):
    def __init__(self, board="pt6007v-7s", fault=None, **constants):
        super().__init__(board, **constants)
        self.shutdown = self.firmware.charging.Shutdown(self.faults)
        self.leaks = False
        if fault:
            self.faults.set(getattr(self.firmware.faults, fault), True)

    def judge(self, _stopped, ms):
        readings = self.readings
        braking = readings.trigger_closed
        charger = SimpleNamespace(
            present=readings.charger_detected, braking=braking, flowing=readings.charging and not braking
        )
        self.shutdown.update(readings, charger, self.leaks, ms)

    def drops(self, ms=20, **changes):
        self.tick(ms, **changes)
        return self.shutdown.dropped


@pytest.mark.parametrize("current_ma", [0, 2000])
def test_a_detected_charger_is_there_at_once(current_ma):
    port = Port()
    charger = port.charger
    assert not any((charger.present, charger.hidden, charger.braking, charger.flowing))
    assert [port.sees(charger_detected=True, current_ma=current_ma), port.sees(9000)] == ["there", "there"]
    assert port.tick(9000) == NONE
    assert [port.sees(charger_detected=False, current_ma=0), port.sees()] == ["none", "none"]


def test_r9_a_charger_is_revealed_by_200_ms_of_unbroken_current():
    port = Port()
    assert [port.sees(current_ma=600), port.sees(199), port.sees(current_ma=0)] == ["none"] * 3
    assert port.reveal().sees() == "hidden"


def test_a_revealed_charger_is_gone_after_1_s_with_no_current():
    port = Port().reveal()
    assert [port.sees(current_ma=0), port.sees(999), port.sees(1)] == ["hidden", "hidden", "none"]
    assert [port.reveal().sees(current_ma=0), port.sees(999), port.sees(1)] == ["hidden", "hidden", "none"]


def test_a_revealed_charger_that_is_then_detected_goes_with_its_pin():
    port = Port().reveal()
    assert port.sees(charger_detected=True) == "there"
    assert port.sees(charger_detected=False, current_ma=0) == "none"


def test_r9_a_blocked_charger_is_looked_for_again_only_when_the_trigger_closes():
    port = Port().reveal()
    assert port.sees(trigger_closed=True) == "hidden"
    assert [port.sees(blocked=CHARGE, current_ma=0), port.sees(60_000)] == ["hidden", "hidden"]
    assert [port.sees(trigger_closed=False), port.sees(trigger_closed=True)] == ["hidden", "none"]


@pytest.mark.parametrize(("ma", "seen"), [(149, "none"), (150, "hidden")])
def test_r13_any_pull_that_finds_no_charge_flowing_ends_a_hidden_charger(ma, seen):
    assert Port().reveal().sees(trigger_closed=True, current_ma=ma) == seen


def test_r9_with_no_trigger_a_blocked_charger_is_looked_for_again_each_minute():
    port = Port(TRIGGER=None)
    for _ in range(2):
        port.reveal()
        seen = [port.sees(blocked=CHARGE, current_ma=0), port.sees(59_999), port.sees(1)]
        assert seen == ["hidden", "hidden", "none"]
        port.set(blocked=0)


def test_with_no_trigger_a_charger_that_is_not_blocked_stays():
    port = Port(TRIGGER=None).reveal()
    assert [port.sees(60_000), port.sees(60_000)] == ["hidden", "hidden"]


def test_a_charger_that_stays_undetected_for_5_s_is_reported_until_1_s_after_it_is_detected():
    port = Port().reveal()
    assert port.around(5000) == (NONE, UNDETECTED)
    assert (port.tick(charger_detected=True, current_ma=0), *port.around(1000)) == (
        UNDETECTED,
        UNDETECTED,
        NONE,
    )


def test_an_undetected_charger_stays_reported_while_it_is_blocked():
    port = Port().reveal()
    port.tick(5000)
    assert port.tick(blocked=CHARGE, current_ma=0) == port.tick(9000) == UNDETECTED


def test_a_brief_current_is_not_reported():
    port = Port().reveal()
    assert port.tick(blocked=CHARGE, current_ma=0) == port.tick(9000) == NONE


def test_a_board_with_no_detect_pin_reports_no_undetected_charger():
    assert Port(CHARGER=None).reveal().tick(9000) == NONE


@pytest.mark.parametrize(
    ("alarm", "fault"),
    [
        (DT_ALM, "protector_discharge_hot"),
        (CT_ALM, "protector_charge_temp"),
        (OV_ALM, "protector_overvoltage"),
    ],
)
def test_an_alarm_is_a_fault_at_once_and_until_100_ms_after_it_ends(alarm, fault):
    alarms = Alarms()
    assert alarms.rule.judged == 0
    assert (alarms.tick(alarms=alarm), alarms.rule.judged) == ({fault}, alarm)
    assert alarms.tick(alarms=OC_ALM) == {fault}
    assert alarms.rule.judged < 0
    assert alarms.around(100) == ({fault}, NONE)
    assert (alarms.tick(), alarms.rule.judged) == (NONE, OC_ALM)


def test_r11_an_alarm_that_returns_starts_the_100_ms_again():
    alarms, held = Alarms(), {"protector_overvoltage"}
    for ms, raised in [(20, OV_ALM), (20, 0), (99, 0), (1, OV_ALM), (20, 0)]:
        assert alarms.tick(ms, alarms=raised) == held
    assert alarms.around(100) == (held, NONE)


def test_alarms_that_end_together_clear_one_to_a_tick():
    alarms = Alarms()
    alarms.tick(alarms=DT_ALM | CT_ALM | OV_ALM)
    assert [len(alarms.tick(ms, alarms=0)) for ms in (20, 99, 1, 1, 1)] == [3, 3, 2, 1, 0]


@pytest.mark.parametrize(
    ("board", "constants", "fault", "charger", "dropped"),
    [
        ("pt6007v-7s", {}, "CHARGE_HOT", True, True),
        ("pt6007v-7s", {}, "CHARGE_HOT", False, False),
        ("pt6007v-7s", {}, "PACK_LOW", True, False),
        ("pt6007v-7s", {}, "PROTECTOR_OVERVOLTAGE", True, False),
        ("pt6007v-7s", {"CONTROLS": 15}, "CHARGE_HOT", True, False),  # with a charge switch
        ("pt6005-5s", {"CONTROLS": 2}, "CHARGE_HOT", True, False),  # with neither
        ("pt6007v-minimal", {"CHARGER_ASSUMED": 1}, "CHARGE_HOT", False, True),
    ],
)
def test_r9_pd_n_drops_only_for_a_charge_that_nothing_else_stops(board, constants, fault, charger, dropped):
    pd_n = PdN(board, fault, **constants)
    assert not pd_n.shutdown.dropped
    assert pd_n.drops(charger_detected=charger) == dropped


def test_r9_pd_n_rises_when_the_charger_goes_or_the_fault_clears():
    pd_n = PdN(fault="CHARGE_HOT")
    assert [pd_n.drops(charger_detected=there) for there in (True, False, True)] == [True, False, True]
    pd_n.faults.set(pd_n.firmware.faults.CHARGE_HOT, False)
    assert not pd_n.drops()


@pytest.mark.parametrize(
    ("alarm", "dropped"),
    [(DT_ALM, False), (CT_ALM, False), (OV_ALM, False), (CHG_OFF, False), (OC_ALM, True), (DSG_OFF, True)],
)
def test_r9_pd_n_stays_up_while_the_ic_is_stopping_the_charge_itself(alarm, dropped):
    pd_n = PdN(fault="CHARGE_HOT").settle(charger_detected=True, alarms=alarm)
    assert pd_n.drops(9000) == dropped


def test_r9_a_charge_that_flows_500_ms_into_an_alarm_is_stopped_until_the_charger_is_removed():
    pd_n = PdN()
    assert not pd_n.drops(charger_detected=True, current_ma=150, alarms=OV_ALM)
    assert (pd_n.drops(499), pd_n.drops(1), pd_n.held()) == (False, True, NOT_STOPPED)
    assert pd_n.drops(current_ma=0, alarms=0)
    assert pd_n.drops(9000)
    assert not pd_n.drops(charger_detected=False)
    assert pd_n.around(1000) == (NOT_STOPPED, NONE)


@pytest.mark.parametrize("change", [{"current_ma": 0}, {"alarms": 0}])
def test_r9_a_charge_or_an_alarm_that_ends_in_time_is_no_fault(change):
    pd_n = PdN().settle(charger_detected=True, current_ma=2000, alarms=OV_ALM)
    assert pd_n.tick(**change) == pd_n.tick(9000) == NONE


@pytest.mark.parametrize(
    ("ma", "proved", "taken"),
    [(600, False, "a charge"), (599, False, "nothing"), (150, True, "a charge"), (-2000, True, "braking")],
)
def test_r13_a_charge_that_drift_could_explain_is_believed_only_if_the_voltage_followed_it(ma, proved, taken):
    port = Port()
    port.proved = proved
    assert port.takes_it_for(0, current_ma=ma) == taken


@pytest.mark.parametrize("before", [{"trigger_closed": True}, {"current_ma": -150}])
def test_r13_a_current_under_the_trigger_or_straight_after_a_load_is_braking_until_it_has_lasted_5_s(before):
    port = Port().settle(**before)
    taken = [port.takes_it_for(ms, current_ma=2000) for ms in (20, 2000, 2999, 1)]
    assert taken == ["braking", "braking", "braking", "a charge"]
    assert [port.sees(199), port.sees(1)] == ["none", "hidden"]


@pytest.mark.parametrize(("pause_ms", "taken"), [(499, "braking"), (500, "a charge")])
def test_a_motor_turns_from_driving_to_braking_within_half_a_second(pause_ms, taken):
    port = Port().settle(current_ma=-5000)
    port.tick(pause_ms, current_ma=0)
    assert port.takes_it_for(current_ma=2000) == taken


@pytest.mark.parametrize(("lag_ms", "seen"), [(189, "hidden"), (190, "none")])
def test_r12_a_detect_that_falls_within_190_ms_of_a_block_is_not_believed(lag_ms, seen):
    port = Port().settle(charger_detected=True)
    port.tick(20, blocked=CHARGE)
    assert [port.sees(lag_ms - 20, charger_detected=False), port.sees(60_000)] == [seen, seen]


def test_a_detect_that_falls_as_a_block_is_lifted_is_believed():
    port = Port().settle(charger_detected=True, blocked=CHARGE)
    assert port.sees(blocked=0, charger_detected=False) == "none"


def test_a_block_with_no_charger_hides_none():
    assert Port().sees(blocked=CHARGE) == "none"


def test_r12_the_block_that_a_pack_starts_with_can_darken_a_detect_too():
    port = Port()
    assert [port.sees(blocked=CHARGE, charger_detected=True), port.sees(charger_detected=False)] == [
        "there",
        "hidden",
    ]


def falls_after(port, ms):
    """What is seen when the detect falls so long into a new block."""
    port.tick(20, blocked=0, charger_detected=True)
    port.tick(20, blocked=CHARGE)
    return port.sees(ms - 20, charger_detected=False)


@pytest.mark.parametrize(
    ("back_ms", "lag_ms", "seen"), [(189, 9999, "hidden"), (189, 10_000, "none"), (190, 1000, "none")]
)
def test_r12_a_slow_detect_that_has_come_back_with_a_lifted_block_is_doubted_for_10_s(back_ms, lag_ms, seen):
    port = Port().settle(charger_detected=True)
    assert falls_after(port, 1000) == "none"
    port.tick(back_ms, blocked=0, charger_detected=True)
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


def test_r12_a_charge_that_leaks_past_the_supervisors_own_block_for_500_ms_is_reported():
    pd_n = PdN("pt6005-5s")
    pd_n.leaks = True
    assert (pd_n.tick(charger_detected=True), *pd_n.around(500)) == (NONE, NONE, NOT_STOPPED)


def test_r13_braking_passes_an_alarm_and_a_block_with_no_fault():
    pd_n = PdN()
    pd_n.leaks = True
    assert pd_n.settle(trigger_closed=True, current_ma=2000, alarms=OV_ALM).tick(9000) == NONE


def high_pack(from_the_start=False):
    """Seven cells at 30 V, on a board that cannot see a charger."""
    pd_n = PdN(CHARGER_ASSUMED=1)
    pd_n.set(pack_mv=30_000)
    if not from_the_start:
        assert not pd_n.drops()
    pd_n.faults.set(pd_n.firmware.faults.PACK_HIGH, True)
    assert not pd_n.drops()
    return pd_n


@pytest.mark.parametrize("from_the_start", [False, True])
def test_r13_a_high_pack_that_may_be_on_a_charger_keeps_pd_n_up_until_it_rises_10_mv_a_cell(from_the_start):
    pd_n = high_pack(from_the_start)
    assert [pd_n.drops(60_000, pack_mv=mv) for mv in (30_070, 30_070, 30_071)] == [False, False, True]


def test_r12_the_rise_is_measured_from_the_last_reading_before_pack_high():
    pd_n = PdN(CHARGER_ASSUMED=1)
    for mv in (29_000, 30_000):
        pd_n.tick(pack_mv=mv)
    pd_n.faults.set(pd_n.firmware.faults.PACK_HIGH, True)
    assert [pd_n.drops(pack_mv=mv) for mv in (30_070, 30_071)] == [False, True]


@pytest.mark.parametrize(("rests_at_mv", "ceiling_mv"), [(29_900, 30_070), (30_100, 30_135)])
def test_r13_it_looks_again_after_a_minute_and_drops_at_any_further_rise(rests_at_mv, ceiling_mv):
    pd_n = high_pack()
    pd_n.tick(pack_mv=30_100)
    assert [pd_n.drops(ms, pack_mv=rests_at_mv) for ms in (20, 59_999, 1)] == [True, True, False]
    assert [pd_n.drops(pack_mv=mv) for mv in (ceiling_mv, ceiling_mv + 1)] == [False, True]


def test_r12_a_trickle_cannot_creep_more_than_50_mv_a_cell_beyond_pack_high():
    pd_n = PdN(fault="PACK_HIGH", CHARGER_ASSUMED=1, PACK_HIGH=(29_700, 28_000, 2000))
    pd_n.tick(pack_mv=29_900)
    assert [pd_n.drops(ms, pack_mv=30_040) for ms in (20, 20, 60_000)] == [True, True, False]
    assert [pd_n.drops(pack_mv=mv) for mv in (30_050, 30_051)] == [False, True]


def test_r13_a_new_pull_makes_it_look_again_at_once():
    pd_n = high_pack().settle(trigger_closed=True)
    assert [pd_n.drops(pack_mv=30_100), pd_n.drops(), pd_n.drops(trigger_closed=False)] == [True] * 3
    assert not pd_n.drops(trigger_closed=True)


def test_a_rise_is_forgotten_with_its_pack_high():
    pd_n = high_pack()
    assert pd_n.drops(pack_mv=30_100)
    for high in (False, True):
        pd_n.faults.set(pd_n.firmware.faults.PACK_HIGH, high)
        assert not pd_n.drops()


def test_r12_any_other_charge_fault_drops_pd_n_on_a_high_pack_with_no_rise():
    pd_n = high_pack()
    pd_n.faults.set(pd_n.firmware.faults.CHARGE_HOT, True)
    assert pd_n.drops()


def twice_gone(fault="CHARGE_HOT"):
    pd_n = PdN(fault=fault)
    assert [pd_n.drops(charger_detected=there) for there in (True, False, True, False)] == [
        True,
        False,
        True,
        True,
    ]
    return pd_n


def test_r12_pd_n_waits_20_s_for_a_charger_that_has_gone_twice_under_one_fault():
    pd_n = twice_gone()
    assert [pd_n.drops(19_000), pd_n.drops(charger_detected=True), pd_n.drops(charger_detected=False)] == [
        True
    ] * 3
    assert [pd_n.drops(19_999), pd_n.drops(1)] == [True, False]
    assert [pd_n.drops(charger_detected=there) for there in (True, False)] == [True, False]


def test_r13_a_pull_does_not_wait_for_that_charger():
    assert not twice_gone().drops(trigger_closed=True)


def test_a_new_fault_does_not_wait_for_that_charger():
    pd_n = twice_gone()
    for holds in (False, True):
        pd_n.faults.set(pd_n.firmware.faults.CHARGE_HOT, holds)
        assert not pd_n.drops()


def test_a_charger_that_goes_while_the_ic_stops_it_is_not_waited_for():
    pd_n = PdN(fault="CHARGE_HOT")
    assert not any(pd_n.drops(charger_detected=there, alarms=CT_ALM) for there in (True, False, True, False))
    assert not pd_n.drops(alarms=0)
