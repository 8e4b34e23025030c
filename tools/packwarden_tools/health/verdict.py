"""Applies the rules to a pack's figures. The service page's verdict.js does the same with the same table."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from packwarden_tools.blackbox import Store, overview, words
from packwarden_tools.common.faults import ADVICE, FAULTS, LOCKOUTS, NO_TRIPS
from packwarden_tools.health.figures import ROWS, Figures, app_faults_now, figures, holding_now, times_set
from packwarden_tools.health.rules import RULES, VERDICTS, Cause, Rule, Test, Verdict

RETURN_IT = "Return it to its owner."
# Of a pack that can go back, for each fault that blocks it for now.
FOR_NOW = {
    name: f"For now it is blocked by {name}, which clears when {ADVICE[name].release}."
    for name, fault in FAULTS.items()
    if fault.blocks and name not in LOCKOUTS and (name not in NO_TRIPS or name == "shipped")
}
_NAMED = re.compile(r"\{(\w+)\}")


class Reason(NamedTuple):
    rule: str
    verdict: Verdict
    cause: Cause
    says: str
    do: str


@dataclass(frozen=True)
class Health:
    reasons: list[Reason]  # the gravest first
    figures: dict[str, float | None]  # without those of each fault
    known: dict[str, str]  # each row of the report, by its label
    unknown: dict[str, str]  # what each of the others would take
    temperature_s: dict[str, int]  # by band; empty if unknown
    current_s: dict[str, int]
    trips: dict[str, int]  # by fault, the commonest first
    holding: list[str]

    @property
    def verdict(self) -> Verdict:
        return self.reasons[0].verdict if self.reasons else "sound"

    @property
    def cause(self) -> Cause | None:
        return self.reasons[0].cause if self.reasons else None

    @property
    def advice(self) -> list[str]:
        """An unsafe pack is not to be charged, lifted or tried, whatever a lesser rule would have."""
        heeded = [r for r in self.reasons if r.verdict == "unsafe" or self.verdict != "unsafe"]
        advice = [RETURN_IT] * (self.verdict == "sound") + [reason.do for reason in heeded]
        if self.verdict in ("sound", "worn"):
            advice += [FOR_NOW[name] for name in self.holding if name in FOR_NOW]
        return list(dict.fromkeys(advice))


def judge(store: Store) -> Health:
    found, life = figures(store), store.lifetime
    applying = [rule for rule in RULES if all(_holds(test, found) for test in rule.tests)]
    applying.sort(key=lambda rule: list(VERDICTS).index(rule.verdict))
    known = [row for row in ROWS if all(found[name] is not None for name in _NAMED.findall(row.text))]
    trips = [(name, times) for name, times in times_set(store).items() if name not in NO_TRIPS]
    return Health(
        reasons=[_reason(rule, found, store) for rule in applying],
        figures={name: value for name, value in found.items() if "." not in name},
        known={row.label: _filled(row.text, found) for row in known},
        unknown={row.label: row.needs for row in ROWS if row not in known},
        temperature_s=_bands(overview.TEMP_BANDS, life.temp_bands_s if life else None),
        current_s=_bands(overview.CURRENT_BANDS, life.current_bands_s if life else None),
        trips=dict(sorted(trips, key=lambda trip: (-trip[1], trip[0]))),
        holding=holding_now(store),
    )


def _sum(test: Test, found: Figures) -> float | None:
    values = [found[name] for name in test.figures]
    return None if None in values else sum(value or 0 for value in values)


def _holds(test: Test, found: Figures) -> bool:
    if (total := _sum(test, found)) is None:
        return test.if_unknown
    return total >= test.at_least if test.at_least is not None else total < (test.below or 0)


def _reason(rule: Rule, found: Figures, store: Store) -> Reason:
    says = rule.says.replace("{times}", words.times(int(_sum(rule.tests[0], found) or 0)))
    says = _app_words(store).join(_filled(part, found) for part in says.split("{app_words}"))
    return Reason(rule.name, rule.verdict, rule.cause, says, rule.do)


def _app_words(store: Store) -> str:
    advised = ((name, store.description and store.description.advice(name)) for name in app_faults_now(store))
    return " and ".join(f"{name} (check {advice.check})" if advice else name for name, advice in advised)


def _filled(text: str, found: Figures) -> str:
    def shown(named: re.Match[str]) -> str:
        value = found[named[1]] or 0
        return overview.duration(int(value)) if named[1].endswith("_s") else f"{value:.12g}"

    return _NAMED.sub(shown, text)


def _bands(labels: tuple[str, ...], seconds: tuple[int, ...] | None) -> dict[str, int]:
    return dict(zip(labels, seconds, strict=True)) if seconds and any(seconds) else {}
