"""`health`: each rule from both sides, every kind of source, and what it says that it does not know."""

import json
import re
from pathlib import Path

import pytest

from packwarden_tools.blackbox import archive
from packwarden_tools.blackbox.dump import read_dump
from packwarden_tools.common.faults import PERMANENT
from packwarden_tools.health.figures import ROWS, figures
from packwarden_tools.health.rules import RULES
from packwarden_tools.health.verdict import judge
from support.returns import LOCKED, RETURNS, SET, returned
from support.store_format import folder, gauge, life
from support.stores import files_of, power_on_with, store_of

FIXTURES = Path(__file__).parents[1] / "support/fixtures"


def health(packwarden, *sources):
    result = packwarden("health", *sources, "--json")
    assert result.code == 0, result.err
    return json.loads(result.out)


def saved(dump, name="pack.zip"):
    archive.save(dump, Path(name))
    return name


@pytest.mark.parametrize("name", RETURNS)
def test_each_return_gets_its_verdict_and_its_cause(name):
    dump, verdict, cause = RETURNS[name]
    found = judge(read_dump(dump))
    assert (found.verdict, found.cause) == (verdict, cause), found.reasons
    assert found.advice


def test_every_figure_that_a_rule_or_a_row_names_exists_and_every_permanent_fault_has_a_rule():
    known = figures(read_dump(returned())).keys() | {"times", "app_words"}
    tested = {name for rule in RULES for test in rule.tests for name in test.figures}
    texts = [rule.says for rule in RULES] + [row.text for row in ROWS]
    assert tested | {name for text in texts for name in re.findall(r"\{(\w+)\}", text)} <= known
    assert {f"now.{fault}" for fault in PERMANENT} <= tested
    assert len({rule.name for rule in RULES}) == len(RULES)


def test_it_shows_the_figures_the_bands_and_the_trips_and_ends_with_what_to_do(packwarden):
    dump = returned(gauge=gauge(2030, 412), lifetime=life({15: 3, 53: 900}, hot_s=720, wear=(1400, 99)))
    text = " ".join(packwarden("health", saved(dump)).out.split())
    for words in (
        "capacity 70 % of new: 2.03 of 2.9 Ah resistance 140 % of new cycles 412",
        "hot 12 min from 45 °C up; the highest was 38 °C cold 10 min below 0 °C",
        "empty 90 s under 5 %",
        "current 117 min at 2 to 5 A, 3 min at 5 to 10 A",
        "Trips and faults 3 protector_overcurrent: the IC tripped on loop 1's current Not known",
        "cells' spread It takes a cell monitor",
        "Verdict: worn.",
    ):
        assert words in text
    assert text.endswith("It holds 70 % of its rated capacity. Cause: wear. What to do - Replace the cells.")


def test_an_unsafe_pack_is_not_sent_to_a_charger_for_its_lockout():
    found = judge(read_dump(returned(state=LOCKED, lifetime=life({12: 1}))))
    assert [reason.verdict for reason in found.reasons] == ["unsafe", "locked"]
    assert found.advice == [found.reasons[0].do]


def test_whatever_still_blocks_a_pack_is_named():
    lid, empty = (judge(read_dump(RETURNS[name][0])) for name in ("a fault of the app's", "empty"))
    assert lid.reasons[0].says == "The appliance's own code reports lid (check the {latch})."
    assert empty.advice[1].startswith("For now it is blocked by pack_low, which clears when the voltage")


def test_a_capacity_that_was_never_measured_is_unknown_and_not_100(packwarden):
    found = health(packwarden, saved(returned(gauge=gauge(2900))))
    assert (found["figures"]["capacity_pct"], "capacity" in found["unknown"]) == (None, True)
    assert found["reasons"]


def test_the_last_releases_dumps_get_a_verdict_and_what_they_lack_is_unknown(packwarden):
    locked, shipped = (health(packwarden, FIXTURES / name) for name in ("format-1.zip", "format-1-gauge.zip"))
    assert (locked["verdict"], locked["cause"], locked["serial"]) == ("locked", "misuse", "PW-0001")
    assert (shipped["verdict"], "shipped" in shipped["holding"]) == ("sound", True)
    assert shipped["unknown"].keys() >= {"capacity", "resistance", "empty", "cells' spread"}
    assert (shipped["current_s"], shipped["figures"]["empty_s"]) == ({}, None)


