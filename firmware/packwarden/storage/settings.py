"""What is set once for each pack, and that an update keeps: its serial number and its calibration."""

import struct

from packwarden import board
from packwarden.storage import records

_LAYOUT = "<hhhhh"
_MOST_SERIAL = 32
_MOST_GAIN = 500  # parts per 10,000
_MOST_OFFSET_DECIDEGC = 50
_MOST_ZERO_MA = 1000
_BOUNDS = (_MOST_GAIN, _MOST_GAIN, _MOST_OFFSET_DECIDEGC, _MOST_OFFSET_DECIDEGC, _MOST_ZERO_MA)


class Settings:
    """`calibration` is what to add to the voltage's and the current's scale and to each thermistor, and then
    what the current's input reads at rest."""

    def __init__(self, damage: "list[str]") -> None:
        self.serial: "str | None" = None
        self.calibration: "tuple[int, ...]" = (0, 0, 0, 0, 0)
        self.calibration_lost = False
        try:
            self._load_serial()
        except ValueError as error:
            damage.append(str(error))
        try:
            self._load_calibration()
        except ValueError as error:
            self.calibration_lost = True
            damage.append(str(error))

    def _load_serial(self) -> None:
        payload = records.load(records.SERIAL)
        if payload is not None:
            self.serial = _checked_serial("".join(chr(byte) for byte in payload))

    def _load_calibration(self) -> None:
        payload = records.load(records.CALIBRATION, struct.calcsize(_LAYOUT))
        if payload:
            calibration = struct.unpack_from(_LAYOUT, payload)
            if any(abs(trim) > bound for trim, bound in zip(calibration, _BOUNDS)):
                raise ValueError(f"{records.FOLDER}/calibration is out of bounds")
            self.calibration = calibration

    def calibration_in_words(self) -> str:
        trims = self.calibration
        offsets = ", ".join(f"{trim / 10:+.1f} C" for trim in trims[2 : 2 + len(board.THERMISTORS)])
        zero = f", zero {trims[4] / 1000:+.3f} A" if trims[4] else ""
        return (
            f"voltage x {1 + trims[0] / 10_000:.4f}, current x {1 + trims[1] / 10_000:.4f}, {offsets}{zero}"
        )

    def set_serial(self, serial: str) -> None:
        records.save(records.SERIAL, _checked_serial(serial).encode())
        self.serial = serial

    def set_calibration(
        self, voltage_gain: float, current_gain: float, offsets_c: "tuple[float, ...]", zero_a: float
    ) -> None:
        """The readings take it up at the next start, where each limit is judged anew."""
        if not isinstance(offsets_c, (tuple, list)) or len(offsets_c) > len(board.THERMISTORS):
            example = [0.5] * len(board.THERMISTORS)
            raise ValueError(f"temp_offsets_c is {offsets_c}; give one for each thermistor, as in {example}")
        calibration = tuple(
            [_trim("voltage_gain", voltage_gain, 1, 10_000, _MOST_GAIN)]
            + [_trim("current_gain", current_gain, 1, 10_000, _MOST_GAIN)]
            + [_trim("an offset", c, 0, 10, _MOST_OFFSET_DECIDEGC) for c in (list(offsets_c) + [0, 0])[:2]]
            + [_trim("current_zero_a", zero_a, 0, 1000, _MOST_ZERO_MA)]
        )
        records.save(records.CALIBRATION, struct.pack(_LAYOUT, *calibration))
        self.calibration = calibration
        self.calibration_lost = False


def _checked_serial(serial: str) -> str:
    plain = isinstance(serial, str) and all(" " <= character <= "~" for character in serial)
    if not plain or not 0 < len(serial) <= _MOST_SERIAL or serial != serial.strip():
        remedy = "give 1 to 32 ASCII characters, in quotes, with no space at either end"
        raise ValueError(f"the serial number is {repr(serial)}; {remedy}")
    return serial


def _trim(name: str, value: float, nominal: int, steps: int, most: int) -> int:
    if not isinstance(value, (int, float)) or not abs(value - nominal) * steps < most + 0.5:
        bounds = f"{nominal - most / steps:g} to {nominal + most / steps:g}"
        raise ValueError(f"{name} is {repr(value)}; give {bounds}. Any more is a wrong part: mend the board")
    return round((value - nominal) * steps)
