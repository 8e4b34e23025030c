"""No watch fires on a sound pack, wherever its parts lie in their tolerances and however it is abused."""

import random

import pytest

from packwarden_tools.board import load_board
from packwarden_tools.common import files
from packwarden_tools.cycler.logs import read_log
from packwarden_tools.cycler.replay import replay
from support.diagnostics import raised
from support.packs import any_pack, off_by

RUNS, SHARES = 1000, 20
BOARDS = [load_board(name) for name in files.shipped(files.BOARDS)]
LOGS = [f"panasonic_18650pf/drive/{temp}_US06.csv" for temp in ("25C", "10C", "0C", "n10C", "n20C")]


def sound_pack(bench, chance):
    board = chance.choices(BOARDS, weights=[1 if "minimal" in board.name else 5 for board in BOARDS])[0]
    cell_v = chance.choice([2.4, 2.9, 3.2, 3.7, 4.0, 4.15, 4.6])
    temp_c = chance.choice([-30, -18, -5, 3, 18, 25, 25, 33, 44, 52, 58, 66, 80]) + chance.uniform(-2, 2)
    return any_pack(
        bench,
        chance,
        board,
        temperature=temp_c,
        cell_voltage={"all": cell_v, "1": cell_v + chance.choice([0, 0, -0.5, 0.2])},
        cell_resistance=chance.choice([0.008, 0.021, 0.06]),
        charger=chance.choice(["attached", "removed", "removed"]),
    )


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
def test_no_diagnostic_fires_in_a_sound_packs_random_life(bench, record_property, share):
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


@pytest.mark.parametrize(
    "board", [board for board in BOARDS if "current" in board.features], ids=lambda board: board.name
)
@pytest.mark.parametrize("log", [*LOGS, "samsung_30q/4C_plain.csv"])
def test_no_diagnostic_fires_on_a_measured_log(data, log, board):
    rig = replay(read_log(data / "cells" / log), board)
    assert (raised(rig), rig.mcu.supervising) == (set(), True)
