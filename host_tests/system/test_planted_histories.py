"""`health` on packs that have lived a planted history, whose verdict was set without sight of the rules."""

from collections import Counter

import pytest

from packwarden_tools.blackbox.dump import read_dump
from packwarden_tools.common.parallel import on_every_core
from packwarden_tools.health.verdict import judge
from support.histories import planted

PACKS = 200
FIRST_SEED = 200  # The rules were adjusted on the packs before it.


def judged(seed):
    pack = planted(seed)
    found = judge(read_dump(pack.dump))
    return pack._replace(dump=seed), found.verdict, found.cause


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_a_pack_gets_its_planted_verdict(seed):
    pack, verdict, _ = judged(seed)
    assert verdict == pack.verdict, pack


@pytest.mark.longest
def test_no_unsafe_pack_is_called_sound_and_95_percent_get_their_verdict():
    results = list(on_every_core(judged, range(FIRST_SEED, FIRST_SEED + PACKS)))
    wrong = [(pack, verdict) for pack, verdict, _ in results if verdict != pack.verdict]
    causes = sum(cause == pack.cause for pack, _, cause in results)
    print(*wrong, Counter(pack.verdict for pack, _, _ in results), sep="\n")
    print(f"Of {PACKS}, {PACKS - len(wrong)} have their planted verdict, and {causes} their cause.")
    assert [pack for pack, verdict in wrong if (pack.verdict, verdict) == ("unsafe", "sound")] == []
    assert len(wrong) <= 0.05 * PACKS
