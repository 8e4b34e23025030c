"""A release says what it is, and one that has been built is deployed byte for byte."""

import json
import shutil
import zipfile
from pathlib import Path

import pytest

from packwarden_tools.common import files


@pytest.fixture
def release(packwarden, edited_board):
    """The id of a build in `build`, whose board file is then gone."""
    board = edited_board(('trip = "45 °C"', 'trip = "44 °C"'))
    built = json.loads(packwarden("build", board, "--out", "build", "--json").out)
    board.rename("kept.toml")
    return built["release"]


@pytest.mark.parametrize("given", ["build", "build/release.zip", "zipped.zip"])
def test_a_build_is_deployed_as_it_is_and_gives_its_board_file_back(packwarden, unix_pico, release, given):
    shutil.make_archive("zipped", "zip", base_dir="build")
    pico = unix_pico({})
    result = packwarden("deploy", given, "--port", pico.port, "--release", release.upper())
    assert result.code == 0, result.err
    assert (
        pico.files().items()
        >= {f"/{path.name}": path.read_bytes() for path in Path("build").iterdir()}.items()
    )
    about = json.loads(packwarden("describe", "--port", pico.port, "--json", "--out", "back.toml").out)
    assert (about["board"], about["release"], about["cells"]) == ("rev_a", release, 7)
    assert about["limits"]["charge_hot"] == {"trip": 44, "release": 40}
    assert Path("back.toml").read_bytes() == Path("kept.toml").read_bytes()
    assert json.loads(packwarden("describe", "build", "--json").out) == about


def flip_a_bit(path):
    data = bytearray(Path(path).read_bytes())
    data[len(data) // 2] ^= 1
    Path(path).write_bytes(data)


def drop_the_description():
    with zipfile.ZipFile("build/release.zip", "w") as release:
        release.writestr("packwarden/board.mpy", "")


@pytest.mark.parametrize(
    ("spoil", "flags", "message"),
    [
        (lambda: flip_a_bit("build/release.zip"), (), "its release.zip is damaged"),
        (lambda: flip_a_bit("build/boot.py"), (), "is not the one that was built with it"),
        (lambda: flip_a_bit("build/packwarden_loader.mpy"), (), "is not the one that was built with it"),
        (lambda: Path("build/boot.py").unlink(), (), "it has no boot.py, so it is no whole build"),
        (drop_the_description, (), "does not say what it is"),
        (lambda: None, ("--release", "12345678"), "--release is '12345678'"),
    ],
)
def test_a_build_that_is_not_as_it_was_is_refused_before_the_pack_is_touched(
    packwarden, release, spoil, flags, message
):
    spoil()
    result = packwarden("deploy", "build", "--port", "no-such-port", *flags)
    assert (result.code, message in result.err) == (2, True), result.err


def test_a_board_file_that_has_changed_since_it_was_verified_is_refused(packwarden, release):
    Path("rev_a.toml").write_text(
        Path("kept.toml").read_text(encoding="utf-8") + "# a note\n", encoding="utf-8"
    )
    assert "--release is" in packwarden("deploy", "rev_a.toml", "--port", "x", "--release", release).err
    shutil.copy("kept.toml", "rev_a.toml")
    assert "no such port" in packwarden("deploy", "rev_a.toml", "--port", "x", "--release", release).err


def test_a_board_file_too_long_to_keep_still_builds_and_gives_its_limits(packwarden):
    text = (files.BOARDS / "pt6005-5s.toml").read_text(encoding="utf-8")
    Path("long.toml").write_text(text + "# words\n" * 3000, encoding="utf-8")
    assert packwarden("build", "long.toml").code == 0
    result = packwarden("describe", "build/long", "--out", "back.toml")
    assert (result.code, "charge_hot" in result.out, "none of over 19,000 bytes" in result.err) == (
        2,
        True,
        True,
    )


def test_what_is_no_build_is_called_by_its_name(packwarden, release):
    shutil.copytree("build", "all/rev_a")
    for given, message in (("all", "give one, as in all/rev_a"), ("pack.uf2", "this is a factory image")):
        assert message in packwarden("deploy", given, "--port", "x").err
    assert "this is a board file" in packwarden("describe", "kept.toml").err
    assert "name it rev_a.toml" in packwarden("describe", "build", "--out", "back.toml").err


@pytest.mark.usefixtures("rp2040_image")
def test_a_factory_image_says_what_it_is(packwarden):
    built = json.loads(packwarden("build", "pt6005-5s", "--uf2", "pack.uf2", "--json").out)
    assert json.loads(packwarden("describe", "pack.uf2", "--json").out)["release"] == built["release"]


def test_describe_never_writes_over_a_file_and_says_when_there_is_nothing(packwarden, release):
    assert "it exists already" in packwarden("describe", "build", "--out", "kept.toml").err
    old = Path(__file__).parents[1] / "support/fixtures/format-1.zip"
    assert "there is no description in it" in packwarden("describe", old).err
