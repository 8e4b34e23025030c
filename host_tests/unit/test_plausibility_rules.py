import pytest

from prove.firmware import Firmware


class Pack:
    """A `pt6005-5s` with two thermistors. Heavy work is 5.8 A, and 1.5 capacities are 15,660 As."""

    def __init__(self, stuck=False, stuck_at=None, **constants):
        firmware = Firmware("pt6005-5s", **constants)
        self.table, self.faults = firmware.faults, firmware.faults.Faults()
        self.faults.starting = False
        self.readings = firmware.signals.Readings(2)
        self.disagreement = firmware.plausibility.Disagreement(self.faults)
        self.second_sensor = firmware.plausibility.Stuck(1, stuck, stuck_at)
        self.overfill = firmware.plausibility.Overfill(self.faults)

    def disagree(self, ms, *temps):
        self.readings.temps_decidegc = temps
        self.disagreement.judge(self.readings, ms)
        return self.faults.holds(self.table.THERMISTORS_DISAGREE)

    def stuck(self, ms, ma=-10_000, decidegc=250, valid=True):
        vars(self.readings).update(current_ma=ma, current_valid=valid, temps_decidegc=[0, decidegc])
        self.second_sensor.judge(self.readings, ms)
        return self.second_sensor.stuck

    def overfilled(self, ms, ma=1000, charger=True, valid=True, mv=20_000):
        vars(self.readings).update(
            current_ma=ma, current_valid=valid, charging=ma >= 150, discharging=ma <= -150
        )
        self.overfill.judge(self.readings, charger, mv, ms)
        return self.faults.holds(self.table.CHARGE_BEYOND_CAPACITY)


@pytest.fixture
def pack():
    """Its thermistor must show 100 s of 10 A."""
    return Pack(HEAVY_WORK=(5800, 10_000_000))


@pytest.mark.parametrize("temps", [(250, 401), (401, 250)])
def test_thermistors_disagree_after_10_s_more_than_15_degrees_apart(pack, temps):
    assert [pack.disagree(ms, *temps) for ms in (0, 9999, 1)] == [False, False, True]


def test_thermistors_that_are_15_degrees_apart_agree(pack):
    assert [pack.disagree(10_000, 250, 400) for _ in range(2)] == [False, False]


def test_at_15_degrees_apart_the_10_s_start_again(pack):
    looks = [(0, 401), (10_000, 400), (0, 401), (9999, 401), (1, 401)]
    assert [pack.disagree(ms, 250, other) for ms, other in looks] == [False] * 4 + [True]


def test_r11_they_agree_again_after_1_s_within_12_degrees(pack):
    pack.disagree(0, 250, 401)
    looks = [(10_000, 401), (0, 371), (10_000, 371), (0, 370), (999, 370), (1, 370)]
    assert [pack.disagree(ms, 250, other) for ms, other in looks] == [True] * 5 + [False]


@pytest.mark.parametrize(
    ("parallel", "ma", "ms"),
    [(1, -10_000, 100_000), (1, -20_000, 25_000), (1, -5800, 400_000), (2, -20_000, 100_000)],
)
def test_a_thermistor_is_stuck_after_heat_that_goes_by_the_square_of_a_cells_whole_amperes(parallel, ma, ms):
    pack = Pack(HEAVY_WORK=(5800, 10_000_000), PARALLEL=parallel)
    assert [pack.stuck(ms - 1, ma), pack.stuck(1, ma)] == [False, True]


@pytest.mark.parametrize(("ma", "valid"), [(-5799, True), (10_000, True), (-10_000, False)])
def test_light_work_a_charge_and_an_unsound_current_prove_nothing(pack, ma, valid):
    assert not pack.stuck(10_000_000, ma, valid=valid)


@pytest.mark.parametrize(("decidegc", "stuck"), [(244, False), (245, True), (255, True), (256, False)])
def test_a_change_of_0_6_degrees_either_way_shows_that_it_is_on_the_cells(pack, decidegc, stuck):
    pack.stuck(50_000)
    assert pack.stuck(50_000, decidegc=decidegc) == stuck


def test_a_change_before_the_work_does_not_count(pack):
    pack.stuck(1000, ma=0, decidegc=200)
    assert pack.stuck(100_000, decidegc=250)


