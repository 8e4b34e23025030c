"""Board and scenario files, as people type them and editors save them."""

import re
from pathlib import Path

import pytest

from packwarden_tools.board import load_board
from packwarden_tools.common import files
from packwarden_tools.sim.scenario.script import load_scenario, shipped_scenarios


def recased(text, change):
    """All but the prose, and TOML's own two words."""
    text = re.sub(r'(?ms)^(title|about|say|rules|description|board) = (""".*?"""|.*?$)', "", text)
    text = re.sub(r'say = ".*?"', 'say = ""', text)
    return re.sub(r"(?i)\b(true|false)\b", lambda word: word[0].lower(), change(text))


def shouted(text):
    return text.upper().replace(" MΩ", " mΩ")  # The one prefix whose case matters.


@pytest.mark.parametrize("change", [str.lower, shouted])
@pytest.mark.parametrize("name", files.shipped(files.BOARDS))
def test_letter_case_does_not_change_a_board(tmp_path, name, change):
    board = load_board(name.upper())
    path = tmp_path / "mine.toml"
    path.write_text(recased(board.path.read_text(encoding="utf-8"), change), encoding="utf-8")
    assert load_board(path).file.model_dump() == board.file.model_dump() | {"description": ""}


@pytest.mark.parametrize("change", [str.lower, shouted])
def test_letter_case_does_not_change_a_scenario(tmp_path, change):
    def loaded(text):
        (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
        return load_scenario(str(tmp_path / "mine.toml")).file

    for scenario in shipped_scenarios():
        text = scenario.path.read_text(encoding="utf-8")
        assert loaded(recased(text, change)) == loaded(recased(text, str)), scenario.path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_board_from_windows_is_the_same(tmp_path, encoding):
    board = load_board("pt6007v-7s")
    text = board.path.read_text(encoding="utf-8").replace("Ω", "Ohm").replace('"100nF"', '"0,1 µF"', 1)
    (tmp_path / "mine.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_board(tmp_path / "mine.toml").file == board.file


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('r1 = "20k"', "r1 = 4,7k", "correct that line, 'r1 = 4,7k"),
        ('r1 = "20k"', 'r1 = "20k"\nR1 = "22k"', "protector.R1 is given twice"),
        ("OC_ALM = 2", "OC_ALM = 2\noc_alm = 12", "alarms.oc_alm is given twice"),
        ('"5 mΩ"', '"5 MΩ"', "that is 5 MΩ: set it between"),
    ],
)
def test_what_cannot_be_one_thing_is_refused(edited_board, old, new, message):
    with pytest.raises(files.InputError, match=re.escape(message)):
        load_board(edited_board((old, new)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("plain_lines", [0, 50_000])
def test_one_accent_is_read_wherever_it_is(tmp_path, encoding, plain_lines):
    text = "# note\n" * plain_lines + 'description = "1 µF at 25 °C"\n'
    (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
    assert files.read_text(tmp_path / "mine.toml") == text


def test_a_text_file_is_read_up_to_its_limit_and_no_further(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_bytes(b"#" * 32_000_000)
    assert len(files.read_text(path)) == 32_000_000
    path.write_bytes(b"#" * 32_000_001)
    with pytest.raises(files.InputError, match=r"mine\.toml: it is larger than 32 MB"):
        files.read_text(path)


@pytest.mark.skipif(not Path("/dev/zero").exists(), reason="no endless device")
def test_a_file_with_no_end_is_refused():
    with pytest.raises(files.InputError, match="larger than 32 MB"):
        files.read_text(Path("/dev/zero"))


def test_a_name_too_long_for_any_file_is_refused():
    with pytest.raises(files.InputError, match=r"board '.*xxx.*use one of .*pt6007v-7s"):
        files.find("x" * 300, files.BOARDS, "board")
