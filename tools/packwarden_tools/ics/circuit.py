"""An IC with the parts that program it, and the thresholds and delays that follow."""

from dataclasses import dataclass

from packwarden_tools.common.curves import NtcCurve
from packwarden_tools.ics.family import Corner, Family, ProgrammedFamily, Spread, Thresholds


@dataclass(frozen=True)
class Levels:
    """Every threshold and delay at one corner. None marks a feature that the IC lacks."""

    cov_v: float
    cov_release_v: float
    cuv_v: float
    cuv_release_v: float
    pdoc1_v: float
    pdoc2_v: float
    psc_v: float
    loop2_oc_v: float | None
    loop2_sc_v: float | None
    discharging_v: float
    por_v: float
    load_sense_a: float

    dot_c: float
    dot_release_c: float
    cot_c: float
    cot_release_c: float
    cut_c: float
    cut_release_c: float

    cov_delay_s: float
    cuv_delay_s: float
    pdoc1_delay_s: float
    pdoc2_delay_s: float
    psc_delay_s: float  # Both loops.
    loop2_oc_delay_s: float | None
    sleep_delay_s: float | None
    temperature_period_s: float


@dataclass(frozen=True)
class ProgrammedCircuit:
    family: ProgrammedFamily
    thresholds: Thresholds
    r1_ohm: float  # On VTD: sets DOT.
    r2_ohm: float  # On VTC: sets COT and CUT together.
    c_covt_f: float
    c_cuvt_f: float
    ntc: NtcCurve  # The thermistor on TS.

    def __post_init__(self) -> None:
        for name in ("r1_ohm", "r2_ohm", "c_covt_f", "c_cuvt_f"):
            value = getattr(self, name)
            if not value > 0:
                raise ValueError(f"{self.family.name}: {name} is {value}; set it above zero")

    def levels(self, corner: Corner) -> Levels:
        """Put every figure at `corner`. That is no worst case: "min" trips COV early but CUV late."""
        family, typical = self.family, self.thresholds

        def volts(typical_v: float, error_v: Spread) -> float:
            return error_v.added_to(typical_v, corner)

        def celsius(ntc_ohm: float) -> float:
            return self.ntc.celsius(ntc_ohm) + family.temperature_error_c.at(corner)

        def seconds(s_per_uf: Spread, capacitor_f: float) -> float:
            return round(s_per_uf.at(corner) * capacitor_f * 1e6, 9)

        cot_ohm = self.r2_ohm / family.r2_per_cot_ohm
        dot_c = celsius(self.r1_ohm / family.r1_per_dot_ohm)
        cot_c = celsius(cot_ohm)
        cut_c = celsius(cot_ohm * family.cut_ohm_per_cot_ohm)
        wired = family if isinstance(family, Family) else None
        loop2_oc, sleep = wired.loop2_oc_s_per_uf if wired else None, family.sleep_s_per_uf

        return Levels(
            cov_v=volts(typical.cov_v, family.cov_error_v),
            cov_release_v=volts(typical.cov_release_v, family.cov_error_v),
            cuv_v=volts(typical.cuv_v, family.cuv_error_v),
            cuv_release_v=volts(typical.cuv_release_v, family.cuv_error_v),
            pdoc1_v=volts(typical.pdoc1_v, family.pdoc1_error_v),
            pdoc2_v=volts(typical.pdoc2_v, family.pdoc2_error_v),
            psc_v=volts(typical.psc_v, family.psc_error_v),
            loop2_oc_v=wired.loop2_oc_v.at(corner) if wired and wired.loop2_oc_v else None,
            loop2_sc_v=wired.loop2_sc_v.at(corner) if wired and wired.loop2_sc_v else None,
            discharging_v=family.discharging_v.at(corner),
            por_v=family.por_v,
            load_sense_a=family.load_sense_a,
            dot_c=dot_c,
            dot_release_c=dot_c - family.dot_hysteresis_c,
            cot_c=cot_c,
            cot_release_c=cot_c - family.cot_hysteresis_c,
            cut_c=cut_c,
            cut_release_c=cut_c + family.cut_hysteresis_c,
            cov_delay_s=seconds(family.cov_s_per_uf, self.c_covt_f),
            cuv_delay_s=seconds(family.cuv_s_per_uf, self.c_cuvt_f),
            pdoc1_delay_s=seconds(family.pdoc1_s_per_uf, self.c_cuvt_f),
            pdoc2_delay_s=seconds(family.pdoc2_s_per_uf, self.c_cuvt_f),
            psc_delay_s=family.psc_delay_s.at(corner),
            loop2_oc_delay_s=seconds(loop2_oc, self.c_cuvt_f) if loop2_oc else None,
            sleep_delay_s=seconds(sleep, self.c_cuvt_f) if sleep else None,
            temperature_period_s=seconds(family.temperature_period_s_per_uf, self.c_covt_f),
        )


@dataclass(frozen=True)
class Circuit(ProgrammedCircuit):
    """A circuit whose IC has pins for a microcontroller."""

    family: Family
