"""The shape of the PT6302S's figures, and its levels. It has no R1, R2 or capacitors, and no CUT."""

from dataclasses import asdict, dataclass

from packwarden_tools.common.curves import NtcCurve
from packwarden_tools.ics.family import Corner, MultiCellFamily, Spread, Thresholds


@dataclass(frozen=True)
class ScanningThresholds(Thresholds):
    """The factory also sets what other ICs leave to resistors and capacitors."""

    pdoc2_delay_s: float
    cot_c: float
    dot_c: float


@dataclass(frozen=True, kw_only=True, eq=False)
class ScanningFamily(MultiCellFamily):
    por_v: Spread
    por_hysteresis_v: float
    cuv_release_error_v: Spread

    scan_period_s: Spread  # T_SCN
    pdoc1_delay_s: Spread
    pdoc2_delay_factor: Spread
    sleep_delay_s: float

    def made_to_order(
        self,
        cov: float,
        cov_hysteresis: float,
        cuv: float,
        cuv_hysteresis: float,
        pdoc1: float,
        pdoc2_delay: float,
        cot: float,
        dot: float,
    ) -> ScanningThresholds:
        """The part that the factory would make from these steps of `options`."""
        voltages = self._voltages(cov, cov_hysteresis, cuv, cuv_hysteresis, pdoc1)
        return ScanningThresholds(**asdict(voltages), pdoc2_delay_s=pdoc2_delay, cot_c=cot, dot_c=dot)


@dataclass(frozen=True)
class ScanningLevels(ScanningThresholds):
    """Every threshold and delay at one corner."""

    por_v: float
    shut_down_v: float
    load_sense_a: float
    cot_release_c: float
    dot_release_c: float
    scan_period_s: float
    pdoc1_delay_s: float
    psc_delay_s: float
    sleep_delay_s: float


@dataclass(frozen=True)
class ScanningCircuit:
    family: ScanningFamily
    thresholds: ScanningThresholds
    ntc: NtcCurve  # The thermistor that the IC is trimmed for: 100 kΩ, B = 3950 (section 3).

    def levels(self, corner: Corner) -> ScanningLevels:
        family, typical = self.family, self.thresholds
        cot_c = family.temperature_error_c.added_to(typical.cot_c, corner)
        dot_c = family.temperature_error_c.added_to(typical.dot_c, corner)
        return ScanningLevels(
            cov_v=family.cov_error_v.added_to(typical.cov_v, corner),
            cov_release_v=family.cov_error_v.added_to(typical.cov_release_v, corner),
            cuv_v=family.cuv_error_v.added_to(typical.cuv_v, corner),
            cuv_release_v=family.cuv_release_error_v.added_to(typical.cuv_release_v, corner),
            pdoc1_v=family.pdoc1_error_v.added_to(typical.pdoc1_v, corner),
            pdoc2_v=family.pdoc2_error_v.added_to(typical.pdoc2_v, corner),
            psc_v=family.psc_error_v.added_to(typical.psc_v, corner),
            por_v=family.por_v.at(corner),
            shut_down_v=family.por_v.added_to(-family.por_hysteresis_v, corner),
            load_sense_a=family.load_sense_a,
            cot_c=cot_c,
            cot_release_c=cot_c - family.cot_hysteresis_c,
            dot_c=dot_c,
            dot_release_c=dot_c - family.dot_hysteresis_c,
            scan_period_s=family.scan_period_s.at(corner),
            pdoc1_delay_s=family.pdoc1_delay_s.at(corner),
            pdoc2_delay_s=round(typical.pdoc2_delay_s * family.pdoc2_delay_factor.at(corner), 9),
            psc_delay_s=family.psc_delay_s.at(corner),
            sleep_delay_s=family.sleep_delay_s,
        )
