"""The edges of rule R6: no restart under a held trigger."""

import pytest


def test_the_briefest_block_needs_a_new_pull(started):
    pack = started("pt6005-5s", trigger="closed")
    pack.set(wires={"DOT_ALM": "short"})
    pack.run("100 us")
    pack.set(wires={"DOT_ALM": "sound"})
    assert not pack.run(2, until=lambda: pack.conducts("discharge"))
    assert pack.faults == {"trigger_held"}


@pytest.mark.parametrize(("pulled_before_s", "runs"), [(0.2, True), (0.3, False)])
def test_a_pull_starts_the_load_only_within_a_quarter_of_a_second(started, pulled_before_s, runs):
    pack = started("pt6005-5s")
    pack.set(short="terminals")
    pack.run(1, until=lambda: pack.faults)
    pack.set(short="none")
    pack.run(2 - pulled_before_s)
    pack.set(trigger="closed")
    pack.run(1)
    assert pack.conducts("discharge") == runs


@pytest.mark.parametrize("board", ["pt6005-5s", "pt6007v-7s"])
def test_a_trigger_that_bounces_at_the_first_tick_has_not_been_let_go(started, board):
    pack = started(board, trigger="closed")
    pack.set(mcu="brown_out", trigger="open")
    pack.run(1, until=lambda: pack.rig.mcu.supervising)
    pack.run("25 ms")
    pack.set(trigger="closed")
    assert not pack.run(1, until=lambda: pack.conducts("discharge"))


@pytest.mark.parametrize(("left_a", "reported"), [(0, True), (0.01, True), (0.06, False), (0.2, False)])
@pytest.mark.parametrize("load_a", [0.9, 3])
def test_a_silent_trip_is_3_s_of_no_current_at_all(bench, load_a, left_a, reported):
    pack = bench("pt6005-5s", inrush=0, load=load_a)
    pack.run(5)
    pack.set(trigger="closed")
    pack.run(1)
    pack.set(load=left_a)
    assert not pack.run(3, until=lambda: pack.faults)
    pack.run(1)
    assert pack.faults == ({"silent_trip", "trigger_held"} if reported else set())


@pytest.mark.parametrize(("board", "resumes"), [("pt6007v-7s", True), ("pt6005-5s", False)])
def test_a_silent_trip_needs_a_new_pull_only_where_a_charger_could_restart_the_load(started, board, resumes):
    pack = started(board, trigger="closed", loads="loop1")
    pack.set(load=0)
    assert pack.run(4, until=lambda: "silent_trip" in pack.faults)
    pack.run(0.1)
    pack.set(load=3)
    pack.run(1)
    assert (pack.current_a < -2.9, not pack.faults) == (resumes, resumes)
