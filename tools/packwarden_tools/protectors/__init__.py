"""Pin-level models of the protection ICs, written from their datasheets and sharing nothing with firmware.

To add an IC, put its figures in catalog.py, its behaviour in a subclass of Protector, and that in _MODELS.
"""

from packwarden_tools.protectors.base import Protector
from packwarden_tools.protectors.catalog import CORNERS, FAMILIES, PARTS, Control, Corner, Family, Thresholds
from packwarden_tools.protectors.circuit import Circuit, Levels, levels
from packwarden_tools.protectors.events import EVENTS, EventText
from packwarden_tools.protectors.pins import Inputs
from packwarden_tools.protectors.pt6005 import PT6005
from packwarden_tools.protectors.pt6007v import PT6007V
from packwarden_tools.protectors.readings import Readings
from packwarden_tools.protectors.timers import NEVER_US

__all__ = [
    "CORNERS",
    "EVENTS",
    "FAMILIES",
    "NEVER_US",
    "PARTS",
    "Circuit",
    "Control",
    "Corner",
    "EventText",
    "Family",
    "Inputs",
    "Levels",
    "Protector",
    "Readings",
    "Thresholds",
    "levels",
    "make_protector",
]

_MODELS: dict[str, type[Protector]] = {"PT6007V": PT6007V, "PT6005": PT6005}


def make_protector(circuit: Circuit, corner: Corner, readings: Readings) -> Protector:
    """A model of the circuit's IC, unpowered, with every figure at `corner`."""
    return _MODELS[circuit.family.name](circuit, corner, readings)
