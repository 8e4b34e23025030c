"""What the LEDs show, as somebody who counts them would see it."""

from itertools import groupby

import pytest


def observe(pack, seconds):
    """How many are lit, and for how long, in each stretch of time in which that stays the same."""
    seen = []
    pack.run(seconds, until=lambda: seen.append(sum(pack.level(f"led{n}") for n in range(1, 5))))
    return [(lit, round(len(list(same)) * 0.02, 1)) for lit, same in groupby(seen)]


def counts(pack, seconds):
    return {lit for lit, _ in observe(pack, seconds)}


def blinks(pack):
    """Between two long pauses."""
    shown = "".join("*" if lit == 4 else "|" if s > 1 else "" for lit, s in observe(pack, 10)[1:-1])
    return len(shown.split("|")[1])


@pytest.mark.parametrize(("cell_v", "lit"), [(3.35, 1), (3.6, 2), (3.8, 3), (4.15, 4)])
def test_each_led_is_a_quarter_of_the_charge(bench, cell_v, lit):
    pack = bench("pt6005-5s", cell_voltage=cell_v)
    pack.run(3)
    assert counts(pack, 2) == {lit}


def test_the_top_led_blinks_while_it_charges(bench):
    pack = bench("pt6005-5s", cell_voltage=3.8)
    pack.run(3)
    pack.set(charger="attached")
    assert counts(pack, 3) == {2, 3}


@pytest.mark.parametrize(
    ("conditions", "count"),
    [
        ({"trigger": "closed", "mcu": "reset"}, 1),
        ({"cell_voltage": 2.79}, 2),
        ({"temperature": -25}, 3),
        ({"temperature": -5, "charger": "attached"}, 3),
        ({"short": "terminals"}, 4),
        ({"cell_voltage": 4.45, "charger": "attached"}, 5),
        ({"wires": {"thermistor": "open"}, "cell_voltage": 2.79}, 6),
    ],
    ids=str,
)
def test_each_class_of_fault_has_its_count_of_blinks(started, conditions, count):
    pack = started("pt6005-5s")
    pack.set(**conditions)
    pack.run(3)
    assert blinks(pack) == count


def test_a_pack_that_is_only_too_cold_to_charge_shows_its_charge(bench):
    pack = bench("pt6005-5s", temperature=-5, cell_voltage=4.15)
    pack.run(3)
    assert (pack.faults, counts(pack, 3)) == ({"charge_cold"}, {4})


def test_an_empty_pack_on_its_charger_shows_that_it_charges(bench):
    pack = bench("pt6005-5s", cell_voltage=2.9, charger="attached", charger_current=0.5)
    pack.run(3)
    assert (pack.faults, counts(pack, 3)) == ({"pack_low"}, {0, 1})


def test_leds_that_light_on_low_are_dark_once_shipped(bench, edited_board):
    pack = bench(edited_board(("[lights]", '[lights]\nactive = "low"')), cell_voltage=4.15)
    pack.run(3)
    assert counts(pack, 1) == {0}
    pack.repl("pack.ship()")
    pack.run(1)
    assert counts(pack, 1) == {4}


def test_the_bar_never_rises_under_the_load_that_woke_the_pack(bench):
    pack = bench("pt6005-5s", trigger="closed")
    pack.run(0.45)
    assert [lit for lit, _ in observe(pack, 3) if lit] == [3]
