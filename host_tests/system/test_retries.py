"""Over-current: what counts as a trip, whose it is, and what lifts a lockout (R7, R8)."""

import pytest

from support.edits import NO_DETECT


def short_once(pack, then_s):
    pack.set(short="terminals")
    pack.run(0.3)
    pack.set(short="none")
    pack.run(then_s)


def lock_out(pack):
    pack.run(1)
    for cool_down_s in (2, 4, 8, 16, 2):
        short_once(pack, cool_down_s + 0.2)
    assert "overcurrent_lockout" in pack.faults


def time_to_permit(pack):
    start_s = pack.time_s
    assert pack.run(20, until=lambda: not pack.blocked("discharge"))
    return pack.time_s - start_s


@pytest.mark.parametrize(
    ("edits", "conditions"),
    [((), {"current_offset": 0.2}), ((NO_DETECT,), {"charger": "attached"})],
    ids=["drifted zero", "charger left on"],
)
def test_charge_current_that_returns_with_the_trip_is_no_new_charger(
    started, edited_board, edits, conditions
):
    board = edited_board(('"15 A", delay = "10 s"', '"15 A", delay = "2 s"'), *edits, board="pt6005-5s")
    pack = started(board, load=18, inrush=0)
    pack.set(**conditions)
    for cool_down_s in (2, 4, 8, 16, 5):
        pack.set(trigger="closed")
        pack.run(2.2)
        pack.set(trigger="open")
        pack.run(cool_down_s)
    assert "overcurrent_lockout" in pack.faults


@pytest.mark.parametrize("edits", [(), (NO_DETECT,)], ids=["detected", "by its current"])
def test_a_charger_lifts_a_lockout_but_a_glitch_does_not(bench, edited_board, edits):
    pack = bench(edited_board(*edits, board="pt6005-5s"))
    lock_out(pack)
    pack.set(charger="attached")
    pack.run(0.1)
    pack.set(charger="removed")
    pack.run(2)
    assert pack.blocked("discharge")
    pack.set(charger="attached")
    assert time_to_permit(pack) < 1


def test_time_spent_overloaded_is_no_part_of_a_clean_minute(started, edited_board):
    board = edited_board(('"15 A", delay = "10 s"', '"5 A", delay = "61 s"'), board="pt6005-5s")
    pack = started(board, load=6)
    short_once(pack, 2.2)
    pack.set(trigger="closed")
    assert pack.run(62, until=lambda: pack.blocked("discharge"))
    pack.set(trigger="open")
    assert time_to_permit(pack) == pytest.approx(4, abs=0.1)


def test_a_minute_with_the_trip_still_latched_is_not_clean(started):
    pack = started("pt6005-5s")
    pack.set(short="terminals")
    pack.run(65)
    pack.set(short="none")
    pack.run(1)
    short_once(pack, 0)
    assert time_to_permit(pack) == pytest.approx(3.7, abs=0.1)


def test_noise_on_oc_alm_does_not_interrupt_a_running_loop_1(started):
    pack = started("pt6007v-7s", trigger="closed")
    pack.set(wires={"OC_ALM": "short"})
    pack.run("100 us")
    pack.set(wires={"OC_ALM": "sound"})
    assert not pack.run(3, until=lambda: pack.blocked("discharge"))
    assert pack.conducts("discharge2")


@pytest.mark.parametrize(
    "meanwhile",
    [{"charger": "attached", "charger_current": 3}, {"wires": {"thermistor": "open"}}],
    ids=["a charger cancels the load", "another fault blocks it"],
)
def test_a_current_that_stops_for_another_reason_is_not_blamed_on_loop_1(started, meanwhile):
    pack = started("pt6007v-7s", trigger="closed")
    pack.set(short="loop2", **meanwhile)
    assert not pack.run(3, until=lambda: "protector_overcurrent" in pack.faults)


def test_an_alarm_during_a_cool_down_prolongs_it_and_is_not_loop_2s(started):
    pack = started("pt6007v-minimal")
    short_once(pack, 1)
    pack.set(wires={"OC_ALM": "short"})
    pack.run(0.1)
    assert pack.faults == {"protector_overcurrent"}
    pack.set(wires={"OC_ALM": "sound"})
    assert time_to_permit(pack) == pytest.approx(1.9, abs=0.1)


def test_loop_2_comes_back_even_if_the_trigger_wire_has_broken(bench):
    """R11"""
    pack = bench("pt6007v-7s", trigger="closed", short="loop2", wires={"trigger": "open"})
    pack.run(8)
    assert pack.faults == {"loop2_overcurrent"}
    pack.set(trigger="open", short="none")
    assert pack.run(61, until=lambda: not pack.faults)


def test_a_lockout_that_is_lifted_during_its_cool_down_leaves_nothing_behind(started):
    """R11"""
    pack = started("pt6005-5s")
    for cool_down_s in (2, 4, 8, 16, 0):
        short_once(pack, cool_down_s + 0.2)
    pack.set(request="clear")
    assert time_to_permit(pack) == pytest.approx(1.5, abs=0.1)
