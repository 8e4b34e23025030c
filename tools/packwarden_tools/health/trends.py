"""What a fleet's packs have in common, and which of them stand apart."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from statistics import median
from typing import NamedTuple

from packwarden_tools.health.fleet import Fleet, Pack
from packwarden_tools.health.rules import VERDICTS, Cause, Verdict

LEAST_PEERS = 8  # With fewer packs of a board, nothing is usual yet.
_FAR = 5  # median absolute deviations, which is 3.4 standard ones of a normal spread
# The figures in which a pack can stand out: words, unit, the way that is bad, and the least that matters.
_WATCHED = {
    "capacity_pct": ("capacity", "%", -1, 10),
    "resistance_pct": ("resistance", "%", 1, 40),
    "spread_mv": ("cells' spread", "mV", 1, 50),
    "highest_temp_c": ("highest temperature", "°C", 1, 15),
    "hot_pct": ("time hot", "%", 1, 10),
    "peak_a": ("peak current", "A", 1, 10),
    "emptiest_v": ("emptiest cell", "V", -1, 0.8),
}


class Ranked(NamedTuple):
    fault: str
    packs: int
    times: int
    not_sound: int  # of those packs


class Finding(NamedTuple):
    rule: str
    verdict: Verdict
    cause: Cause
    packs: int


class Group(NamedTuple):
    board: str
    release: str | None  # None is all of them
    packs: int
    verdicts: dict[Verdict, int]
    tested: int  # by `selftest`, whether or not they have come back
    commonest: str | None  # the rule that has decided the most of its verdicts


class Outlier(NamedTuple):
    serial: str | None
    name: str
    figure: str
    value: float
    usual: float
    text: str


def verdicts(packs: Iterable[Pack]) -> dict[Verdict, int]:
    found = Counter(pack.health.verdict for pack in packs)
    return {verdict: found[verdict] for verdict in VERDICTS}


def faults(fleet: Fleet) -> list[Ranked]:
    """By the packs that each has hit, so that one pack's chatter does not top the list."""
    hit: dict[str, list[Pack]] = defaultdict(list)
    for pack in fleet.packs:
        for fault in pack.health.trips:
            hit[fault].append(pack)
    rows = (
        Ranked(
            fault,
            len(packs),
            sum(pack.health.trips[fault] for pack in packs),
            sum(pack.health.verdict != "sound" for pack in packs),
        )
        for fault, packs in hit.items()
    )
    return sorted(rows, key=lambda row: (-row.packs, -row.not_sound, row.fault))


def findings(packs: Iterable[Pack]) -> list[Finding]:
    """What has decided each verdict but `sound`."""
    deciding = Counter(pack.health.reasons[0][:3] for pack in packs if pack.health.verdict != "sound")
    return [
        Finding(*reason, count)
        for reason, count in sorted(deciding.items(), key=lambda row: (-row[1], row[0]))
    ]


def by_board(fleet: Fleet) -> list[Group]:
    return _groups(fleet, lambda board, _: (board, None))


def by_release(fleet: Fleet) -> list[Group]:
    return _groups(fleet, lambda board, release: (board, release))


def _groups(fleet: Fleet, key: Callable[[str, str], tuple[str, str | None]]) -> list[Group]:
    members: dict[tuple[str, str | None], list[Pack]] = defaultdict(list)
    for pack in fleet.packs:
        members[key(pack.board, pack.release)].append(pack)
    tested = Counter(key(test.board or "", test.release or "") for test in fleet.selftests.values())
    return [
        Group(*name, len(packs), verdicts(packs), tested[name], next((f.rule for f in findings(packs)), None))
        for name, packs in sorted(members.items())
    ]


def outliers(fleet: Fleet) -> list[Outlier]:
    """The packs that are far worse than the others of their board in some figure; the furthest first."""
    boards: dict[str, list[Pack]] = defaultdict(list)
    for pack in fleet.packs:
        boards[pack.board].append(pack)
    found = [far for peers in boards.values() for figure in _WATCHED for far in _far_out(peers, figure)]
    return [outlier for _, outlier in sorted(found, key=lambda far: -far[0])]


def _far_out(peers: list[Pack], figure: str) -> Iterator[tuple[float, Outlier]]:
    words, unit, bad_way, least = _WATCHED[figure]
    known = [(pack, value) for pack in peers if (value := pack.health.figures[figure]) is not None]
    if len(known) < LEAST_PEERS:
        return
    usual = median(value for _, value in known)
    far = max(_FAR * median(abs(value - usual) for _, value in known), least)
    for pack, value in known:
        if (distance := bad_way * (value - usual) / far) >= 1:
            text = f"{words} {value:g} {unit}, where {usual:.3g} {unit} is usual for {pack.board}"
            yield distance, Outlier(pack.serial, pack.name, figure, value, usual, text)
