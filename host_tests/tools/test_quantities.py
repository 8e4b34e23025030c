import pytest

from packwarden_tools.common.quantities import parse, show


@pytest.mark.parametrize(
    ("typed", "unit", "value"),
    [
        *[(text, "Ω", 20_000) for text in ("20k", "20K", "20 kΩ", "20 kOhm", "20k\u2126", "2e4", 20_000)],
        *[(text, "Ω", 4700) for text in ("4k7", "4K7", "4.7k", "4,7k", "4k7 ohm")],
        *[(text, "Ω", 0.005) for text in ("5 mΩ", "5m", "5mR", "0R005", "R005", "5 mohm", "0,005", 0.005)],
        ("1M", "Ω", 1e6),
        ("470R", "Ω", 470),
        *[(text, "F", 1e-7) for text in ("100nF", "100n", "0.1uF", "0.1 \u00b5F", "0.1 \u03bcF", "100 nf")],
        *[(text, "V", 2.2) for text in ("2V2", "2.2 V", "2200mV", "2.2\u00a0v")],
        *[(text, "°C", -20) for text in ("-20 °C", "−20°C", "-20 C", "-20 degC", "-20 \u2103", "-20ºC", -20)],
        *[(text, "s", 600) for text in ("10 min", "600 s", "600000 ms", "600")],
        *[(text, "F", 1e-7) for text in ("0,1 µF".upper(), "100NF")],
        ("2v2", "V", 2.2),
        ("250 MS", "s", 0.25),
        ("10 MIN", "s", 600),
        ("2900 MAH", "Ah", 2.9),
        ("4050K", "K", 4050),
        ("250 us", "s", 250e-6),
        ("80 mV/A", "V/A", 0.08),
        ("2900 mAh", "Ah", 2.9),
    ],
)
def test_a_value_may_be_typed_as_engineers_do(typed, unit, value):
    assert parse(typed, unit) == value


@pytest.mark.parametrize(
    ("typed", "unit"),
    [
        ("100nF", "Ω"),
        ("5 A", "V"),
        ("113 F", "°C"),
        ("300 K", "°C"),
        ("10 m", "s"),
        ("4,700", "Ω"),
        ("4k7k", "Ω"),
        ("", "V"),
        ("twenty", "Ω"),
        ("1e999", "V"),
        (float("nan"), "V"),
        (10**400, "V"),
        (True, "V"),
        ([1], "V"),
    ],
)
def test_a_wrong_or_ambiguous_value_is_refused_with_an_example(typed, unit):
    with pytest.raises(ValueError, match=f"write a value in {unit}, such as"):
        parse(typed, unit)


def test_values_are_shown_with_a_fitting_prefix():
    shown = [show(0.005, "Ω"), show(4700, "Ω"), show(1e-7, "F"), show(3600, "s"), show(0, "V")]
    assert shown == ["5 mΩ", "4.7 kΩ", "100 nF", "3600 s", "0 V"]
