"""Packs whose parts lie anywhere in their tolerances."""

from packwarden_tools.board import Board
from packwarden_tools.board.protector import ProtectorSection
from packwarden_tools.ics import CORNERS, Readings, make_protector
from packwarden_tools.ics.readings import OPEN_POINTS

# As docs/reference/board-keys.md gives the defaults.
PARTS = {"r1": 0.01, "r2": 0.01, "c_covt": 0.1, "c_cuvt": 0.1, "shunt": 0.01, "shunt2": 0.01, "fets": 0.3}
VOLTAGE_GAIN, CURRENT_GAIN, SENSORS_APART_C = 0.05, 0.06, 10 + 1.5


def off_by(chance, most):
    """Half of all parts are at one end of their tolerance."""
    return chance.choice([-most, most, chance.uniform(-most, most), chance.uniform(-most, most)])


def any_pack(bench, chance, board, fixed_readings=None, **start):
    """The firmware is built for the nominal board. The IC and the sensors get the real parts."""
    corner = chance.choice(CORNERS)
    readings = Readings(**{name: chance.random() < 0.5 for name in OPEN_POINTS} | (fixed_readings or {}))
    start = {"thermistor_offset": off_by(chance, SENSORS_APART_C)} | start
    if "current" in board.features:
        start["voltage_gain"] = 1 + off_by(chance, VOLTAGE_GAIN)
        start["current_gain"] = 1 + off_by(chance, CURRENT_GAIN)
    pack = bench(board, corner, readings, chance.randrange(4), **start)

    nominal = {name: value for name, value in board.file.protector if name in ProtectorSection.model_fields}
    drawn = {
        name: nominal[name] * (1 + off_by(chance, most)) for name, most in PARTS.items() if nominal[name]
    }
    parts = ProtectorSection(**(nominal | drawn))
    pack.rig.board = Board(board.path, board.file.model_copy(update={"protector": parts}))
    pack.rig.protector = make_protector(parts.circuit, corner, readings)
    pack.rig.connect_cells()
    return pack
