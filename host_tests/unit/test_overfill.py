from types import SimpleNamespace

import pytest

from support.rule_rig import RuleRig


class Pack(RuleRig):
    """A `pt6005-5s`, whose 1.5 capacities are 15,660 As."""

    def __init__(self, **constants):
        super().__init__("pt6005-5s", **constants)
        self.flow, self.charger = SimpleNamespace(), SimpleNamespace()
        self.add(self.firmware.overfill.Overfill(self.faults, self.flow, self.charger))

    def overfilled(self, ms, ma=1000, charger=True, valid=True, mv=20_000):
        self.flow.pack_mv, self.charger.present = mv, charger
        return self.tick(ms, current_ma=ma, current_valid=valid) == {"charge_beyond_capacity"}


@pytest.fixture
def pack():
    return Pack()


def test_one_and_a_half_capacities_on_one_visit_are_too_much(pack):
    assert [pack.overfilled(ms) for ms in (15_659_999, 1)] == [False, True]


def test_no_fraction_of_an_ampere_second_is_lost_or_gained(pack):
    steps = [(15_658_500, 1000), (1000, 1000), (1, 499_990), (1, 150)]
    assert [pack.overfilled(ms, ma) for ms, ma in steps] == [False, False, False, True]


@pytest.mark.parametrize(("out_ms", "left_ms"), [(400_000, 15_060_000), (2_000_000, 15_660_000)])
def test_what_is_drawn_meanwhile_is_taken_off_down_to_nothing(pack, out_ms, left_ms):
    pack.overfilled(1_000_000)
    pack.overfilled(out_ms, ma=-1000)
    assert [pack.overfilled(ms) for ms in (left_ms - 1, 1)] == [False, True]


@pytest.mark.parametrize(("ma", "valid"), [(149, True), (1000, False)])
def test_neither_an_offset_nor_an_invalid_current_adds_up(pack, ma, valid):
    assert not pack.overfilled(200_000_000, ma, valid=valid)


def test_r11_only_removing_the_charger_clears_it(pack):
    pack.overfilled(15_660_500)
    assert [pack.overfilled(1_000_000, ma=-1000), pack.overfilled(0, charger=False)] == [True, False]


def remove_for(pack, ms):
    return [pack.overfilled(step_ms, ma=0, charger=False) for step_ms in (0, ms)]


def test_the_count_starts_again_once_the_charger_has_been_away_for_20_s(pack):
    pack.overfilled(15_660_500, mv=21_000)
    assert remove_for(pack, 20_000) == [False, False]
    assert [pack.overfilled(ms) for ms in (15_659_999, 1)] == [False, True]


def test_r12_a_charger_that_hiccups_gets_no_new_count_and_is_then_waited_for(pack):
    pack.overfilled(15_660_000)
    assert remove_for(pack, 19_999) == [False, False]
    assert pack.overfilled(20, ma=0)
    assert [*remove_for(pack, 19_999), pack.overfilled(1, ma=0, charger=False)] == [True, True, False]
    assert [pack.overfilled(15_660_000), *remove_for(pack, 0)] == [True, False, False], "a new visit"


def test_r12_with_no_detect_input_only_a_discharge_shows_that_the_charger_has_gone():
    pack = Pack(CHARGER=None)
    pack.overfilled(15_660_000)
    assert [*remove_for(pack, 3_600_000), pack.overfilled(20)] == [False, False, True]
    assert [pack.overfilled(20, ma=-1000, charger=False), pack.overfilled(20)] == [False, False]


@pytest.mark.parametrize(("pause_ms", "too_much"), [(59_999, True), (60_000, False)])
def test_r13_top_offs_do_not_add_up_for_the_count_starts_again_after_a_minute_with_no_charge(
    pack, pause_ms, too_much
):
    pack.overfilled(15_659_000)
    for ms in (0, pause_ms):
        pack.overfilled(ms, ma=0)
    assert pack.overfilled(1000) == too_much


@pytest.mark.parametrize(("mv", "too_much"), [(20_000, True), (19_999, False)])
def test_r13_the_count_starts_again_once_the_voltage_has_fallen_back_by_100_mv_a_cell(pack, mv, too_much):
    pack.overfilled(15_659_000, mv=20_500)
    pack.overfilled(0, mv=20_200)
    assert [pack.overfilled(ms, mv=mv) for ms in (1000, 15_659_999, 1)] == [too_much, too_much, True]


def test_a_charge_is_counted_only_on_a_charger(pack):
    assert not pack.overfilled(20_000_000, charger=False)
