"""Logs in .xlsx workbooks."""

import json
import re
import zipfile
from datetime import timedelta

import openpyxl
import pytest

from packwarden_tools.common.files import InputError
from packwarden_tools.cycler.logs import Hints, read_log
from support.cycler import FIGURES, figures_of, records

HEADER = ["Data_Point", "Test_Time(s)", "Current(A)", "Voltage(V)", "Step Type", "Temp (°C)"]
ROWS = [[row[key] for key in ("n", "s", "a", "v", "word", "c")] for row in records()]
SHEET_PART = "xl/worksheets/sheet1.xml"


@pytest.fixture
def book(tmp_path):
    def book(**sheets):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / "log.xlsx")
        return tmp_path / "log.xlsx"

    return book


def rewrite(path, change):
    """The first sheet's XML."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, change(data) if name == SHEET_PART else data)
    return path


def test_the_records_are_found_among_a_cyclers_other_sheets(book, packwarden):
    steps = [["Step", "Test_Time(s)", "Current(A)", "Voltage(V)"], [1, 240, 0, 3.3], [2, 960, -1.5, 3.3]]
    path = book(Info=[["Test", "cell 4"]], Steps=steps, Channel=[["A title"], [], HEADER, *ROWS], Empty=[])
    report = json.loads(packwarden("replay", path, "--inspect", "--json").out)
    assert report["input"] == pytest.approx(FIGURES | {"v_min": 3.3, "v_max": 3.3, "temp_max_c": 24})
    assert report["notes"] == ["the rows are those of 'Channel'; --sheet would choose 'Steps'"]
    assert "2 rows" in packwarden("replay", path, "--inspect", "--sheet=steps", "--positive=charge").out


@pytest.mark.parametrize(
    "time",
    [
        lambda row: row["when"],
        lambda row: row["when"].time(),
        lambda row: timedelta(hours=23.9, seconds=row["s"]),
        lambda row: row["hms"],
    ],
)
def test_a_time_may_be_in_any_of_a_spreadsheets_forms(book, time):
    rows = [[time(row), row["a"], row["v"]] for row in records()]
    assert figures_of(read_log(book(Log=[["Time", "current_a", "voltage_v"], *rows]))) == pytest.approx(
        FIGURES
    )


def test_days_that_are_shown_as_a_time_of_day_run_on_past_the_first(book):
    workbook = openpyxl.load_workbook(path := book(Log=[["Test Time", "current_a", "voltage_v"]]))
    for days in (0.25, 0.75, 1.25, 2.5):
        workbook.active.append([days, 0, 4])
        workbook.active.cell(workbook.active.max_row, 1).number_format = "h:mm:ss"
    workbook.save(path)
    assert read_log(path).summary["duration_s"] == 54 * 3600


def test_empty_cells_at_the_end_do_not_cut_a_row_off(book):
    log = read_log(book(Log=[HEADER, *ROWS[:-1], ROWS[-1][:4]]))
    assert figures_of(log) == pytest.approx(FIGURES)


def test_rows_that_go_on_in_the_next_sheet_are_joined(book):
    log = read_log(book(Data=[HEADER, *ROWS[:10]], More=[HEADER, *ROWS[10:]]))
    assert figures_of(log) == pytest.approx(FIGURES)
    assert log.notes == ["the sheets 'Data' and 'More' are read as one"]


@pytest.mark.parametrize("time", ["when", "hms"])
def test_sheets_are_joined_by_their_times_too(book, time):
    header, rows = ["Time", "current_a", "voltage_v"], [[r[time], r["a"], r["v"]] for r in records()]
    log = read_log(book(Data=[header, *rows[:5]], More=[header, *rows[5:]]))
    assert figures_of(log) == pytest.approx(FIGURES)


def test_temperatures_on_a_sheet_of_their_own_are_the_logs(book):
    record = [row[:-1] for row in (HEADER, *ROWS)]
    header, rows = ["Data_Point", "Date", "T1(℃)"], [[r["n"], r["when"], r["c"]] for r in records()]
    cycles = [["Cycle", "Date", "Max Temp (°C)"], [1, rows[0][1], 50], [2, rows[1][1], 50]]
    log = read_log(book(cycle=cycles, record=record, heat=[header, *rows[:9]], more=[header, *rows[9:]]))
    assert figures_of(log) == pytest.approx(FIGURES)
    assert (log.temp_c[0], log.temp_c[-1]) == (21, 24)
    assert log.notes == [
        "the temperatures of 'cycle' are not used, as its rows are not the log's",
        "the temperatures are those of 'heat' and 'more'",
    ]


def test_a_line_of_csv_in_each_first_cell_is_a_row(book):
    lines = [[",".join(map(str, ["remark" * 50, *row]))] for row in ROWS]
    assert figures_of(read_log(book(Log=[[",".join(["Note", *HEADER])], *lines]))) == pytest.approx(FIGURES)


def test_two_channels_need_a_choice(book):
    path = book(One=[HEADER, *ROWS[:9]], Two=[HEADER, *ROWS])
    with pytest.raises(InputError, match="'One' and 'Two' could each be the log; choose with --sheet"):
        read_log(path)
    assert figures_of(read_log(path, Hints(sheet="2"))) == pytest.approx(FIGURES)
    with pytest.raises(InputError, match="no such sheet; use one of One, Two"):
        read_log(path, Hints(sheet="Three"))


def test_an_error_names_the_sheet_and_its_row(book):
    path = book(Log=[[], HEADER, *ROWS[:3], [4, 180, 0, "3.3.3", "Pause", 21], *ROWS[4:]])
    with pytest.raises(InputError, match=re.escape("log.xlsx, sheet 'Log', line 6: Voltage(V) is '3.3.3'")):
        read_log(path)


def test_a_cell_in_the_far_corner_does_not_fill_the_memory(book):
    corner = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    path = rewrite(book(Log=[HEADER, *ROWS]), lambda xml: xml.replace(b"</sheetData>", corner))
    assert figures_of(read_log(path)) == pytest.approx(FIGURES)


def test_a_sheet_that_is_mostly_empty_cells_is_refused(book):
    far = b"".join(b'<row r="%d"><c r="XFD%d"/></row>' % (n, n) for n in range(100, 3200))
    path = rewrite(book(Log=[HEADER, *ROWS]), lambda xml: xml.replace(b"</sheetData>", far + b"</sheetData>"))
    with pytest.raises(InputError, match="'Log': it spans more than 50 million cells"):
        read_log(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml + b" " * 20_000_000, "it unpacks to 20 MB, and the limit is 500 MB or 100 times"),
        (lambda xml: xml[:-900], "no .xlsx workbook that can be read"),
    ],
)
def test_a_padded_or_damaged_workbook_is_refused(book, change, message):
    with pytest.raises(InputError, match=message):
        read_log(rewrite(book(Log=[HEADER, *ROWS]), change))


def test_what_is_no_workbook_is_refused(tmp_path, book):
    with zipfile.ZipFile(tmp_path / "logs.zip", "w") as archive:
        archive.writestr("log.csv", "time_s\n")
    with pytest.raises(InputError, match="unpack it"):
        read_log(tmp_path / "logs.zip")
    with pytest.raises(InputError, match="no sheet has a table"):
        read_log(book(One=[], Two=[["words"]]))
    (tmp_path / "log.csv").write_text("time_s\n")
    with pytest.raises(InputError, match="this is no workbook"):
        read_log(tmp_path / "log.csv", Hints(sheet="1"))
