"""`fleet`: a row for each pack, whatever else is in the folder."""

import csv
import io
import json
import os
import shutil
import zipfile
from pathlib import Path

import pytest

from packwarden_tools.blackbox import archive
from support.pages import Page, words
from support.returns import CLEARED, LOCKED, SET, returned
from support.store_format import boot, event, folder, gauge, life, state

FIXTURES = Path(__file__).parents[1] / "support/fixtures"


def put(name, dump):
    archive.save(dump, Path("back", name))


def put_test(serial, verdict="pass", time="2026-03-01T10:00:00+01:00", name=None, encoding="utf-8"):
    test = {"version": 1, "time": time, "serial": serial, "verdict": verdict, "steps": [], "earlier": []}
    path = Path("back/records", name or f"{serial}.json")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(test | {"board": "pt6007v-7s", "release": "abc123"}), encoding=encoding)


@pytest.fixture
def fleet(packwarden):
    def run(*flags):
        result = packwarden("fleet", "back", "--json", *flags)
        assert result.code == 0, result.err
        return json.loads(result.out)

    return run


def rows(found, *keys):
    return [tuple(pack[key] for key in keys) for pack in found["packs"]]


def test_visits_are_merged_the_latest_gives_the_state_and_a_copy_is_no_visit(fleet):
    put("z-march.zip", returned((SET, 17), state=LOCKED))
    put("a/june.zip", returned((SET, 17), (CLEARED, 17), **{"log/00000002": boot(2), "state": state(2)}))
    shutil.copy("back/z-march.zip", "back/z-march (1).zip")
    put("other.zip", returned(serial="A2", state=LOCKED))
    found = fleet()
    assert rows(found, "serial", "verdict", "visits") == [("A1", "sound", 2), ("A2", "locked", 1)]
    assert ["it is a copy of" in each["why"] for each in found["passed_over"]] == [True]


def test_packs_with_no_serial_number_are_told_apart_and_one_that_got_it_later_is_one_pack(fleet):
    firsts = [event(1, 1, SET, 1, s=seconds) for seconds in (5, 6)]
    for number, first in enumerate(firsts):
        put(f"{number}.zip", returned(serial=None, first=first))
    put("later.zip", returned(serial="A1", first=firsts[0], **{"log/00000002": boot(2), "state": state(2)}))
    assert rows(fleet(), "serial", "visits") == [("A1", 2), (None, 1)]


def test_two_histories_with_one_serial_number_get_a_row_each(fleet):
    put("1.zip", returned((SET, 7)))
    put("2.zip", returned((SET, 1)))
    found = fleet()
    assert sorted(rows(found, "serial", "verdict")) == [("A1", "sound"), ("A1", "unsafe")]
    assert all("two packs were given it" in pack["reasons"][-1] for pack in found["packs"])


def test_the_last_selftest_is_joined_and_packs_that_never_came_back_are_only_counted(fleet):
    put("1.zip", returned())
    put_test("A1", "fail", "2026-03-01T10:30:00+02:00", "old.json")
    put_test("A1", encoding="utf-8-sig")
    put_test("A2")
    found = fleet()
    assert [pack["selftest"]["verdict"] for pack in found["packs"]] == ["pass"]
    assert [(group["release"], group["packs"], group["tested"]) for group in found["releases"]] == [
        ("abc123", 1, 2)
    ]


def test_a_record_that_selftest_has_written_is_joined(line, fleet):
    pack = line()
    assert pack("selftest", "--serial", "A/7", "--out", "back/records", "--fixture-port", "bench").code == 0
    pack("log", "--save", "back/a.zip")
    (found,) = fleet()["packs"]
    assert (found["serial"], found["verdict"], found["selftest"]["verdict"]) == ("A/7", "sound", "pass")


def test_faults_are_ranked_by_the_packs_that_they_hit_and_not_by_their_count(fleet):
    for number, faults in enumerate([{1: 500, 5: 1}, {5: 2}, {5: 1}, {}]):
        put(f"{number}.zip", returned(serial=f"A{number}", lifetime=life(faults)))
    found = fleet()
    assert [tuple(row.values()) for row in found["faults"]] == [
        ("thermistor_open", 3, 4, 3),
        ("charge_hot", 1, 500, 1),
    ]
    assert found["verdicts"] == {"unsafe": 0, "service": 3, "locked": 0, "worn": 0, "sound": 1}
    assert found["boards"][0]["commonest"] == found["findings"][0]["rule"] == "thermistor_open_earlier"


