"""The parts, options and supply figures of the PT6003, PT6302S and PT11FEP."""

from dataclasses import astuple

import pytest

from ics.silent_bench import (
    ALL_OFF,
    PT11FEP,
    PT6003_AA,
    PT6003_AB,
    PT6302S_AA,
    PT6302S_AB,
    SilentBench,
)
from packwarden_tools.ics import FAMILIES, PARTS

STEPS = {
    "cov_hysteresis": (0.0, 0.1, 0.2, 0.3),
    "cuv": (2.3, 2.5, 2.7, 2.9),
    "cuv_hysteresis": (0.3, 0.5, 0.7, 0.9),
}


def test_these_tests_cover_every_orderable_part():
    silent = {code for code, (family, _) in PARTS.items() if family.silent}
    assert silent == {PT6003_AA, PT6003_AB, PT6302S_AA, PT6302S_AB, PT11FEP}


def test_the_made_to_order_steps():
    assert FAMILIES["PT6003"].options == {
        **STEPS,
        "cov": (4.1, 4.15, 4.2, 4.25, 4.3, 4.35),
        "pdoc1": (0.05, 0.075, 0.1, 0.125, 0.15),
    }
    assert FAMILIES["PT6302S"].options == {
        **STEPS,
        "cov": (4.2, 4.225, 4.25, 4.275, 4.3, 4.325, 4.35, 4.375),
        "pdoc1": (0.05, 0.075, 0.1, 0.15),
        "pdoc2_delay": (0.1, 0.2, 0.3, 0.4),
        "cot": (45, 50),
        "dot": (65, 70),
    }


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("PT6003", (4.1, 4.1, 2.3, 2.6, 0.05, 0.1, 0.2), (4.35, 4.05, 2.9, 3.8, 0.15, 0.3, 0.6)),
        (
            "PT6302S",
            (4.2, 4.2, 2.3, 2.6, 0.05, 0.1, 0.2, 0.1, 45, 65),
            (4.375, 4.075, 2.9, 3.8, 0.15, 0.3, 0.6, 0.4, 50, 70),
        ),
    ],
)
def test_the_other_thresholds_follow_from_the_order(name, first, last):
    family = FAMILIES[name]
    for index, expected in ((0, first), (-1, last)):
        order = {key: steps[index] for key, steps in family.options.items()}
        assert astuple(family.made_to_order(**order)) == expected


@pytest.mark.parametrize(
    ("name", "cells", "vcc_v", "running_a", "asleep_a"),
    [
        ("PT6003", 3, (4.0, 20), (22e-6, 35e-6), (0.6e-6, 1e-6)),
        ("PT6302S", 2, (3.2, 15), (15e-6, 20e-6), (2.5e-6, 3e-6)),
        ("PT11FEP", 1, (1.5, 8), (3e-6, 6e-6), (2e-6, 3e-6)),
    ],
)
def test_supply_figures(name, cells, vcc_v, running_a, asleep_a):
    family = FAMILIES[name]
    assert (family.cells, (family.vcc_min_v, family.vcc_max_v)) == ({None: cells}, vcc_v)
    assert (astuple(family.running_a)[1:], astuple(family.asleep_a)[1:]) == (running_a, asleep_a)


@pytest.mark.parametrize(
    ("part", "lacks"),
    [
        (PT6003_AA, set()),
        (PT6302S_AA, {"r1_ohm", "c_covt_f", "cut_c", "cut_hysteresis_c", "top_cell_a", "discharging_v"}),
        (PT11FEP, {"r1_ohm", "c_covt_f", "ntc", "dot_c", "pdoc2_v", "options", "sleep_delay_s"}),
    ],
)
def test_what_an_ic_lacks_is_absent(part, lacks):
    bench = SilentBench(part, powered=False)
    assert (bench.outputs(), bench.ic.running) == (ALL_OFF, False)
    for thing in (bench.ic, bench.ic.family, bench.circuit, bench.circuit.levels("typ")):
        names = {"alarms", "controls", "logic_high_v", "dsg2", *lacks}
        assert not [name for name in names if getattr(thing, name, None)]


@pytest.mark.parametrize("part", [PT6003_AA, PT6302S_AA, PT11FEP])
def test_an_unchanged_set_stays_the_same_object(part):
    bench = SilentBench(part).draw(2.0).wait(0.001).stall()
    active = bench.ic.active
    assert bench.set(charger=True).wait().ic.active is active
