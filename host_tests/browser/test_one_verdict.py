"""The page and the tools give one verdict, with the same reasons and figures, on any store."""

import base64
import random
from dataclasses import replace
from pathlib import Path

from packwarden_tools.blackbox import records, sources
from packwarden_tools.blackbox.dump import read_dump
from packwarden_tools.health.verdict import judge
from support.histories import planted
from support.returns import RETURNS
from support.store_format import record

FIXTURES = Path(__file__).parents[1] / "support/fixtures"
IN_THE_PAGE = """(dump) => {
  const bytes = (files) => new Map(Object.entries(files).map(([name, text]) => [name, fromBase64(text)]));
  const unsaved = fromBase64(dump.unsaved);
  const store = readStore({ ...dump, files: bytes(dump.files), about: bytes(dump.about), unsaved });
  const health = judge(store);
  showPack(store, health, null);
  const { verdict, advice, figures, trips } = health;
  return { verdict, advice, figures, trips, reasons: health.reasons.map((reason) => reason.says) };
}"""


def disagreements(page, dumps):
    def text(data):
        return base64.b64encode(data).decode()

    found = []
    for dump in dumps:
        ours = judge(read_dump(dump))
        given = {
            key: {name: text(data) for name, data in getattr(dump, key).items()} for key in ("files", "about")
        }
        theirs = page.evaluate(
            IN_THE_PAGE, given | {"unsaved": text(dump.unsaved), "warning": dump.warning, "problems": []}
        )
        due = {"verdict": ours.verdict, "advice": ours.advice, "figures": ours.figures}
        due |= {
            "trips": [list(trip) for trip in ours.trips.items()],
            "reasons": [r.says for r in ours.reasons],
        }
        found += [(key, due[key], theirs[key]) for key in due if due[key] != theirs[key]]
    return found


def spoiled(dump, chance):
    """One file loses bytes, or one of its records gets other bytes under a valid CRC."""
    name = chance.choice(sorted(dump.files))
    data, found = dump.files[name], list(records.scan(dump.files[name]))
    if not found or chance.random() < 0.2:
        return replace(dump, files=dump.files | {name: data[: chance.randrange(len(data) + 1)]})
    old = chance.choice(found)
    payload = bytearray(
        old.payload[: chance.choice([None, None, None, chance.randrange(len(old.payload) + 1)])]
    )
    for _ in range(3 * bool(payload)):
        payload[chance.randrange(min(len(payload), 80))] = chance.randrange(256)
    return replace(dump, files=dump.files | {name: data.replace(old.raw, record(old.kind, bytes(payload)))})


def test_on_each_rule_and_on_what_the_firmware_and_the_last_release_write(technician):
    dumps = [dump for dump, _, _ in RETURNS.values()] + [
        sources.load(path) for path in FIXTURES.glob("*.zip")
    ]
    assert disagreements(technician().page, dumps + [planted(seed).dump for seed in range(1, 5)]) == []


def test_on_damaged_stores(technician):
    chance = random.Random(0)
    dumps = [dump for dump, _, _ in RETURNS.values()] + [
        sources.load(path) for path in FIXTURES.glob("*.zip")
    ]
    assert disagreements(technician().page, [spoiled(chance.choice(dumps), chance) for _ in range(400)]) == []
