"""The gauge and `fit-cell` on Kollmeyer's Panasonic 18650PF. No US06 log has a part in the fit."""

import inspect
import shutil
from statistics import fmean

import numpy as np
import pytest

from packwarden.services.gauge import Gauge
from packwarden_tools.board.gauge import gauge_constants
from packwarden_tools.board.profiles import CellProfile
from packwarden_tools.common import tomlfile
from packwarden_tools.cycler.gauge.run import steps
from packwarden_tools.image.build import build
from packwarden_tools.image.uf2 import factory_image
from packwarden_tools.sim.runtimes.rp2040.pico import Pico
from support.drive_cycles import (
    AMBIENTS,
    BOARD,
    cycle,
    worst_mid_run_rmse,
    worst_mid_run_rmse_through_the_chips,
    worst_rmse,
    worst_rmse_through_the_chips,
)


@pytest.mark.parametrize("ambient_c", AMBIENTS)
def test_with_no_stored_state_and_a_poor_current_sensor(data, ambient_c):
    assert worst_rmse(cycle(data, ambient_c, "US06")) <= (2 if ambient_c >= 0 else 5)


@pytest.mark.parametrize("ambient_c", AMBIENTS)
def test_through_the_chips_from_rest(data, ambient_c):
    assert worst_rmse_through_the_chips(cycle(data, ambient_c, "US06")) <= 1


MISSED = pytest.mark.xfail(strict=True, reason="at -20 °C the cell's model is out by up to 0.2 V")


@pytest.mark.parametrize("ambient_c", [25, 10, 0, -10, pytest.param(-20, marks=MISSED)])
@pytest.mark.parametrize("measure", [worst_mid_run_rmse, worst_mid_run_rmse_through_the_chips])
def test_started_in_mid_run_under_load(data, ambient_c, measure):
    assert measure(cycle(data, ambient_c, "US06")) <= 4


def test_the_shipped_table_is_what_fit_cell_writes(data, packwarden, tmp_path):
    folder = data / "cells/panasonic_18650pf"
    logs = [
        path for name in ("char/*HPPC", "char/*C20*", "drive/*Cycle1") for path in folder.glob(f"{name}.csv")
    ]
    assert packwarden("fit-cell", *logs, "--capacity", "2.9 Ah", "--out", "cell.toml").code == 0
    fitted, shipped = tomlfile.load(tmp_path / "cell.toml", CellProfile).gauge, BOARD.file.pack.cell.gauge
    # Another machine may round the last digit the other way.
    assert fitted.resting_mv == pytest.approx(shipped.resting_mv, abs=1)
    assert np.array(fitted.drops) == pytest.approx(np.array(shipped.drops), abs=0.11)


def test_the_rp2040s_single_precision_gives_the_same_figures(data, rp2040_image, tmp_path):
    rows = [
        (seconds, round(amps / 2.9, 4), round(volts, 4), abs(amps) >= 0.15, temp_c)
        for _, seconds, amps, volts, temp_c in steps(cycle(data, 0, "US06"))
    ]
    build(BOARD, tmp_path)
    (tmp_path / "rows").write_text("".join(" ".join(f"{value:g}" for value in row) + "\n" for row in rows))
    shutil.copy(inspect.getfile(Gauge), tmp_path)  # In the release it is part of a bundle.
    with Pico(factory_image(tmp_path)) as pico:
        pico.run(2)
        printed = pico.exec(f"CONSTANTS = {gauge_constants(BOARD)!r}{_ON_THE_CHIP}", timeout_s=120)
    host, expected = Gauge(gauge_constants(BOARD), False), []
    for *means, host.temp_c in rows:
        host.update(*means)
        expected.append(host.soc)
    assert [float(soc) for soc in printed.split()] == pytest.approx(expected[::20], abs=5e-4)  # half a digit


_ON_THE_CHIP = """
from gauge import Gauge
assert 1 + 1e-9 == 1
gauge = Gauge(CONSTANTS, False)
for number, line in enumerate(open("rows")):
    seconds, current, volts, flowing, gauge.temp_c = map(float, line.split())
    gauge.update(seconds, current, volts, flowing)
    if number % 20 == 0:
        print(gauge.soc)
"""


@pytest.mark.parametrize("ambient_c", [25, 10])
@pytest.mark.parametrize("name", ["US06", "Cycle1"])
def test_steps_of_a_measured_load_show_a_new_cells_resistance_as_new(data, ambient_c, name):
    gauge, shown = Gauge(gauge_constants(BOARD), rested=False), []
    for _, seconds, amps, volts, gauge.temp_c in steps(cycle(data, ambient_c, name)):
        gauge.update(seconds, amps / 2.9, volts, abs(amps) > 0.15)
        shown += [gauge.step_resistance] if gauge.step_resistance else []
    assert len(shown) > 1000
    assert all(0.7 < fmean(shown[at : at + 128]) < 1.3 for at in range(0, len(shown) - 128, 32))
