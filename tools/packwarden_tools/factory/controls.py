"""The output steps: each control output stops its own current, and lets it flow."""

from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from packwarden.core.signals import CHARGE, DISCHARGE, LOOP1, LOOP2
from packwarden_tools.board import Board
from packwarden_tools.common.faults import LOCKOUTS
from packwarden_tools.device.ports import CheckFailedError
from packwarden_tools.device.snapshot import Readings, Snapshot
from packwarden_tools.factory.pack_under_test import FLOWING_A, PackUnderTest, Sample, sample_of
from packwarden_tools.factory.station import Station
from packwarden_tools.factory.steps import Group, Step, failed, passed, untested

_STARTS_S, _STOPS_S, _CLEARS_S = 0.8, 0.5, 5
_FULL_CELL_V, _BODY_DIODE_V = 4.15, 0.7


class Output(NamedTuple):
    pin: str
    path: str  # as in a snapshot
    bit: int
    group: Group  # which is also the station's word for what makes its current flow
    switch: str  # the input that shows that


class Currents(NamedTuple):
    """In the path's own direction. None where it could not be read."""

    permitted: float | None
    blocked: float | None
    all_blocked: float | None  # with both loops blocked
    others_blocked: float | None  # a charge, with the loops blocked in its place


def outputs(board: Board) -> Iterator[Output]:
    """The outputs to test. PD_N is tested as the charge control only if there is no charge switch."""
    by_role = {role: pin for pin, role in board.roles.items()}
    yield Output(by_role["loop1"], "discharge", LOOP1, Group.load, "trigger")
    if "loop2" in by_role:
        yield Output(by_role["loop2"], "discharge2", LOOP2, Group.load2, "trigger")
    if pin := by_role.get("charge") or by_role.get("protector"):
        yield Output(pin, "charge", CHARGE, Group.charger, "charger")


def wake_miswired_ic(pack: PackUnderTest) -> None:
    """A PT6007V starts neither loop until both its pins permit, which one inverted stage never allows."""
    for loop in (LOOP1, LOOP2):
        with pack.blocking(loop):
            pack.wait(0.1)


