"""Power-up, the control pins, the PT6007V's PD_N and the PT6005's sleep."""

import pytest

from ics.bench import HAIR_V, PT6007V, Bench, circuit, every_corner, every_part, every_pt6005
from packwarden_tools.ics import Inputs, Readings, make_protector

ALL_OFF = (False, False, False, set(), set())
ALL_ON = (True, True, True, set(), set())
ASLEEP = (True, False, False, set(), {"CUV", "SLEEP"})
A_YEAR_US = 365 * 86400 * 10**6


@every_part
def test_a_new_model_is_unpowered_and_has_no_deadline(part):
    ic = make_protector(circuit(part), "typ", Readings())
    ic.update(0, Inputs())
    assert (ic.chg, ic.dsg1, ic.dsg2, ic.alarms, ic.active) == ALL_OFF
    assert ic.deadline_us > A_YEAR_US


@every_part
@every_corner
def test_it_starts_at_v_por_and_runs_down_to_4_volts(part, corner):
    bench = Bench(part, corner, powered=False)
    assert bench.set(vcc_v=4.8 - HAIR_V).wait().outputs() == ALL_OFF
    assert (bench.set(vcc_v=4.8).ic.chg, bench.discharge, bench.ic.running) == (True, True, True)
    assert bench.set(vcc_v=4.0).discharge
    assert bench.set(vcc_v=4.0 - HAIR_V).outputs() == ALL_OFF
    assert not bench.set(vcc_v=4.8 - HAIR_V).ic.running


@every_part
def test_losing_power_clears_every_latch(part):
    bench = Bench(part, pd_n_clears_latches=False).cell(2.5).wait().cell(2.9)
    assert bench.set(vcc_v=0.0).set(vcc_v=18.0).discharge


@every_pt6005
def test_a_pt6005_does_not_start_into_a_load(part):
    bench = Bench(part, powered=False).stall().set(vcc_v=18.0, charger=True).wait()
    assert (bench.ic.chg, bench.discharge) == (True, False)
    assert bench.unload().draw().discharge
    assert not bench.stall().set(vcc_v=0.0).set(vcc_v=18.0).discharge


def test_a_pt6007v_starts_into_a_load():
    assert Bench(PT6007V, powered=False).stall().set(vcc_v=18.0).outputs() == ALL_ON


@every_part
@pytest.mark.parametrize("checks", [False, True])
def test_whether_an_empty_pack_discharges_at_power_up_is_a_reading(part, checks):
    bench = Bench(part, powered=False, power_up_checks_cells=checks).cell(2.5).set(vcc_v=18.0)
    assert bench.discharge != checks
    assert not bench.expect_after(1.0, "CUV").discharge
    assert bench.cell(3.6).discharge


@pytest.mark.parametrize("needs_both", [True, False])
@pytest.mark.parametrize(("blocked", "other_gate"), [("nDCTL1", "dsg2"), ("nDCTL2", "dsg1")])
def test_whether_one_loop_can_start_alone_is_a_reading(needs_both, blocked, other_gate):
    bench = Bench(PT6007V, power_up_needs_both_ndctl=needs_both).pins(PD_N=0.0)
    assert bench.pins(PD_N=5.0, **{blocked: 5.0}).wait().ic.chg
    assert getattr(bench.ic, other_gate) != needs_both
    assert bench.pins(**{blocked: 0.0}).outputs() == ALL_ON
    assert getattr(bench.pins(**{blocked: 5.0}).ic, other_gate)


@every_corner
@pytest.mark.parametrize(
    ("pin", "gates_when_low", "gates_when_high"),
    [
        ("nDCTL1", (True, True, True), (True, False, True)),
        ("nDCTL2", (True, True, True), (True, True, False)),
        ("PD_N", (False, False, False), (True, True, True)),
    ],
)
def test_pt6007v_logic_levels(corner, pin, gates_when_low, gates_when_high):
    bench = Bench(PT6007V, corner)
    steps = [(0.0, 0), (3.3, 0), (3.5 - HAIR_V, 0), (3.5, 1), (1.5 + HAIR_V, 1), (1.5, 0), (18, 1), (None, 0)]
    for pin_v, high in steps:
        assert bench.pins(**{pin: pin_v}).outputs()[:3] == (gates_when_high if high else gates_when_low)


@every_pt6005
@every_corner
@pytest.mark.parametrize(("vcc_v", "high_v"), [(15.0, 12.5), (21.0, 18.5)])
def test_dctl_logic_levels_follow_vcc(part, corner, vcc_v, high_v):
    bench = Bench(part, corner).set(vcc_v=vcc_v)
    steps = [(0.0, 0), (high_v - HAIR_V, 0), (high_v, 1), (1.5 + HAIR_V, 1), (1.5, 0), (vcc_v, 1), (None, 0)]
    for pin_v, high in steps:
        assert bench.pins(DCTL=pin_v).outputs() == (True, high, False, set(), set())


@every_part
@pytest.mark.parametrize("control_v", [{}, {"PD_N": 3.3, "DCTL": 3.3}], ids=["unwired", "bare GPIO"])
def test_a_board_without_level_shifters_never_discharges(part, control_v):
    assert not Bench(part, powered=False).set(control_v=control_v).set(vcc_v=18.0).wait().discharge