@pytest.mark.parametrize(("lull_ms", "left_ms"), [(40_000, 60_000), (10_000_000, 100_000)])
def test_a_lull_cools_as_the_lightest_heavy_work_heats_down_to_nothing(pack, lull_ms, left_ms):
    pack.stuck(50_000)
    pack.stuck(lull_ms, ma=0)
    assert [pack.stuck(left_ms - 1), pack.stuck(1)] == [False, True]


def test_once_cooled_the_change_is_measured_afresh(pack):
    pack.stuck(1000)
    pack.stuck(4000, ma=0)
    assert pack.stuck(100_000, decidegc=300)


def test_r11_it_stays_stuck_through_any_rest_until_it_moves(pack):
    pack.stuck(100_000)
    assert [pack.stuck(10_000_000, 0, decidegc) for decidegc in (250, 255, 256)] == [True, True, False]


def test_r11_one_that_was_stuck_before_the_start_must_move_from_its_first_reading():
    pack = Pack(stuck=True)
    assert [pack.stuck(1000, 0, decidegc) for decidegc in (300, 303, 305, 306)] == [True, True, True, False]


@pytest.mark.parametrize(
    ("rests_ms", "stuck"),
    [((599_999,), False), ((600_000,), True), ((300_000, 599_999), False), ((300_000, 600_000), True)],
)
def test_one_that_has_moved_is_trusted_until_10_minutes_with_no_heavy_work(pack, rests_ms, stuck):
    pack.stuck(50_000, decidegc=244)
    for rest_ms in rests_ms:
        pack.stuck(1000)
        pack.stuck(rest_ms, ma=0)
    assert [pack.stuck(99_999), pack.stuck(1)] == [False, stuck]


def test_one_and_a_half_capacities_on_one_visit_are_too_much(pack):
    assert [pack.overfilled(ms) for ms in (15_659_999, 1)] == [False, True]


def test_no_fraction_of_an_ampere_second_is_lost_or_gained(pack):
    looks = [(15_658_500, 1000), (1000, 1000), (1, 499_990), (1, 150)]
    assert [pack.overfilled(ms, ma) for ms, ma in looks] == [False, False, False, True]


@pytest.mark.parametrize(("out_ms", "left_ms"), [(400_000, 15_060_000), (2_000_000, 15_660_000)])
def test_what_is_drawn_meanwhile_is_taken_off_down_to_nothing(pack, out_ms, left_ms):
    pack.overfilled(1_000_000)
    pack.overfilled(out_ms, ma=-1000)
    assert [pack.overfilled(ms) for ms in (left_ms - 1, 1)] == [False, True]


@pytest.mark.parametrize(("ma", "valid"), [(149, True), (1000, False)])
def test_neither_an_offset_nor_an_unsound_current_adds_up(pack, ma, valid):
    assert not pack.overfilled(200_000_000, ma, valid=valid)


def test_r11_only_removing_the_charger_clears_it_and_the_count_starts_again(pack):
    pack.overfilled(15_660_500)
    assert [pack.overfilled(1_000_000, ma=-1000), pack.overfilled(0, charger=False)] == [True, False]
    assert [pack.overfilled(ms) for ms in (15_659_999, 1)] == [False, True]


@pytest.mark.parametrize(("decidegc", "stuck"), [(294, False), (295, True), (305, True), (306, False)])
def test_r11_one_that_has_moved_across_a_power_off_is_no_longer_stuck(decidegc, stuck):
    assert Pack(stuck=True, stuck_at=300).stuck(40, 0, decidegc) == stuck


@pytest.mark.parametrize(("decidegc", "stuck"), [(-6, False), (-5, True), (5, True), (6, False)])
def test_one_may_have_been_stuck_at_freezing(decidegc, stuck):
    assert Pack(stuck=True, stuck_at=0).stuck(40, 0, decidegc) == stuck


def test_a_reading_from_before_the_start_does_not_excuse_one_that_sticks_later():
    assert Pack(stuck_at=300, HEAVY_WORK=(5800, 10_000_000)).stuck(100_000)


def test_no_cell_counts_for_more_than_300_a_so_that_the_heat_stays_a_small_integer():
    pack = Pack(HEAVY_WORK=(5800, 300 * 300 * 1000))
    assert [pack.stuck(ms, -500_000) for ms in (999, 1)] == [False, True]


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
