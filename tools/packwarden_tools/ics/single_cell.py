"""The shape of the PT11FEP's figures, and its levels. It has no options, no PDOC2 and no thermistor."""

from dataclasses import dataclass

from packwarden_tools.ics.family import Corner, Datasheet, Spread


@dataclass(frozen=True)
class SingleCellThresholds:
    """The typical levels, under the other ICs' names."""

    cov_v: float  # V_CU
    cov_release_v: float  # V_CR
    cuv_v: float  # V_DL
    cuv_release_v: float  # V_DR
    pdoc1_v: float  # V_DIP
    psc_v: float  # V_SIP
    coc_v: float  # V_CIP, which is negative.


@dataclass(frozen=True, kw_only=True, eq=False)
class SingleCellFamily(Datasheet):
    cov_wide_error_v: Spread  # From −5 to 55 °C.
    cov_release_error_v: Spread
    coc_error_v: Spread

    cov_delay_s: Spread
    cuv_delay_s: Spread
    pdoc1_delay_s: Spread
    coc_delay_s: Spread


@dataclass(frozen=True)
class SingleCellLevels(SingleCellThresholds):
    """Every threshold and delay at one corner."""

    cov_delay_s: float
    cuv_delay_s: float
    pdoc1_delay_s: float
    psc_delay_s: float
    coc_delay_s: float


@dataclass(frozen=True)
class SingleCellCircuit:
    family: SingleCellFamily
    thresholds: SingleCellThresholds
    wide_temperature: bool = False  # Take COV's corners from −5 to 55 °C instead of at 25 °C.

    def levels(self, corner: Corner) -> SingleCellLevels:
        family, typical = self.family, self.thresholds
        cov_error_v = family.cov_wide_error_v if self.wide_temperature else family.cov_error_v
        return SingleCellLevels(
            cov_v=cov_error_v.added_to(typical.cov_v, corner),
            cov_release_v=family.cov_release_error_v.added_to(typical.cov_release_v, corner),
            cuv_v=family.cuv_error_v.added_to(typical.cuv_v, corner),
            cuv_release_v=family.cuv_error_v.added_to(typical.cuv_release_v, corner),
            pdoc1_v=family.pdoc1_error_v.added_to(typical.pdoc1_v, corner),
            psc_v=family.psc_error_v.added_to(typical.psc_v, corner),
            coc_v=family.coc_error_v.added_to(typical.coc_v, corner),
            cov_delay_s=family.cov_delay_s.at(corner),
            cuv_delay_s=family.cuv_delay_s.at(corner),
            pdoc1_delay_s=family.pdoc1_delay_s.at(corner),
            psc_delay_s=family.psc_delay_s.at(corner),
            coc_delay_s=family.coc_delay_s.at(corner),
        )
