"""Every figure that has a bar. Exits 1 if one is missed. A runtime that is not installed is named."""

import platform
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple, TypeVar

import chip
import link
import logs
import simulator
import wear
from packwarden_tools.common.files import InputError
from packwarden_tools.sim.runtimes import node
from packwarden_tools.sim.runtimes.rp2040.pico import Pico
from packwarden_tools.sim.runtimes.wasm.findings import AllocationError
from packwarden_tools.sim.scenario.heap import heap_use
from packwarden_tools.sim.scenario.script import shipped_scenarios
from subjects import BOARD, GATE_BOARD, subject

Figure = TypeVar("Figure")

LONGEST_TICK_MS = 5
LEAST_FREE_KB = 100


class Row(NamedTuple):
    what: str
    ours: str
    polling: str
    bar: str
    met: bool


def both(measure: Callable[[Pico, bool], Figure], with_collector: bool = False) -> list[Figure]:
    """Packwarden's figure, then the polling loop's."""
    figures = []
    for polling in (False, True):
        with subject(polling, with_collector) as pico:
            figures.append(measure(pico, polling))
    return figures


def on_cpython() -> Iterator[Row]:
    speeds = list(simulator.speeds())
    yield Row(
        "simulator, × real time", f"{min(speeds):.0f} to {max(speeds):.0f}", "", "≥ 100", min(speeds) >= 100
    )
    shelf_s = simulator.year_on_the_shelf_s()
    yield Row("a year on the shelf", f"{shelf_s:.1f} s", "", "< 5 s", shelf_s < 5)
    for demand in wear.DEMANDS:
        a_day, years = wear.measure(demand)
        yield Row(
            f"erases a day, and life: {demand}",
            f"{a_day:,.0f}; {years:.0f} years",
            "",
            "≥ 10 years",
            years >= 10,
        )


def on_logs() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        log, report = Path(folder, "log.csv"), Path(folder, "report.html")
        tenth, whole = (
            logs.cost("replay", logs.write_log(log, rows), "--inspect") for rows in (10**5, 10**6)
        )
        shown = f"{whole.seconds:.1f} s, {whole.megabytes:.0f} MB"
        yield Row(
            "a million rows read", shown, "", "< 10 s, 300 MB", whole.seconds < 10 and whole.megabytes < 300
        )
        ratio = whole.seconds / tenth.seconds
        yield Row("that time, over a tenth of the rows'", f"{ratio:.1f}", "", "≤ 12", ratio <= 12)
        logs.cost("replay", log, "--board", BOARD, "--report", report)
        size, kept = report.stat().st_size / 1e6, logs.PEAK in report.read_text(encoding="utf-8")
        shown = f"{size:.2f} MB; {'kept' if kept else 'lost'}"
        yield Row("its report; a peak of one row", shown, "", "< 10 MB; kept", size < 10 and kept)


def on_micropython() -> Iterator[Row]:
    use = heap_use(*shipped_scenarios())
    what = f"heap used in {use.ticks:,} ticks and {use.interrupts:,} interrupts"
    yield Row(what, f"{use.allocated_bytes} B", "", "0 B", use.allocated_bytes == 0)


def latency(during: str) -> Row:
    ours, theirs = both(lambda pico, _: list(chip.latencies_us(pico, during)), with_collector=True)
    shown = [f"{median(figures):,.0f} / {max(figures):,.0f} µs" for figures in (ours, theirs)]
    if during == "tick":
        shown[1] = ""  # The polling loop has none.
    met = median(ours) <= 50 and max(ours) <= 150
    return Row(f"edge to block, median / worst: {during}", shown[0], shown[1], "≤ 50 / 150 µs", met)


def pulses(erasing: bool) -> Row:
    ours, theirs = both(lambda pico, _: chip.pulses_lost(pico, erasing))
    what = f"100 µs pulses lost, of {chip.EDGES}" + (", in a 400 ms erase" if erasing else "")
    return Row(what, str(ours), str(theirs), "0", ours == 0)