def test_only_a_pack_that_is_far_worse_than_its_peers_is_an_outlier(fleet):
    for number, capacity_mah in enumerate([2700, 2720, 2680, 2750, 2650, 2710, 2690, 3400, 2330]):
        put(f"{number}.zip", returned(serial=f"A{number}", gauge=gauge(capacity_mah)))
    assert [(each["serial"], each["figure"], each["value"]) for each in fleet()["outliers"]] == [
        ("A8", "capacity_pct", 80)
    ]


def test_stores_unzipped_dumps_and_old_dumps_are_read_and_all_else_is_named(packwarden, fleet):
    put("zipped.zip", returned(serial="A1"))
    with zipfile.ZipFile("back/zipped.zip") as dump:
        dump.extractall("back/unzipped")
    Path("back/zipped.zip").unlink()
    folder(returned(serial="A2").files, "back/copied")
    shutil.copy(FIXTURES / "format-1.zip", "back")
    strays = {
        "notes.txt": b"call Monday",
        "empty.zip": b"",
        "a.json": b"[" * 9999,
        "b.zip": b"PK\3\4",
        "\x1b[2J": b"?",
    }
    for name, data in strays.items():
        Path("back", name).write_bytes(data)
    os.mkfifo("back/pipe")
    Path("back/loop").symlink_to(".")
    found = fleet()
    assert rows(found, "serial", "verdict") == [("A1", "sound"), ("A2", "sound"), ("PW-0001", "locked")]
    assert {Path(each["path"]).name for each in found["passed_over"]} == {*strays, "pipe", "loop"}
    text = packwarden("fleet", "back")
    assert "Passed over back/notes.txt: there is no record of a pack in it" in text.err
    assert ("\x1b" in text.err, "3 packs, from 3 visits: 1 locked, 2 sound." in text.out) == (False, True)


def test_the_page_has_each_pack_and_plot_and_a_packs_text_stays_text(packwarden):
    for number, serial in enumerate(["<script>alert(1)</script>", "=cmd|'/c calc'!A1", "A3"]):
        put(
            f"{number}.zip",
            returned(serial=serial, gauge=gauge(2000 + 400 * number), lifetime=life(wear=(1100, 9))),
        )
    for _ in range(2):
        result = packwarden("fleet", "back", "--csv", "--report", "back/fleet.html")
        assert (result.code, "Passed over" in result.err) == (0, False)
    table = list(csv.DictReader(io.StringIO(result.out)))
    assert [(row["serial"][:4], row["verdict"], row["capacity_pct"]) for row in table] == [
        ("<scr", "worn", "69"),
        ("'=cm", "sound", "83"),
        ("A3", "sound", "97"),
    ]
    page = Page(Path("back/fleet.html").read_text(encoding="utf-8"))
    assert (page.root.find(".//script"), page.outside_references()) == (None, [])
    assert words(page.root.find(".//*[@id='packs']/tbody/tr/td")) == "<script>alert(1)</script>"
    capacity = page.root.findall(".//svg")[0]
    heights = sorted(float(point.get("cy")[:-1]) for point in capacity.iter("circle"))
    assert heights[1] < float(capacity.find("line[@class='limit']").get("y1")[:-1]) < heights[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("nowhere",), "nowhere: this is no folder"),
        ((".",), "there is no dump of a pack here"),
        ((".", "--csv", "--json"), "choose one"),
        ((".", "--csv", "out.csv"), "use --csv > out.csv"),
        ((".", "--report", "pack.zip"), "ends in .html"),
        ((".", "--report", "mine.html"), "it exists already"),
    ],
)
def test_bad_input_is_refused(packwarden, arguments, message):
    Path("mine.html").write_text("<p>mine", encoding="utf-8")
    result = packwarden("fleet", *arguments)
    assert (result.code, message in result.err) == (2, True), result.err
