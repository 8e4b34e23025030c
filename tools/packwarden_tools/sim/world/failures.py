"""The ways in which the IC and its FETs can be made to fail."""

from typing import Literal

# A "blind_ic" obeys its control pins, but its comparators see a healthy pack at rest.
Failure = Literal[
    "none",
    "discharge_fet",
    "discharge2_fet",
    "charge_fet",
    "discharge_fet_open",
    "discharge2_fet_open",
    "charge_fet_open",
    "blind_ic",
    "ic_thermistor_open",
    "ic_thermistor_short",
]

# The path that a failed FET decides, and whether that conducts.
FORCED_PATHS: dict[Failure, dict[str, bool]] = {
    "charge_fet": {"charge": True},
    "discharge_fet": {"discharge": True},
    "discharge2_fet": {"discharge2": True},
    "charge_fet_open": {"charge": False},
    "discharge_fet_open": {"discharge": False},
    "discharge2_fet_open": {"discharge2": False},
}
TS_OHMS: dict[Failure, float] = {"ic_thermistor_open": 1e9, "ic_thermistor_short": 1e-3}
