"""The results of `calibrate` and `selftest`, as text and as JSON."""

from packwarden_tools.factory.calibration import Outcome, Row
from packwarden_tools.factory.steps import Step


def calibration_facts(outcome: Outcome) -> dict[str, object]:
    return {
        "calibration": outcome.calibration.model_dump(),
        "passed": not outcome.missed,
        "errors": [vars(row) for row in outcome.rows.values()],
        "notes": outcome.notes,
    }


def calibration_text(outcome: Outcome) -> str:
    lines = [f"{'':14}{'reference':>10}{'error before':>22}{'error after':>22}"]
    lines += map(_errors, outcome.rows.values())
    lines += [f"Note: {note}." for note in outcome.notes]
    still = f", but the {' and the '.join(outcome.missed)} is still out: check that the reference is steady"
    return "\n".join([*lines, f"The calibration is stored{still if outcome.missed else ''}."])


def _errors(row: Row) -> str:
    digits = 1 if row.unit == "°C" else 3

    def shown(error: float | None) -> str:
        if error is None:
            return "not measured"
        share = f" ({100 * error / row.reference:+.2f} %)" if row.reference and row.unit != "°C" else ""
        return f"{error:+.{digits}f} {row.unit}{share}"

    reference = f"{row.reference:.{digits}f} {row.unit}"
    return f"{row.name:14}{reference:>10}{shown(row.error_before):>22}{shown(row.error_after):>22}"


def step_line(step: Step) -> str:
    return f"{step.result.upper() if step.fault else step.result:10}{step.name:22}{step.detail}"


def verdict_line(verdict: str, serial: str, steps: list[Step]) -> str:
    def names(result: str) -> str:
        return ", ".join(
            step.name for step in steps if step.result == result and (verdict == "pass" or not step.excused)
        )

    if verdict == "fail":
        return f"\nFAIL: {serial}: {names('failed')}."
    if verdict == "incomplete":
        return f"\nINCOMPLETE: {serial}. Untested: {names('untested')}. To pass without a step, give --skip."
    return f"\nPASS: {serial}." + f" Untested: {names('untested')}." * bool(names("untested"))
