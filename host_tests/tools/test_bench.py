"""The fixture as a user's own tests meet it."""

import signal

import pytest

from packwarden_tools.testing import InputError, Readings


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda bench: bench("pt6005-5s", corner="worst"), "corner is 'worst'; use one of min, typ, max"),
        (lambda bench: bench("pt6005-5s", temprature=50), "did you mean temperature?"),
        (lambda bench: bench("pt6005-5s", readings=Readings(dot_at_rest="false")), "write true or false"),
        (lambda bench: bench("pt6005-5s", readings={"dot": True}), "dot is not a known key"),
        (lambda bench: bench("pt6005-5s").set(stall="loop2"), "pt6005-5s has no loop2"),
        (lambda bench: bench("pt6005-5s").run("-5 s"), "time only goes forward"),
        (lambda bench: bench("pt6005-5s").run("soon"), "write a value in s"),
        (lambda bench: bench("pt6005-5s").run(1, until=False), "give a function"),
        (lambda bench: bench("pt6005-5s").level(6), "has no pin 6; use one of OC_ALM"),
        (lambda bench: bench("pt6005-5s").blocked("discharge2"), "has no path 'discharge2'"),
        (lambda bench: bench("pt6005-5s").repl("pack"), "the MCU is in reset"),
    ],
)
def test_a_mistake_is_refused_with_its_remedy(bench, misuse, message):
    with pytest.raises(InputError, match=message):
        misuse(bench)


def test_the_prompt_echoes_a_value(bench):
    pack = bench("pt6005-5s")
    pack.run(0.3)
    assert (pack.repl("x = 6 * 7"), pack.repl("x")) == ("", "42\n")


@pytest.mark.parametrize("readings", [Readings(dot_at_rest=True), {"dot_at_rest": True}])
def test_the_ics_readings_can_be_chosen(bench, readings):
    pack = bench("pt6005-5s", readings=readings, temperature=80)
    pack.run(1.5)
    assert "DOT" in pack.protections


@pytest.fixture
def ctrl_c_is_heard():
    """A script's background job starts with SIGINT ignored."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.usefixtures("ctrl_c_is_heard")
def test_the_users_ctrl_c_stops_the_run_even_inside_the_firmwares_tick(bench):
    pack = bench("pt6005-5s")
    pack.run(1)
    pack.rig.mcu.chip.before_adc_read = lambda: signal.raise_signal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        pack.run(5)


def test_driving_a_pin_that_the_board_does_not_use_is_noted_and_harmless(bench):
    pack = bench("pt6005-5s")
    pack.run(1)
    pack.repl("from machine import Pin; led = Pin(25, Pin.OUT); led(1)")
    pack.run(1)
    assert pack.rig.trace.entries[-1].text == "GPIO 25 is driven, but on pt6005-5s it controls nothing"
    assert pack.conducts("discharge")
