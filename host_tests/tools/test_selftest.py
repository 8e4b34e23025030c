import csv
import io
import json
import sys
from itertools import cycle
from pathlib import Path

import pytest

from packwarden_tools.blackbox.store import read_store
from packwarden_tools.common import files
from packwarden_tools.common.faults import FAULTS
from packwarden_tools.factory.station import CommandFixture
from packwarden_tools.ics import NEVER_US
from packwarden_tools.image.build import uncompiled
from packwarden_tools.image.built import Built
from packwarden_tools.image.sources import description_of, firmware_sources
from support.line import FIXTURE

BOARDS = files.shipped(files.BOARDS)
assert BOARDS


def selftest(pack, *flags):
    """The exit code, the record, the fault of each failed step, and the names of the untested ones."""
    code, record = pack.json("selftest", "--serial", "A1", *flags)
    steps = record["steps"]
    faults = {step["name"]: step["fault"] for step in steps if step["result"] == "failed"}
    return code, record, faults, {step["name"] for step in steps if step["result"] == "untested"}


def batch():
    with Path("records/batch.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("board", BOARDS)
def test_a_good_board_passes_and_is_left_in_service(line, board):
    pack = line(board)
    code, record, faults, untested = selftest(pack, *FIXTURE)
    assert (code, record["verdict"], faults) == (0, "pass", {})
    assert untested == (set() if board == "pt6007v-minimal" else {"power_hold"})
    assert (
        pack.bench.repl("[pack.snapshot()[key] for key in ('serial', 'faults', 'failure')]")
        == "['A1', [], None]\n"
    )
    assert "silent_trip" not in {event["name"] for event in pack.bench.events}, "its own blocks are no trips"
    kept = json.loads(Path("records/A1.json").read_text(encoding="utf-8"))
    assert kept | {"record": str(Path("records/A1.json"))} == record | {"earlier": []}
    assert [(row["serial"], row["verdict"], row["board"]) for row in batch()] == [("A1", "pass", board)]


def log_of(pack):
    return pack.json("log")[1]


@pytest.mark.parametrize("board", BOARDS)
def test_what_it_provokes_is_marked_in_the_log_and_is_no_finding(line, board):
    pack = line(board)
    selftest(pack, *FIXTURE)
    log = log_of(pack)
    assert (log["findings"], log["gaps"]) == ([], [])
    assert set(log["lifetime"]["faults"]) <= {"updating"}
    troubles = [event for event in log["events"] if event["what"] not in ("boot", "request")]
    assert {event["fault"] for event in troubles if not event["provoked"]} == {"updating"}
    assert {"set", "cleared", "failure"} <= {event["what"] for event in troubles if event["provoked"]}
    assert "for 2 s (provoked by selftest)" in " ".join(pack("log").out.split())
    assert "for 2 s (selftest)" in pack.bench.repl("pack.log()")


def test_the_same_trouble_after_the_test_is_a_finding_and_the_first_of_its_kind(line):
    pack = line("pt6007v-7s")
    selftest(pack, *FIXTURE)
    for request, lasts_s in (("ground DT_ALM", 0.5), ("free DT_ALM", 4)):
        pack.work(request)
        pack.bench.run(lasts_s)
    pack.bench.set(mcu="hang")
    pack.bench.run(5)
    log = log_of(pack)
    assert [finding["why"] for finding in log["findings"]] == [
        "The last serious fault",
        "The last firmware failure (1 logged)",
    ]
    assert log["lifetime"]["faults"]["protector_discharge_hot"] == 1
    first = read_store({"first": pack.bench.rig.mcu.flash.files()["/store/first"]}).events
    assert [bool(event.history) for event in first if event.fault == "protector_discharge_hot"] == [True]


def test_a_fault_that_it_did_not_provoke_is_a_finding(line):
    pack = line("pt6007v-7s")
    work = pack.work

    def with_a_loose_thermistor(request):
        if request == "free OV_ALM":
            for state in ("open", "sound"):
                pack.bench.set(wires={"thermistor": state})
                pack.bench.run(3)
        return work(request)

    pack.work = with_a_loose_thermistor
    selftest(pack, *FIXTURE)
    assert [finding["fault"] for finding in log_of(pack)["findings"]] == ["thermistor_open"]


@pytest.mark.slow
def test_the_marks_lapse_if_the_host_goes_away(line):
    pack = line("pt6007v-7s")
    pack.bench.repl(f"pack._mark_as_provoked(({FAULTS['user_block'].code},))")
    for wait_s in (890, 20):
        pack.bench.run(wait_s)
        pack.bench.repl("pack.block(); pack.allow()")
    blocks = [event for event in log_of(pack)["events"] if event["fault"] == "user_block" and event["holds"]]
    assert [event["provoked"] for event in blocks] == [True, False]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("board", "defect", "named"),
    [
        ("pt6007v-7s", {"wires": {"DT_ALM": "open"}}, {"DT_ALM": "broken_wire"}),
        (
            "pt6003-3s",
            {"wires": {"chg_gate": "open"}},
            {"chg_gate": "broken_wire", "idle alarms": "alarm_raised"},
        ),
        ("pt6005-5s", {"wires": {"COT_ALM": "short"}}, {"idle alarms": "alarm_raised"}),
        (
            "pt6007v-7s",
            {"swapped": ["CT_ALM", "OV_ALM"]},
            dict.fromkeys(["CT_ALM", "OV_ALM"], "swapped_wires"),
        ),
        (
            "pt6302s-2s",
            {"swapped": ["dsg_gate", "chg_gate"]},
            dict.fromkeys(["dsg_gate", "chg_gate"], "swapped_wires"),
        ),
        ("pt6007v-7s", {"swapped": ["nDCTL1", "nDCTL2"]}, {"nDCTL2": "swapped_wires"}),
        ("pt6007v-7s", {"swapped": ["nDCTL1", "PD_N"]}, {"PD_N": "swapped_wires"}),
        (
            "pt6005-5s",
            {"swapped": ["DCTL", "charge_switch"]},
            dict.fromkeys(["DCTL", "charge_switch"], "shorted_fet"),
        ),
        ("pt6007v-7s", {"inverted": "nDCTL1"}, {"nDCTL1": "inverted_shifter"}),
        ("pt6007v-7s", {"inverted": "nDCTL2"}, {"nDCTL2": "inverted_shifter"}),
        (
            "pt6007v-7s",
            {"inverted": "PD_N"},
            {"PD_N": "inverted_shifter", "nDCTL1": "no_current", "nDCTL2": "no_current"},
        ),
        ("pt6007v-minimal", {"inverted": "nDCTL1"}, {"nDCTL1": "inverted_shifter"}),
        ("pt6005-5s", {"inverted": "DCTL"}, {"DCTL": "inverted_shifter"}),
        ("pt11fep-1s", {"inverted": "charge_switch"}, {"charge_switch": "inverted_shifter"}),
        ("pt6007v-7s", {"failure": "discharge_fet"}, {"nDCTL1": "shorted_fet"}),
        ("pt6007v-7s", {"failure": "discharge2_fet"}, {"nDCTL2": "shorted_fet"}),
        ("pt6007v-7s", {"failure": "charge_fet"}, {"PD_N": "shorted_fet"}),
        ("pt6003-3s", {"failure": "discharge_fet"}, {"load_switch": "shorted_fet"}),
        ("pt6007v-minimal", {"failure": "discharge_fet"}, {"nDCTL1": "shorted_fet"}),
        (
            "pt6007v-7s",
            {"thermistor_fitted": "generic-100k-b3950"},
            dict.fromkeys(["thermistor", "thermistor accuracy"], "wrong_thermistor"),
        ),
        ("pt6007v-7s", {"thermistor_offset": 6}, {"thermistor accuracy": "wrong_thermistor"}),
        ("pt6007v-7s", {"wires": {"thermistor": "open"}}, {"thermistor": "broken_wire"}),
        ("pt6007v-7s", {"voltage_gain": 11 / 12}, {"voltage accuracy": "wrong_divider"}),
        ("pt6005-5s", {"voltage_gain": 0.5}, dict.fromkeys(["voltage", "voltage accuracy"], "wrong_divider")),
        ("pt6005-5s", {"current_gain": 2}, {"current accuracy": "wrong_shunt"}),
        ("pt6005-5s", {"current_offset": 0.8}, {"current": "wrong_zero"}),
        ("pt6005-5s", {"wires": {"trigger": "open"}}, {"trigger": "broken_wire"}),
        ("pt6005-5s", {"wires": {"charger": "open"}}, {"charger": "broken_wire"}),
        ("pt6005-5s", {"flash": "full"}, {"serial number": "store_failed", "store": "store_failed"}),
    ],
)
def test_each_defect_is_named_and_no_other(line, board, defect, named):
    code, record, faults, _ = selftest(line(board, **defect), *FIXTURE)
    faults.pop("faults", None)  # The supervisor may well have noticed too.
    assert (code, record["verdict"], faults) == (1, "fail", named)
    assert all(f"{name}: {fault}" in batch()[0]["failed"] for name, fault in named.items())


