"""What the catalog tells a board file, and the levels that reports draw."""

import pytest

from ics.bench import ALL_PARTS, HAIR_V, PT6005_AA, PT6007V, Bench, circuit, every_pt6005
from packwarden_tools.ics import EVENTS, FAMILIES, PARTS, Control, Thresholds

both_families = pytest.mark.parametrize("family", ["PT6007V", "PT6005"])


def test_these_tests_cover_every_orderable_part():
    assert {code for code, (family, _) in PARTS.items() if not family.silent} == set(ALL_PARTS)


def test_pt6007v_pins():
    family = FAMILIES["PT6007V"]
    assert family.cells == {"floating": 5, "VSS": 6, "VCC": 7}
    assert family.alarms == {
        "OC_ALM": "overcurrent",
        "DT_ALM": "discharge_hot",
        "CT_ALM": "charge_temp",
        "OV_ALM": "overvoltage",
    }
    assert family.controls == {
        "nDCTL1": Control("loop1", permits_high=False),
        "nDCTL2": Control("loop2", permits_high=False),
        "PD_N": Control("protector", permits_high=True),
    }


def test_pt6005_pins():
    family = FAMILIES["PT6005"]
    assert family.cells == {None: 5}
    assert family.alarms == {"OC_ALM": "overcurrent", "DOT_ALM": "discharge_hot", "COT_ALM": "charge_temp"}
    assert family.controls == {"DCTL": Control("loop1", permits_high=True)}


@both_families
def test_the_made_to_order_steps(family):
    assert FAMILIES[family].options == {
        "cov": (4.1, 4.15, 4.2, 4.25, 4.3, 4.35),
        "cov_hysteresis": (0.0, 0.1, 0.2, 0.3),
        "cuv": (2.3, 2.5, 2.7, 2.9),
        "cuv_hysteresis": (0.3, 0.5, 0.7, 0.9),
        "pdoc1": (0.05, 0.075, 0.1, 0.125, 0.15),
    }


@pytest.mark.parametrize(
    ("family", "order", "expected"),
    [
        ("PT6007V", (4.1, 0.0, 2.3, 0.3, 0.05), (4.1, 4.1, 2.3, 2.6, 0.05, 0.1, 0.25)),
        ("PT6007V", (4.35, 0.3, 2.9, 0.9, 0.15), (4.35, 4.05, 2.9, 3.8, 0.15, 0.3, 0.75)),
        ("PT6005", (4.15, 0.1, 2.5, 0.5, 0.075), (4.15, 4.05, 2.5, 3.0, 0.075, 0.15, 0.4)),
        ("PT6005", (4.3, 0.2, 2.7, 0.7, 0.125), (4.3, 4.1, 2.7, 3.4, 0.125, 0.25, 0.4)),
    ],
)
def test_the_other_thresholds_follow_from_the_order(family, order, expected):
    assert FAMILIES[family].made_to_order(*order) == Thresholds(*expected)


@pytest.mark.parametrize("part", [PT6007V, PT6005_AA])
def test_a_part_made_with_no_hysteresis_trips_and_releases_at_one_level(part):
    thresholds = PARTS[part][0].made_to_order(4.1, 0.0, 2.3, 0.3, 0.05)
    bench = Bench(part, "max", components={"thresholds": thresholds})
    assert not bench.cell(4.125 + HAIR_V).wait().ic.chg
    assert bench.cell(4.125 - HAIR_V).wait().ic.chg


@pytest.mark.parametrize(
    ("corner", "volts", "celsius"),
    [
        ("min", (4.225, 2.62, 0.09, 0.18, 0.45, 0.04, 0.2), (65, 45, -7)),
        ("typ", (4.25, 2.7, 0.1, 0.2, 0.5, 0.05, 0.25), (70, 50, -2)),
        ("max", (4.275, 2.78, 0.11, 0.22, 0.55, 0.06, 0.3), (75, 55, 3)),
    ],
)
def test_the_levels_that_reports_draw(corner, volts, celsius):
    at = circuit(PT6007V).levels(corner)
    assert (at.cov_v, at.cuv_v, at.pdoc1_v, at.pdoc2_v, at.psc_v, at.loop2_oc_v, at.loop2_sc_v) == volts
    assert (at.dot_c, at.cot_c, at.cut_c) == pytest.approx(celsius, abs=0.1)


@every_pt6005
def test_a_pt6005_has_no_loop_2(part):
    at = circuit(part).levels("typ")
    assert (at.loop2_oc_v, at.loop2_sc_v, at.loop2_oc_delay_s) == (None, None, None)
    assert Bench(part).set(cs2_v=1.0).wait().outputs() == (True, True, False, set(), set())


@pytest.mark.parametrize("name", ["r1_ohm", "r2_ohm", "c_covt_f", "c_cuvt_f"])
def test_a_missing_component_is_refused_by_name(name):
    with pytest.raises(ValueError, match=f"PT6007V: {name} is 0; set it above zero"):
        circuit(PT6007V, **{name: 0})


def test_every_protection_has_words_for_the_timeline():
    assert set(EVENTS) == {
        "COV",
        "CUV",
        "PDOC1",
        "PDOC2",
        "PSC",
        "DOT",
        "COT",
        "CUT",
        "COC",
        "2PDOC",
        "2PSC",
        "SLEEP",
    }
