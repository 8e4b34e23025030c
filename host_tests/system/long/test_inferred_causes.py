"""Random trips of the ICs that have no alarm pins: the real cause against the one that is inferred."""

import random
from collections import Counter

import pytest

from packwarden_tools.board import load_board
from packwarden_tools.board.trips import trips
from support.packs import SENSORS_APART_C, any_pack, off_by

TRIPS_OF_EACH_KIND = 40
BOARDS = {name: load_board(name) for name in ("pt6003-3s", "pt6302s-2s", "pt11fep-1s")}
# The one name that is right for each of the IC's protections, by the path that it stops.
RIGHT = {
    "discharge": dict.fromkeys(("PDOC1", "PDOC2", "PSC"), "inferred_overcurrent")
    | {"CUV": "inferred_undervoltage", "DOT": "inferred_discharge_hot"},
    "charge": {"COV": "inferred_overvoltage", "COC": "inferred_charge_overcurrent"}
    | {"COT": "inferred_charge_hot", "CUT": "inferred_charge_cold"},
}
PATH_OF = {name: path for path, names in RIGHT.items() for name in (*names.values(), f"unknown_{path}_cause")}


def mild(chance):
    return {"temperature": chance.uniform(8, 33), "cell_voltage": chance.uniform(3.4, 4.15)}


def working(chance):
    return {"trigger": "closed", "load": chance.uniform(0.5, 4.5), "inrush": 4.5}


def short_at_the_pull(chance, _cells):
    yield mild(chance)
    yield {"short": "loop1", "trigger": "closed"}


def short_under_load(chance, _cells):
    yield mild(chance) | working(chance)
    yield {"short": "loop1"}


def sudden_overload(chance, cells):
    yield mild(chance) | working(chance)
    yield {"load": chance.uniform(18, 60) if cells > 1 else chance.uniform(9, 25)}


def growing_overload(chance, cells):
    yield mild(chance) | working(chance)
    for step in range(5, 40):
        yield {"load": step * (1 if cells > 1 else 0.5)}


def running_empty(chance, cells):
    yield mild(chance) | working(chance) | {"cell_voltage": 3.4}
    behind_v = chance.uniform(0.1, 0.3) if cells > 1 else 0
    for cell_v in (3.0, 2.85, 2.7, 2.55, 2.4):
        yield {"cell_voltage": {"all": cell_v + behind_v, "1": cell_v}}


def one_weak_cell(chance, _cells):
    """Far beyond the spread that the board file allows for."""
    yield mild(chance) | working(chance) | {"load": 4}
    yield chance.choice([{"cell_voltage": {"1": 2.4}}, {"cell_resistance": {"1": 0.45}}])


def heat(chance, _cells):
    """The supervisor would stop the work first, were its own sensor not 17 to 25 °C cooler."""
    yield mild(chance) | working(chance) | {"temperature": 57, "thermistor_offset": 0}
    yield {"temperature": 77, "thermistor_offset": -chance.uniform(17, 25), "ramp": 0}


def bad_charger(chance, cells):
    charging = {"charger": "attached", "charger_voltage": 4.8, "charger_current": chance.uniform(0.5, 3)}
    yield mild(chance) | charging | {"cell_voltage": 3.9}
    ahead_v = chance.choice([0.05, 0.15, 0.3, 0.7]) if cells > 1 else 0
    yield {"cell_voltage": {"all": 4.32 - ahead_v, "1": 4.32}}


def charger_spike(chance, _cells):
    yield mild(chance)
    yield {"charger": "attached", "charger_current": chance.uniform(12, 30), "charger_voltage": 4.8}


def heat_or_cold_off_load(chance, _cells):
    from_c, to_c = chance.choice([(40, 57), (8, -9)])
    offset_c = off_by(chance, SENSORS_APART_C)
    charger = chance.choice(["attached", "removed"])
    yield mild(chance) | {"temperature": from_c, "thermistor_offset": offset_c, "charger": charger}
    yield {"temperature": to_c}


KINDS = (short_at_the_pull, short_under_load, sudden_overload, growing_overload, running_empty, one_weak_cell)
KINDS += (heat, bad_charger, charger_spike, heat_or_cold_off_load)


def first_trip(bench, board, kind, seed):
    """The protections that tripped on a path up to its first verdict, and that verdict. None if none did."""
    chance = random.Random(f"{board.name} {kind.__name__} {seed}")
    start, *steps = kind(chance, board.file.pack.cells)
    pack = any_pack(bench, chance, board, {"first_start_needs_charger": False}, **start)
    pack.run(chance.uniform(1.2, 1.3))
    for step in steps:
        pack.set(**step)
        if pack.run(6.5 if len(steps) == 1 else 0.4, until=lambda: pack.causes):
            break
    pack.run(1.8, until=lambda: pack.causes)
    began = [(event["source"], event["name"]) for event in pack.events if event["active"]]
    tripped = [name for source, name in began if source == "protector" and name != "SLEEP"]
    verdict = next((name for _, name in began if name in PATH_OF), None)
    assert verdict or not tripped or pack.run(0.2, until=lambda: pack.causes), f"seed {seed}: no verdict"
    if verdict is None:
        return None
    if not tripped and pack.pack.wanted_a > trips(board)["PDOC1"].level.max:
        # It took the IC's supply before the IC could trip. CHG's lag hides that; the name is still right.
        tripped = ["PSC" if pack.pack.motors[0].shorted else "PDOC1"]
    return [name for name in tripped if name in RIGHT[PATH_OF[verdict]]], verdict


@pytest.mark.parametrize("board", BOARDS)
def test_no_trip_gets_a_wrong_name(bench, record_property, board):
    table, wrong = Counter(), []
    for kind in KINDS:
        for seed in range(TRIPS_OF_EACH_KIND):
            if found := first_trip(bench, BOARDS[board], kind, seed):
                real, verdict = found
                right = [name for name in real if RIGHT[PATH_OF[verdict]][name] == verdict]
                if not (right or verdict.startswith("unknown")):
                    wrong.append((kind.__name__, seed, real, verdict))
                table[(right or real or ["a loss of supply"])[0], verdict.startswith("unknown")] += 1
    assert wrong == []
    named = {real for real, unknown in table if not unknown}
    assert named >= {"PDOC1", "CUV", "COV"}, "to call every trip unknown would also give no wrong name"
    for (real, unknown), count in table.items():
        record_property(f"{board}: {real} {'unknown' if unknown else 'named'}", count)
