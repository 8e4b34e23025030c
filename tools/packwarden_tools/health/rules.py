"""The one table of rules for a verdict. The service page is given it as data, and the manual lists it."""

from typing import Literal, NamedTuple

from packwarden_tools.common.faults import ADVICE

Verdict = Literal["unsafe", "service", "locked", "worn", "sound"]
Cause = Literal["failed_part", "misuse", "wear", "firmware", "unknown"]

# The gravest first: a pack gets the first that any rule gives it.
VERDICTS: dict[Verdict, str] = {
    "unsafe": "Do not use it or charge it.",
    "service": "It needs a repair or a test before it goes back.",
    "locked": "It is locked out, and can go back once that is lifted.",
    "worn": "Its cells are worn out. It is safe to use, but will run for less long.",
    "sound": "Nothing in its record keeps it from going back.",
}
CAUSES: dict[Cause, str] = {
    "failed_part": "a failed part",
    "misuse": "misuse",
    "wear": "wear",
    "firmware": "the firmware",
    "unknown": "not known",
}


class Test(NamedTuple):
    """It holds if the sum of these figures is at least one level, or else below the other."""

    figures: tuple[str, ...]
    at_least: float | None = None
    below: float | None = None
    if_unknown: bool = False


class Rule(NamedTuple):
    """It applies if all its tests hold.

    In braces, `says` may name a figure; `times`, the first test's sum; or `app_words`, the app's faults.
    """

    name: str
    verdict: Verdict
    cause: Cause
    tests: tuple[Test, ...]
    says: str
    do: str


def _at_least(level: float, *figures: str) -> Test:
    return Test(figures, at_least=level)


def _below(level: float, figure: str) -> Test:
    return Test((figure,), below=level)


def _means(fault: str) -> str:
    meaning = ADVICE[fault].meaning
    return f"{meaning[0].upper()}{meaning[1:]} ({fault})"


def _check(fault: str) -> str:
    return f"Check {ADVICE[fault].check}."


_SCRAP = "Put it outdoors, away from all that can burn, and have the cells recycled."
_RETEST = "After the repair, run `packwarden selftest`."


def _lost_protection(fault: str, part: str) -> tuple[Rule, Rule]:
    """A permanent fault. To clear it proves nothing."""
    repair = f"Replace {part}. Then run `packwarden clear --permanent` and `packwarden selftest`."
    cleared = (_at_least(1, f"untested.{fault}"), _below(1, f"now.{fault}"))
    says = f"The permanent fault {fault} was cleared, and `selftest` has not passed since."
    return (
        Rule(fault, "unsafe", "failed_part", (_at_least(1, f"now.{fault}"),), f"{_means(fault)}.", repair),
        Rule(
            f"{fault}_cleared",
            "service",
            "failed_part",
            cleared,
            says,
            f"See that {part} is sound. {_RETEST}",
        ),
    )


def _broken(fault: str, times: int = 1, cause: Cause = "failed_part", do: str = "") -> tuple[Rule, Rule]:
    """It is broken now, or has come and gone this often, as with a loose wire."""
    do = f"{do or _check(fault)} {_RETEST}"
    loose = (_at_least(times, f"untested.{fault}"), _below(1, f"now.{fault}"))
    says = f"{_means(fault)}: not now, but {{times}}, and `selftest` has not passed since."
    return (
        Rule(fault, "service", cause, (_at_least(1, f"now.{fault}"),), f"{_means(fault)}.", do),
        Rule(f"{fault}_earlier", "service", cause, loose, says, do),
    )


def _holds(fault: str, verdict: Verdict, cause: Cause, do: str) -> Rule:
    return Rule(fault, verdict, cause, (_at_least(1, f"now.{fault}"),), f"{_means(fault)}.", do)


def _ever(name: str, verdict: Verdict, cause: Cause, times: int, faults: str, says: str, do: str) -> Rule:
    return Rule(name, verdict, cause, (_at_least(times, *(f"ever.{f}" for f in faults.split())),), says, do)


