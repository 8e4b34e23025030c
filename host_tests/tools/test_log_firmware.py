"""The reader on what the firmware writes. The simulator says what really happened."""

import pytest

from packwarden_tools.blackbox.dump import read_dump
from packwarden_tools.blackbox.image import from_image
from packwarden_tools.board import load_board
from packwarden_tools.sim.scenario.player import play
from packwarden_tools.sim.scenario.script import load_scenario


@pytest.fixture(scope="module")
def bad_day():
    bench = play(load_scenario("bad-day"), load_board("pt6007v-7s")).bench
    cells = bytes(bench.rig.mcu.flash.cells)
    dump = from_image(cells, "flash")
    dump.unsaved = bytes.fromhex(bench.repl("print(pack._unsaved().hex())").strip())
    return bench, cells, read_dump(dump)


def test_each_change_of_a_fault_is_read_at_its_time(bad_day):
    bench, _, store = bad_day
    happened = sorted((e["t_s"], e["name"], e["active"]) for e in bench.events if e["source"] == "supervisor")
    logged = sorted((e.uptime_s, e.fault, e.holds) for e in store.events if e.fault)
    assert [entry[1:] for entry in logged] == [entry[1:] for entry in happened]
    start_s = happened[0][0] - logged[0][0]
    assert [entry[0] + start_s for entry in logged] == pytest.approx([e[0] for e in happened], abs=0.03)
    assert (store.damage, store.notes, store.unknown, store.identity[0]) == ([], [], [], "pt6007v-7s")
    assert store.lifetime.faults["overcurrent_alarm"] == 4


def test_a_serious_fault_has_the_ten_seconds_before_it(bad_day):
    (hot,) = (e for e in bad_day[2].events if (e.what, e.fault) == ("set", "discharge_hot"))
    assert hot.history[0].t_s == pytest.approx(-10, abs=0.15)
    assert (hot.readings.temps_c[0], hot.readings.current_a) == pytest.approx((60, -12), abs=0.5)
    last_before = [sample for sample in hot.history if sample.t_s < 0][-1]  # One may fall in its own tick.
    assert (last_before.blocked, hot.readings.blocked) == ((), ("discharge", "discharge2"))


def test_the_events_outlive_the_superblocks(bad_day):
    _, cells, store = bad_day
    recovered = read_dump(from_image(bytes(8192) + cells[8192:], "flash"))
    assert recovered.recovered
    assert recovered.events == [e for e in store.events if e.origin == "file"]