class OutputTest:
    """The test of one output. `loaded` is what the pack read under load, if the test got that far."""

    def __init__(self, board: Board, pack: PackUnderTest, station: Station, output: Output) -> None:
        self._board, self._pack, self._station, self._output = board, pack, station, output
        self.loaded: Sample | None = None
        self.reference_a: float | None = None

    def run(self, with_reference: bool) -> Step:
        pack, station, output = self._pack, self._station, self._output
        now = pack.wait(_CLEARS_S, until=lambda now: not self._blocked_by(now))
        if blocked_by := self._blocked_by(now):
            return untested(output.pin, f"the pack has {blocked_by}")
        if not station.do(f"{output.group} on"):
            return untested(output.pin, station.why_not)
        try:
            step = self._with_the_current_on(with_reference)
        finally:
            off = station.do("charger off" if output.bit == CHARGE else "load off")
        if not off:
            raise CheckFailedError(f"THE {output.group.upper()} MAY STILL BE ON: {station.why_not}")
        return step

    def _with_the_current_on(self, with_reference: bool) -> Step:
        self._pack.wait(_STARTS_S)
        self.loaded = loaded = self._pack.sample(4)
        if blocked_by := self._blocked_by(loaded.last):
            return untested(self._output.pin, f"once the current was on, the pack had {blocked_by}")
        if with_reference and loaded.flowing:
            self.reference_a = self._station.reference("current")
        currents = self._currents(loaded)
        return self._evaluate(currents, loaded).with_measured(
            permitted_a=currents.permitted, blocked_a=currents.blocked
        )

    def _blocked_by(self, now: Snapshot) -> str:
        path = now.paths[self._output.path]
        lockouts = [name for name in now.faults if name in LOCKOUTS]  # A charger would lift them.
        return ", ".join(path.why or lockouts) or ("" if path.permitted else "blocked its path")

    def _currents(self, loaded: Sample) -> Currents:
        """Block only briefly: 3 s of current through a shorted FET is a permanent fault, and blows a fuse."""
        permitted = others_blocked = self._amps(loaded)
        if self._output.bit == CHARGE and (permitted or 0) >= FLOWING_A:
            others_blocked = self._while_blocking(DISCHARGE)
        blocked = all_blocked = None if permitted is None else self._while_blocking(self._output.bit)
        if "loop2" in self._board.features and self._output.bit != CHARGE and (blocked or 0) >= FLOWING_A:
            all_blocked = self._while_blocking(DISCHARGE)
        return Currents(permitted, blocked, all_blocked, others_blocked)

    def _while_blocking(self, paths: int) -> float | None:
        """The current once it has had time to stop.

        If it flows on, the pack may raise `current_sensor` and block every path, which would make this
        output seem to work. So the reading is the last one before that.
        """
        with self._pack.blocking(paths):
            polled = list(self._pack.poll(_STOPS_S))
            before_fault = list(takewhile(lambda now: "current_sensor" not in now.faults, polled))
            amps = self._amps(sample_of((before_fault or polled)[-1:]))
            if not before_fault and abs(amps or 0) < FLOWING_A:
                self._station.why_not = "current_sensor was blocking every path"
                return None
            if paths & self._output.bit and self._pack.snapshot().paths[self._output.path].permitted:
                self._station.why_not = "the pack was not blocking when the current was read"
                return None
            return amps

    def _amps(self, sample: Sample) -> float | None:
        if "current" not in sample.codes:
            amps = self._station.read("current")
            return None if amps is None else abs(amps)
        self._station.why_not = "the current's input gives no valid reading"
        return (
            None if sample.current_a is None else sample.current_a * (1 if self._output.bit == CHARGE else -1)
        )

    def _evaluate(self, currents: Currents, loaded: Sample) -> Step:
        pin, (permitted, blocked, all_blocked, others_blocked) = self._output.pin, currents
        if permitted is None or blocked is None or all_blocked is None or others_blocked is None:
            return untested(pin, self._station.why_not)
        said = f"{abs(permitted):.2f} A when permitted and {abs(blocked):.2f} A when blocked"
        if permitted <= -FLOWING_A:
            return failed(
                pin, "reversed_current", f"{permitted:.2f} A flows the wrong way: the amplifier is reversed"
            )
        if permitted < FLOWING_A <= blocked:
            return failed(pin, "inverted_shifter", f"{said}: its level shifter is inverted")
        if permitted < FLOWING_A:
            if self._is_full(loaded, 0):
                return untested(pin, "the pack is too full to draw a charge")
            return failed(
                pin, "no_current", f"{said}: its wire, stage or FET is open, or nothing is connected"
            )
        if abs(all_blocked) >= FLOWING_A:
            return failed(pin, "shorted_fet", f"{said}: its FET is shorted, or its level shifter is stuck")
        if blocked > permitted - FLOWING_A:
            return failed(
                pin, "swapped_wires", f"{said}, and none with both loops blocked: the two are swapped"
            )
        if others_blocked < FLOWING_A and not self._is_full(
            loaded, 0 if "gates" in self._board.features else _BODY_DIODE_V
        ):
            return failed(
                pin, "swapped_wires", "blocking the discharge stops the charge: two controls are swapped"
            )
        return passed(pin, said)

    def _is_full(self, loaded: Sample, lost_v: float) -> bool:
        """Whether the pack is too full to charge. `lost_v` is a drop in series, such as a body diode's."""
        cell_v = ((loaded.voltage_v or 0) + lost_v) / self._board.file.pack.cells
        return self._output.bit == CHARGE and cell_v >= _FULL_CELL_V


def switch_step(name: str, at_rest: Sample, test: OutputTest) -> Step:
    """The trigger's or the charger's input, from what it read before and during a test."""
    if test.loaded is None:
        return untested(name, "it was not worked")
    idle, worked = (getattr(each.last.readings or Readings(), name) for each in (at_rest, test.loaded))
    if worked and not idle:
        return passed(name, "it is seen when worked, and not before")
    if idle and not worked:
        return failed(name, "inverted_input", "it is seen only when it is not worked: its polarity is wrong")
    return failed(
        name, "broken_wire", f"it is {'always' if idle else 'never'} seen: its wire is shorted or broken"
    )
