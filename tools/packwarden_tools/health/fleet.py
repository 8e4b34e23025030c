"""Reads folders of dumps into one row for each pack. Only the rows are kept, so memory grows slowly."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, AwareDatetime, BaseModel, ValidationError

from packwarden_tools.blackbox import Store, archive, read_store, records, sources
from packwarden_tools.blackbox.dump import read_dump
from packwarden_tools.blackbox.merge import merge
from packwarden_tools.common import files
from packwarden_tools.common.files import InputError
from packwarden_tools.common.parallel import on_every_core
from packwarden_tools.device.text import plain
from packwarden_tools.health.verdict import Health, judge

_AT_A_TIME = 8
_OPEN_HISTORIES = 4  # A visit is tried against so many of the packs that it may be.
_SORTING_SHARE = 0.15  # of the progress bar
_Plain = Annotated[str, AfterValidator(plain)]


class Selftest(BaseModel):
    """Of `selftest`'s record, what a pack's row shows."""

    serial: _Plain
    time: AwareDatetime
    verdict: _Plain
    board: _Plain | None
    release: _Plain | None
    steps: Annotated[list[object], AfterValidator(lambda _: [])]  # Only that a record has them.
    earlier: Annotated[list[object], AfterValidator(lambda tests: [None] * len(tests))] = []


@dataclass(frozen=True)
class Pack:
    serial: str | None
    board: str
    release: str
    health: Health
    sources: list[str]  # one for each visit
    saved: str | None  # when the last dump was
    selftest: Selftest | None = None
    shares_its_serial: bool = False  # with another history: two packs were given it, or one was erased

    @property
    def name(self) -> str:
        return self.serial or f"no serial number ({Path(self.sources[-1]).name})"


class Fleet(NamedTuple):
    folders: list[str]
    packs: list[Pack]
    selftests: dict[str, Selftest]  # the last of each serial number, whether or not it has come back
    passed_over: dict[str, str]  # why, by path


class _Visit(NamedTuple):
    path: Path
    serial: str | None
    birthmark: bytes  # The first event that a pack keeps for good is the same at each of its visits.
    contents: bytes  # their hash


def survey(folders: Sequence[Path], show: Callable[[float], None], leaving: Path | None = None) -> Fleet:
    """Each file is read twice: briefly, to find whose it is, and then with that pack's other visits."""
    fleet = Fleet([plain(str(folder)) for folder in folders], [], {}, {})
    found = {
        os.path.realpath(path): path for folder in folders for path in _sources_in(folder, fleet.passed_over)
    }
    found.pop(os.path.realpath(leaving) if leaving else "", None)
    paths, visits = list(found.values()), []
    for done, (path, what) in enumerate(zip(paths, on_every_core(_identify, paths, _AT_A_TIME), strict=True)):
        show(_SORTING_SHARE * done / len(paths))
        if isinstance(what, _Visit):
            visits.append(what)
        elif isinstance(what, str):
            fleet.passed_over[str(path)] = what
        elif what.serial not in fleet.selftests or what.time > fleet.selftests[what.serial].time:
            fleet.selftests[what.serial] = what
    groups = _by_pack(visits)
    for done, (packs, unread) in enumerate(on_every_core(_judge_visits, groups, _AT_A_TIME), 1):
        show(_SORTING_SHARE + (1 - _SORTING_SHARE) * done / len(groups))
        fleet.passed_over.update(unread)
        for pack in packs:
            shared = bool(pack.serial) and sum(other.serial == pack.serial for other in packs) > 1
            tested = fleet.selftests.get(pack.serial or "")
            fleet.packs.append(replace(pack, selftest=tested, shares_its_serial=shared))
    fleet.packs.sort(key=lambda pack: (pack.serial is None, pack.name))
    return fleet


