"""The geometry of the seconds before a serious fault."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from packwarden_tools.blackbox import Event, Sample, words
from packwarden_tools.blackbox.events import ALARMS, GATES, PATHS
from packwarden_tools.report.axes import WIDTH, figure, ticks
from packwarden_tools.report.lanes import Group, Lane
from packwarden_tools.report.plots import Plot, Scale

HEIGHT = 96
_LEAST_S = 10.0
_AFTER = 0.03  # The axis goes this much past the fault, to show the outputs that it left.


class Chart(NamedTuple):
    event: Event
    fault_x: float
    ticks: list[tuple[float, str]]
    plots: list[Plot]
    groups: list[Group]


def chart(event: Event) -> Chart:
    samples = [*event.history, event.readings]
    before_s = max(_LEAST_S, -samples[0].t_s)

    def x(t_s: float) -> float:
        return round((t_s / before_s + 1) / (1 + _AFTER) * WIDTH, 1)

    xs = [x(sample.t_s) for sample in samples]
    marks = [(x(t_s), figure(t_s)) for t_s in ticks(-before_s, 0, 11)]
    return Chart(event, x(0), marks, list(_plots(samples, xs)), _groups(samples, xs))


def _plots(samples: list[Sample], xs: list[float]) -> Iterator[Plot]:
    for title, unit, least_reach, values in (
        ("Pack voltage", "V", 1.1, [s.pack_v for s in samples]),
        ("Current", "A", 2.4, [s.current_a for s in samples]),
        ("Thermistor 1", "°C", 4.6, [s.temps_c[0] for s in samples]),
        ("Thermistor 2", "°C", 4.6, [s.temps_c[1] for s in samples]),
    ):
        if not (sound := [value for value in values if value is not None]):
            continue
        low, high = min(sound), max(sound)
        margin = max(0.1 * (high - low), (least_reach - (high - low)) / 2)
        scale = Scale(low - margin, high + margin, HEIGHT)
        marks = [(scale.y(value), f"{figure(value)} {unit}", "") for value in ticks(scale.low, scale.high, 5)]
        last = "no sound reading" if values[-1] is None else f"{figure(values[-1])} {unit}"
        note = f"{figure(low)} to {figure(high)} {unit}; {last} at the fault"
        yield Plot("", title, note, marks, _trace(xs, values, scale), [], [])


def _trace(xs: list[float], values: Sequence[float | None], scale: Scale) -> str:
    """The line breaks where there was no reading, and a reading by itself is a dot."""
    runs = groupby(zip(xs, values, strict=True), lambda point: point[1] is None)
    lines = (" ".join(f"{x:g} {scale.y(v):g}" for x, v in run if v is not None) for _, run in runs)
    return "".join(f"M{line}h0" for line in lines if line)


def _groups(samples: list[Sample], xs: list[float]) -> list[Group]:
    """An alarm fell at some time since the sample before. A level is taken to last until the next."""
    since, until = [xs[0], *xs], [*xs, WIDTH]

    def lane(name: str, note: str, edges: list[float], states: list[bool]) -> Lane:
        runs = [list(run) for active, run in groupby(range(len(states)), states.__getitem__) if active]
        return Lane(name, note, [(edges[run[0]], edges[run[-1] + 1]) for run in runs], [])

    now = samples[-1]
    inputs = [
        lane(name, note, until, [bool(getattr(s, name)) for s in samples])
        for name, note in (("trigger", "bars show it closed"), ("charger", "bars show it attached"))
        if getattr(now, name) is not None
    ]
    notes = dict.fromkeys(ALARMS, "bars show an alarm") | dict.fromkeys(GATES, "bars show it off")
    alarms = [lane(name, note, since, [name in s.alarms for s in samples]) for name, note in notes.items()]
    controls = [
        lane(words.path_name(path, now), "bars show it blocked", until, [path in s.blocked for s in samples])
        for path in (PATHS if now.has_loop2 else PATHS[:2])
    ]
    pd_n = lane("PD_N", "bars show it low", until, [s.pd_n_low for s in samples])
    fallen = [alarm for alarm in alarms if alarm.bars]
    return [
        Group("input", "Inputs", "" if inputs else "this board sees neither trigger nor charger", inputs),
        Group("alarm", "IC pins", "" if fallen else "none fell", fallen),
        Group("control", "Outputs", "", [*controls, pd_n] if pd_n.bars else controls),
    ]