def flood(traffic: str) -> Iterator[Row]:
    with subject(polling=False) as pico:
        seen = link.under_flood(pico, traffic)
    shown = f"{seen.ticks_a_second:.0f}; {seen.worst_tick_us / 1000:.2f}; {seen.worst_block_us:.0f}"
    ticks_well = round(seen.ticks_a_second) == 50 and seen.worst_tick_us <= 1000 * LONGEST_TICK_MS
    bar, met = f"50; ≤ {LONGEST_TICK_MS}; ≤ 150", ticks_well and seen.worst_block_us <= 150
    yield Row(f"ticks a s; tick, ms; block, µs: {traffic}", shown, "", bar, met)
    yield Row("  longest gap between ticks, with a collection", f"{seen.longest_gap_ms} ms", "", "", True)


def on_rp2040() -> Iterator[Row]:
    if remedies := node.missing("rp2040js"):
        raise InputError("; ".join(remedies))
    yield from map(latency, ("idle", "tick", "collection"))
    yield from map(pulses, (False, True))

    (permitted, ticks), (theirs, _) = both(lambda pico, polling: chip.chatter(pico, not polling))
    yield Row("20 kHz chatter: time permitted", f"{permitted:.0%}", f"{theirs:.0%}", "0%", permitted == 0)
    yield Row("20 kHz chatter: ticks a second, by the REPL", str(ticks), "", "50", ticks >= 50)

    for traffic in link.FLOODS:
        yield from flood(traffic)

    for board, tour, label in (
        (BOARD, chip.ONE_AT_A_TIME, "faults in turn"),
        (BOARD, chip.ALL_AT_ONCE, "all faults at once"),
        (GATE_BOARD, chip.GATE_TRIPS, f"gate trips, on {GATE_BOARD}"),
    ):
        with subject(polling=False, board=board) as pico:
            worst_us, gap_ms = chip.worst_tick_us_and_gap_ms(pico, tour)
        bar, met = f"≤ {LONGEST_TICK_MS} ms", worst_us <= 1000 * LONGEST_TICK_MS
        yield Row(f"worst tick: {label}", f"{worst_us / 1000:.2f} ms", "", bar, met)
        yield Row("  longest gap between ticks, with its writes", f"{gap_ms} ms", "", "", True)
    with subject(polling=False) as pico:
        mean_us, worst_us, grown = chip.black_box_at_work(pico)
    yield Row("black box after each tick, mean / worst", f"{mean_us} / {worst_us:,} µs", "", "", True)
    yield Row("  its garbage, with nothing to log", f"{grown} B", "", "0 B", grown == 0)

    with subject(polling=False, new=True) as pico, subject(polling=True) as theirs_pico:
        new_ms, theirs_ms = chip.first_permit_ms(pico), chip.first_permit_ms(theirs_pico)
    with subject(polling=False) as pico:
        aged_ms = max(chip.first_permits_as_it_ages_ms(pico))
    shown, met = f"{new_ms:.0f} / {aged_ms:.0f} ms", max(new_ms, aged_ms) <= 350
    yield Row(
        "power-on to first permit: new / worst with a full log", shown, f"{theirs_ms:.0f} ms", "≤ 350 ms", met
    )
    ours_kb, theirs_kb = (free / 1024 for free in both(chip.free_heap_bytes))
    bar, met = f"≥ {LEAST_FREE_KB} KB", ours_kb >= LEAST_FREE_KB
    yield Row("free heap", f"{ours_kb:.1f} KB", f"{theirs_kb:.1f} KB", bar, met)


def show(row: Row) -> None:
    verdict = "" if row.met else "MISSED"
    print(f"  {row.what:54}{row.ours:>16}{row.polling:>20}{row.bar:>16}  {verdict}".rstrip(), flush=True)


def main() -> int:
    show(Row("", "Packwarden", "10 ms polling", "bar", True))
    missed = False
    for title, rows in (
        (f"CPython {platform.python_version()} on {platform.machine()}, by the wall clock", on_cpython),
        ("A measured log, by the wall clock", on_logs),
        (
            "MicroPython with 31-bit integers and the heap locked, through every shipped scenario",
            on_micropython,
        ),
        (f"{BOARD} with a full log, on the emulated RP2040 at 125 MHz, in emulated time", on_rp2040),
    ):
        print(title)
        try:
            for row in rows():
                show(row)
                missed |= not row.met
        except AllocationError as error:
            print(f"  MISSED. {error}")
            missed = True
        except InputError as error:
            print(f"  NOT MEASURED. {error}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
