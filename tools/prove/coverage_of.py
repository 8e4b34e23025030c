"""The firmware's branch coverage, from the tests that are aimed at it."""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from prove.firmware import DECIDING, ROOT

_SYSTEM_TESTS = (
    "app",
    "app_log",
    "black_box",
    "board_variants",
    "console",
    "gauge",
    "lights",
    "link",
    "link_files",
    "monitor",
    "on_demand",
    "resets",
    "stored_state",
    "trial",
)
_LEAST_PERCENT = 95


class Coverage(NamedTuple):
    deciding: float  # in percent, of lines and branches
    whole: float
    problems: list[str]


def measure() -> Coverage:
    tests = ["host_tests/unit", *(f"host_tests/system/test_{name}.py" for name in _SYSTEM_TESTS)]
    with TemporaryDirectory() as folder:
        report = Path(folder, "coverage.json")
        options = ["-q", "-m", "not slow", "--cov=firmware", "--cov-branch", f"--cov-report=json:{report}"]
        done = subprocess.run(
            [sys.executable, "-m", "pytest", *options, *tests],
            cwd=ROOT,
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode:
            return Coverage(0, 0, [f"the tests fail:\n{done.stdout[-2000:]}"])
        found = json.loads(report.read_text(encoding="utf-8"))
    percent = {Path(name).stem: file["summary"]["percent_covered"] for name, file in found["files"].items()}
    whole = found["totals"]["percent_covered"]
    problems = [
        f"{name}.py has {percent[name]:.1f} % coverage, not 100" for name in DECIDING if percent[name] < 100
    ]
    problems += [f"the firmware has {whole:.1f} % coverage, not {_LEAST_PERCENT}"] * (whole < _LEAST_PERCENT)
    return Coverage(min(percent[name] for name in DECIDING), whole, problems)
