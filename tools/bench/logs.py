"""How long a measured log takes to read, in how much memory, and how large its report is."""

import math
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

PACKWARDEN = [sys.executable, "-c", "from packwarden_tools.cli import main; main()"]
PEAK = "-13.7"  # in A, in one row


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def write_log(path: Path, rows: int) -> Path:
    """A hundred rows a second, in a slow shape to read: h:mm:ss, decimal commas and a column of states."""
    with path.open("w", encoding="cp1252") as file:
        file.write("Record;Step Type;Test Time;Current (mA);Voltage (V);T1 (°C);T2 (°C);Capacity (Ah)\n")
        for row in range(rows):
            minutes, seconds = divmod(row / 100, 60)
            amps = -float(PEAK) if row == rows // 3 + 250 else 2 + math.sin(row / 70)
            cells = f"{1000 * amps:.1f};{3.9 - 0.03 * amps:.4f};{25 + row / rows:.2f};24.50;{row / 2e5:.5f}"
            clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
            file.write(f"{row};CC_DChg;{clock};{cells}\n".replace(".", ","))
    return path


def cost(*arguments: object) -> Cost:
    """Of the whole command, its start included."""
    started = time.perf_counter()
    process = subprocess.Popen([*PACKWARDEN, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"packwarden {arguments} failed")
    kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return Cost(time.perf_counter() - started, kilobytes / 1000)
