"""Cell over- and under-voltage: PT6007V sections 7 and 8, PT6005 sections 6 and 7."""

import pytest

from ics.bench import (
    HAIR_V,
    PT6005_AA,
    PT6005_AB,
    PT6007V,
    Bench,
    corners,
    every_corner,
    every_part,
    every_pt6005,
)

COV_V = {
    PT6007V: corners(4.225, 4.25, 4.275),
    PT6005_AA: corners(4.225, 4.25, 4.275),
    PT6005_AB: corners(4.2, 4.225, 4.25),
}
COV_RELEASE_V = {
    PT6007V: corners(4.025, 4.05, 4.075),
    PT6005_AA: corners(4.025, 4.05, 4.075),
    PT6005_AB: corners(4.0, 4.025, 4.05),
}
CUV_V = corners(2.62, 2.7, 2.78)
CUV_RELEASE_V = corners(2.92, 3.0, 3.08)


@every_part
@every_corner
def test_over_voltage_turns_charge_off_above_its_threshold(part, corner):
    bench = Bench(part, corner)
    assert bench.cell(COV_V[part][corner]).wait().ic.chg
    assert bench.cell(COV_V[part][corner] + HAIR_V).wait().ic.active == {"COV"}
    assert not bench.ic.chg
    assert bench.discharge
    assert bench.ic.alarms == ({"OV_ALM"} if part == PT6007V else set())


@every_part
@every_corner
def test_over_voltage_ends_below_its_release_level(part, corner):
    bench = Bench(part, corner).cell(4.4).wait()
    assert not bench.cell(COV_RELEASE_V[part][corner]).wait().ic.chg
    assert bench.cell(COV_RELEASE_V[part][corner] - HAIR_V).ic.chg
    assert not bench.ic.alarms


@every_part
@every_corner
def test_under_voltage_turns_discharge_off_below_its_threshold_with_no_alarm(part, corner):
    bench = Bench(part, corner)
    assert bench.cell(CUV_V[corner]).wait().discharge
    assert bench.cell(CUV_V[corner] - HAIR_V).wait().ic.active == {"CUV"}
    assert not bench.discharge
    assert bench.ic.chg
    assert not bench.ic.alarms


@every_part
@every_corner
def test_under_voltage_ends_at_its_release_level(part, corner):
    bench = Bench(part, corner).cell(2.5).wait()
    assert not bench.cell(CUV_RELEASE_V[corner] - HAIR_V).wait().discharge
    assert bench.cell(CUV_RELEASE_V[corner]).discharge


@every_part
@pytest.mark.parametrize(("name", "trip_v", "between_v"), [("COV", 4.4, 4.1), ("CUV", 2.5, 2.9)])
def test_any_one_cell_trips_and_every_cell_must_recover(part, name, trip_v, between_v):
    for index in range(7 if part == PT6007V else 5):
        bench = Bench(part).cell(trip_v, index).expect_after(1.0, name)
        assert bench.cell(between_v, index - 1).cell(3.6, index).ic.active == {name}
        assert not bench.cell(3.6, index - 1).ic.active


@every_part
def test_discharge_turns_charge_on_during_over_voltage_but_does_not_end_it(part):
    bench = Bench(part).cell(4.4).wait()
    alarms = bench.ic.alarms
    assert bench.draw().ic.chg
    assert (bench.wait().ic.active, bench.ic.alarms) == ({"COV"}, alarms)
    assert not bench.unload().ic.chg


@every_part
@every_corner
def test_the_pack_counts_as_discharging_from_v_dsg(part, corner):
    v_dsg = corners(0.002, 0.004 if part == PT6007V else 0.0035, 0.0065)[corner]
    bench = Bench(part, corner).cell(4.4).wait()
    assert not bench.draw(v_dsg - HAIR_V).ic.chg
    assert bench.draw(v_dsg).ic.chg


@every_part
def test_after_under_voltage_discharge_waits_for_the_load_to_go(part):
    bench = Bench(part).cell(2.5).wait().stall().cell(3.6).wait()
    assert not bench.ic.active
    assert not bench.discharge
    assert bench.unload().discharge
    assert bench.draw().discharge


@every_part
def test_removing_the_load_before_the_cells_recover_does_not_count(part):
    assert not Bench(part).stall().cell(2.5).wait().unload().stall().cell(3.6).discharge


@every_pt6005
def test_a_charger_restores_a_pt6005s_discharge_after_under_voltage(part):
    bench = Bench(part).stall().cell(2.5).wait()
    assert not bench.set(charger=True).discharge
    assert bench.cell(3.6).discharge


def test_a_charger_does_not_restore_a_pt6007vs_discharge_after_under_voltage():
    assert not Bench(PT6007V).stall().cell(2.5).wait().set(charger=True).cell(3.6).wait().discharge


@every_part
@pytest.mark.parametrize("at_rest", [True, False])
def test_whether_a_rebound_ends_under_voltage_is_a_reading(part, at_rest):
    bench = Bench(part, cuv_releases_at_rest=at_rest).cell(2.5).wait()
    assert bench.cell(3.1).discharge == at_rest
    assert bench.set(charger=True).discharge


@every_part
def test_an_unbalanced_pack_is_held_off_both_ways(part):
    bench = Bench(part).cell(4.4, 0).cell(2.5, 1).wait()
    assert bench.ic.active == {"COV", "CUV"}
    assert (bench.ic.chg, bench.discharge) == (False, False)
