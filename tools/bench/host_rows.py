"""The figures that need no emulated chip, each against its bar."""

from pathlib import Path
from tempfile import TemporaryDirectory

import fleets
import logs
import simulator
import wear
from packwarden_tools.sim.runtimes.wasm.findings import AllocationError
from packwarden_tools.sim.scenario.heap import heap_use
from packwarden_tools.sim.scenario.script import shipped_scenarios
from rows import Row
from subjects import BOARD


def simulator_speed() -> list[Row]:
    speeds, shelf_s = list(simulator.speeds()), simulator.year_on_the_shelf_s()
    return [
        Row("simulator, × real time", f"{min(speeds):.0f} to {max(speeds):.0f}", "≥ 100", min(speeds) >= 100),
        Row("a year on the shelf", f"{shelf_s:.1f} s", "< 5 s", shelf_s < 5),
    ]


def reading_speed() -> list[Row]:
    with TemporaryDirectory() as folder:
        log = Path(folder, "log.csv")
        tenth, whole = (
            logs.cost("replay", logs.write_log(log, rows), "--inspect") for rows in (10**5, 10**6)
        )
    shown, met = (
        f"{whole.seconds:.1f} s, {whole.megabytes:.0f} MB",
        whole.seconds < 10 and whole.megabytes < 300,
    )
    ratio = whole.seconds / tenth.seconds
    return [
        Row("a measured log of a million rows read", shown, "< 10 s, 300 MB", met),
        Row("  that time, over a tenth of the rows'", f"{ratio:.1f}", "≤ 12", ratio <= 12),
    ]


def fleet_speed() -> list[Row]:
    def cost(packs: int, log_files: int) -> logs.Cost:
        with TemporaryDirectory() as folder:
            fleet = fleets.write_fleet(Path(folder, "dumps"), packs, log_files)
            return logs.cost("fleet", fleet, "--report", Path(folder, "fleet.html"))

    def shown(found: logs.Cost) -> str:
        return f"{found.seconds:.1f} s, {found.megabytes:.0f} MB"

    full, few, many = cost(1000, fleets.FULL_LOG_FILES), cost(1000, 4), cost(10_000, 4)
    in_step = many.seconds <= 10 * few.seconds and many.megabytes <= 10 * few.megabytes
    return [
        Row("a fleet of 1,000 dumps, each with a full log", shown(full), "< 60 s", full.seconds < 60),
        Row("  the same with an eighth of that log", shown(few)),
        Row("  10,000 of those", shown(many), "≤ 10 times", in_step),
    ]


def report_size() -> list[Row]:
    with TemporaryDirectory() as folder:
        log, report = logs.write_log(Path(folder, "log.csv"), 10**6), Path(folder, "report.html")
        logs.cost("replay", log, "--board", BOARD, "--report", report)
        size, kept = report.stat().st_size / 1e6, logs.PEAK in report.read_text(encoding="utf-8")
    shown = f"{size:.2f} MB; {'kept' if kept else 'lost'}"
    return [
        Row("the report on a million rows; a peak of one row", shown, "< 10 MB; kept", size < 10 and kept)
    ]


def flash_life(demand: str) -> list[Row]:
    a_day, years = wear.measure(demand)
    shown = f"{a_day:,.0f}; {years:.0f} years"
    return [Row(f"erases a day, and life: {demand}", shown, "≥ 10 years", years >= 10)]


def heap_in_scenarios() -> list[Row]:
    """Through every shipped scenario, on MicroPython with 31-bit integers and the heap locked."""
    try:
        use = heap_use(*shipped_scenarios())
    except AllocationError as error:
        return [Row(str(error), "", "0 B", False)]
    what = f"heap used in {use.ticks:,} ticks of the shipped scenarios"
    return [Row(what, f"{use.allocated_bytes} B", "0 B", use.allocated_bytes == 0)]
