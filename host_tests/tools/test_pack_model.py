"""The modelled pack against hand calculation, and against the measured cell."""

import pytest

from packwarden_tools.cycler.logs import read_log


@pytest.mark.parametrize(("corner", "delay_us"), [("min", 100), ("typ", 250), ("max", 500)])
def test_a_short_lasts_exactly_the_ics_delay_in_one_step(started, corner, delay_us):
    pack = started("pt6005-5s", corner=corner)
    pack.set(short="terminals")
    assert pack.current_a == pytest.approx(-5 * 3.9 / (5 * 0.021 + 0.02), rel=0.01)
    instants = []
    pack.run(1, until=lambda: instants.append(pack.rig.now_us) or not pack.conducts("discharge"))
    assert instants == [1_000_000, 1_000_000 + delay_us]


def test_a_motor_starts_at_its_inrush_and_returns_to_it_in_a_stall(started):
    pack = started("pt6005-5s", load=2, inrush=17)
    pack.set(trigger="closed")
    currents = [pack.current_a]
    pack.run(0.5)
    currents.append(pack.current_a)
    pack.set(stall="loop1")
    assert [*currents, pack.current_a] == pytest.approx([-17, -2, -17], abs=0.01)


def test_the_cell_with_the_least_capacity_empties_first(started):
    pack = started("pt6005-5s", cell_voltage=3.672, cell_capacity={2: "0.5 Ah"}, load=9, inrush=0)
    pack.set(trigger="closed")
    pack.run(20)  # 0.05 Ah, and 0.12 mAh for the MCU
    charges = [cell.charge_pct for cell in pack.pack.cells.cells]
    assert charges == pytest.approx([48.272, 39.975, 48.272, 48.272, 48.272], abs=0.005)


def test_the_cells_heat_by_their_losses_and_cool_towards_the_ambient(bench):
    """100 A² × 35.5 mΩ, the mean over these 10 s, into 45 J/K."""
    pack = bench("pt6005-5s", load=10, inrush=0, trigger="closed")
    pack.run(10.3)
    assert pack.pack.temp_c - 25 == pytest.approx(0.79, abs=0.02)
    pack.set(trigger="open", temperature=35, ambient=25)
    pack.run(11.25)  # A hundredth of 45 J/K × 25 K/W.
    assert pack.pack.temp_c == pytest.approx(34.9, abs=0.005)


def test_the_charger_holds_its_current_and_then_its_voltage(bench):
    pack = bench("pt6005-5s", charger="attached", cell_voltage=4.0)
    pack.run(5)
    assert pack.current_a == 1.5
    pack.set(cell_voltage=4.17)
    pack.run(10)
    assert pack.pack.pack_v == pytest.approx(21.0)
    assert pack.current_a == pytest.approx(0.03 / 0.039, rel=0.05)


def test_charge_passes_a_blocked_discharge_fet_through_its_body_diode(started):
    pack = started("pt6005-5s", charger="attached", cell_voltage=4.03)
    pack.set(wires={"OC_ALM": "short"})
    pack.run(10)
    assert not pack.conducts("discharge")
    assert pack.current_a > 0.5
    assert pack.pack.pack_v == pytest.approx(21.0 - 0.7)


@pytest.mark.parametrize(
    ("board", "blocked", "permitted"),
    [
        ("pt6005-5s", {"DCTL": None}, {"DCTL": 20}),
        ("pt6007v-7s", {"nDCTL1": 20, "nDCTL2": 20, "PD_N": None}, {"nDCTL1": 0, "nDCTL2": 0, "PD_N": 20}),
    ],
)
def test_the_level_shifters_swing_to_vcc(bench, board, blocked, permitted):
    pack = bench(board)
    assert pack.rig.wiring.control_voltages(20) == blocked
    pack.run(1)
    assert pack.rig.wiring.control_voltages(20) == permitted


def test_a_1c_discharge_follows_the_measured_one(bench, data):
    """This test was not used to derive the profile."""
    log = read_log(data / "cells/panasonic_18650pf/char/25C_1C_discharge_new.csv")
    cells = bench("pt6005-5s", cell_voltage=4.177).pack.cells
    errors_v = []
    for row in range(1, len(log.time_s)):
        if log.time_s[row] < 3000:
            cells.temp_c = log.temp_c[row]
            cells.advance(log.current_a[row], log.time_s[row] - log.time_s[row - 1])
            errors_v.append(cells.terminal_voltages(log.current_a[row])[0] - log.voltage_v[row])
    assert max(map(abs, errors_v)) < 0.05


def test_a_charger_that_just_feeds_the_load_under_cov_makes_chg_chatter(bench):
    """CHG is on only while the pack discharges, and turning it on ends the discharge."""
    pack = bench("pt6005-5s", cell_voltage={"all": 3.8, 2: 4.4}, load=1.5, inrush=0)
    pack.run(2)
    pack.set(trigger="closed", charger="attached")
    pack.run(1)
    assert "COV" in pack.protections
    assert 10 < sum(event["name"] == "charge" for event in pack.events) < 200
