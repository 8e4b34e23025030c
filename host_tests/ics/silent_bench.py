"""The bench for the ICs that have no alarm or control pins.

Expected values in these tests are typed from the datasheets. None comes from the catalog.
"""

import tomllib

from ics.bench import COMPONENTS, HAIR_V, NTC, Bench
from packwarden_tools.common.curves import NtcCurve
from packwarden_tools.common.files import BOARDS
from packwarden_tools.ics import (
    PARTS,
    Inputs,
    ProgrammedCircuit,
    Readings,
    ScanningCircuit,
    SingleCellCircuit,
    make_protector,
)

PT6003_AA = "PT6003ETSP-AA"
PT6003_AB = "PT6003ETSP-AB"
PT6302S_AA = "PT6302SESOH-AA"
PT6302S_AB = "PT6302SESOH-AB"
PT11FEP = "PT11FEP"

NTC_100K = NtcCurve(
    tomllib.loads((BOARDS / "thermistors/generic-100k-b3950.toml").read_text("utf-8"))["table"]
)

ALL_OFF = (False, False, set())
ALL_ON = (True, True, set())
ASLEEP = (True, False, {"CUV", "SLEEP"})

# Each family's cell count, kind of circuit and components.
_FITTED = {
    "PT6003": (3, ProgrammedCircuit, {"ntc": NTC, **COMPONENTS}),
    "PT6302S": (2, ScanningCircuit, {"ntc": NTC_100K}),
    "PT11FEP": (1, SingleCellCircuit, {}),
}


class SilentBench(Bench):
    """Starts at time zero with healthy cells at 25 °C, no load and no charger."""

    def __init__(self, part, corner="typ", *, powered=True, components=None, **readings):
        family, thresholds = PARTS[part]
        cells, kind, fitted = _FITTED[family.name]
        self.circuit = kind(**{"family": family, "thresholds": thresholds, **fitted, **(components or {})})
        self.ic = make_protector(self.circuit, corner, Readings(**readings))
        self.now_us = 0
        self.ntc = fitted.get("ntc", NTC)
        self.inputs = Inputs(cells_v=[3.6] * cells, ts_ohm=self.ntc.ohms(25))
        self.set(vcc_v=3.6 * cells if powered else 0.0)

    def outputs(self):
        return self.ic.chg, self.ic.dsg1, self.ic.active

    def cell(self, volts, index=0):
        return super().cell(volts, index)

    def temperature(self, temp_c):
        return self.set(ts_ohm=self.ntc.ohms(temp_c))

    def charge(self, cs1_v=-0.02):
        return self.set(cs1_v=cs1_v, charger=True)

    def expect_end_after(self, seconds, name):
        """`name` must stop holding after `seconds`, and not a microsecond sooner."""
        assert name in self.wait(seconds - 1e-6).ic.active
        assert name not in self.wait(1e-6).ic.active
        return self

    def expect_levels(self, name, put, trip, release=None, *, sign=+1, hair=HAIR_V):
        """`name` trips just beyond `trip` and ends just past `release`. `sign` points towards danger."""
        put = getattr(self, put)
        assert name not in put(trip - sign * hair).wait(3).ic.active
        assert name in put(trip + sign * hair).wait(3).ic.active
        if release is not None:
            assert name in put(release + sign * hair).wait(3).ic.active
            assert name not in put(release - sign * hair).wait(3).ic.active
        return self
