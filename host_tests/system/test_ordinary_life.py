"""The whole firmware off USB, under ordinary loads and chargers: no harm (R12) and no nuisance (R13)."""

import pytest

from support.benches import snapshot
from support.edits import IDLE_25_MIN, NO_DETECT, STEADY_LOAD
from support.store_format import state
from support.stores import power_on_with, store_of, story, trip

# The rest of a board that can see no charger, and so assumes one.
NO_CURRENT = (
    ("[current]\ngpio = 28", ""),
    ('zero = "2.2 V"', ""),
    ('gain = "80', "#"),
    ("zero_within =", "#"),
)
NO_CURRENT_LIMITS = (("\ndischarge_overcurrent =", "\n#"), ("\ncharge_overcurrent =", "\n#"))


def within(pack, seconds, fault):
    return pack.run(seconds, until=lambda: fault in pack.faults)


def goes_off(pack, seconds):
    return pack.run(seconds, until=lambda: not pack.rig.mcu.powered)


def times_set(pack, fault):
    return sum(event["name"] == fault and event["active"] for event in pack.events)


def test_overcurrent_trips_never_spend_the_credit_that_a_later_fault_needs(bench):
    """Each boot logs its first trips in full. And a fault's first time would be written on its own."""
    pack = bench("pt6005-5s", temperature=61)
    pack.run(3)
    pack.set(temperature=25)
    power_on_with(pack, {"state": state(boots=1, ended=2, credit_s=500)})
    for _ in range(3):
        for _ in range(5):
            trip(pack)
        pack.set(request="clear")
        pack.run(3)
        pack.set(mcu="reset")
    pack.run(1)
    store = store_of(pack)
    logged = sum(event.times_set for event in store.events if event.fault == "protector_overcurrent")
    assert logged < times_set(pack, "PSC") == 15, "the trips must have used all that they may"
    pack.set(temperature=61, mcu="reset")
    assert within(pack, 1, "discharge_hot")
    pack.run(1)
    pack.set(mcu="brown_out")
    assert story(pack, "set").count(("set", "discharge_hot")) == 2


@pytest.mark.slow
@pytest.mark.parametrize(("next_day_c", "stuck"), [(30.3, True), (28, False), (33, False)])
def test_a_stuck_thermistor_clears_across_a_power_off_if_it_has_moved(started, next_day_c, stuck):
    pack = started("pt6005-5s", temperature=30, cell_voltage=4.15, load=14)
    pack.set(trigger="closed")
    assert within(pack, 200, "thermistor_stuck")
    pack.set(trigger="open")
    assert goes_off(pack, 70)
    assert store_of(pack).state.temps_c == pytest.approx((30, 30), abs=0.2)
    pack.set(temperature=next_day_c, load=3)
    pack.run("1 d")
    for trigger in ("closed", "open", "closed"):
        pack.set(trigger=trigger)
        pack.run(1)
    assert (pack.faults, pack.conducts("discharge")) == ({"thermistor_stuck"} if stuck else set(), not stuck)


@pytest.mark.parametrize(
    ("calibrated", "cell_v", "trips"),
    [(True, 4.33, False), (True, 4.37, True), (False, 4.41, False), (False, 4.45, True)],
)
def test_pack_high_is_the_boards_own_limit_once_it_is_calibrated(started, calibrated, cell_v, trips):
    """The limit is 4.35 V. Until then a full pack may read as 4.43 V."""
    pack = started("pt6005-5s")
    if calibrated:
        pack.repl("pack.set_calibration(voltage_gain=1.001)")
        pack.set(mcu="reset")
        pack.run(1)
    pack.set(cell_voltage=cell_v)
    assert within(pack, 2.5, "pack_high") == trips


@pytest.fixture
def assuming(edited_board):
    return edited_board(
        NO_DETECT,
        *NO_CURRENT,
        *NO_CURRENT_LIMITS,
        ('trip = "4.35 V"', 'trip = "4.15 V"'),
        ('release = "4.1 V"', 'release = "4.05 V"'),
    )


@pytest.mark.parametrize("high_at_the_start", [False, True])
def test_an_assumed_charger_never_strands_a_high_pack(started, assuming, high_at_the_start):
    """Only a discharge brings the voltage down, and PD_N would stop that too."""
    pack = started(assuming, cell_voltage=4.18 if high_at_the_start else 4.1, cell_capacity="0.2 Ah")
    assert "assumed_charger" in pack.board.features
    pack.set(cell_voltage=4.18)
    assert within(pack, 2.5, "pack_high")
    pack.run(1)
    pack.set(trigger="closed")
    pack.run(0.5)
    assert pack.current_a < -3.9
    assert pack.run(30, until=lambda: not pack.faults)


