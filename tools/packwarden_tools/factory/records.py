"""The end-of-line records: a JSON record for each pack, and a row for each test in the batch's CSV file."""

import csv
import json
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import quote

from packwarden_tools.common import files
from packwarden_tools.device.snapshot import Snapshot
from packwarden_tools.factory.steps import Step, verdict

VERSION = 1
_DEEPEST = 20  # Far deeper than a record with its earlier tests.
_FIGURES = {
    "voltage_v": ("voltage", "voltage_v"),
    "temp_c": ("thermistor", "temp_c"),
    "voltage_error_v": ("voltage accuracy", "error_v"),
    "temp_error_c": ("thermistor accuracy", "error_c"),
    "current_error_a": ("current accuracy", "error_a"),
}
_COLUMNS = ["time", "serial", "verdict", "failed", "untested", "board", "release", "chip", *_FIGURES]

Record = dict[str, Any]


def record_of(serial: str, chip: str | None, now: Snapshot, steps: list[Step]) -> Record:
    return {
        "version": VERSION,
        "time": datetime.now().astimezone().isoformat(timespec="seconds"),
        "serial": serial,
        "chip": chip,
        "verdict": verdict(steps),
        "board": now.board,
        "release": now.release,
        "tools": version("packwarden"),
        "calibration": now.calibration.model_dump() if now.calibration else None,
        "steps": [vars(step) for step in steps],
    }


class Records:
    """The constructor checks that a record can be written, so a test never starts in vain."""

    def __init__(self, folder: Path, serial: str, chip: str | None) -> None:
        self.path = folder / f"{quote(serial, safe='')}.json"
        self.batch = folder / "batch.csv"
        self._earlier = self._earlier_tests(serial, chip)
        with files.writing(self.batch):
            self.batch.open("a").close()
        self._batch_format()

    def add(self, record: Record) -> None:
        """A pack that is tested again keeps its earlier tests, in the same record."""
        whole = json.dumps(record | {"earlier": self._earlier}, indent=2)
        files.write_atomically(self.path, f"{whole}\n".encode())
        text, separator, names = self._batch_format()
        row = _row(record, decimal_mark="," if separator == ";" else ".")
        with files.writing(self.batch), self.batch.open("a", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, names, delimiter=separator, extrasaction="ignore")
            if not text:
                writer.writeheader()
            elif not text.endswith("\n"):
                file.write("\r\n")
            writer.writerow(row)

    def _earlier_tests(self, serial: str, chip: str | None) -> list[Record]:
        if not self.path.exists():
            return []
        try:
            last = json.loads(files.read_text(self.path))
            if _depth(last) > _DEEPEST:  # It may be read, and yet be too deep to write back.
                raise ValueError
            earlier, whose = [*last.pop("earlier"), last], (last["serial"], last["chip"])
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise files.InputError(f"{self.path}: this is no selftest record; move it away") from None
        if whose != (serial, chip):
            raise files.InputError(
                f"{self.path}: the serial number {whose[0]!r} was given to another pack, whose chip is "
                f"{whose[1]}; choose another. If this pack has a new MCU, move that record away"
            )
        return earlier

    def _batch_format(self) -> tuple[str, str, list[str]]:
        """The batch file's text, separator and columns, which a spreadsheet may have changed."""
        text = files.read_text(self.batch)
        if not text:
            return "", ",", _COLUMNS
        with files.reading(self.batch):
            wide = files.encoding_of(self.batch.read_bytes(), self.batch).startswith("utf-16")
        for separator in "" if wide else ",;\t":
            names = next(csv.reader([text.partition("\n")[0]], delimiter=separator), [])
            if {"serial", "verdict"} <= set(names):
                return text, separator, names
        raise files.InputError(
            f"{self.batch}: it is no CSV file with a serial and a verdict; move it away, or give --out"
        )


def _depth(value: object) -> int:
    depth, level = 0, [value]
    while containers := [item for item in level if isinstance(item, dict | list)]:
        level = [
            inner for item in containers for inner in (item.values() if isinstance(item, dict) else item)
        ]
        depth += 1
    return depth


def _row(record: Record, decimal_mark: str) -> dict[str, object]:
    steps = {step["name"]: step for step in record["steps"]}
    figures = {
        column: steps.get(name, {}).get("measured", {}).get(key, "")
        for column, (name, key) in _FIGURES.items()
    }
    return record | {
        "failed": " / ".join(f"{name}: {step['fault']}" for name, step in steps.items() if step["fault"]),
        "untested": " / ".join(name for name, step in steps.items() if step["result"] == "untested"),
        **{column: str(value).replace(".", decimal_mark) for column, value in figures.items()},
    }