def test_a_live_pack_its_dump_its_store_and_its_flash_agree(line, packwarden):
    pack = line()
    pack.bench.set(wires={"thermistor": "open"})
    pack.bench.run(3)
    pack("log", "--save", "a.zip")
    Path("flash.bin").write_bytes(pack.bench.rig.mcu.flash.cells)
    found = [pack.json("health")[1], *(health(packwarden, x) for x in ("a.zip", "flash.bin"))]
    found.append(health(packwarden, folder(files_of(pack.bench))))
    assert {(each["verdict"], *each["reasons"]) for each in found} == {
        ("service", "A thermistor reads open (thermistor_open).")
    }
    assert [each["figures"]["highest_cell_v"] for each in found] == [
        *[pytest.approx(3.9, abs=0.02)] * 3,
        None,
    ]


def test_records_found_in_raw_bytes_are_never_called_sound(packwarden):
    Path("scraps.bin").write_bytes(b"\xff".join(returned().files.values()))
    assert [each["rule"] for each in health(packwarden, "scraps.bin")["findings"]] == ["unreadable"]


def test_an_earlier_visit_still_counts(packwarden):
    before = saved(returned((SET, 7), lifetime=life()), "march.zip")
    assert health(packwarden, before, saved(returned(), "june.zip"))["verdict"] == "unsafe"


def test_a_packs_words_cannot_command_the_terminal(packwarden):
    out = packwarden("health", saved(returned(serial="\x1b[2J[b]"))).out
    assert ("\x1b" not in out, r"Pack \x1b[2J[b]" in out) == (True, True)


@pytest.mark.parametrize(("times", "temp_c"), [(1, 25), (1, 12), (2.2, 35)])
def test_the_firmware_measures_the_resistance_against_a_new_cell_at_any_temperature(bench, times, temp_c):
    pack = bench("pt6005-5s", cell_resistance=0.021 * times, temperature=temp_c)
    for trigger in ("open", "closed") * 3 + ("open",):
        pack.set(trigger=trigger)
        pack.run(4.3)
    pack.run(12)
    assert store_of(pack).lifetime.resistance == pytest.approx(times, rel=0.15)


def test_the_firmware_counts_time_at_each_current_and_empty_and_keeps_it(bench):
    pack = bench("pt6005-5s", trigger="closed", inrush=0)
    for amps, seconds in ((0.5, 5), (3, 10), (7, 20)):
        pack.set(load=amps)
        pack.run(seconds)
    pack.set(trigger="open")
    pack.run(12)
    assert store_of(pack).lifetime.empty_s == 0
    pack.set(mcu="brown_out", cell_voltage=3.2)
    pack.run(30)
    pack.repl("pack.allow()")
    pack.run(1)
    found = store_of(pack).lifetime
    assert found.current_bands_s == pytest.approx((5, 0, 10, 20, 0, 0, 0), abs=1.01)
    assert found.empty_s == pytest.approx(30, abs=2)
    assert "from 5 A      0 h 00 min " in pack.repl("pack.stats()")


def test_figures_of_the_last_release_go_on_with_the_new_ones_from_zero(bench, packwarden):
    pack = power_on_with(bench("pt6005-5s", trigger="closed"), {"lifetime": life({15: 3})})
    pack.run(10)
    pack.set(trigger="open")
    pack.run(12)
    found = health(packwarden, folder(files_of(pack)))
    assert (found["trips"]["protector_overcurrent"], found["figures"]["work_s"]) == (
        3,
        pytest.approx(7210, abs=2),
    )
    assert sum(found["current_s"].values()) == pytest.approx(10, abs=2)
    assert "only since an update" in found["notes"][0]


def test_a_selftest_that_passes_vouches_for_a_repair_and_one_that_fails_does_not(line):
    pack = line()
    for wire in ("open", "sound"):
        pack.bench.set(wires={"thermistor": wire})
        pack.bench.run(3)
    pack.bench.set(swapped=["CT_ALM", "OV_ALM"])
    assert pack("selftest", "--serial", "A1", "--fixture-port", "bench").code == 1
    assert pack.json("health")[1]["verdict"] == "service"
    pack.bench.set(swapped=[])
    assert pack("selftest", "--fixture-port", "bench").code == 0
    assert pack.json("health")[1]["findings"] == []
