"""`packwarden log` on what users bring: dumps, folders and flash images, intact or damaged."""

import json
import random
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest
from littlefs import LittleFS

from support.store_format import boot, event, folder, lifetime, record, sample, state, u

HISTORY = [sample()] * 101
FILES = {
    "state": state(2, bits=5),
    "serial": record(4, b"PW-0042"),
    "lifetime": lifetime(),
    "first": b"".join(event(1, n, code=n, history=HISTORY) for n in range(1, 18)),  # six blocks
    "log/00000001": boot(1) + boot(2) + event(2, 1, code=17, history=HISTORY),
}
KEYS = [(1, n) for n in range(18)] + [(2, 0), (2, 1)]


def volume(*generations):
    """The 1408 KiB filesystem, once each set of files has been written in turn. None removes a file."""
    flash = LittleFS(block_size=4096, block_count=352, prog_size=256)
    for path, data in (item for files in generations for item in files.items()):
        flash.makedirs("/store/log", exist_ok=True)
        if data is None:
            flash.remove(f"/store/{path}")
        else:
            with flash.open(f"/store/{path}", "wb") as file:
                file.write(data)
    return bytes(flash.context.buffer)


def whole_flash(cells):
    return b"\x5a" * (2048 - 1408) * 1024 + cells


def as_uf2(flash):
    return b"".join(
        u(4, 0x0A324655, 0x9E5D5157, 0x2000, 0x1000_0000 + at, 256, at // 256, 8192, 0xE48BFF56)
        + flash[at : at + 256].ljust(476, b"\0")
        + u(4, 0x0AB16F30)
        for at in range(0, len(flash), 256)
    )


def read(packwarden, *sources):
    """Bytes are put in a file first."""
    if isinstance(sources[0], bytes):
        Path("image").write_bytes(sources[0])
        sources = ("image", *sources[1:])
    code, out, err = packwarden("log", "--json", *sources)
    assert code == 0, err
    log = json.loads(out)
    del log["sources"]
    return log


def keys(log):
    return [(e["boot"], e["number"]) for e in log["events"]]


@pytest.mark.parametrize("form", [bytes, whole_flash, lambda cells: as_uf2(whole_flash(cells))])
def test_an_image_gives_what_its_files_give_and_is_not_changed(packwarden, form):
    image = form(volume({"state": state(1)}, FILES))
    log = read(packwarden, image)
    assert (keys(log), log["state"]["lockout"], log["damage"]) == (KEYS, "overcurrent_lockout", [])
    assert log == read(packwarden, folder(FILES))
    assert Path("image").read_bytes() == image


def test_a_volume_that_will_not_mount_gives_every_event_and_no_state(packwarden):
    cells = volume({"state": state(1), "lifetime": lifetime(5), "permanent": record(3, b"\x1e")}, FILES)
    log = read(packwarden, bytes(8192) + cells[8192:], "--save", "dump.zip")
    assert (keys(log), log["recovered"], log["state"], log["permanent"]) == (KEYS, True, None, None)
    assert (log["serial"], log["lifetime"]["powered_s"]) == ("PW-0042", 90_000)
    assert {e["origin"] for e in log["events"]} == {"recovered"}
    assert log["damage"] == ["the filesystem cannot be read (LFS_ERR_CORRUPT)"]
    assert "stored at some time: permanent_record_lost" in log["notes"][1]
    assert read(packwarden, "dump.zip") == log
    assert "lockout      unknown" in packwarden("log", "image").out


@pytest.mark.parametrize(
    ("program", "why"), [("import os; os.abort()", "gave up"), ("while True: pass", "had not finished")]
)
def test_littlefs_may_abort_or_loop(packwarden, monkeypatch, program, why):
    run = subprocess.run
    monkeypatch.setattr("subprocess.run", lambda command, **how: run([command[0], "-c", program], **how))
    monkeypatch.setattr("packwarden_tools.blackbox.image.PATIENCE_S", 1 if "while" in program else 60)
    log = read(packwarden, volume(FILES))
    assert (keys(log), log["state"]) == (KEYS, None)
    assert why in log["damage"][0]


@pytest.mark.parametrize("seed", range(4))
def test_a_volume_with_blocks_of_noise_gives_only_true_events(packwarden, seed):
    cells, rng = bytearray(volume(FILES)), random.Random(seed)
    used = [at for at in range(0, len(cells), 4096) if cells[at : at + 4096].strip(b"\xff")]
    for at in rng.sample(used, 3):
        cells[at : at + 4096] = rng.randbytes(4096)
    log = read(packwarden, bytes(cells))
    assert set() < set(keys(log)) <= set(KEYS)
    assert log["damage"] or keys(log) == KEYS


def test_an_image_gives_a_write_that_was_never_committed_but_not_what_was_rotated_out(packwarden):
    old = {"log/00000001": boot(1) + event(1, 1, history=HISTORY)}
    cells = bytearray(volume(old, {"log/00000001": None, "log/00000002": boot(2), "state": state(2)}))
    cells[(at := cells.rindex(b"\xff" * 8192)) + 4096 : at + 4140] = event(2, 1)
    log = read(packwarden, bytes(cells))
    assert [(e["boot"], e["origin"]) for e in log["events"]] == [(2, "file"), (2, "recovered")]


def test_an_image_does_not_give_the_events_of_a_store_that_was_deleted(packwarden):
    old = {"log/00000001": boot(1, cause=4) + event(1, 1, history=HISTORY)}
    assert keys(read(packwarden, volume(old, {"log/00000001": boot(1), "state": state()}))) == [(1, 0)]


def test_a_dump_holds_the_files_byte_for_byte_and_is_never_overwritten(packwarden):
    files = {**FILES, "state.new": b"\xb7", "log/00000002": b"torn"}
    log = read(packwarden, folder(files), "--save", "dump.zip")
    with zipfile.ZipFile("dump.zip") as dump:
        held = {name: dump.read(name) for name in dump.namelist()}
    assert (
        json.loads(held.pop("manifest.json")).items() >= {"format": "packwarden-dump", "version": 1}.items()
    )
    assert held == {f"store/{name}": data for name, data in files.items()}
    assert read(packwarden, "dump.zip") == log
    saved = Path("dump.zip").read_bytes()
    code, _, err = packwarden("log", folder({"state": state()}, "other"), "--save", "dump.zip")
    assert (code, "exists already" in err, Path("dump.zip").read_bytes()) == (2, True, saved)


def dump_by_hand(version=1):
    manifest = {"format": "packwarden-dump", "version": version, "problems": ["first: unread"], "later": 1}
    with zipfile.ZipFile("dump.zip", "w") as dump:
        dump.writestr("manifest.json", json.dumps(manifest))
        dump.writestr("store/state", state())
        dump.writestr("store/lifetime", lifetime(5))
        dump.writestr("store/log/00000001", boot(1) + event(1, 1, count=8))
        dump.writestr("unsaved.bin", event(1, 1, count=1) + event(1, 2) + lifetime(9))
    return "dump.zip"


def test_a_dump_of_version_1_opens_zipped_or_not(packwarden):
    log = read(packwarden, dump_by_hand())
    assert [(e["origin"], e["count"]) for e in log["events"]] == [("file", 2), ("file", 8), ("ram", 0)]
    assert (log["lifetime"]["powered_s"], log["damage"]) == (9, ["first: unread"])
    shutil.unpack_archive("dump.zip", "unzipped")
    assert read(packwarden, "unzipped") == log


def test_a_dump_that_has_lost_a_member_says_so(packwarden):
    read(packwarden, folder(FILES), "--save", "dump.zip")
    shutil.unpack_archive("dump.zip", "unzipped")
    Path("unzipped/store/serial").unlink()
    assert read(packwarden, "unzipped")["damage"] == ["store/serial: it is missing from the dump"]


def test_a_dump_of_a_later_version_asks_for_later_tools(packwarden):
    code, _, err = packwarden("log", dump_by_hand(version=2))
    assert (code, "version 2" in err, "update" in err) == (2, True, True)


def test_a_dump_that_was_cut_short_is_searched(packwarden):
    read(packwarden, folder(FILES), "--save", "dump.zip")
    log = read(packwarden, Path("dump.zip").read_bytes()[:-200])
    assert (keys(log), log["recovered"], "zip is damaged" in log["damage"][0]) == (KEYS, True, True)


def test_a_folder_may_be_given_at_either_level_or_zipped_with_a_desktops_litter(packwarden):
    log = read(packwarden, folder(FILES))
    folder({".DS_Store": b"x", "log/._00000001": b"x", "Thumbs.db": b"x"})
    assert read(packwarden, "pack/store") == log
    assert read(packwarden, shutil.make_archive("a", "zip", ".", "pack")) == log
    assert read(packwarden, shutil.make_archive("b", "zip", "pack/store")) == log


def visit(name, serial, *events, boots=1):
    files = {"state": state(boots), f"log/{boots:08}": b"".join(events)}
    return folder(files | ({"serial": record(4, serial)} if serial else {}), name)


@pytest.mark.parametrize(("serial", "shared"), [(b"A", []), (None, [event(1, 1)])])
def test_two_visits_of_one_pack_merge_in_either_order(packwarden, serial, shared):
    early, late = visit("a", serial, boot(1), event(1, 1)), visit("b", serial, *shared, boot(2), boots=2)
    log = read(packwarden, early, late)
    assert (keys(log), log["state"]["boots"], log["damage"]) == ([(1, 0), (1, 1), (2, 0)], 2, [])
    assert read(packwarden, late, early) == log


@pytest.mark.parametrize(
    ("serials", "other", "why"),
    [
        ((b"A", b"B"), event(1, 1), "serial numbers differ"),
        ((b"A", b"A"), event(1, 1, code=9), "differ on event 1 of boot 1"),
        ((None, None), event(1, 2), "neither a serial number nor a shared event"),
        ((b"A", None), event(1, 2), "neither a serial number nor a shared event"),
    ],
)
def test_what_may_be_two_packs_is_merged_only_on_request(packwarden, serials, other, why):
    both = visit("a", serials[0], boot(1), event(1, 1)), visit("b", serials[1], boot(1), other)
    code, out, err = packwarden("log", *both)
    assert (code, out, why in err) == (2, "", True)
    assert why in read(packwarden, *both, "--same-pack")["notes"][0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere"], "nowhere: cannot be read"),
        (["."], "no record of a pack"),
        (["empty"], "it has 0 bytes"),
        (["program.uf2"], "picotool save --all"),
        (["pack", "--port", "COM3"], "were both given"),
        (["socket://127.0.0.1:2040"], "give it with --port"),
        (["pack", "--csv", "--json"], "choose one"),
        (["pack", "--csv", "out.csv"], "use --csv > out.csv"),
        (["pack", "pack", "--save", "d.zip"], "a dump holds one"),
        (["pack", "--save", "pack/store/d.zip"], "that would change"),
        (["pack", "--save", "empty/d.zip"], "cannot be written"),
        (["--report", "dump.zip"], "ends in .html"),
        (["pack", "--save", "d.html", "--report", "d.html"], "that would change"),
    ],
)
def test_bad_input(packwarden, arguments, message):
    folder(FILES)
    Path("empty").touch()
    Path("program.uf2").write_bytes(as_uf2(bytes(1024))[:-7])
    code, out, err = packwarden("log", *arguments)
    assert (code, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("pattern", ["store/log", "store/*", "store/log/*"])
def test_parts_of_a_store_stand_for_all_of_it(packwarden, pattern):
    log = read(packwarden, folder(FILES | {"log/00000002": event(2, 2), "state.new": b""}))
    parts = sorted(Path("pack").glob(pattern))
    assert parts
    assert read(packwarden, *parts) == log
    assert "that would change" in packwarden("log", *parts, "--save", "pack/store/d.zip").err


def test_a_log_folder_by_itself_gives_its_events(packwarden):
    shutil.copytree(Path(folder(FILES), "store/log"), "log")
    assert keys(read(packwarden, "log")) == [(1, 0), (2, 0), (2, 1)]


def test_a_zipped_image_is_read_and_two_are_not(packwarden):
    with zipfile.ZipFile("image.zip", "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("pack.bin", whole_flash(volume(FILES)))
    assert read(packwarden, "image.zip") == read(packwarden, folder(FILES))
    with zipfile.ZipFile("image.zip", "a") as packed:
        packed.writestr("other.uf2", b"")
    code, _, err = packwarden("log", "image.zip")
    assert (code, "unzip it" in err) == (2, True)


def test_a_recovered_pack_has_the_serial_number_that_was_set_last(packwarden):
    requests = [event(1, n, what=6, text=b"serial number " + name) for n, name in enumerate((b"B", b"A"))]
    log = read(packwarden, b"".join([record(4, b"A"), record(4, b"B"), *requests]))
    assert (log["serial"], log["notes"][1].endswith("A came last")) == ("A", True)