def test_pd_n_low_hides_alarms_and_detects_nothing():
    bench = Bench(PT6007V).cell(4.4).wait().pins(PD_N=0.0)
    assert bench.cell(2.5, 0).temperature(80).draw(1.0).wait().outputs() == ALL_OFF
    assert not bench.ic.running
    assert bench.ic.deadline_us > A_YEAR_US


@pytest.mark.parametrize(
    ("name", "fault", "delay_s"), [("COV", {"cells_v": [4.4] * 7}, 1.0), ("COT", {"ts_ohm": 3020}, 2.0)]
)
def test_raising_pd_n_lets_a_charge_run_for_a_whole_delay(name, fault, delay_s):
    bench = Bench(PT6007V).set(**fault).wait(delay_s - 0.1).pins(PD_N=0.0).pins(PD_N=5.0)
    assert bench.ic.chg
    assert not bench.expect_after(delay_s, name).ic.chg


@pytest.mark.parametrize("clears", [True, False])
@pytest.mark.parametrize(
    "trip",
    [
        pytest.param(lambda bench: bench.draw(1.0).wait().stall(), id="loop 1"),
        pytest.param(lambda bench: bench.set(cs2_v=1.0).wait().set(cs2_v=0.0), id="loop 2"),
        pytest.param(lambda bench: bench.cell(4.4).wait().cell(4.1), id="COV"),
        pytest.param(lambda bench: bench.cell(2.5).wait().cell(2.9), id="CUV"),
        pytest.param(lambda bench: bench.stall().cell(2.5).wait().cell(3.6), id="load after CUV"),
        pytest.param(lambda bench: bench.draw().temperature(80).wait().stall(), id="DOT"),
    ],
)
def test_whether_a_pd_n_cycle_clears_latches_is_a_reading(clears, trip):
    bench = trip(Bench(PT6007V, pd_n_clears_latches=clears))
    latched = bench.outputs()
    assert latched != ALL_ON
    assert bench.pins(PD_N=0.0).wait().outputs() == ALL_OFF
    assert bench.pins(PD_N=5.0).outputs() == (ALL_ON if clears else latched)


def test_an_ndctl2_edge_while_shut_down_is_lost():
    bench = Bench(PT6007V, pd_n_clears_latches=False).set(cs2_v=1.0).wait(0.001).set(cs2_v=0.0)
    assert bench.pins(nDCTL2=5.0).pins(PD_N=0.0).pins(nDCTL2=0.0).pins(PD_N=5.0).ic.active == {"2PSC"}


def test_how_soon_the_alarms_are_valid_is_a_reading():
    assert not Bench(PT6007V, alarms_valid_after_s=0.0).ic.alarms
    bench = Bench(PT6007V, alarms_valid_after_s=0.05)
    for _ in range(2):
        assert bench.wait(0.049999).ic.alarms == {"OC_ALM", "DT_ALM", "CT_ALM", "OV_ALM"}
        assert not bench.ic.active
        assert bench.wait(1e-6).outputs() == ALL_ON
        bench.pins(PD_N=0.0).wait().pins(PD_N=5.0)


def test_a_pt6007v_never_sleeps():
    ic = Bench(PT6007V).cell(2.5).wait(100).ic
    assert (ic.active, ic.running) == ({"CUV"}, True)


@every_pt6005
def test_only_a_charger_wakes_a_sleeping_pt6005(part):
    bench = Bench(part).cell(2.5).wait(12)
    assert (bench.outputs(), bench.ic.running) == (ASLEEP, False)
    assert bench.cell(3.6).stall().unload().pins(DCTL=0.0).pins(DCTL=18.0).wait(100).outputs() == ASLEEP
    assert bench.set(charger=True).discharge
    assert bench.ic.running


@every_pt6005
def test_a_sleeping_pt6005_monitors_nothing(part):
    bench = Bench(part).cell(2.5).wait(12).cell(4.4, 0).temperature(60).wait(100)
    assert bench.outputs() == ASLEEP
    assert bench.ic.deadline_us > A_YEAR_US
    bench.set(charger=True).expect_after(1.0, "COV").expect_after(1.0, "COT")


@every_pt6005
def test_a_charger_keeps_an_empty_pt6005_awake(part):
    bench = Bench(part).cell(2.5).wait(12).set(charger=True).wait(30)
    assert (bench.ic.active, bench.discharge) == ({"CUV"}, False)
    bench.set(charger=False).expect_after(11.0, "SLEEP")


@every_pt6005
@pytest.mark.parametrize(
    ("name", "cell_v", "temp_c"), [("COV", 4.4, 25), ("COT", 3.6, 60), ("CUT", 3.6, -15)]
)
def test_a_charge_protection_puts_off_sleep(part, name, cell_v, temp_c):
    bench = Bench(part).cell(2.5).cell(cell_v, 0).temperature(temp_c).wait(30)
    assert bench.ic.active == {"CUV", name}
    assert bench.cell(3.6, 0).temperature(25).wait(1.0).outputs() == ASLEEP


@every_pt6005
def test_recovering_in_time_cancels_sleep(part):
    assert Bench(part).cell(2.5).wait(11.9).cell(3.6).wait(30).discharge


@every_pt6005
def test_sleep_lets_go_of_the_over_current_alarm(part):
    assert Bench(part).draw(1.0).wait(0.001).stall().cell(2.5).wait(12).outputs() == ASLEEP
