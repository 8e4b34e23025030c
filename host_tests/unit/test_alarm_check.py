import pytest

from support.rule_rig import CT_ALM, DT_ALM, OC_ALM, OV_ALM, RuleRig


class Pack(RuleRig):
    """A `pt6007v-7s`. Its DOT cannot begin below 50.2 °C, nor a charge alarm between 16.0 and 30.5 °C."""

    def __init__(self):
        super().__init__("pt6007v-7s")
        self.add(self.firmware.alarm_check.AlarmCheck(self.faults))

    def contradicted(self, ms, alarms, temps=(250, 250), **changes):
        """The changes are for this tick alone."""
        valid = {"alarms_valid": True, "thermistor_open": False, "thermistor_short": False}
        return self.tick(ms, alarms=alarms, temps_decidegc=temps, **valid | changes) == {"alarm_contradicted"}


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
    pack = Pack()
    pack.contradicted(0, 0)
    assert [pack.contradicted(ms, alarm, temps) for ms in (0, 499, 1)] == [False, False, contradicted]


@pytest.mark.parametrize("alarm", [DT_ALM, CT_ALM])
@pytest.mark.parametrize(
    "before",
    [
        pytest.param([], id="at the start"),
        pytest.param([(False, {}), (False, {"alarms_valid": False})], id="while the alarms were not valid"),
        pytest.param([(False, {}), (True, {"temps": (700, 700)})], id="on a hot pack"),
        pytest.param([(False, {}), (True, {"thermistor_open": True})], id="with a thermistor open"),
        pytest.param([(False, {}), (True, {"thermistor_short": True})], id="with one shorted"),
    ],
)
def test_an_alarm_may_be_held_on_a_cool_pack_if_it_began(before, alarm):
    pack = Pack()
    for raised, readings in before:
        pack.contradicted(1000, alarm * raised, **readings)
    assert [pack.contradicted(1000, alarm) for _ in range(2)] == [False, False]


@pytest.mark.parametrize(("first", "second"), [(DT_ALM, CT_ALM), (CT_ALM, DT_ALM)])
def test_r11_a_contradiction_ends_with_its_own_alarm(first, second):
    pack = Pack()
    steps = [first, first | second, first | second, first]
    assert [pack.contradicted(1000, alarms) for alarms in steps] == [False, False, True, False]


@pytest.mark.parametrize(("first", "second"), [(DT_ALM, CT_ALM), (CT_ALM, DT_ALM)])
def test_a_second_alarm_does_not_excuse_the_first(first, second):
    pack = Pack()
    steps = [0, first, first | second, first]
    assert [pack.contradicted(1000, alarms) for alarms in steps] == [False, False, True, True]
