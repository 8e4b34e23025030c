"""The proof's own tools can fail, and what they print can be used."""

import pytest

from packwarden_tools.board import load_board
from packwarden_tools.scenario import player
from packwarden_tools.scenario.script import load_scenario
from prove import inside, planted
from prove.mutants import mutants
from prove.search.bands import walks
from prove.search.walk import Search

BOARD = load_board("pt6007v-7s")


def searched(name):
    return Search(BOARD, next(walk for walk in walks(BOARD) if walk.name == name)).run()


@pytest.mark.parametrize("bug", [planted.NO_HYSTERESIS, planted.PD_N_LEFT_LOW], ids=lambda bug: bug.name)
def test_the_way_to_a_violation_is_a_scenario_that_fails_with_the_bug_and_passes_without(
    bug, tmp_path, monkeypatch
):
    with planted.in_the_search(bug):
        (tmp_path / "way.toml").write_text(searched("heat").scenario, encoding="utf-8")
    scenario = load_scenario(str(tmp_path / "way.toml"))
    assert player.play(scenario, BOARD).failures == []
    monkeypatch.setattr(player, "Bench", lambda board, *_, **start: planted.bench_with(bug, board, **start))
    assert len(player.play(scenario, BOARD).failures) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "sound", "broken", "walk", "rule"),
    [
        ("policy", "Interlock(faults, restarted)", "Interlock(faults, False)", "full", "R6"),
        ("policy", "self.retries.resume(carried)", "pass", "over-current", "R7"),
        ("electrical", "pack_low.watch.set(True)", "pass", "empty", "R2"),
        (
            "restart",
            "self._faults.set(f.TRIGGER_HELD, False)",
            "pass",
            "full",
            "R11: from here a healthy pack",
        ),
        (
            "overcurrent",
            "and not readings.discharging\n        given_up",
            "\n        given_up",
            "loop 2",
            "R8",
        ),
    ],
)
def test_the_search_names_the_rule_that_a_bug_breaks(module, sound, broken, walk, rule):
    with planted.in_the_search(planted.Bug("a bug", module, sound, broken)):
        assert searched(walk).violation.startswith(rule)


@pytest.mark.slow
def test_an_edge_that_is_lost_inside_the_tick_shows_at_some_lines_only():
    tried, problems = inside.sweep(load_board("pt6007v-minimal"), planted.EDGE_LOST)
    assert 0 < len(problems) < tried / 2


def test_each_mutant_has_a_name_of_its_own():
    names = [mutant.name for mutant in mutants("timing")]
    assert len(set(names)) == len(names)
    assert "Dwell.lasted: self._lasted_ms >= self.duration_ms => self._lasted_ms > self.duration_ms" in names
