"""The plots and lanes of the seconds before a serious fault."""

from collections.abc import Iterator
from typing import NamedTuple

from packwarden_tools.blackbox import Event, Sample, words
from packwarden_tools.blackbox.events import ALARMS, GATES, PATHS
from packwarden_tools.common.prose import figure
from packwarden_tools.report.lanes import Group, Lane, intervals
from packwarden_tools.report.plots import Curve, Plot, Scale

HEIGHT = 96
_LEAST_S = 10.0
_AFTER = 0.03  # The axis goes this much past the fault, to show the outputs that it left.


class Chart(NamedTuple):
    event: Event
    start_s: float
    fault_x: float  # on the time axis
    end_s: float
    plots: list[Plot]
    groups: list[Group]


def chart(event: Event) -> Chart:
    samples = [*event.history, event.readings]
    times_s = [round(sample.t_s, 3) for sample in samples]
    before_s = max(_LEAST_S, -times_s[0])
    end_s = round(_AFTER * before_s, 3)
    plots, groups = list(_plots(samples, times_s)), _groups(samples, times_s, end_s)
    return Chart(event, -before_s, times_s[-1], end_s, plots, groups)


def _plots(samples: list[Sample], times_s: list[float]) -> Iterator[Plot]:
    for title, unit, least_reach, values in (
        ("Pack voltage", "V", 1.1, [s.pack_v for s in samples]),
        ("Current", "A", 2.4, [s.current_a for s in samples]),
        ("Thermistor 1", "°C", 4.6, [s.temps_c[0] for s in samples]),
        ("Thermistor 2", "°C", 4.6, [s.temps_c[1] for s in samples]),
    ):
        if not (valid := [value for value in values if value is not None]):
            continue
        low, high = min(valid), max(valid)
        margin = max(0.1 * (high - low), (least_reach - (high - low)) / 2)
        last = "no valid reading" if values[-1] is None else f"{figure(values[-1])} {unit}"
        note = f"{figure(low)} to {figure(high)} {unit}; {last} at the fault"
        yield Plot(title, note, Curve(unit, Scale(low - margin, high + margin), times_s, [values]))


def _groups(samples: list[Sample], times_s: list[float], end_s: float) -> list[Group]:
    """An alarm fell at some time since the sample before. A level is taken to last until the next."""
    since, until = [times_s[0], *times_s], [*times_s, end_s]

    def lane(name: str, note: str, edges_s: list[float], states: list[bool]) -> Lane:
        return Lane(name, note, intervals(zip(edges_s, states, strict=False), edges_s[-1]))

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
