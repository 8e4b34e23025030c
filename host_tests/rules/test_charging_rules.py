import pytest

from rules.trip_rig import CHARGE, CHG_OFF, CT_ALM, DSG_OFF, DT_ALM, OC_ALM, OV_ALM, Rig

NONE = set()
UNDETECTED, NOT_STOPPED = {"charger_undetected"}, {"charge_not_stopped"}


class Port(Rig):
    def __init__(self, **constants):
        super().__init__("pt6007v-7s", **constants)
        self.charger = self.firmware.charging.Charger(self.faults)

    def judge(self, stopped, ms):
        self.charger.update(self.readings, stopped & CHARGE, ms)

    def sees(self, ms=20, **changes):
        self.tick(ms, **changes)
        seen = self.charger.present, self.charger.newly_attached
        return {(False, False): "none", (True, True): "new", (True, False): "there"}[seen]

    def reveal(self):
        seen = [self.sees(current_ma=150), self.sees(199), self.sees(1)]
        assert seen == ["none", "none", "new"]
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
        if fault:
            self.faults.set(getattr(self.firmware.faults, fault), True)

    def judge(self, _stopped, ms):
        self.shutdown.update(self.readings, self.readings.charger_detected, ms)

    def drops(self, ms=20, **changes):
        self.tick(ms, **changes)
        return self.shutdown.dropped


@pytest.mark.parametrize("current_ma", [0, 2000])
def test_a_detected_charger_is_there_at_once_and_new_for_one_tick(current_ma):
    port = Port()
    assert (port.charger.present, port.charger.newly_attached) == (False, False)
    assert [port.sees(charger_detected=True, current_ma=current_ma), port.sees(9000)] == ["new", "there"]
    assert port.tick(9000) == NONE
    assert [port.sees(charger_detected=False, current_ma=0), port.sees()] == ["none", "none"]


def test_r9_a_charger_is_revealed_by_200_ms_of_unbroken_current():
    port = Port()
    assert [port.sees(current_ma=150), port.sees(199), port.sees(current_ma=0)] == ["none"] * 3
    assert port.reveal().sees() == "there"


def test_a_revealed_charger_is_gone_after_1_s_with_no_current():
    port = Port().reveal()
    assert [port.sees(current_ma=0), port.sees(999), port.sees(1)] == ["there", "there", "none"]
    assert [port.reveal().sees(current_ma=0), port.sees(999), port.sees(1)] == ["there", "there", "none"]


def test_a_revealed_charger_that_is_then_detected_goes_with_its_pin():
    port = Port().reveal()
    assert port.sees(charger_detected=True) == "there"
    assert port.sees(charger_detected=False, current_ma=0) == "none"


def test_r9_a_blocked_charger_is_looked_for_again_only_when_the_trigger_closes():
    port = Port().reveal()
    assert port.sees(trigger_closed=True) == "there"
    assert [port.sees(blocked=CHARGE, current_ma=0), port.sees(60_000)] == ["there", "there"]
    assert [port.sees(trigger_closed=False), port.sees(trigger_closed=True)] == ["there", "none"]


def test_r9_with_no_trigger_a_blocked_charger_is_looked_for_again_each_minute():
    port = Port(TRIGGER=None)
    for _ in range(2):
        port.reveal()
        seen = [port.sees(blocked=CHARGE, current_ma=0), port.sees(59_999), port.sees(1)]
        assert seen == ["there", "there", "none"]
        port.set(blocked=0)


def test_with_no_trigger_a_charger_that_is_not_blocked_stays():
    port = Port(TRIGGER=None).reveal()
    assert [port.sees(60_000), port.sees(60_000)] == ["there", "there"]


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
