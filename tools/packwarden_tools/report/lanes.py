"""The page's lanes: when each pin, protection, fault and path was active."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from packwarden_tools.board.model import GATES
from packwarden_tools.common.faults import ADVICE
from packwarden_tools.ics import EVENTS
from packwarden_tools.report.axes import WIDTH, TimeAxis
from packwarden_tools.report.run import Run
from packwarden_tools.report.timeline import path_name
from packwarden_tools.sim.trace import Event

Bar = tuple[float, float]  # from x, to x
_LEAST_GAP = WIDTH / 10_000  # Bars closer than this are joined, which bounds the page's size.
_BRIEF = WIDTH / 100  # A shorter gap may be covered by the strokes of the bars beside it.
_MOST_STOPS = 50
_LEVELS = {0: "low", 1: "high"}


class Stop(NamedTuple):
    """A gap in a path's lane."""

    x: float
    room: float
    cause: str


class Lane(NamedTuple):
    name: str
    note: str
    bars: list[Bar]
    notches: list[Bar]  # the brief gaps
    undriven: Sequence[Bar] = ()
    stops: Sequence[Stop] = ()


class Group(NamedTuple):
    kind: str
    title: str
    note: str
    lanes: list[Lane]


def groups(run: Run, axis: TimeAxis) -> list[Group]:
    board, file = run.board, run.board.file
    end = axis.x(run.trace.end_us)
    levels: dict[str, list[tuple[float, int | None]]] = defaultdict(list)
    for change in run.trace.pins:
        levels[change.name].append((axis.x(change.t_us), change.level))
    events: dict[str, dict[str, list[Event]]] = defaultdict(lambda: defaultdict(list))
    for event in run.trace.events:
        events[event.source][event.name].append(event)

    def pin(name: str, active: str, means: str, undriven: str = "") -> Lane:
        states = ((x, (undriven if n is None else _LEVELS[n]) == active) for x, n in levels[name])
        floating = _joined(_intervals(((x, n is None) for x, n in levels[name]), end))
        note = f"GPIO {board.digital_pins[name]}, {active} {means}"
        return _lane(name, note, _intervals(states, end))._replace(undriven=floating)

    def lane(name: str, note: str, changes: list[Event]) -> Lane:
        return _lane(name, note, _intervals(((axis.x(e.t_us), e.active) for e in changes), end))

    switches = (
        ("trigger", file.signals.trigger, "when closed"),
        ("charger", file.signals.charger, "when attached"),
    )
    inputs = [pin(name, signal.active, means) for name, signal, means in switches if signal]
    alarms = [pin(name, "low", "in alarm") for name in file.alarms]
    gates = [
        pin(name, "low" if signal.active == "high" else "high", "when off")
        for name, signal in file.signals
        if signal and name in GATES
    ]
    protections = [lane(name, EVENTS[name].what, changes) for name, changes in events["protector"].items()]
    faults = [lane(name, ADVICE[name].meaning, changes) for name, changes in events["supervisor"].items()]
    controls = [
        pin(name, "low" if control.permits == "high" else "high", "blocks", control.undriven)
        for name, control in file.controls.items()
    ]
    paths = [
        lane(path_name(path, board), "", events["path"][path])._replace(
            stops=sorted(_stops(events["path"][path], axis), key=lambda stop: -stop.room)[:_MOST_STOPS]
        )
        for path in board.paths
    ]
    return [
        Group("input", "Inputs", "" if inputs else "this board sees neither trigger nor charger", inputs),
        Group("alarm", "IC gate drives" if gates else "IC alarm pins", "", alarms + gates),
        Group("ic", "IC protections", "" if protections else "none tripped", protections),
        Group("supervisor", "Supervisor faults", "" if faults else "none was raised", faults),
        Group("control", "Control pins", "a bar blocks; a black line is undriven", controls),
        Group("path", "Paths", "a bar conducts; a gap names what cut it", paths),
    ]


def _lane(name: str, note: str, intervals: list[Bar]) -> Lane:
    gaps = [(stop, start) for (_, stop), (start, _) in pairwise(intervals) if start - stop < _BRIEF]
    return Lane(name, note, _joined(intervals), _joined(gaps))


def _intervals(states: Iterable[tuple[float, bool]], end: float) -> list[Bar]:
    changes = [next(same) for _, same in groupby(states, lambda state: state[1])]
    return [(start, stop) for (start, active), (stop, _) in pairwise([*changes, (end, False)]) if active]


def _joined(intervals: list[Bar]) -> list[Bar]:
    bars: list[Bar] = []
    for start, stop in intervals:
        joins = bars and start - bars[-1][1] < _LEAST_GAP
        bars.append((bars.pop()[0] if joins else start, stop))
    return bars


def _stops(changes: list[Event], axis: TimeAxis) -> Iterator[Stop]:
    times_us = [*(event.t_us for event in changes), axis.end_us]
    for event, until_us in zip(changes, times_us[1:], strict=True):
        if not event.active:
            means = event.cause.partition("(")[2].rstrip(")") or event.cause
            yield Stop(axis.x(event.t_us), axis.x(until_us - event.t_us), means)
