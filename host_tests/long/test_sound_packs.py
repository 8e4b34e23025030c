"""No watch fires on a sound pack, wherever its parts lie in their tolerances and however it is abused."""

import random

import pytest

from packwarden_tools.board import Board, load_board
from packwarden_tools.board.protector import ProtectorSection
from packwarden_tools.protectors import CORNERS, Readings, make_protector
from packwarden_tools.replay.log import read_log
from packwarden_tools.replay.player import replay
from watches import raised

RUNS, SHARES = 1000, 20
BOARDS = [load_board(name) for name in ("pt6007v-7s", "pt6005-5s", "pt6007v-minimal")]
OPEN_POINTS = [name for name, value in vars(Readings()).items() if isinstance(value, bool)]
# As docs/boards.md gives the defaults.
PARTS = {"r1": 0.01, "r2": 0.01, "c_covt": 0.1, "c_cuvt": 0.1, "shunt": 0.01, "shunt2": 0.01}
VOLTAGE_GAIN, CURRENT_GAIN, SENSORS_APART_C = 0.05, 0.06, 10 + 1.5
LOGS = [f"panasonic_18650pf/drive/{temp}_US06.csv" for temp in ("25C", "10C", "0C", "n10C", "n20C")]


def off_by(chance, most):
    """Half of all parts are at one end of their tolerance."""
    return chance.choice([-most, most, chance.uniform(-most, most), chance.uniform(-most, most)])


def sound_pack(bench, chance):
    board = chance.choices(BOARDS, weights=(5, 5, 1))[0]
    corner, readings = (
        chance.choice(CORNERS),
        Readings(**{name: chance.random() < 0.5 for name in OPEN_POINTS}),
    )
    cell_v = chance.choice([2.4, 2.9, 3.2, 3.7, 4.0, 4.15, 4.6])
    start = {
        "temperature": chance.choice([-30, -18, -5, 3, 18, 25, 25, 33, 44, 52, 58, 66, 80])
        + chance.uniform(-2, 2),
        "thermistor_offset": off_by(chance, SENSORS_APART_C),
        "cell_voltage": {"all": cell_v, "2": cell_v + chance.choice([0, 0, -0.5, 0.2])},
        "cell_resistance": chance.choice([0.008, 0.021, 0.06]),
        "charger": chance.choice(["attached", "removed", "removed"]),
    }
    if "current" in board.features:
        start["voltage_gain"] = 1 + off_by(chance, VOLTAGE_GAIN)
        start["current_gain"] = 1 + off_by(chance, CURRENT_GAIN)
    pack = bench(board, corner, readings, chance.randrange(4), **start)

    # The firmware has been built for the nominal board. The IC gets the parts as they really are.
    nominal = {name: value for name, value in board.file.protector if name in ProtectorSection.model_fields}
    drawn = {
        name: nominal[name] * (1 + off_by(chance, most)) for name, most in PARTS.items() if nominal[name]
    }
    parts = ProtectorSection(**(nominal | drawn))
    pack.rig.board = Board(board.path, board.file.model_copy(update={"protector": parts}))
    pack.rig.protector = make_protector(parts.circuit, corner, readings)
    pack.rig.connect_cells()
    return pack


def next_deed(pack, chance):
    temp_c = pack.pack.temp_c
    return chance.choice(
        [
            {"trigger": "closed", "load": chance.choice([3, 10, 17, 21, 23, 26, 34]), "charger": "removed"},
            {"trigger": "closed", "load": chance.uniform(0, 40)},
            {
                "trigger": "closed",
                "stall": chance.choice(["loop1", "loop2" if "loop2" in pack.board.features else "none"]),
            },
            {"trigger": "open", "stall": "none", "short": "none"},
            {"trigger": "open", "stall": "none", "short": "none"},
            {"short": chance.choice(["loop1", "terminals"])},
            {
                "charger": "attached",
                "charger_current": chance.uniform(0.5, 6),
                "charger_voltage": chance.choice([4.2, 4.8]),
            },
            {"charger": "removed"},
            {"temperature": temp_c + chance.uniform(-8, 8), "ramp": 20},
            {"mcu": chance.choice(["brown_out", "reset", "erase"])},
            {"current_offset": off_by(chance, 0.45)} if "current" in pack.board.features else {},
        ]
    )


@pytest.mark.parametrize("share", range(SHARES))
def test_no_watch_fires_in_a_sound_packs_random_life(bench, record_property, share):
    seeds, tripped = range(share, RUNS, SHARES), 0
    for seed in seeds:
        chance = random.Random(seed)
        pack = sound_pack(bench, chance)
        pack.run(1 if 0 < pack.pack.temp_c < 55 else 40)
        for _ in range(12):
            pack.set(**next_deed(pack, chance))
            pack.run(chance.choice([0.1, 1, 2.5, 5]))
        assert raised(pack) == set(), f"seed {seed}"
        tripped += any(event["source"] == "protector" for event in pack.events)
    assert tripped > len(seeds) / 2, "the abuse must reach the IC's levels"
    record_property("sound packs", len(seeds))
    record_property("sound packs in which the IC tripped", tripped)


@pytest.mark.parametrize("board", BOARDS[:2], ids=lambda board: board.name)
@pytest.mark.parametrize("log", [*LOGS, "samsung_30q/4C_plain.csv"])
def test_no_watch_fires_on_a_measured_log(data, log, board):
    rig = replay(read_log(data / "cells" / log), board)
    assert (raised(rig), rig.mcu.supervising) == (set(), True)
