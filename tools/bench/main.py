"""Every figure that has a bar. Exits 1 if one is missed. A runtime that is not installed is named."""

import platform
import sys
from argparse import ArgumentParser
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import chip_rows
import host_rows
import wear
from packwarden_tools.common import files
from rows import Job, Row
from subjects import BOARD

_TIMED: dict[str, list[Job]] = {
    "speed": [host_rows.simulator_speed, host_rows.reading_speed],
    "fleet": [host_rows.fleet_speed],
}
_ON_THE_HOST: dict[str, list[Job]] = {
    "scenarios": [host_rows.heap_in_scenarios],
    "report": [host_rows.report_size],
    "wear": [partial(host_rows.flash_life, demand) for demand in wear.DEMANDS],
}
_SECTIONS = (*_TIMED, *_ON_THE_HOST, "edges", "hang", "start", "tick", "link", "heap", "app")


def _measure(job: Job) -> list[Row]:
    try:
        return job()
    except files.InputError as error:
        return [Row(f"NOT MEASURED. {error}", "")]


def _show(rows: list[Row]) -> bool:
    """Return whether all have met their bars."""
    print(*rows, sep="\n", flush=True)
    return all(row.met for row in rows)


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(_SECTIONS)}; by default all")
    parser.add_argument("--board", help=f"a name or path; by default {BOARD}, and every shipped one's tick")
    parser.add_argument("--edges", type=int, default=200, help="in each condition; by default 200")
    parser.add_argument("--jobs", type=int, help="processes at once; by default one for each core")
    options = parser.parse_args()
    chosen, board = options.sections or _SECTIONS, options.board or BOARD
    if unknown := [name for name in chosen if name not in _SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}; use any of {', '.join(_SECTIONS)}")
    if options.edges < 1 or (options.jobs is not None and options.jobs < 1):
        parser.error("--edges and --jobs must be 1 or more")
    try:
        ticking = [board] if options.board else list(files.shipped(files.BOARDS))
        on_the_chip = chip_rows.sections(board, ticking, options.edges)
    except files.InputError as error:
        parser.error(str(error))

    met = _show([Row("", "Packwarden", "bar", True, "hard interrupt", "10 ms polling")])
    if timed := [job for name in _TIMED if name in chosen for job in _TIMED[name]]:
        # These go by the wall clock, so nothing may run beside them.
        print(f"CPython {platform.python_version()} on {platform.machine()}, by the wall clock")
        for job in timed:
            met &= _show(_measure(job))
    groups = {
        "In the simulator": _ON_THE_HOST,
        f"{board} on the emulated RP2040 at 125 MHz, in emulated time; {options.edges} edges in each "
        "condition, and a tenth for the plain programs": on_the_chip,
        "The same chip with examples/vacuum and its app": chip_rows.with_the_example(options.edges),
    }
    with ProcessPoolExecutor(options.jobs) as pool:
        begun = {
            title: [pool.submit(_measure, job) for name in group if name in chosen for job in group[name]]
            for title, group in groups.items()
        }
        for title, futures in begun.items():
            if futures:
                print(title, flush=True)
            for future in futures:
                met &= _show(future.result())
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
