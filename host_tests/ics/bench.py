"""One protection IC on a bench: the test sets its pins and the clock, and reads its outputs.

Expected values in these tests are typed from the datasheets. None comes from the catalog.
"""

import pytest

from packwarden_tools.common.curves import NtcCurve
from packwarden_tools.ics import PARTS, Circuit, Inputs, Readings, make_protector

PT6007V = "PT6007VETS8-AA"
PT6005_AA = "PT6005ESSX-AA"
PT6005_AB = "PT6005ESSX-AB"
PT6005S = (PT6005_AA, PT6005_AB)
ALL_PARTS = (PT6007V, *PT6005S)

every_part = pytest.mark.parametrize("part", ALL_PARTS)
every_pt6005 = pytest.mark.parametrize("part", PT6005S)
every_corner = pytest.mark.parametrize("corner", ["min", "typ", "max"])
both_ways = pytest.mark.parametrize("yes", [False, True])

# Semitec 103AT.
NTC = NtcCurve(
    {
        -25: 86430, -20: 67770, -15: 53410, -10: 42470, -5: 33900, 0: 27280, 5: 22050, 10: 17960,
        25: 10000, 40: 5827, 45: 4911, 50: 4160, 55: 3536, 60: 3020, 65: 2588, 70: 2228, 75: 1924,
        80: 1668, 85: 1451,
    }.items()
)  # fmt: skip

# These set DOT to 70 °C and COT to 50 °C exactly, and so CUT to −2 °C.
COMPONENTS = {"r1_ohm": 9 * 2228, "r2_ohm": 4.75 * 4160, "c_covt_f": 100e-9, "c_cuvt_f": 100e-9}

HAIR_V = 1e-5
HAIR_C = 0.1
LOAD_A = 5.0
WORKING_V = 0.02  # On CS: above V_DSG and below every over-current level.
SETTLE_S = 5.0  # Longer than any delay with 100 nF, except the one before sleep.


def corners(low, typical, high):
    return {"min": low, "typ": typical, "max": high}


def circuit(part, **changes):
    family, thresholds = PARTS[part]
    return Circuit(**{"family": family, "thresholds": thresholds, "ntc": NTC, **COMPONENTS, **changes})


class Bench:
    """Starts at time zero with healthy cells, no load, no charger and every control pin permitting."""

    def __init__(self, part, corner="typ", *, powered=True, components=None, **readings):
        self.ic = make_protector(circuit(part, **components or {}), corner, Readings(**readings))
        self.now_us = 0
        self.two_loops = part == PT6007V
        self.inputs = Inputs(
            cells_v=[3.6] * (7 if self.two_loops else 5),
            control_v={"PD_N": 5.0, "nDCTL1": 0.0, "nDCTL2": 0.0} if self.two_loops else {"DCTL": 18.0},
        )
        self.set(vcc_v=18.0 if powered else 0.0)

    @property
    def discharge(self):
        """The state of every discharge gate, for the protections that treat both loops alike."""
        assert self.ic.dsg2 == (self.ic.dsg1 and self.two_loops)
        return self.ic.dsg1

    def outputs(self):
        return self.ic.chg, self.ic.dsg1, self.ic.dsg2, self.ic.alarms, self.ic.active

    def set(self, **inputs):
        for name, value in inputs.items():
            setattr(self.inputs, name, value)
        self.ic.update(self.now_us, self.inputs)
        assert self.ic.deadline_us > self.now_us
        return self

    def pins(self, **volts):
        self.inputs.control_v.update(volts)
        return self.set()

    def cell(self, volts, index=2):
        self.inputs.cells_v[index] = volts
        return self.set()

    def temperature(self, temp_c):
        return self.set(ts_ohm=NTC.ohms(temp_c))

    def draw(self, cs1_v=WORKING_V):
        return self.set(cs1_v=cs1_v, load_a=LOAD_A)

    def stall(self):
        """The current stops, as when DSG opens, but the load stays connected."""
        return self.set(cs1_v=0.0, load_a=LOAD_A)

    def unload(self):
        return self.set(cs1_v=0.0, load_a=0.0)

    def wait(self, seconds=SETTLE_S):
        """Go from deadline to deadline, checking that nothing changes ahead of one."""
        end_us = self.now_us + round(seconds * 1e6)
        while self.now_us < end_us:
            before = self.outputs()
            self.now_us = min(self.ic.deadline_us, end_us) - 1
            assert self.set().outputs() == before
            self.now_us += 1
            self.set()
        return self

    def expect_after(self, seconds, name):
        """`name` must start to hold after `seconds`, and not a microsecond sooner."""
        assert name not in self.wait(seconds - 1e-6).ic.active
        assert name in self.wait(1e-6).ic.active
        return self
