"""Flash wear when the black box is asked for more writes than it will make, on real littlefs."""

from packwarden_tools.sim.fake.fake_mcu import FakeMcu
from packwarden_tools.sim.scenario.bench import Bench

_ENDURANCE = 100_000  # erases of one block, for the Winbond W25Q family
_HOURS = 2

# What is done to the schedule in each second.
DEMANDS = {
    "endless faults": "e = events.Event(events.SET, 1); e.history = bytes(1212); log.add(e, SERIOUS)",
    "endless routine events": "log.add(events.Event(events.CLEARED, 1), ROUTINE)",
    "an ever-changing state": "schedule.retained_word ^= 8",
}
_RUN = """
from packwarden import events
from packwarden.faults import ROUTINE, SERIOUS
schedule, log = pack._black_box._schedule, pack._black_box.journal
for _ in range({seconds}):
    schedule.each_second()
    {demand}
    while schedule.write(loaded=False, calm=True):
        pass
"""


def measure(demand: str) -> tuple[float, float]:
    """Erases a day, and the years until the blocks that share them are worn out."""
    pack = Bench("pt6007v-7s")
    pack.run(3)
    mcu = pack.rig.mcu
    assert isinstance(mcu, FakeMcu)
    pack.repl("pack._black_box.stored.credit_s = 500")  # The first hour's burst is spent only once.
    pack.repl(_RUN.format(seconds=3600, demand=DEMANDS[demand]))
    erases_before = mcu.flash.erases
    pack.repl(_RUN.format(seconds=3600 * _HOURS, demand=DEMANDS[demand]))
    a_day = (mcu.flash.erases - erases_before) * 24 / _HOURS
    # littlefs levels wear only among the blocks that are free. To be safe, the log's own are left out.
    free_blocks = int(pack.repl("import os; print(os.statvfs('/')[3])"))
    return a_day, free_blocks * _ENDURANCE / a_day / 365
