"""The current-sense amplifier's scale and limits, read from the running firmware."""

from typing import NamedTuple

from packwarden_tools.board.scales import FULL_SCALE_COUNTS, RAIL_COUNTS
from packwarden_tools.common.files import InputError
from packwarden_tools.device.snapshot import Calibration
from packwarden_tools.factory.pack_under_test import PackUnderTest

_CONSTANTS = (
    "import sys\nboard = sys.modules['packwarden.board']\nanswer = [board.CURRENT, board.OVERCURRENT]"
)


class Amplifier(NamedTuple):
    amps_per_code: float
    zero_code: float
    zero_within_a: float
    limits_a: tuple[float, ...]  # signed

    def amps(self, code: float) -> float:
        return (code - self.zero_code) * self.amps_per_code


def amplifier_of(pack: PackUnderTest) -> Amplifier | None:
    match pack.link.ask(_CONSTANTS):
        case [[_, int(scale_ma), int(zero), int(bound)], list() | None as limits]:
            amps_per_count = scale_ma / 2048 / 1000
            limits_a = (-limits[0] / 1000, limits[2] / 1000) if limits else ()
            return Amplifier(8 * amps_per_count, zero / 8, abs(bound * amps_per_count), limits_a)
    return None


def check_range(new: Calibration, amplifier: Amplifier) -> None:
    rails = (RAIL_COUNTS / 8, (FULL_SCALE_COUNTS - RAIL_COUNTS) / 8)
    low, high = sorted((amplifier.amps(code) - new.current_zero_a) * new.current_gain for code in rails)
    for limit_a in amplifier.limits_a:
        if not low < limit_a < high:
            raise InputError(
                f"so corrected, the current's input would end at {low:.1f} and {high:+.1f} A, short of its "
                f"limit of {limit_a:+g} A; fix the amplifier"
            )
