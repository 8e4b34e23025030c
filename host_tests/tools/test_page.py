"""The HTML report, read back: its text, and the data that it gives uPlot to draw."""

from hashlib import sha256
from itertools import pairwise

import pytest

from packwarden_tools.board import load_board
from packwarden_tools.common.files import InputError
from packwarden_tools.report.page import write_page
from packwarden_tools.report.run import Run
from packwarden_tools.sim.scenario.player import Failure, play
from packwarden_tools.sim.scenario.script import load_scenario
from packwarden_tools.sim.trace import Event, PinChange, Remark, Sample, Trace
from support.pages import Page, style, words

BOARD = load_board("pt6007v-7s")
REST = Sample(26.0, 0.0, 25.0)
S = 1_000_000


def trace_of(*entries, pins=(), samples=None):
    """Ten seconds at rest, apart from `samples`."""
    trace = Trace(list(entries), list(pins), end_us=10 * S)
    for t_us, sample in sorted((dict.fromkeys(range(0, 10 * S, 20_000), REST) | (samples or {})).items()):
        trace.outline.add(t_us, sample)
    return trace


@pytest.fixture(scope="module")
def page_of(tmp_path_factory):
    def page_of(trace, board=BOARD, corner="typ", title="A run", about="", failures=()):
        path = tmp_path_factory.mktemp("page") / "new folder" / "run.html"
        write_page(Run(title, about, board, corner, trace, 1, failures), path)
        return Page(path.read_text(encoding="utf-8"))

    return page_of


@pytest.fixture(scope="module")
def bad_day(page_of):
    return page_of(play(load_scenario("bad-day"), BOARD).bench.rig.trace)


@pytest.mark.parametrize(
    ("signal", "name", "owner", "value", "label"),
    [
        ("pack_v", "pack_high", "supervisor", 7 * 4.35, "pack_high 4.35 V/cell clears at 4.1"),
        ("pack_v", "COV", "ic", 7 * 4.25, "IC COV 4.25 V/cell clears at 4.05"),
        ("current_a", "charge_overcurrent", "supervisor", 4, "charge_overcurrent 4 A for 15 s"),
        ("current_a", "discharge_overcurrent", "supervisor", -15, "discharge_overcurrent −15 A for 10 s"),
        ("current_a", "PDOC1", "ic", -20, "IC PDOC1 −20 A for 1 s on loop 1"),
        ("current_a", "2PDOC", "ic", -5, "IC 2PDOC −5 A for 1 s on loop 2"),
        ("temp_c", "discharge_hot", "supervisor", 60, "discharge_hot 60 °C clears at 55"),
        ("temp_c", "COT", "ic", 49.6, "IC COT 49.6 °C clears at 44.6"),
    ],
)
def test_a_limit_is_drawn_at_its_value(bad_day, signal, name, owner, value, label):
    curve = bad_day.curve(signal)
    assert [owner, name, pytest.approx(value, abs=0.1)] in curve["limits"]
    assert curve["scale"][0] < value < curve["scale"][1]
    assert bad_day.text(f".//*[@data-label='{name}']") == label


def test_a_far_off_limit_is_named_but_not_drawn(bad_day):
    assert bad_day.text(".//*[@data-label='PSC']") == "↓ IC PSC −100 A for 250 µs on loop 1"
    assert "PSC" not in [name for _, name, _ in bad_day.curve("current_a")["limits"]]


def test_labels_never_overlap(bad_day):
    for signal in ("pack_v", "current_a", "temp_c"):
        labels = bad_day.root.find(f".//*[@id='{signal}']//*[@class='labels']")
        tops = [style(label, "top") for label in labels.findall("span")]
        assert len(tops) > 1
        assert all(below - above > 14.9 for above, below in pairwise([-7.5, *tops, 177.5]))


def test_only_what_the_board_has_is_shown_and_at_the_runs_corner(page_of):
    page = page_of(trace_of(), load_board("pt6007v-minimal"), "max")
    assert "4.275 V/cell" in page.text(".//*[@data-label='COV']")
    assert page.root.find(".//*[@data-label='pack_low']") is None
    assert page.root.find(".//*[@data-lane='trigger']") is None
    assert "2PDOC" not in page_of(trace_of(), load_board("pt6005-5s")).source


def test_a_short_is_marked_with_its_value_and_flattens_nothing(page_of):
    page = page_of(trace_of(samples={3 * S + 250: Sample(4.6, -229, 25)}))
    peak = page.root.find(".//*[@id='current_a']//*[@class='at peak bottom']")
    assert words(peak) == "−229 A"
    assert style(peak, "--x") == pytest.approx(3, abs=0.02)
    assert page.curve("current_a")["scale"][0] > -10


def test_a_brief_peak_is_kept_in_either_direction(page_of):
    samples = {S + 100: Sample(26, -4, 25), S + 200: Sample(26, 3, 25)}
    curve = page_of(trace_of(samples=samples)).curve("current_a")
    rows = zip(curve["times_s"], *curve["series"], strict=True)
    assert [(t_s, low, high) for t_s, low, high in rows if low or high] == [(1, -4, 3)]
    assert curve["scale"][0] < -4 < 3 < curve["scale"][1]


def test_a_peak_of_one_row_survives_a_long_run_in_a_small_page(page_of):
    trace = Trace(end_us=100_000 * S)
    for row in range(100_000):
        trace.outline.add(row * S, (26 + row % 7 / 9, -13.7 if row == 33_583 else -2 - row % 11 / 9, 25))
    page = page_of(trace)
    assert page.extremes("current_a") == (-13.7, -2)
    assert len(page.source) < 1_000_000


