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


@pytest.mark.parametrize(
    ("currents_a", "inferred"),
    [((1.1, 0), True), ((0.9, 0), False), ((3, 0.5, 0), True), ((3, 0.1), True), ((3, 0.2), False)],
)
def test_a_silent_trip_is_1_a_or_more_gone_within_40_ms(started, currents_a, inferred):
    pack = started("pt6005-5s", trigger="closed", inrush=0, load=currents_a[0])
    for load_a in currents_a[1:]:
        pack.set(load=load_a)
        pack.run("20 ms")
    pack.run(0.5)
    assert pack.faults == ({"silent_trip"} if inferred else set())
