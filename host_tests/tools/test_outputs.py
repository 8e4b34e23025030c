"""An output replaces an earlier one of its kind, any other file only by --force, and an input never."""

import os
import shutil
from pathlib import Path

import pytest

from packwarden_tools.common import files
from support.store_format import boot, folder

SIMULATE, REPLAY, LOG = "simulate mine.toml", "replay log.csv --board rev_a.toml", "log store"
OUTPUTS = [
    f"{SIMULATE} --report",
    f"{SIMULATE} --vcd",
    f"{REPLAY} --report",
    f"{REPLAY} --vcd",
    f"{LOG} --report",
]
OUT = Path("out.html")


@pytest.fixture
def run(packwarden, edited_board):
    """In a folder with a scenario that names a board and a thermistor, and the board a cell."""
    shutil.copy(files.BOARDS / "cells/generic-nmc.toml", "cell.toml")
    shutil.copy(files.BOARDS / "thermistors/semitec-103at.toml", "ntc.toml")
    edited_board(("panasonic-18650pf", "cell.toml"))
    Path("mine.toml").write_text('board = "rev_a.toml"\n[[step]]\nthermistor_fitted = "ntc.toml"\nwait = 0.1')
    Path("log.csv").write_text("time_s,current_a,voltage_v,temp_c\n0,0,3.7,25\n1,0,3.7,25\n")
    folder({"log/00000001": boot(1)}, "store")
    return lambda line: packwarden(*line.split())


@pytest.mark.parametrize("command", OUTPUTS)
def test_an_empty_file_and_an_earlier_output_are_replaced(run, command):
    OUT.touch()
    assert run(f"{command} {OUT}").code == 0
    written = OUT.read_bytes()
    OUT.write_bytes(written + b"stale")
    assert (run(f"{command} {OUT}").code, OUT.read_bytes()) == (0, written)


@pytest.mark.parametrize("command", [*OUTPUTS, f"{LOG} --save"])
@pytest.mark.parametrize("theirs", ["<!DOCTYPE html><title>Packwarden</title>", "$version libsigrok $end"])
def test_another_file_is_replaced_only_by_force(run, command, theirs):
    OUT.write_text(theirs)
    code, out, err = run(f"{command} {OUT}")
    assert (code, out, "add --force" in err, OUT.read_text()) == (2, "", True, theirs)
    assert run(f"{command} {OUT} --force").code == 0
    assert OUT.read_bytes() != theirs.encode()


@pytest.mark.parametrize(("first", "second"), [(0, 1), (1, 0), (0, 4), (4, 0)])
def test_another_kind_of_output_is_kept(run, first, second):
    assert run(f"{OUTPUTS[first]} {OUT}").code == 0
    assert "no earlier output of this" in run(f"{OUTPUTS[second]} {OUT}").err


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize(
    ("command", "read"),
    [
        *((f"{SIMULATE} --report", name) for name in ("mine.toml", "rev_a.toml", "cell.toml", "ntc.toml")),
        *((f"{REPLAY} --vcd", name) for name in ("log.csv", "rev_a.toml", "cell.toml")),
        ("fit-cell log.csv --out", "log.csv"),
    ],
)
def test_not_even_force_replaces_what_the_run_reads(run, command, read, link):
    before = Path(read).read_bytes()
    if link:
        link(read, OUT)
    code, _, err = run(f"{command} {OUT if link else read} --force")
    assert (code, "already reads" in err, Path(read).read_bytes()) == (2, True, before)


def test_not_even_force_replaces_part_of_an_unzipped_dump(run):
    run(f"{LOG} --save dump.zip")
    shutil.unpack_archive("dump.zip", "dump")
    assert "already reads" in run("log dump --save dump/manifest.json --force").err


@pytest.mark.parametrize(
    "command",
    ["replay gone.csv --board rev_a.toml --vcd", "fit-cell gone.csv --out", "log --port gone --report"],
)
def test_the_refusal_comes_before_anything_long_is_read(run, command):
    OUT.write_text("mine")
    assert "add --force" in run(f"{command} {OUT}").err


@pytest.mark.parametrize("command", [*OUTPUTS, "design PT6005 --out", "fit-cell log.csv --out"])
def test_a_name_that_cannot_be_written_is_refused(run, command):
    suffix = ".toml" if "--out" in command else ".html"
    Path(f"loop{suffix}").symlink_to(f"loop{suffix}")
    for name in ("n" * 300, "loop", "log.csv/in"):
        code, out, err = run(f"{command} {name}{suffix}")
        assert (code, out, "cannot be written" in err) == (2, "", True)


def test_a_device_and_a_link_to_a_new_file_are_written_through(run):
    OUT.symlink_to("new.html")
    assert run(f"{SIMULATE} --vcd {os.devnull} --report {OUT}").code == 0
    assert OUT.is_symlink()
    assert "simulated" in Path("new.html").read_text(encoding="utf-8")