def test_the_plots_and_the_lanes_span_the_whole_run(page_of):
    page = page_of(trace_of())
    chart, times_s = page.root.find(".//*[@class='chart']"), page.curve("temp_c")["times_s"]
    assert (style(chart, "--from"), style(chart, "--span")) == (times_s[0], times_s[-1]) == (0, 10)


def test_the_voltage_scale_also_reads_per_cell(bad_day):
    assert [bad_day.curve(signal)["cells"] for signal in ("pack_v", "current_a", "temp_c")] == [7, 0, 0]


def test_lanes_and_remarks_are_at_their_times(bad_day):
    assert bad_day.lane("trigger") == pytest.approx([2, 25, 29, 40, 44, 118], abs=0.01)
    assert bad_day.lane("PSC") == pytest.approx([35, 40], abs=0.01)
    assert bad_day.lane("DT_ALM") == []
    assert bad_day.lane("CT_ALM") == pytest.approx(bad_day.lane("COT"), abs=0.01)
    assert bad_day.lane("nDCTL1")[4:6] == pytest.approx(bad_day.lane("discharge_hot"), abs=0.01)
    assert "PSC" in bad_day.text(".//*[@data-lane='loop 1']")
    mark = bad_day.root.find(".//*[@title='A sock jams the brush.']")
    assert style(mark, "--x") == pytest.approx(8, abs=0.01)
    assert f"{words(mark)} A sock jams the brush." in bad_day.text(".//*[@id='remarks']")


@pytest.mark.parametrize(
    ("permits", "undriven", "blocking"),
    [("high", "low", [0, 2, 5, 10]), ("low", "high", [0, 1, 2, 5]), ("low", "low", [2, 5])],
)
def test_a_control_pin_blocks_in_its_own_polarity(page_of, permits, undriven, blocking):
    pin = BOARD.file.controls["nDCTL1"].model_copy(update={"permits": permits, "undriven": undriven})
    file = BOARD.file.model_copy(update={"controls": BOARD.file.controls | {"nDCTL1": pin}})
    pins = [PinChange(t_s * S, "nDCTL1", level) for t_s, level in ((0, None), (1, 0), (2, 1), (5, 0))]
    page = page_of(trace_of(pins=pins), type(BOARD)(BOARD.path, file))
    assert page.lane("nDCTL1") == pytest.approx(blocking)
    assert page.lane("nDCTL1", "undriven") == pytest.approx([0, 1])


def test_a_bar_or_a_gap_of_100_us_is_drawn(page_of):
    changes = ((S, 0), (S + 100, 1), (5 * S, 0), (6 * S, 1), (6 * S + 100, 0))
    page = page_of(trace_of(pins=[PinChange(t_us, "OC_ALM", level) for t_us, level in changes]))
    assert page.lane("OC_ALM") == pytest.approx([1, 1.0001, 5, 10])
    assert page.lane("OC_ALM", "notches") == pytest.approx([6, 6.0001])


def test_the_timeline_and_the_advice_are_for_this_run(bad_day):
    assert "Loop 1 and loop 2 off, by the IC (PSC)." in bad_day.text(".//*[@id='timeline']")
    advice = bad_day.text(".//*[@id='faults']")
    assert "Clears when the pack has cooled to the release level." in advice
    assert "Check: whether the trigger is stuck." in advice
    assert "thermistor_open" not in advice


def test_the_header_gives_the_verdict_and_each_failure(page_of):
    header = page_of(trace_of(), failures=[Failure(3, 2.5, "charge is on")]).text(".//header")
    assert "Failed: 1 step(s) did not go as expected. step 3, at 2.500 s: charge is on" in header
    assert "This run is simulated." in header


def test_text_from_a_users_file_stays_text(page_of):
    text = "'\">--></title></script><img src=x onerror=alert(1)> {{ 7 * 7 }} & Ω."
    trace = trace_of(Remark(S, "scenario", text))
    page = page_of(trace, title=text, about=text, failures=[Failure(1, 1.0, text)])
    assert "<img" not in page.source
    assert page.text(".//header").count(text) == 3
    assert text in page.text(".//*[@id='timeline']")
    assert page.source.count("</script>") == 2


def test_the_page_refers_to_nothing_outside_itself(bad_day):
    assert bad_day.outside_references() == []


def test_the_page_has_uplot_as_its_author_released_it_and_its_licence(bad_day):
    """The hash is of dist/uPlot.iife.min.js in npm's uplot 1.6.31."""
    script = bad_day.root.find(".//script[@id='uplot']").text.encode()
    assert sha256(script).hexdigest() == "2d27e8ad3d228164525ce213f9dc716f39b4e3aee0cc773fb3491c96cf4921a2"
    assert "The MIT License (MIT)\n\nCopyright (c) 2022 Leon Sorokin\n\nPermission is" in bad_day.source


@pytest.mark.parametrize("sampled", [False, True])
def test_a_run_of_no_length_still_has_a_page(page_of, sampled):
    trace = Trace()
    if sampled:
        trace.outline.add(0, REST)
    assert "Nothing happened." in page_of(trace).text(".//*[@id='timeline']")


def test_a_flat_signal_is_drawn_at_its_value(page_of):
    assert page_of(trace_of()).extremes("pack_v") == pytest.approx((26, 26), abs=0.02)


def test_a_flood_of_events_makes_a_small_page_that_says_what_it_left_out(page_of):
    page = page_of(trace_of(*(Event(n * 300, "protector", "PSC", n % 2 == 0, REST) for n in range(30_000))))
    assert len(page.source) < 1_000_000
    assert "26,000 lines are left out" in page.text(".//*[@id='timeline']")
    assert page.lane("PSC") == pytest.approx([0, 9], abs=0.001)


def test_a_place_that_cannot_be_written_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        write_page(Run("A run", "", BOARD, "typ", Trace()), tmp_path)