def _sources_in(folder: Path, passed_over: dict[str, str]) -> Iterator[Path]:
    """Each file, but for those of a copied store or an unzipped dump, which is one source."""

    def pass_over(path: Path, why: str) -> None:
        passed_over[str(path)] = f"{plain(str(path))}: {why}"

    for place, below, names in os.walk(
        folder, onerror=lambda e: pass_over(Path(e.filename), str(e.strerror))
    ):
        here = Path(place)
        if {"state", "lifetime", "first"} & {*names} or (below == ["log"] and here.name == "store"):
            below.clear()
            yield here
            continue
        if "manifest.json" in names and "store" in below:
            below.remove("store")
            names = [name for name in names if here / name not in archive.beside_the_store(here)]
            yield here
        for name in [name for name in below if name.startswith(".") or (here / name).is_symlink()]:
            below.remove(name)
            pass_over(here / name, "a hidden folder, or a link to one, is read only if you name it")
        below.sort()
        for path in (here / name for name in sorted(names)):
            if path.is_file():
                yield path
            else:
                pass_over(path, "it is no ordinary file")


def _identify(path: Path) -> _Visit | Selftest | str:
    """A text says why it is neither."""
    try:
        if path.suffix.lower() == ".json":
            return Selftest.model_validate_json(files.read_text(path))
        dump = sources.load(path)
    except ValidationError:
        return f"{plain(str(path))}: it is no dump, and no record of `selftest`'s"
    except InputError as error:
        return plain(str(error).partition("; give a dump")[0])
    store = read_store({"serial": dump.files["serial"]}) if "serial" in dump.files else None
    serial = store.serial if store else None if dump.files else read_dump(dump).serial
    parts = (
        *(part for name in sorted(dump.files) for part in (name.encode(), dump.files[name])),
        dump.unsaved,
    )
    contents = hashlib.sha256(b"".join((*parts, dump.salvaged))).digest()
    first = records.record_at(dump.files.get("first", b""), 0)
    return _Visit(path, serial, hashlib.sha256(first.raw).digest() if first else contents, contents)


def _by_pack(visits: list[_Visit]) -> list[list[_Visit]]:
    """The visits that may be one pack's. One from before it had its serial number joins the later ones."""
    serials: dict[bytes, set[str]] = defaultdict(set)
    for visit in visits:
        serials[visit.birthmark] |= {visit.serial} if visit.serial else set()
    groups: dict[object, list[_Visit]] = defaultdict(list)
    for visit in visits:
        later = serials[visit.birthmark]
        groups[visit.serial or (next(iter(later)) if len(later) == 1 else visit.birthmark)].append(visit)
    return list(groups.values())


class _History(NamedTuple):
    store: Store
    sources: list[str]
    saved: str


def _judge_visits(visits: list[_Visit]) -> tuple[list[Pack], dict[str, str]]:
    """`merge` has the last word on whether two visits are of one pack. A copy of a dump is no visit."""
    packs: list[Pack] = []
    histories: list[_History] = []
    unread, originals = {}, dict[bytes, Path]()
    for visit in visits:
        try:
            if (original := originals.setdefault(visit.contents, visit.path)) != visit.path:
                raise InputError(f"{visit.path}: it is a copy of {original}")
            dump = sources.load(visit.path)
        except InputError as error:
            unread[str(visit.path)] = plain(str(error))
            continue
        _add(histories, _History(read_dump(dump, histories=False), [dump.source], dump.saved or ""))
        if len(histories) > _OPEN_HISTORIES:
            packs.append(_row(histories.pop(0)))
    return packs + [_row(history) for history in histories], unread


def _add(histories: list[_History], visit: _History) -> None:
    for at, known in enumerate(histories):
        try:
            merged = merge([(known.sources[-1], known.store), (visit.sources[0], visit.store)])
        except InputError:
            continue
        merged.notes, merged.file_damage, merged.unknown = (
            [],
            [],
            [],
        )  # No row shows them, and they would pile up.
        histories[at] = _History(merged, known.sources + visit.sources, max(known.saved, visit.saved))
        return
    histories.append(visit)


def _row(history: _History) -> Pack:
    store = history.store
    board, _, release = store.identity
    return Pack(
        store.serial,
        board or "unknown",
        release or "unknown",
        judge(store),
        history.sources,
        history.saved or None,
    )
