"""What the ticks and the interrupts take from the heap, over scenarios that are played on MicroPython."""

from packwarden_tools.board import Board
from packwarden_tools.sim.runtimes.wasm.findings import HeapUse
from packwarden_tools.sim.runtimes.wasm.mcu import WasmMcu
from packwarden_tools.sim.scenario.player import play
from packwarden_tools.sim.scenario.script import Scenario


def heap_use(*scenarios: Scenario, board: Board | None = None) -> HeapUse:
    """The total over the scenarios, each on `board` or else its own. Raises AllocationError."""
    total = HeapUse()
    for scenario in scenarios:
        mcu = play(scenario, board or scenario.own_board(), on="micropython").bench.rig.mcu
        assert isinstance(mcu, WasmMcu)
        total.ticks += mcu.heap_use.ticks
        total.interrupts += mcu.heap_use.interrupts
        total.allocated_bytes += mcu.heap_use.allocated_bytes
        total.faults |= mcu.heap_use.faults
    return total
