"""Pin-level models of the protection ICs, written from their datasheets and sharing nothing with firmware.

To add an IC, put its figures in a catalog, its behaviour in a subclass of Model (of Protector, if it has
alarm or control pins), and that in _MODELS.
"""

from collections.abc import Callable
from typing import Any, overload

from packwarden_tools.ics.base import Protector
from packwarden_tools.ics.catalog import WIRED_PARTS
from packwarden_tools.ics.circuit import Circuit, Levels, ProgrammedCircuit
from packwarden_tools.ics.events import EVENTS, EventText
from packwarden_tools.ics.family import CORNERS, Control, Corner, Family, Thresholds
from packwarden_tools.ics.model import Model
from packwarden_tools.ics.pins import Inputs
from packwarden_tools.ics.pt11fep import PT11FEP
from packwarden_tools.ics.pt6003 import PT6003
from packwarden_tools.ics.pt6005 import PT6005
from packwarden_tools.ics.pt6007v import PT6007V
from packwarden_tools.ics.pt6302s import PT6302S
from packwarden_tools.ics.readings import Readings
from packwarden_tools.ics.scanning import ScanningCircuit
from packwarden_tools.ics.silent_catalog import SILENT_PARTS, AnyFamily, AnyPart
from packwarden_tools.ics.single_cell import SingleCellCircuit
from packwarden_tools.ics.timers import NEVER_US

__all__ = [
    "CORNERS",
    "EVENTS",
    "FAMILIES",
    "NEVER_US",
    "PARTS",
    "AnyCircuit",
    "AnyFamily",
    "Circuit",
    "Control",
    "Corner",
    "EventText",
    "Family",
    "Inputs",
    "Levels",
    "Model",
    "ProgrammedCircuit",
    "Protector",
    "Readings",
    "ScanningCircuit",
    "SingleCellCircuit",
    "Thresholds",
    "make_protector",
]

# These two mappings are what a board file may name.
PARTS: dict[str, AnyPart] = {**WIRED_PARTS, **SILENT_PARTS}
FAMILIES: dict[str, AnyFamily] = {family.name: family for family, _ in PARTS.values()}

AnyCircuit = ProgrammedCircuit | ScanningCircuit | SingleCellCircuit

# Each takes the kind of circuit that holds its family.
_MODELS: dict[str, Callable[[Any, Corner, Readings], Model]] = {
    model.__name__: model for model in (PT6007V, PT6005, PT6003, PT6302S, PT11FEP)
}


@overload
def make_protector(circuit: Circuit, corner: Corner, readings: Readings) -> Protector: ...
@overload
def make_protector(circuit: AnyCircuit, corner: Corner, readings: Readings) -> Model: ...
def make_protector(circuit: AnyCircuit, corner: Corner, readings: Readings) -> Model:
    """A model of the circuit's IC, unpowered, with every figure at `corner`."""
    return _MODELS[circuit.family.name](circuit, corner, readings)
