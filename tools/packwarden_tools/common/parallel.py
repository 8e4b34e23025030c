"""Work on every core."""

import os
import signal
from collections.abc import Callable, Iterable, Iterator
from multiprocessing import Pool
from typing import TypeVar

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")


def on_every_core(
    do: Callable[[_Job], _Result], jobs: Iterable[_Job], at_a_time: int = 1
) -> Iterator[_Result]:
    """The results, in order. Only this process takes a Ctrl-C, and it ends the others."""
    with Pool(os.cpu_count(), signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield from pool.imap(do, jobs, at_a_time)
