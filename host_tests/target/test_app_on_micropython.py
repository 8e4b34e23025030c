"""The app's tests on MicroPython's own VM and on the emulated chip, and what only that chip can show."""

import pytest

from support.apps import on_the_button
from system.test_app import *  # noqa: F403
from system.test_app import duties, press
from system.test_app_log import live_with_a_hostile_app
from system.test_example import (  # noqa: F401
    test_its_own_tests_pass,
    test_its_scenario_passes_and_the_report_plots_the_motor,
)


@pytest.fixture(params=["micropython", "rp2040"])
def runtime(request):
    if request.param == "rp2040":
        request.getfixturevalue("rp2040_image")
    return request.param


on_the_chip = pytest.mark.parametrize("runtime", ["rp2040"], indirect=True)


@pytest.mark.parametrize("seed", range(100, 106))
def test_a_hostile_app_breaches_no_rule(bench, tmp_path, runtime, seed):
    live_with_a_hostile_app(bench, tmp_path, seed, runtime, spell_s=4)


def free_heap(pack):
    return int(pack.repl("pack.snapshot()['timing']['free_heap']"))


@on_the_chip
@pytest.mark.parametrize(
    "hoarding",
    [
        "while True:\n    hoard.append(bytearray(2000))",
        "hoard.append(bytearray(3000))",
        "hoard.extend([[]] * 300)",
    ],
)
def test_an_app_that_fills_the_heap_is_stopped_and_the_heap_is_free_again(running, hoarding):
    pack = running(on_the_button(hoarding))
    before = free_heap(pack)
    pack.set(inputs={"button": "on"})
    assert pack.run(10, until=lambda: "app_failed" in pack.faults)
    pack.run(3)
    assert (duties(pack), pack.faults) == ([0, 0, 0], {"app_failed"})
    assert "the app failed in tool.py, line" in pack.repl("pack.log()")
    assert free_heap(pack) > before


@on_the_chip
def test_a_call_that_never_returns_ends_in_a_restart_without_the_app(running):
    pack = running(on_the_button("sum(range(1_000_000_000))"))
    press(pack, then_s=0.2)
    assert (pack.duty("motor"), pack.blocked("discharge")) == (0, True)
    pack.run(4)
    assert (duties(pack), pack.faults) == ([0, 0, 0], {"app_failed"})
    assert "a hang or a reset in tool.py, line 8" in pack.repl("pack.log()")
