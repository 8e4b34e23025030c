"""A log that is too large is refused quickly, and in little memory."""

import os
import subprocess
import sys

import pytest

from packwarden_tools.common.files import InputError
from packwarden_tools.cycler.logs import read_log

START = "time_s,current_a,voltage_v\n0,0,4\n1,0,4\n"
CAPPED = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (700_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from packwarden_tools.cli import main
main()
"""
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's devices and limits")


def refusal(path, stdin=None):
    command = [sys.executable, "-c", CAPPED, "replay", "--inspect", path]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "COLUMNS": "400"}
    result = subprocess.run(command, stdin=stdin, env=environment, capture_output=True, text=True)
    assert result.returncode == 2, result.stderr
    return result.stderr


@on_linux
def test_a_device_with_no_end_is_refused():
    assert "not a text file" in refusal("/dev/zero")


@on_linux
@pytest.mark.parametrize(
    ("text", "message"), [("1,0,4\\n", "more than 20 million rows"), ("1,", "than 1 MB")]
)
def test_a_pipe_with_no_end_is_refused(text, message):
    endless = [sys.executable, "-c", f"while True: print('{text}' * 10_000, end='')"]
    with subprocess.Popen(endless, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as writer:
        assert message in refusal("/dev/stdin", writer.stdout)


@pytest.mark.parametrize(
    ("size", "message"),
    [
        (2_000_000_001, "split it into files of at most 2 GB"),
        (1_900_000_000, "line 4: it is longer than 1 MB"),
    ],
)
def test_too_large_a_file_or_line_is_refused(tmp_path, size, message):
    (path := tmp_path / "huge.csv").write_text(START)
    os.truncate(path, size)
    with pytest.raises(InputError, match=message):
        read_log(path)


def test_a_line_may_be_as_long_as_the_limit(tmp_path):
    (path := tmp_path / "log.csv").write_text(f"title\n{'x' * 1_000_000}\n{START}", newline="")
    assert read_log(path).summary["rows"] == 2
    path.write_text(f"title\n{'x' * 1_000_001}\n{START}", newline="")
    with pytest.raises(InputError, match="line 2: it is longer than 1 MB"):
        read_log(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (START + "2,0,4" + "," * 5000 + "\n", "line 4: it has 5,003 columns, and at most 2,000"),
        (("1," * 3000 + "\n") * 3, "line 1: it has 3,001 columns"),
        (START + f"2,0,{'4' * 100_000}x-\n3,0,4\n", "line 4: voltage_v is '444"),
        (START + f"2{':1 ' * 30_000},0,4\n3,0,4\n", "line 4: time_s is '2:1"),
        (START + "1e308,2,4\n", "line 4: time_s is '1e308'"),
    ],
    ids=["a wide row", "a wide table", "a long figure", "a long time", "a vast figure"],
)
def test_too_wide_a_row_or_cell_is_refused(tmp_path, text, message):
    (path := tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_log(path)