def _damaged_cells(fault: str, cause: Cause, says: str) -> Rule:
    """Cells do not heal, so no test or repair lifts this."""
    return Rule(fault, "unsafe", cause, (_at_least(1, f"ever.{fault}", f"now.{fault}"),), says, _SCRAP)


RULES: tuple[Rule, ...] = (
    # The cells are damaged.
    Rule(
        "overheated",
        "unsafe",
        "misuse",
        (_at_least(80, "highest_temp_c"),),
        "The cells have been at {highest_temp_c} °C, where they begin to break down.",
        _SCRAP,
    ),
    _damaged_cells(
        "pack_dead",
        "misuse",
        "The cells were discharged so deeply that they may short inside when charged (pack_dead).",
    ),
    Rule(
        "overcharged",
        "unsafe",
        "misuse",
        (_at_least(0.25, "overcharge_v"), _at_least(1, "ever.pack_high")),
        "The cells were charged to {highest_cell_v} V each.",
        f"{_SCRAP} Check the owner's charger.",
    ),
    _damaged_cells(
        "heating_fast", "failed_part", "It has heated as fast as a failing cell does (heating_fast)."
    ),
    _damaged_cells(
        "cell_leaking", "failed_part", "A cell has emptied by itself, as if shorted inside (cell_leaking)."
    ),
    _damaged_cells(
        "charge_beyond_capacity",
        "failed_part",
        "More went in than the cells hold, as if one were shorted inside (charge_beyond_capacity).",
    ),
    # A protection has failed.
    *_lost_protection("discharge_fet_failed", "the discharge FET"),
    *_lost_protection("charge_fet_failed", "the charge FET"),
    *_lost_protection("protector_missed_current", "the protection IC"),
    *_lost_protection("protector_missed_voltage", "the protection IC"),
    *_lost_protection("protector_missed_temperature", "the protection IC"),
    Rule(
        "charge_not_stopped",
        "unsafe",
        "failed_part",
        (_at_least(1, "untested.charge_not_stopped", "now.charge_not_stopped"),),
        "A charge went on although it had been stopped (charge_not_stopped).",
        f"{_check('charge_not_stopped')} {_RETEST}",
    ),
    # A part needs repair.
    *_broken("thermistor_open", do="Check the thermistor's leads and connector."),
    *_broken("thermistor_short"),
    *_broken("thermistor_stuck", do="Check that the thermistor is on the cells."),
    *_broken(
        "thermistors_disagree", do="Look for a hot cell, and check that both thermistors are on the cells."
    ),
    *_broken("voltage_sensor"),
    *_broken("current_sensor"),
    *_broken("cell_wire_open"),
    *_broken("alarm_contradicted", 3),
    *_broken("charger_undetected"),
    *_broken("monitor_lost", 5),
    Rule(
        "resistive_cell",
        "service",
        "failed_part",
        (_at_least(200, "cell_resistance_pct"),),
        "One cell has {cell_resistance_pct} % of the others' resistance; `packwarden log` shows which.",
        "Check that cell's welds. If they are sound, replace the cells.",
    ),
    Rule(
        "cells_apart",
        "service",
        "wear",
        (_at_least(150, "spread_mv"), Test(("weakest_cell_pct",), at_least=80, if_unknown=True)),
        "The cells stand {spread_mv} mV apart at rest.",
        "Leave it on its charger for some nights, and read it again. If they stay apart, replace the cells.",
    ),
    Rule(
        "pack_high",
        "service",
        "misuse",
        (_at_least(1, "untested.pack_high"), Test(("overcharge_v",), at_least=0.1, if_unknown=True)),
        "A charge went past the IC's limit, until the supervisor stopped it (pack_high): {times}.",
        f"{_check('pack_high')} {_RETEST}",
    ),
    Rule(
        "deeply_discharged",
        "service",
        "misuse",
        (_below(2.0, "emptiest_v"), _below(1, "ever.pack_dead")),
        "It was left to run down to {emptiest_v} V a cell.",
        "Charge it under watch. Scrap the cells if they grow warm, or have lost voltage after a day.",
    ),
    Rule(
        "dead_pulls",
        "service",
        "unknown",
        (_at_least(3, "dead_pulls"),),
        "Its trigger got no current from a charged pack, {times} (silent_trip).",
        "Try it on a load. If that does not run, look for one weak cell, an open FET or a broken wire.",
    ),
    # The firmware is not at work, or its record cannot be trusted.
    Rule(
        "not_supervising",
        "service",
        "firmware",
        (_at_least(1, "not_supervising"),),
        "The firmware was not supervising when the pack was read.",
        "Run `packwarden status`, and deploy again.",
    ),
    *_broken("firmware_crash", 3, "firmware", "Save a dump for the firmware's authors, and update the pack."),
    _holds("app_failed", "service", "firmware", "Save a dump for the app's authors, and update the pack."),
    Rule(
        "app_fault",
        "service",
        "unknown",
        (_at_least(1, "app_faults"),),
        "The appliance's own code reports {app_words}.",
        "See to that, and read the pack again.",
    ),
    _holds("store_failed", "service", "firmware", "Read `packwarden log` for what could not be stored."),
    _holds(
        "permanent_record_lost",
        "service",
        "unknown",
        "Look in `packwarden log` for a permanent fault. Then clear it, and run `packwarden selftest`.",
    ),
    Rule(
        "unreadable",
        "service",
        "unknown",
        (_at_least(1, "unreadable"),),
        "Its lockouts, permanent faults or lifetime figures cannot be read, so it cannot be called sound.",
        "Read the pack itself. If that gives the same, deploy again, and run `packwarden selftest`.",
    ),
    Rule(
        "unknown_faults",
        "service",
        "unknown",
        (_at_least(1, "unknown_faults"),),
        "It has had a fault that only a later release knows.",
        "Read it again with newer tools.",
    ),
    _holds(
        "overcurrent_lockout",
        "locked",
        "misuse",
        "Check the appliance for a jam or a short. Then lift the lockout, or attach a charger.",
    ),
    _holds("lockout_record_lost", "locked", "unknown", "Lift the lockout, or attach a charger."),
    _holds("user_block", "locked", "unknown", "Find out who blocked it, and why. `pack.allow()` lifts that."),
    Rule(
        "weak_cell",
        "worn",
        "failed_part",
        (_below(80, "weakest_cell_pct"),),
        "Cell {weakest_cell} holds only {weakest_cell_pct} % of what the others do.",
        "Replace the cells.",
    ),
    Rule(
        "low_capacity",
        "worn",
        "wear",
        (_below(80, "capacity_pct"),),
        "It holds {capacity_pct} % of its rated capacity.",
        "Replace the cells.",
    ),
    Rule(
        "high_resistance",
        "worn",
        "wear",
        (_at_least(180, "resistance_pct"),),
        "Its resistance is {resistance_pct} % of a new pack's.",
        "Replace the cells.",
    ),
    # Hard use, which the protections have met. It shortens the cells' life, and is worth a word to the owner.
    _ever(
        "overloaded",
        "sound",
        "misuse",
        10,
        "protector_overcurrent discharge_overcurrent loop2_overcurrent",
        "It has tripped on its current {times}.",
        "Ask the owner to check the appliance for a jam or a short.",
    ),
    _ever(
        "ran_hot",
        "sound",
        "misuse",
        1,
        "discharge_hot fet_hot",
        "It was worked until too hot {times}.",
        "Ask the owner to check the appliance's airflow.",
    ),
    Rule(
        "kept_hot",
        "sound",
        "misuse",
        (_at_least(20, "hot_pct"), _at_least(3600, "hot_s")),
        "It has spent {hot_pct} % of its time awake from 45 °C up.",
        "Ask the owner to keep it cooler.",
    ),
    _ever(
        "wrong_charger",
        "sound",
        "misuse",
        1,
        "charge_overcurrent",
        "It has met too strong a charger {times}.",
        "Ask the owner to use only its own charger.",
    ),
    Rule(
        "stored_empty",
        "sound",
        "misuse",
        (_below(2.5, "emptiest_v"), _at_least(2.0, "emptiest_v")),
        "It was left to run down to {emptiest_v} V a cell.",
        "Ask the owner to charge it before storing it.",
    ),
)
