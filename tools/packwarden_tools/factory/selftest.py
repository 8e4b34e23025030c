"""`selftest`: every step that a board has, in order. A step that is not reached is untested."""

from collections.abc import Callable, Collection

from packwarden_tools.board import Board
from packwarden_tools.board.model import THERMISTOR_NAMES
from packwarden_tools.common.files import InputError
from packwarden_tools.device.ports import CheckFailedError
from packwarden_tools.device.snapshot import Snapshot
from packwarden_tools.factory import alarms, controls, sensors, system
from packwarden_tools.factory.pack_under_test import PackUnderTest, Sample
from packwarden_tools.factory.provoking import provoking
from packwarden_tools.factory.station import Station
from packwarden_tools.factory.steps import Group, Step, failed, untested, verdict
from packwarden_tools.health.figures import SELFTEST_PASSED
from packwarden_tools.image.built import Built

_NEVER_TRIED = {"power_hold": "USB keeps the MCU supplied", "fuse": "it would blow"}


def plan(board: Board) -> dict[str, Group | None]:
    """Each step's name, and the group that it is skipped with."""
    steps: dict[str, Group | None] = dict.fromkeys(
        ("release", "serial number", "idle alarms", *board.analog_inputs)
    )
    steps |= {f"{name} accuracy": Group.accuracy for name in board.analog_inputs}
    steps |= {"cells": None} if board.file.monitor else {}
    steps |= {output.pin: output.group for output in controls.outputs(board)}
    switches = {"trigger": Group.load, "charger": Group.charger}
    steps |= {name: group for name, group in switches.items() if name in board.digital_pins}
    steps |= dict.fromkeys(board.alarm_pins, Group.alarms)
    steps |= dict.fromkeys(board.gate_senses)
    steps |= {"watchdog": Group.watchdog, "store": None, "faults": None}
    return steps | {name: None for name in _NEVER_TRIED if name in board.digital_pins}


class Selftest:
    def __init__(
        self,
        board: Board,
        pack: PackUnderTest,
        station: Station,
        skipped: Collection[Group],
        show: Callable[[Step], None],
    ) -> None:
        self._board, self._pack, self._station, self._show = board, pack, station, show
        self._plan = plan(board)
        self._done: dict[str, Step] = {}
        self._skipped = set(skipped)

    def run(self, now: Snapshot, serial: str, built: Built | None = None) -> list[Step]:
        """Returns a result for every step, even if it is cut short. `built` is the release to expect."""
        why = "the release is not the one to test"
        try:
            if self._add(system.release(self._board, built, self._pack, now)).result == "passed":
                self._pack.call("_note", "selftest")
                self._add(system.serial_number(self._pack, serial))
                self._test_the_board()
                self._try("watchdog", system.watchdog, self._pack)
                self._add(system.store(self._pack, serial))
                self._add(system.faults(self._pack))
                why = "no load was drawn"
        except (InputError, CheckFailedError) as error:
            why = "the test was cut short"
            self._add(failed("connection", "cut_short", str(error)))
        except KeyboardInterrupt:
            why = "the test was interrupted"
        for name in self._plan:
            if name in _NEVER_TRIED:
                self._add(untested(name, _NEVER_TRIED[name], excused=True))
            elif name not in self._done:
                self._try(name, untested, name, why)
        steps = list(self._done.values())
        if verdict(steps) == "pass":
            self._pack.call(
                "_note", SELFTEST_PASSED
            )  # `health` takes the failed parts before it as repaired.
        return steps

    def _add(self, step: Step) -> Step:
        self._done[step.name] = step
        self._show(step)
        return step

    def _wanted(self, name: str) -> bool:
        needs_the_load = name == "current accuracy" and Group.load in self._skipped
        return self._plan[name] not in self._skipped and not needs_the_load

    def _try(self, name: str, step: Callable[..., Step], *arguments: object) -> None:
        self._add(
            step(*arguments)
            if self._wanted(name)
            else untested(name, "it was skipped by --skip", excused=True)
        )

    def _test_the_board(self) -> None:
        board, pack, station = self._board, self._pack, self._station
        if not pack.sample(1).at_rest:
            station.do("load off")
            station.do("charger off")
            pack.wait(0.5)
        before, rest = pack.snapshot(), pack.sample()
        self._add(alarms.idle_step(board, before, rest.last))
        for name in board.analog_inputs:
            self._add(sensors.at_rest(board, name, rest))
        if board.file.monitor:
            self._add(sensors.cells(board, rest))
        self._compare(rest)
        with provoking(pack):
            for name in board.gate_senses:
                self._add(alarms.gate_sense_step(board, pack, name))
            self._test_the_outputs(rest)
            for name in board.alarm_pins:
                self._try(name, alarms.touch_step, board, pack, station, name)

    def _compare(self, rest: Sample) -> None:
        board, station = self._board, self._station
        if Group.accuracy in self._skipped:
            return
        temp_c = station.reference("temp")
        for name, reading in zip(THERMISTOR_NAMES, rest.temps_c, strict=False):
            if temp_c is None or reading is None:
                self._add(self._no_comparison(name, reading))
            else:
                self._add(sensors.temperature_against(board, name, rest, temp_c, reading))
        if "voltage" in board.features:
            if rest.voltage_v is None or (volts := station.reference("voltage")) is None:
                self._add(self._no_comparison("voltage", rest.voltage_v))
            else:
                self._add(sensors.voltage_against(board, rest, volts, rest.voltage_v))

    def _no_comparison(self, name: str, reading: float | None) -> Step:
        why = "it gives no reading" if reading is None else f"it has no reference: {self._station.why_not}"
        return untested(f"{name} accuracy", why)

    def _test_the_outputs(self, rest: Sample) -> None:
        board = self._board
        if "loop2" in board.features and self._wanted(next(controls.outputs(board)).pin):
            controls.wake_miswired_ic(self._pack)
        for output in controls.outputs(board):
            if output.group == Group.charger and not board.stops_a_charge:
                self._add(
                    untested(
                        output.pin, "this board cannot see a charger, so it never drops it", excused=True
                    )
                )
                continue
            test = controls.OutputTest(board, self._pack, self._station, output)
            compared = (
                output.group == Group.load and bool(board.file.current) and self._wanted("current accuracy")
            )
            self._try(output.pin, test.run, compared)
            if output.switch in board.digital_pins and output.switch not in self._done:
                self._try(output.switch, controls.switch_step, output.switch, rest, test)
            if compared and test.loaded and test.loaded.flowing:
                reading = abs(test.loaded.current_a or 0)
                if test.reference_a is None:
                    self._add(untested("current accuracy", "it has no reference"))
                else:
                    self._add(sensors.current_against(board, test.loaded, abs(test.reference_a), reading))