def test_an_assumed_charger_is_stopped_while_a_high_pack_goes_on_rising_and_a_pull_still_works(
    started, assuming
):
    pack = started(
        assuming, cell_voltage=4.1, cell_capacity="0.2 Ah", charger_voltage=4.6, charger_current=0.5
    )
    pack.set(charger="attached")
    assert pack.run(120, until=lambda: not pack.conducts("charge"))
    assert (pack.faults, pack.protections, pack.level("PD_N")) == ({"pack_high"}, set(), 0)
    pack.set(charger="removed")
    pack.run(1)
    pack.set(trigger="closed")
    assert pack.run(0.5, until=lambda: pack.current_a < -3.9)


@pytest.mark.parametrize(
    ("edits", "fault"), [((), "discharge_overcurrent"), ((STEADY_LOAD,), "protector_missed_current")]
)
def test_an_overload_that_the_ic_lets_pass_is_permanent_only_if_the_load_is_never_chopped(
    started, edited_board, edits, fault
):
    board = edited_board(*edits, board="pt6005-5s")
    pack = started(board, failure="blind_ic", cell_voltage=4.1, cell_resistance="10 mΩ")
    pack.set(trigger="closed", load=26)
    assert pack.run(2.1, until=lambda: pack.blocked("discharge"))
    assert pack.faults == {fault}
    pack.run(1)
    pack.set(trigger="open", mcu="brown_out")
    pack.run(5)
    assert pack.faults == ({fault} if edits else set())


@pytest.mark.slow
@pytest.mark.parametrize("board", ["pt6005-5s", "pt6007v-7s", "pt6003-3s"])
def test_a_day_on_a_dock_adds_nothing_to_the_log(bench, board):
    pack = bench(board, cell_voltage=4.15, charger="attached", charger_ends_at=0.1)
    assert not pack.run("1 d", until=lambda: pack.faults or not pack.rig.mcu.powered)
    assert [what for what, _ in story(pack)] == ["boot"]


@pytest.mark.slow
def test_top_offs_are_no_overfill(bench):
    """A drain that the shunt does not see takes 2.4 Ah a day. The cells hold 2.9."""
    habits = {"charger_ends_at": 0.3, "charger_tops_off_at": 4.05}
    pack = bench("pt6005-5s", cell_voltage=4.1, charger="attached", cell_leakage="100 mA", **habits)
    assert not pack.run("60 h", until=lambda: pack.faults)
    assert store_of(pack).lifetime.charge_in_as > 1.5 * 2.9 * 3600


@pytest.mark.slow
@pytest.mark.parametrize(("failure", "faults"), [("charge_fet", {"charge_not_stopped"}), ("none", set())])
def test_a_charge_too_faint_to_read_shows_through_a_shorted_fet_by_the_voltages_climb(bench, failure, faults):
    """0.1 A gives these cells 50 mV in under two hours."""
    pack = bench("pt6005-5s", temperature=-5, cell_voltage=3.8, failure=failure, charger_current=0.1)
    pack.set(charger="attached")
    assert not within(pack, "1 h", "charge_not_stopped")
    pack.run("2 h")
    assert pack.faults - {"protector_charge_temp"} == {"charge_cold"} | faults


def read_a(pack):
    readings = []
    for _ in range(10):
        pack.run(0.02)
        readings.append(snapshot(pack)["readings"]["current_a"])
    return sum(readings) / len(readings)


@pytest.mark.slow
@pytest.mark.parametrize("drift_a", [-0.25, 0.25])
def test_a_drifted_zero_is_retaken_after_ten_flat_minutes(started, edited_board, drift_a):
    pack = started(edited_board(IDLE_25_MIN, board="pt6005-5s"))
    pack.set(current_offset=drift_a)
    pack.run(590)
    assert read_a(pack) == pytest.approx(drift_a, abs=0.03)
    pack.run(25)
    assert read_a(pack) == pytest.approx(0, abs=0.03)
    pack.set(trigger="closed")
    pack.run(1)
    assert (read_a(pack), pack.faults) == (pytest.approx(-3, abs=0.1), set())


@pytest.mark.slow
def test_a_small_charge_that_moves_the_voltage_is_not_taken_for_the_zero(started):
    pack = started("pt6005-5s", cell_voltage=3.8, charger_current=0.25)
    pack.set(charger="attached")
    pack.run("1 h")
    assert read_a(pack) == pytest.approx(0.25, abs=0.03)


@pytest.mark.parametrize("after_s", [0.02, 0.06, 0.1])
def test_r12_an_erase_does_not_hide_that_the_detect_fell_with_the_charge_fet(started, after_s):
    pack = started(
        "pt6007v-7s", detect_wiring="through_fet", chg_lag="60 ms", temperature=30, thermistor_offset=17
    )
    pack.set(charger="attached")
    assert pack.run(0.1, until=lambda: pack.blocked("charge"))
    pack.run(after_s)
    pack.set(mcu="erase")
    assert not pack.run(5, until=lambda: not pack.blocked("charge"))
