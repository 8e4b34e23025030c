"""The closed loop: MCU, IC and plant, stepped from one deadline to the next.

A step is at most 20 ms, and ends exactly where the IC or the MCU has something due. That resolves a
250 µs delay without stepping in microseconds.
"""

from collections.abc import Callable

from packwarden_tools.board import Board
from packwarden_tools.board.model import CHARGE_SWITCH, LOAD_SWITCH, OUTPUT_SIGNALS
from packwarden_tools.protectors import Corner, Inputs, Readings, make_protector
from packwarden_tools.protectors.model import STOPS_DISCHARGE
from packwarden_tools.protectors.pt6007v import LOOP2_OVERCURRENT
from packwarden_tools.sim.failures import FORCED_PATHS, TS_OHMS, Failure
from packwarden_tools.sim.fake_mcu import FakeMcu
from packwarden_tools.sim.interrupt import watching_for_ctrl_c
from packwarden_tools.sim.mcu import Mcu
from packwarden_tools.sim.plant import Paths, Plant
from packwarden_tools.sim.recorder import Recorder
from packwarden_tools.sim.supply import Supply
from packwarden_tools.sim.wiring import Wiring

_ROLES = {"charge": "charge", "discharge": "loop1", "discharge2": "loop2"}
_STOPS = {
    "charge": frozenset({"COV", "COT", "CUT", "DOT", "COC"}),
    "discharge": STOPS_DISCHARGE,
    "discharge2": STOPS_DISCHARGE | LOOP2_OVERCURRENT,
}
_PROGRESS_US = 1_000_000
# On the shelf the steps grow with the time since the last change. The IC sees a second of each.
_SHELVED_AFTER_US, _LONGEST_SHELF_STEP_US, _IC_SHELF_STEP_US = 20_000_000, 3_600_000_000, 1_000_000