def test_a_noisy_input_and_a_dead_watchdog_are_named(line):
    pack = line("pt6005-5s")
    gains = cycle((0.995, 1.005, 1.0, 1.005, 0.995))

    def misbehave():
        pack.bench.set(voltage_gain=next(gains))
        pack.bench.rig.mcu.chip.watchdog_due_us = NEVER_US

    pack.meanwhile = misbehave
    pack.bench.rig.mcu.hang = lambda: None
    assert selftest(pack, *FIXTURE)[2] == {"voltage": "noisy", "watchdog": "dead_watchdog"}


def test_another_board_or_another_board_file_is_not_tested_further(line, edited_board, tmp_path):
    pack = line("pt6005-5s")
    assert selftest(pack, *FIXTURE, "--board", "pt6003-3s")[2] == {"release": "wrong_board"}
    edited_board(('"45 °C"', '"44 °C"'), board="pt6005-5s").rename(tmp_path / "pt6005-5s.toml")
    _, record, faults, untested = selftest(pack, *FIXTURE)
    assert (faults, len(untested)) == ({"release": "wrong_release"}, len(record["steps"]) - 1)
    assert "run `packwarden deploy BOARD` first" in record["steps"][0]["detail"]


def test_with_no_one_there_nothing_that_needs_hands_is_passed(line, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    pack = line("pt6005-5s")
    code, record, faults, untested = selftest(pack, "--voltage", "19.5 V", "--temp", "25")
    assert (code, record["verdict"], faults) == (1, "incomplete", {})
    assert untested == {
        *("DCTL", "trigger", "charge_switch", "charger", "current accuracy"),
        *("OC_ALM", "DOT_ALM", "COT_ALM", "power_hold"),
    }
    skips = [f"--skip={group}" for group in ("load", "charger", "alarms")]
    code, record, _, still = selftest(pack, "--voltage", "19.5 V", "--temp", "25", *skips)
    assert (code, record["verdict"], still) == (0, "pass", untested)
    kept = json.loads(Path("records/A1.json").read_text(encoding="utf-8"))
    assert [test["verdict"] for test in kept["earlier"]] == ["incomplete"]
    assert [row["verdict"] for row in batch()] == ["incomplete", "pass"]


def test_what_the_fixture_cannot_do_is_untested(line):
    pack = line("pt6005-5s")
    pack.unable = ("ground DOT", "charger", "read temp")
    code, _, faults, untested = selftest(pack, *FIXTURE)
    assert (code, faults) == (1, {})
    assert untested == {"DOT_ALM", "charge_switch", "charger", "thermistor accuracy", "power_hold"}


class Hands:
    """An operator, who does what the last prompt says."""

    def __init__(self, pack):
        self.pack = pack

    def isatty(self):
        return True

    def readline(self):
        prompt = sys.stderr.getvalue().rpartition(": ")[0].rpartition(": ")[2]
        if prompt.startswith("Touch"):
            self.pack.bench.set(grounded=prompt.split()[1])
            self.pack.bench.run(0.001)
            self.pack.bench.set(grounded=[])
        requests = {
            "Switch on": "load on",
            "Let the": "load off",
            "Attach": "charger on",
            "Remove": "charger off",
        }
        requests |= {"The pack's v": "read voltage", "The current": "read current", "The temp": "read temp"}
        done = [self.pack.work(request) for words, request in requests.items() if prompt.startswith(words)]
        return ("B7" if "serial" in prompt else "".join(done).replace(".", ",")) + "\n"


def test_an_operator_is_walked_through_it(line, monkeypatch):
    pack = line("pt6005-5s")
    monkeypatch.setattr(sys, "stdin", Hands(pack))
    result = pack("selftest")
    assert (result.code, result.err.count("Touch ")) == (0, 3)
    assert "PASS: B7. Untested: power_hold." in result.out


@pytest.mark.parametrize("fault", ["discharge_hot", "user_block", "overcurrent_lockout"])
def test_r3_it_permits_nothing_against_a_fault_and_lifts_none(line, fault):
    pack = line("pt6005-5s", temperature=61 if fault == "discharge_hot" else 25)
    if fault == "user_block":
        pack.bench.repl("pack.block()")
    while fault not in pack.bench.faults:
        pack.bench.set(short="loop1", trigger="closed")
        pack.bench.run(0.5)
        pack.bench.set(short="none", trigger="open")
        pack.bench.run(17)
    since = len(pack.bench.events)
    code, _, faults, untested = selftest(pack, *FIXTURE)
    assert (code, faults["faults"], "DCTL" in untested) == (1, "fault_holds", True)
    assert [event for event in pack.bench.events[since:] if event["name"] == "discharge"] == []
    assert fault in pack.bench.faults


def test_r3_a_limit_that_waits_for_its_release_is_not_lifted_by_a_reset(line):
    pack = line("pt6005-5s", temperature=46)
    pack.bench.set(temperature=42)
    assert ("watchdog" in selftest(pack, *FIXTURE)[3], pack.bench.faults) == (True, {"charge_hot"})


@pytest.mark.parametrize(
    ("conditions", "flags", "step"),
    [
        ({"thermistor_offset": 9}, ["--temp=-999"], "thermistor accuracy"),
        ({}, ["--temp=-273.15"], "thermistor accuracy"),
        ({"current_gain": 0.85, "load": 1}, [], "current accuracy"),
    ],
)
def test_a_reference_that_shows_nothing_passes_nothing(line, conditions, flags, step):
    code, _, faults, untested = selftest(line(**conditions), *FIXTURE, *flags)
    assert (code, faults, step in untested) == (1, {}, True)


def test_a_charger_that_cannot_be_removed_ends_the_test(line):
    pack = line("pt6005-5s")
    pack.unable = ("charger off",)
    result = pack("selftest", "--serial=A1", *FIXTURE)
    assert (result.code, "THE CHARGER MAY STILL BE ON" in result.out) == (1, True)


@pytest.mark.parametrize(("calibrated_a", "tested_a"), [(10, 10), (3, 12), (12, 3)])
def test_a_pack_that_has_just_been_calibrated_passes(line, calibrated_a, tested_a):
    pack = line(load=calibrated_a, current_gain=1.02)
    assert pack("calibrate", *FIXTURE).code == 0
    pack.bench.set(load=tested_a)
    assert selftest(pack, *FIXTURE)[::2] == (0, {})


def test_a_tests_block_ends_by_itself_but_restarts_no_held_load(bench):
    pack = bench("pt6007v-7s", trigger="closed")
    pack.run(1.5)
    pack.repl("pack._hold_for_a_test(0xFF)")
    pack.run(28)
    assert pack.faults == {"testing_charge", "testing_loop1", "testing_loop2"}
    pack.run(3)
    assert (pack.faults, pack.current_a) == ({"trigger_held"}, 0)


def test_an_interrupted_test_switches_the_load_off_and_is_recorded(line):
    pack = line("pt6005-5s")

    def interrupt():
        if "testing_loop1" in pack.bench.faults:
            pack.meanwhile = lambda: None
            raise KeyboardInterrupt

    pack.meanwhile = interrupt
    code, record, _, untested = selftest(pack, *FIXTURE)
    pack.bench.run(0.2)
    assert (code, record["verdict"], pack.bench.faults) == (1, "incomplete", set())
    assert untested >= {"DCTL", "OC_ALM", "watchdog", "store"}


def test_a_serial_number_is_neither_replaced_nor_given_twice(line):
    quick = [f"--skip={group}" for group in ("accuracy", "load", "charger", "alarms", "watchdog")]
    pack = line("pt6005-5s")
    assert pack("selftest", "--serial", "A/1", *quick).code == 0
    assert "is 'A/1' already; leave it out, or add --force" in pack("selftest", "--serial", "A2", *quick).err
    other = line("pt6005-5s", seed=1)("selftest", "--serial", "A/1", *quick)
    assert (other.code, "was given to another pack" in other.err, len(batch())) == (2, True, 1)


@pytest.mark.parametrize("depth", [20, 900, 100_000])
def test_a_record_that_is_nested_too_deep_is_refused_and_left_alone(line, depth):
    text = '{"serial": "A1", "chip": null, "earlier": ' + "[" * depth + "]" * depth + "}"
    Path("records").mkdir()
    Path("records/A1.json").write_text(text)
    result = line("pt6005-5s")("selftest", "--serial", "A1", *FIXTURE)
    assert (result.code, "this is no selftest record" in result.err) == (2, True)
    assert Path("records/A1.json").read_text() == text


def test_a_batch_that_a_spreadsheet_has_saved_keeps_its_form(line):
    Path("records").mkdir()
    Path("records/batch.csv").write_text("verdict;serial;who;temp_c\r\npass;A0;Jo;24,5", encoding="utf-8-sig")
    pack = line("pt6005-5s")
    pack("selftest", "--serial", "A1", *FIXTURE)
    assert files.read_text(Path("records/batch.csv")).splitlines()[2].startswith("pass;A1;;2")
    Path("records/batch.csv").write_text("a,b\n")
    assert "no CSV file with a serial and a verdict" in pack("selftest", *FIXTURE).err


def test_a_fixtures_program_gets_each_request_as_its_arguments(tmp_path):
    script = tmp_path / "my fixture.py"
    script.write_text(
        "import sys; print('relay'); print('27,3 V'); sys.exit(sys.argv[1:] == ['load2', 'on'])"
    )
    fixture = CommandFixture(f'"{sys.executable}" "{script}"', {})
    assert (fixture.do("load on"), fixture.read("voltage"), fixture.read("temp")) == (True, 27.3, None)
    assert not fixture.do("load2 on")
    assert "exit 1" in fixture.why_not
    with pytest.raises(files.InputError, match="cannot be run"):
        CommandFixture(str(tmp_path / "gone"), {}).do("load on")


def test_with_a_build_the_release_is_held_to_that_and_not_to_these_tools(line, edited_board, monkeypatch):
    pack = line(path := edited_board())
    board = pack.bench.board
    built = Built(uncompiled(firmware_sources(board)), description_of(board))
    monkeypatch.setattr("packwarden_tools.cli.factory.load_built", lambda _: built)
    path.write_text(f"{board.text}# As other tools would, this gives another id.\n", encoding="utf-8")
    flags = ("--serial", "A1", "--fixture-port", "bench")
    assert pack.json("selftest", *flags)[1]["steps"][0]["fault"] == "wrong_release"
    assert pack.json("selftest", *flags, "--build", "build")[1]["verdict"] == "pass"
