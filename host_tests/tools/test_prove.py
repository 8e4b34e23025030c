"""The proof's own tools can fail, and what they print can be used."""

import pytest

from packwarden_tools.board import load_board
from prove import failures, firmware, inside, planted
from prove.hunt import hunt
from prove.mutants import mutants

BOARD = load_board("pt6007v-7s")


def bug(name, **changes):
    return next(bug for bug in planted.BUGS if bug.name == name)._replace(**changes)


def test_the_way_to_a_violation_is_a_scenario_that_fails_with_the_bug_and_passes_without():
    violation, problems = hunt(BOARD, bug("a dropped hysteresis"))
    assert violation.startswith("R11")
    assert problems == []


def test_a_change_that_breaks_no_rule_is_not_found():
    harmless = bug("a dropped hysteresis", broken="self._release = release + 0")
    assert hunt(BOARD, harmless) == (None, ["the search did not find it"])


@pytest.mark.parametrize("bug", planted.BUGS, ids=lambda bug: bug.name)
def test_each_planted_bug_still_fits_the_firmware(bug):
    assert compile(bug.text, bug.name, "exec")
    assert bug.text != firmware.source(bug.module)


def test_a_short_that_only_a_brown_out_ends_is_a_hazard():
    board = load_board("pt6007v-minimal")
    sound, blind = (failures.hard_day(board, failure) for failure in ({}, {"failure": "blind_ic"}))
    assert sound.losses == []
    (hazard,) = failures.late(blind, sound)
    assert hazard.endswith("again and again")


@pytest.mark.slow
def test_an_edge_that_is_lost_inside_the_tick_shows_at_some_lines_only():
    tried, problems = inside.sweep(load_board("pt6007v-minimal"), planted.EDGE_LOST)
    assert 0 < len(problems) < tried / 2


def test_each_mutant_has_a_name_of_its_own():
    names = [mutant.name for mutant in mutants("timer")]
    assert len(set(names)) == len(names)
    assert "Timer.lasted: self._lasted_ms >= self.duration_ms => self._lasted_ms > self.duration_ms" in names