class Rig:
    def __init__(
        self,
        board: Board,
        plant: Plant,
        corner: Corner,
        readings: Readings,
        seed: int = 0,
        runtime: type[Mcu] = FakeMcu,
    ) -> None:
        self.board = board
        self.corner = corner
        self.plant = plant
        self.now_us = 0
        self.paths = Paths()
        self.failure: Failure = "none"
        self.on_progress: Callable[[float], None] = lambda seconds: None
        self.recorder = Recorder(plant, lambda: self.now_us, lambda fault: self.mcu.reading_behind(fault))
        self.trace = self.recorder.trace
        self.protector = make_protector(board.file.protector.circuit, corner, readings)
        self.mcu = runtime(board, seed, self._on_output, lambda text: self.recorder.remark("MCU", text))
        self.wiring = Wiring(board, self.mcu)

        self.supply = Supply(board, corner)

        self._changed_us = self._ic_behind_us = 0
        self._ic_inputs = Inputs()
        self._silent = board.file.protector.family.silent
        self._outputs_moved = True
        self._shifters_vcc_v = 0.0
        self._charge_switch = self._load_switch = False  # closed
        self._inputs_fed: object = None
        self._strays: set[int] = set()
        outputs = {*board.file.controls, *OUTPUT_SIGNALS}
        self._outputs = {gpio: name for name, gpio in board.digital_pins.items() if name in outputs}
        for name in self._outputs.values():
            self.recorder.pin(name, None)

    def connect_cells(self) -> None:
        """The IC has had its cells since the pack was built, and met no load then."""
        self.plant.solve(self.paths)
        self._update_protector(load_a=0.0)
        self.settle()

    def run(self, duration_us: int, until: Callable[[], bool] | None = None) -> bool:
        """Run on, or only up to the first instant at which `until` holds. Returns whether it did."""
        end_us = self.now_us + duration_us
        with watching_for_ctrl_c() as pressed:
            while not (met := bool(until and until())) and self.now_us < end_us:
                self._step(end_us)
                if pressed:
                    raise KeyboardInterrupt
        return met

    def settle(self) -> None:
        """Take in a change that was made from outside, to the plant, a wire or the MCU."""
        self._inputs_fed, self._outputs_moved = None, True
        self._changed_us = self.now_us
        self._record_faults()
        self._settle()

    def blockers(self, path: str) -> list[str]:
        """The control pins that block the path, whatever the IC makes of them."""
        roles = (_ROLES[path], "protector")
        pins = self.board.roles.items()
        return [name for name, role in pins if role in roles and not self.wiring.permits(name)]

    def _step(self, end_us: int) -> None:
        plant, mcu = self.plant, self.mcu
        if mcu.powered or plant.current_a or self.now_us < self._changed_us + _SHELVED_AFTER_US:
            ic_due_us = self.protector.deadline_us + self._ic_behind_us
            now_us = mcu.next_stop(min(end_us, self.now_us + plant.step_us, ic_due_us))
        else:
            step_us = min((self.now_us - self._changed_us) // 4, _LONGEST_SHELF_STEP_US)
            now_us = mcu.next_stop(min(end_us, self.now_us + step_us))
            self._ic_behind_us += max(now_us - self.now_us - _IC_SHELF_STEP_US, 0)
        if now_us // _PROGRESS_US > self.now_us // _PROGRESS_US:
            self.on_progress(now_us / 1e6)
        if not self.supply.usb:
            plant.drain(self.supply.drain_a(plant, mcu.powered, self.protector.running), now_us - self.now_us)
        plant.advance(now_us, now_us - self.now_us)
        self.now_us = self.trace.end_us = now_us
        mcu.arrive(now_us)
        self._settle()
        mcu.act()
        self._record_faults()
        if self._outputs_moved:
            self._settle()

    def _settle(self) -> None:
        """Let the circuit, the IC and the firmware's interrupts answer one another until nothing moves."""
        plant, ic = self.plant, self.protector
        tried = [self.paths]
        while True:
            plant.solve(self.paths)
            self.trace.outline.add(self.now_us, (plant.pack_v, plant.current_a, plant.temp_c))
            switched_on = self.supply.is_switched_on(
                self.now_us, plant, self.recorder.levels.get("power_hold")
            )
            if (switched_on and plant.mcu_powered) != self.mcu.powered:
                self._changed_us = self.now_us
                self.mcu.supply(not self.mcu.powered)
                self._record_faults()
            if self._outputs_moved:
                tried = [self.paths]
            self._update_protector(plant.wanted_a)
            self.recorder.active("protector", ic.active, "" if ic.running else "a power-down")
            plant.only_switch_open = ic.dsg1 and not self._load_switch
            paths = Paths(ic.chg and self._charge_switch, ic.dsg1 and self._load_switch, ic.dsg2)
            if forced := FORCED_PATHS.get(self.failure):
                paths = paths._replace(**forced)
            # A circuit that undoes its own change oscillates: that is shown one change at a step.
            if paths_moved := paths not in tried:
                tried.append(paths)
                self.recorder.paths(self.paths, paths, self._why_stopped)
                self.paths = paths
            inputs = (ic.alarms, ic.dsg1, ic.chg, plant.trigger_closed, plant.charger_attached)
            if inputs != self._inputs_fed:
                self._inputs_fed = inputs
                self.wiring.feed_digital(ic, plant, self.supply.usb, self.recorder.pin)
            if not (paths_moved or self._outputs_moved):
                self.wiring.feed_analog(plant)
                return

    def _update_protector(self, load_a: float) -> None:
        plant, inputs, parts = self.plant, self._ic_inputs, self.board.file.protector
        # The control pins follow VCC, but a small move cannot carry one across a logic level.
        if self._outputs_moved or abs(plant.rail_v - self._shifters_vcc_v) > 0.1:
            self._outputs_moved = False
            self._shifters_vcc_v = plant.rail_v
            self._charge_switch = self.wiring.switch_closed(CHARGE_SWITCH)
            self._load_switch = self.wiring.switch_closed(LOAD_SWITCH)
            inputs.control_v = self.wiring.control_voltages(plant.rail_v)
        inputs.cells_v = plant.cells_v
        inputs.vcc_v = plant.rail_v
        inputs.cs1_v = (plant.loop1_a - plant.charge_a) * parts.sense_ohm
        inputs.cs2_v = plant.loop2_a * (parts.shunt2 or 0.0)
        inputs.ts_ohm = TS_OHMS.get(self.failure) or parts.ts_ohms(plant.temp_c)
        # An IC with no control pins has the board's switches between it and both its ports.
        inputs.load_a = load_a if self._load_switch or self.failure == "discharge_fet" else 0.0
        hidden = self._silent and not (self._charge_switch or self.failure == "charge_fet")
        inputs.charger = plant.charger_attached and not hidden
        if self.failure == "blind_ic":
            inputs.cells_v, inputs.cs1_v, inputs.cs2_v, inputs.ts_ohm = (3.7,), 0.0, 0.0, parts.ts_ohms(25)
        self.protector.update(self.now_us - self._ic_behind_us, inputs)

    def _on_output(self, gpio: int) -> None:
        if gpio not in self._outputs:
            if gpio not in self._strays:
                self._strays.add(gpio)
                self.recorder.remark(
                    "MCU", f"GPIO {gpio} is driven, but on {self.board.name} it controls nothing"
                )
            return
        self._outputs_moved = True
        self.recorder.pin(self._outputs[gpio], self.mcu.pads[gpio].driven)

    def _record_faults(self) -> None:
        self.recorder.active("supervisor", self.mcu.faults, "" if self.mcu.supervising else "a reset")

    def _why_stopped(self, path: str) -> str:
        if protections := sorted(self.protector.active & _STOPS[path]):
            return f"the IC ({', '.join(protections)})"
        if pins := self.blockers(path):
            undriven = self.recorder.levels[pins[-1]] is None
            return f"the {'reset' if undriven else 'supervisor'} ({pins[-1]})"
        return "the IC, which has lost its supply"
