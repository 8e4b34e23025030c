from types import SimpleNamespace

import pytest

from prove.firmware import Firmware

OC_ALM, DT_ALM, CT_ALM, OV_ALM, DSG_OFF, CHG_OFF = 1, 2, 4, 8, 64, 128
LOOP1 = 2
PT6005, PT6007V, PT6003 = "pt6005-5s", "pt6007v-7s", "pt6003-3s"
CURRENT, VOLTAGE, TEMPERATURE = (f"protector_missed_{what}" for what in ("current", "voltage", "temperature"))


class Pack:
    """Each look is at a sound pack at rest, but for what it is told. Its load is never chopped."""

    def __init__(self, board, **constants):
        self.firmware = firmware = Firmware(board, **{"STEADY_LOAD": 1} | constants)
        self.faults = firmware.faults.Faults()
        self.retries = firmware.retries.Retries(self.faults)
        self.trips = firmware.protector.MissedTrips(self.faults, self.retries)
        self.contradiction = firmware.protector.Contradiction(self.faults)

    def draw(self, ms, ma=0, mv=20_000, proved=True, resting_mv=20_000, charger=False, **others):
        steady = {"current_ma": ma, "highest_ma": ma, "pack_mv": mv, "highest_mv": mv}
        flow = SimpleNamespace(proved=proved, resting_mv=resting_mv)
        self.trips.judge_draw(self.read(steady | others), flow, charger, ms)
        return self.fault()

    def run(self, ms, **look):
        """In steps that are too short to hide a lull."""
        for step_ms in [70] * (ms // 70) + [ms % 70]:
            self.draw(step_ms, **look)
        return self.fault()

    def soak(self, ms, temps, stopped=LOOP1, **others):
        self.trips.judge_temperature(self.read({"temps_decidegc": temps} | others), stopped, ms)
        return self.fault()

    def contradicted(self, ms, alarms, temps=(250, 250), **others):
        self.contradiction.judge(self.read({"alarms": alarms, "temps_decidegc": temps} | others), ms)
        return self.fault() == "alarm_contradicted"

    def read(self, values):
        self.readings = self.firmware.signals.Readings(2)
        vars(self.readings).update({"alarms_valid": True, "pack_mv": 20_000} | values)
        return self.readings

    def fault(self):
        return " ".join(fault.name for fault in self.firmware.faults.TABLE if self.faults.holds(fault))


def assert_caught(look, delay_ms, fault, evidence, excuses):
    """Each excuse, even for one look, starts the delay again. Without any, the fault comes on time."""
    for excuse in excuses:
        looks = [(0, {}), (delay_ms - 1, {}), (1, excuse), (2 * delay_ms, excuse)]
        assert not any(look(ms, **evidence | change) for ms, change in looks), excuse
    assert [look(ms, **evidence) for ms in (0, delay_ms - 1, 1)] == ["", "", fault]


UNSEEN_TRIP = [
    {"proved": False},
    {"charger": True},
    *({"alarms_seen": alarm} for alarm in (OC_ALM, DSG_OFF, CHG_OFF)),
]


def test_an_over_current_is_missed_only_if_no_trip_or_lull_could_have_gone_unseen():
    excuses = [*UNSEEN_TRIP, {"highest_ma": -24_217}, {"pack_mv": 7999}]
    evidence = {"ma": -24_218, "pack_mv": 8000, "alarms_seen": CT_ALM}
    assert_caught(Pack(PT6005).run, 1690, CURRENT, evidence, excuses)


@pytest.mark.parametrize(("board", "mv", "loop1_ma"), [(PT6005, 12_318, 1000), (PT6007V, 17_288, 7667)])
def test_an_under_voltage_is_missed_only_while_loop_1_surely_draws(board, mv, loop1_ma):
    excuses = [*UNSEEN_TRIP, {"highest_mv": mv + 1}, {"highest_ma": 1 - loop1_ma}, {"pack_mv": 7999}]
    assert_caught(Pack(board).run, 1690, VOLTAGE, {"ma": -loop1_ma, "mv": mv}, excuses)


def test_a_gate_that_is_on_shows_that_the_ic_runs_however_far_the_pack_sags():
    assert_caught(Pack(PT6003).run, 1690, VOLTAGE, {"ma": -2000, "mv": 5999}, UNSEEN_TRIP)


@pytest.mark.parametrize(("board", "mv"), [(PT6007V, 31_574), (PT6003, 13_534)])
def test_an_over_voltage_is_missed_only_with_no_load_and_no_alarm(board, mv):
    excuses = [
        {"mv": mv - 1},
        {"discharging": True},
        {"trigger_closed": True},
        {"alarms_valid": False},
        {"voltage_valid": False},
        *({"alarms_seen": alarm} for alarm in (OC_ALM, OV_ALM, DSG_OFF, CHG_OFF)),
    ]
    evidence = {"mv": mv, "proved": False, "alarms_seen": CT_ALM}
    assert_caught(Pack(board).draw, 3230, VOLTAGE, evidence, excuses)


@pytest.mark.parametrize("ma", [1000, 2000])
def test_with_no_alarm_for_it_a_proved_charge_must_go_on_into_cells_that_rest_beyond_the_level(ma):
    excuses = [{"resting_mv": 22_582}, {"proved": False}, {"ma": 999}, {"ma": -2000}]
    evidence = {"ma": ma, "mv": 22_583, "resting_mv": 22_583}
    assert_caught(Pack(PT6005).draw, 1690, VOLTAGE, evidence, excuses)


@pytest.mark.parametrize(("ma", "mv"), [(-100_000, 20_000), (-10_000, 9000), (0, 34_000)])
def test_a_board_that_cannot_tell_blames_nothing(ma, mv):
    pack = Pack(PT6007V, MISSED_CURRENT=None, MISSED_HIGH=None, MISSED_LOW=None)
    assert [pack.run(4000, ma=ma, mv=mv) for _ in range(2)] == ["", ""]


def test_each_look_starts_the_extremes_again_from_the_present_readings():
    pack = Pack(PT6005)
    pack.draw(120, -5000, 18_000, highest_ma=0, highest_mv=20_000, alarms=CT_ALM, alarms_seen=OC_ALM | CT_ALM)
    readings = pack.readings
    assert (readings.highest_ma, readings.highest_mv, readings.alarms_seen) == (-5000, 18_000, CT_ALM)


def test_a_missed_trip_outlasts_its_evidence():
    pack = Pack(PT6005)
    assert [pack.run(2000, ma=ma) for ma in (-30_000, 0)] == [CURRENT, CURRENT]


@pytest.mark.parametrize(("temps", "milder"), [((692, 800), (691, 800)), ((-300, -203), (-300, -202))])
def test_a_temperature_is_missed_only_if_every_thermistor_says_so_and_the_ic_is_looking(temps, milder):
    excuses = [
        {"temps": milder},
        {"discharging": True},
        {"stopped": 5},  # charge and loop 2
        {"pack_mv": 7999},
        {"alarms_valid": False},
        {"voltage_valid": False},
        {"thermistor_open": True},
        {"thermistor_short": True},
        *({"alarms": alarm} for alarm in (DT_ALM, CT_ALM, DSG_OFF, CHG_OFF)),
    ]
    evidence = {"temps": temps, "pack_mv": 8000, "alarms": OV_ALM}
    assert_caught(Pack(PT6007V).soak, 36_600, TEMPERATURE, evidence, excuses)


def test_an_ic_that_may_be_asleep_is_blamed_only_on_a_charger():
    evidence = {"temps": (692, 692), "charger_detected": True}
    assert_caught(Pack(PT6005).soak, 36_600, TEMPERATURE, evidence, [{"charger_detected": False}])


@pytest.mark.parametrize("temps", [(900, 900), (-400, -400)])
def test_a_temperature_that_the_ic_does_not_signal_cannot_be_missed(temps):
    pack = Pack("pt11fep-1s")
    assert [pack.soak(100_000, temps) for _ in range(2)] == ["", ""]


@pytest.mark.parametrize(
    ("alarm", "temps", "contradicted"),
    [
        (DT_ALM, (250, 501), True),
        (DT_ALM, (250, 502), False),
        (CT_ALM, (161, 304), True),
        (CT_ALM, (160, 304), False),
        (CT_ALM, (161, 305), False),
        (OC_ALM | OV_ALM, (250, 250), False),
    ],
)
def test_an_alarm_that_begins_far_from_its_level_is_contradicted_after_half_a_second(
    alarm, temps, contradicted
):
    pack = Pack(PT6007V)
    pack.contradicted(0, 0)
    assert [pack.contradicted(ms, alarm, temps) for ms in (0, 499, 1)] == [False, False, contradicted]


@pytest.mark.parametrize("alarm", [DT_ALM, CT_ALM])
@pytest.mark.parametrize(
    "before",
    [
        pytest.param([], id="at the start"),
        pytest.param([(False, {}), (False, {"alarms_valid": False})], id="while the alarms were blind"),
        pytest.param([(False, {}), (True, {"temps": (700, 700)})], id="on a hot pack"),
        pytest.param([(False, {}), (True, {"thermistor_open": True})], id="with a thermistor open"),
        pytest.param([(False, {}), (True, {"thermistor_short": True})], id="with one shorted"),
    ],
)
def test_an_alarm_may_be_held_on_a_cool_pack_if_it_began(before, alarm):
    pack = Pack(PT6007V)
    for raised, readings in before:
        pack.contradicted(1000, alarm * raised, **readings)
    assert [pack.contradicted(1000, alarm) for _ in range(2)] == [False, False]


@pytest.mark.parametrize(("first", "second"), [(DT_ALM, CT_ALM), (CT_ALM, DT_ALM)])
def test_r11_a_contradiction_ends_with_its_own_alarm(first, second):
    pack = Pack(PT6007V)
    looks = [first, first | second, first | second, first]
    assert [pack.contradicted(1000, alarms) for alarms in looks] == [False, False, True, False]


@pytest.mark.parametrize(("first", "second"), [(DT_ALM, CT_ALM), (CT_ALM, DT_ALM)])
def test_a_second_alarm_does_not_excuse_the_first(first, second):
    pack = Pack(PT6007V)
    looks = [0, first, first | second, first]
    assert [pack.contradicted(1000, alarms) for alarms in looks] == [False, False, True, True]


def test_a_gap_of_over_70_ms_between_readings_may_have_hidden_a_lull():
    pack = Pack(PT6005)
    pack.run(1680, ma=-30_000)
    pack.draw(71, -30_000)
    assert pack.run(1680, ma=-30_000) == ""


def test_r13_an_over_current_that_may_be_chopped_is_a_trip_and_no_permanent_fault():
    pack = Pack(PT6005, STEADY_LOAD=0)
    assert_caught(pack.run, 1690, "discharge_overcurrent", {"ma": -24_218}, [{"ma": -24_217}, *UNSEEN_TRIP])
    assert pack.retries.trips == 1


def test_r13_under_a_load_that_may_be_chopped_an_under_voltage_goes_by_the_resting_voltage():
    evidence = {"ma": -5000, "mv": 11_000, "resting_mv": 12_318}
    assert_caught(Pack(PT6005, STEADY_LOAD=0).run, 1690, VOLTAGE, evidence, [{"resting_mv": 12_319}])
