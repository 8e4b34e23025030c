"""The shape of a board file, and what follows from it: what the board can see and do."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from packwarden_tools.board.limits import Limits
from packwarden_tools.board.link import Link
from packwarden_tools.board.pins import AdcGpio, Gpio, Level, Mcu, Signal
from packwarden_tools.board.product import LED_NAMES, PICO_VBUS, Lights, Power
from packwarden_tools.board.profiles import NamedCell, NamedThermistor
from packwarden_tools.board.protector import ProtectorSection
from packwarden_tools.board.tolerances import Load, Tolerances
from packwarden_tools.common.quantities import quantity
from packwarden_tools.common.tomlfile import Table, any_case
from packwarden_tools.ics import FAMILIES

CHARGE_SWITCH, LOAD_SWITCH = "charge_switch", "load_switch"
GATES = ("dsg_gate", "chg_gate")
OUTPUT_SIGNALS = ("power_hold", "fuse", *LED_NAMES)
THERMISTOR_NAMES = ("thermistor", "thermistor2")
# What a board may have, as scenarios name it.
FEATURES = (
    *("trigger", "charger_detect", "voltage", "current", "thermistor2", "power_hold", "fuse"),
    *("loop2", "pd_n", "ov_alarm", "gates", "lights", "link", CHARGE_SWITCH, "assumed_charger"),
    *FAMILIES,
)
PIN_NAMES = (
    *(name for family in FAMILIES.values() for name in (*family.alarms, *family.controls)),
    *(CHARGE_SWITCH, LOAD_SWITCH, "trigger", "charger", "voltage", "current"),
    *(*GATES, *OUTPUT_SIGNALS, *THERMISTOR_NAMES),
)


class Pack(Table):
    cells: Annotated[int, Field(ge=1)]
    parallel: Annotated[int, Field(ge=1, le=100)] = 1
    cell: NamedCell
    zero_volt_charging: bool = False


class Control(Table):
    gpio: Gpio
    permits: Level
    undriven: Level = "low"  # Through reset an RP2040 pulls each pad down.
    driver: Literal["level_shifter", "direct"] = "level_shifter"


class Signals(Table):
    trigger: Signal | None = None
    charger: Signal | None = None
    power_hold: Signal | None = None
    fuse: Signal | None = None
    dsg_gate: Signal | None = None  # active while the IC has that FET on
    chg_gate: Signal | None = None


class Thermistor(Table):
    gpio: AdcGpio
    part: NamedThermistor
    pull_up: Annotated[float, quantity("Ω", 500, 1e6)]


class Voltage(Table):
    gpio: AdcGpio
    divider: Annotated[float, quantity("", 1, 100)]


class Current(Table):
    gpio: AdcGpio
    zero: Annotated[float, quantity("V", 0, 3.3)]
    gain: Annotated[float, quantity("V/A", -10, 10)]
    zero_within: Annotated[float, quantity("A", 0.05, 10)]


class BoardFile(Table):
    description: str = ""
    adc_reference: Annotated[float, quantity("V", 1.8, 3.6)] = 3.3
    mcu: Mcu = Mcu()
    pack: Pack
    protector: ProtectorSection
    alarms: Annotated[dict[str, Gpio], any_case(PIN_NAMES)] = Field(default_factory=dict)
    controls: Annotated[dict[str, Control], any_case(PIN_NAMES)]
    signals: Signals = Signals()
    thermistors: Annotated[list[Thermistor], Field(alias="thermistor", min_length=1, max_length=2)]
    voltage: Voltage | None = None
    current: Current | None = None
    limits: Limits
    tolerances: Tolerances = Tolerances()
    load: Load = Load()
    power: Power = Power()
    lights: Lights | None = None
    link: Link | None = None


@dataclass(frozen=True)
class Board:
    path: Path
    file: BoardFile

    @property
    def name(self) -> str:
        return self.path.stem

    @cached_property
    def roles(self) -> dict[str, str]:
        """Each control pin's role: loop1, loop2, protector or charge."""
        of_the_ic = {name: control.role for name, control in self.file.protector.family.controls.items()}
        own = {LOAD_SWITCH: "loop1", CHARGE_SWITCH: "charge"}
        return of_the_ic | {name: role for name, role in own.items() if name in self.file.controls}

    @cached_property
    def paths(self) -> tuple[str, ...]:
        return ("charge", "discharge", "discharge2")[: 3 if "loop2" in self.features else 2]

    @cached_property
    def digital_pins(self) -> dict[str, int]:
        """Each digital signal's GPIO, by its name in the board file."""
        file = self.file
        signals = {name: signal.gpio for name, signal in file.signals if signal}
        signals |= zip(LED_NAMES, file.lights.gpios if file.lights else (), strict=False)
        return file.alarms | {name: control.gpio for name, control in file.controls.items()} | signals

    @cached_property
    def alarm_pins(self) -> dict[str, int]:
        """The IC's alarms, or the gate drives that stand for them, each with its GPIO's level when idle."""
        gates = {name: int(pin.active == "high") for name, pin in self.file.signals if pin and name in GATES}
        return dict.fromkeys(self.file.alarms, 1) | gates

    @cached_property
    def analog_pins(self) -> dict[str, int]:
        file = self.file
        channels: dict[str, Thermistor | Voltage | Current | None]
        channels = dict(zip(THERMISTOR_NAMES, file.thermistors, strict=False))
        channels |= {"voltage": file.voltage, "current": file.current}
        return {name: channel.gpio for name, channel in channels.items() if channel}

    @cached_property
    def features(self) -> frozenset[str]:
        """Those of FEATURES that the board has."""
        pins = self.digital_pins | self.analog_pins
        renamed = {"charger": "charger_detect", "nDCTL2": "loop2", "PD_N": "pd_n", "OV_ALM": "ov_alarm"}
        renamed |= dict.fromkeys(GATES, "gates") | {LED_NAMES[0]: "lights"}
        names = [self.file.protector.family.name, *(renamed.get(name, name) for name in pins)]
        names += ["link"] * bool(self.file.link)
        # PD_N is then its one way to stop a charge, and it cannot see when that is needed.
        blind = "pd_n" in names and not {"charger_detect", "current", CHARGE_SWITCH}.intersection(names)
        names += ["assumed_charger"] * (blind and self.file.protector.on_charge_fault != "report")
        return frozenset(names).intersection(FEATURES)

    @property
    def sees_a_charger(self) -> bool:
        """On its detect pin, or by its current."""
        return bool(self.features & {"charger_detect", "current"})

    @property
    def stops_a_charge(self) -> bool:
        """By a switch of its own, or by PD_N for a charger that it sees or assumes (rule R9)."""
        by_pd_n = "pd_n" in self.features and (self.sees_a_charger or "assumed_charger" in self.features)
        return by_pd_n or CHARGE_SWITCH in self.features

    @property
    def powers_off(self) -> bool:
        """It takes a hold to let go of, and some way to know that the load is off."""
        return "power_hold" in self.features and bool(self.features & {"current", "trigger"})

    @cached_property
    def usb(self) -> Signal | None:
        taken = [
            *self.digital_pins.values(),
            *dict(self.file.link.gpios() if self.file.link else ()).values(),
        ]
        by_default = PICO_VBUS if PICO_VBUS.gpio not in taken else None
        return self.file.power.usb or by_default if self.powers_off else None
