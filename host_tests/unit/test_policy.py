from types import SimpleNamespace

import pytest

from prove.firmware import Firmware

CHARGE, LOOP1, LOOP2, PD_N, FUSE = 1, 2, 4, 8, 16
DISCHARGE, PATHS, EVERYTHING = 6, 7, 15
OC_ALM, CT_ALM, DSG_OFF, CHG_OFF = 1, 4, 64, 128
NO_TURN, TEMPERATURE_TURN, ELECTRICAL_TURN = 0, 1, 2
PT6005, PT6007V, PT6003, MINIMAL = "pt6005-5s", "pt6007v-7s", "pt6003-3s", "pt6007v-minimal"


class Pack:
    """The policy with its real rules, at 25 °C and 3.7 V a cell. A reading stays as it was last set."""

    def __init__(
        self, board=PT6007V, restarted=False, carried=0, power_was_lost=False, before=None, **constants
    ):
        self.firmware = firmware = Firmware(board, **constants)
        self.policy = firmware.policy.Policy(restarted, carried, power_was_lost, before)
        self.readings = firmware.signals.Readings(1)
        vars(self.readings).update(
            alarms_valid=True, temps_decidegc=[250], pack_mv=3700 * firmware.board.CELLS
        )

    def tick(self, turn=NO_TURN, ms=0, **readings):
        now = self.readings
        now.trigger_moved = readings.get("trigger_closed", now.trigger_closed) != now.trigger_closed
        now.older_ma, now.last_ma = now.last_ma, now.current_ma
        vars(now).update({"turn": turn, "turn_ms": ms, "edges": 0} | readings)
        now.charging, now.discharging = now.current_ma >= 150, now.current_ma <= -150
        return self.policy.decide(now, ms)

    def wait(self, ms=0, **readings):
        """Every rule sees the readings, and then sees that they have lasted. Returns the permits."""
        self.tick(TEMPERATURE_TURN, **readings)
        self.tick(ELECTRICAL_TURN)
        self.tick(TEMPERATURE_TURN, turn_ms=ms)
        return self.tick(ELECTRICAL_TURN, ms)

    def ask(self, request, wanted=True):
        self.policy.ask(getattr(self.firmware.policy, request), wanted)
        return self.tick()

    @property
    def faults(self):
        return [fault.name for fault in self.firmware.faults.TABLE if self.policy.faults.holds(fault)]


def running(board=PT6007V, **options):
    pack = Pack(board, **options)
    pack.wait()
    pack.policy.add_slow_rules()
    return pack


@pytest.mark.parametrize("board", [PT6007V, PT6005])
def test_r2_nothing_is_permitted_before_every_reading_is_judged(board):
    pack = Pack(board)
    assert (pack.policy.permits, pack.policy.stopped) == (0, PATHS)
    turns = (TEMPERATURE_TURN, NO_TURN, ELECTRICAL_TURN, NO_TURN)
    assert [pack.tick(turn) for turn in turns] == [0, 0, EVERYTHING, EVERYTHING]
    assert (pack.policy.permits, pack.policy.stopped, pack.faults) == (EVERYTHING, 0, [])


@pytest.mark.parametrize(
    ("readings", "fault", "permits"),
    [
        ({"temps_decidegc": [-10]}, "charge_cold", PD_N | DISCHARGE),
        ({"pack_mv": 19_000}, "pack_low", PD_N | CHARGE),
        ({"current_ma": -1000}, "current_sensor", PD_N),
    ],
)
def test_r2_a_start_judges_each_limit_at_once(readings, fault, permits):
    pack = Pack()
    pack.tick(TEMPERATURE_TURN, **readings)
    assert (pack.tick(ELECTRICAL_TURN), pack.faults) == (permits, [fault])


def test_a_board_with_only_a_thermistor_permits_everything():
    assert running(MINIMAL).wait(10_000, pack_mv=0) == EVERYTHING


def test_r9_no_path_is_permitted_while_the_alarms_are_blind():
    assert running().tick(alarms_valid=False) == PD_N


@pytest.mark.parametrize(
    ("board", "constants", "permits", "stopped"),
    [
        pytest.param(PT6007V, {}, 0, PATHS, id="PD_N"),
        pytest.param(PT6005, {}, PD_N | DISCHARGE, CHARGE, id="a charge switch"),
        pytest.param(PT6005, {"CONTROLS": LOOP1}, PD_N | DISCHARGE, 0, id="neither"),
    ],
)
def test_r9_a_charge_is_stopped_by_what_the_board_has(board, constants, permits, stopped):
    pack = running(board, **constants)
    assert pack.wait(300, temps_decidegc=[-10], charger_detected=True) == permits
    assert pack.policy.stopped == stopped


def test_r5_with_no_charger_a_charge_fault_leaves_pd_n_high_and_so_stops_nothing():
    pack = running()
    assert (pack.wait(300, temps_decidegc=[-10]), pack.policy.stopped) == (PD_N | DISCHARGE, 0)


@pytest.mark.parametrize(("decidegc", "permits"), [(-10, 0), (250, PD_N | DISCHARGE)])
def test_r9_a_charger_that_only_its_current_revealed_is_not_taken_for_gone_while_blocked(decidegc, permits):
    pack = running(CHARGER=None)
    pack.wait(300, current_ma=900, temps_decidegc=[decidegc])
    pack.ask("SHIP")
    pack.wait(1000, current_ma=0)
    pack.ask("SHIP", False)
    assert pack.wait(300, temps_decidegc=[-10]) == permits


@pytest.mark.parametrize("sign", [{"alarms": CT_ALM}, {"edges": CT_ALM}])
def test_r11_an_alarm_blocks_by_its_level_or_its_edge_and_clears_0_1_s_after(sign):
    pack = running()
    assert (pack.tick(**sign), pack.faults) == (PD_N | DISCHARGE, ["protector_charge_temp"])
    assert [pack.tick(ms=ms, alarms=0) & CHARGE for ms in (0, 99, 1)] == [0, 0, CHARGE]


def test_r8_a_trip_of_loop_2_blocks_only_loop_2_until_its_retry():
    pack = running()
    assert pack.tick(edges=OC_ALM, current_ma=-2000) == EVERYTHING - LOOP2
    assert (pack.policy.stopped, pack.policy.to_carry()) == (LOOP2, 1 << 3)
    assert [pack.tick(ms=ms) & LOOP2 for ms in (999, 1)] == [0, LOOP2]


def test_r7_discharge_waits_2_s_after_a_trip_and_a_clean_minute_forgets_it():
    pack = running(PT6005)
    assert (pack.tick(edges=OC_ALM), pack.policy.to_carry()) == (PD_N | CHARGE, 1 | 1 << 6)
    assert [pack.tick(ms=ms) & DISCHARGE for ms in (1999, 1)] == [0, DISCHARGE]
    pack.tick(ms=59_999)
    assert pack.policy.to_carry() == 1
    pack.tick(ms=1)
    assert pack.policy.to_carry() == 0


def test_r7_a_trip_that_is_still_being_judged_is_carried_on_top_of_the_others():
    pack = running(PT6003, carried=1)
    assert (pack.tick(alarms=DSG_OFF), pack.faults) == (PD_N | CHARGE, ["discharge_gate_off"])
    assert pack.policy.to_carry() == 2 | 1 << 12


@pytest.mark.parametrize(
    ("constants", "charger", "lifted"),
    [
        ({}, {"charger_detected": True}, True),
        ({}, {"current_ma": 2000}, False),
        ({"CHARGER": None}, {"current_ma": 2000}, True),
    ],
)
def test_r7_where_there_is_a_detect_pin_only_that_lifts_a_lockout(constants, charger, lifted):
    pack = running(carried=5 | 1 << 11, **constants)
    pack.wait(500, **charger)
    assert bool(pack.wait(500) & LOOP1) == lifted


@pytest.mark.parametrize(
    ("carried", "faults"),
    [
        (0, []),
        (2 | 3 << 3, []),
        (1 | 1 << 7, ["discharge_overcurrent"]),
        (5, ["overcurrent_lockout"]),
        (5 | 1 << 11, ["overcurrent_lockout"]),
        (1 << 8, ["heating_fast"]),
        (1 << 13, ["shipped"]),
        (1 << 15, ["thermistor_stuck"]),
    ],
)
def test_r7_what_was_carried_holds_before_the_first_tick_and_is_carried_on(carried, faults):
    pack = Pack(carried=carried)
    assert (pack.faults, pack.policy.to_carry()) == (faults, carried)
    pack.wait(charger_detected=True)
    assert (pack.faults, pack.policy.to_carry()) == (faults, carried)


def test_a_users_block_outlives_a_reset():
    pack = Pack(carried=1 << 9)
    assert (pack.wait(), pack.faults, pack.policy.to_carry()) == (PD_N, ["user_block"], 1 << 9)


@pytest.mark.parametrize(("restarted", "permits"), [(False, EVERYTHING), (True, PD_N | CHARGE)])
def test_r6_a_held_trigger_starts_the_load_at_a_first_start_but_not_at_a_restart(restarted, permits):
    assert Pack(restarted=restarted).wait(trigger_closed=True) == permits


def test_r6_the_end_of_a_block_does_not_restart_the_load_under_a_held_trigger():
    pack = running()
    pack.tick(trigger_closed=True)
    pack.ask("USER_BLOCK")
    assert (pack.ask("USER_BLOCK", False), pack.faults) == (PD_N | CHARGE, ["trigger_held"])
    assert pack.tick(trigger_closed=False) == EVERYTHING


def test_r6_a_charger_that_meets_an_idle_load_needs_a_new_pull():
    pack = running(PT6005)
    pack.tick(trigger_closed=True)
    assert (pack.tick(charger_met_idle_load=True), pack.faults) == (PD_N | CHARGE, ["trigger_held"])


@pytest.mark.parametrize(
    ("board", "lacks", "reported", "permits"),
    [
        (PT6005, {}, True, PD_N | CHARGE),
        (PT6007V, {}, True, EVERYTHING),
        (PT6005, {"CURRENT": None}, False, EVERYTHING),
    ],
)
def test_r6_a_pull_that_gets_nothing_blocks_only_where_a_charger_could_restart_the_load(
    board, lacks, reported, permits
):
    pack = running(board, **lacks)
    assert pack.wait(2999, trigger_closed=True) == EVERYTHING
    assert (pack.wait(1), "silent_trip" in pack.faults) == (permits, reported)


@pytest.mark.parametrize(
    ("board", "sign", "causes"),
    [
        (PT6005, {}, ["inferred_overvoltage"]),
        (PT6003, {"alarms": CHG_OFF}, ["inferred_overvoltage"]),
        (PT6007V, {}, []),
    ],
)
def test_a_charge_that_the_ic_stops_with_no_alarm_is_given_a_cause(board, sign, causes):
    pack = running(board)
    full_mv = 4200 * pack.firmware.board.CELLS
    pack.wait(charger_detected=True, current_ma=2000, pack_mv=full_mv, last_mv=full_mv)
    assert (pack.wait(200, current_ma=0, **sign), pack.faults) == (EVERYTHING, causes)


@pytest.mark.parametrize(
    ("asked", "fault", "permits", "carried"),
    [
        ("USER_BLOCK", "user_block", PD_N, 1 << 9),
        ("UPDATING", "updating", PD_N, 0),
        ("STORE_FAILED", "store_failed", EVERYTHING, 0),
        ("POWER_OFF", "powered_off", 0, 0),
        ("SHIP", "shipped", PD_N | CHARGE, 1 << 13),
    ],
)
def test_a_request_holds_its_fault_until_it_is_withdrawn(asked, fault, permits, carried):
    pack = running()
    assert (pack.ask(asked), pack.faults, pack.policy.to_carry()) == (permits, [fault], carried)
    assert (pack.ask(asked, False), pack.faults, pack.policy.to_carry()) == (EVERYTHING, [], 0)


def test_r3_no_request_permits_a_path_against_a_fault_or_undoes_another_request():
    pack = running(carried=5)
    pack.ask("UPDATING")
    pack.ask("USER_BLOCK")
    pack.ask("USER_BLOCK", False)
    assert (pack.ask("SERVICE"), pack.faults) == (PD_N, ["overcurrent_lockout", "updating"])


def test_only_a_service_clears_the_permanent_faults_and_only_once():
    pack = running()
    for _ in range(2):
        for code in (30, 33, 34, 35, 36, 37):
            pack.policy.faults.set(pack.firmware.faults.TABLE[code - 1], True)
        assert (pack.ask("STORE_FAILED"), len(pack.faults)) == (PD_N, 7)
        pack.ask("STORE_FAILED", False)
        assert (pack.ask("SERVICE"), pack.faults, pack.policy.asked) == (EVERYTHING, [], 0)


def test_a_test_blocks_just_the_paths_that_it_last_named_and_leaves_the_requests():
    pack = running()
    pack.ask("STORE_FAILED")
    for paths, permits, faults in [
        (CHARGE, PD_N | DISCHARGE, ["testing_charge"]),
        (LOOP1, PD_N | CHARGE | LOOP2, ["testing_loop1"]),
        (LOOP2, PD_N | CHARGE | LOOP1, ["testing_loop2"]),
        (0, EVERYTHING, []),
    ]:
        pack.policy.block_for_a_test(paths)
        assert (pack.tick(), pack.faults) == (permits, ["store_failed", *faults])


def test_r3_the_end_of_a_test_does_not_lift_a_users_block():
    pack = running()
    pack.ask("USER_BLOCK")
    pack.policy.block_for_a_test(0)
    assert (pack.tick(), pack.faults) == (PD_N, ["user_block"])


def test_the_slow_rules_bring_the_watches():
    pack = running(MISSED_HIGH=(26_000, 0))
    assert (pack.wait(pack_mv=26_000), pack.faults) == (PD_N, ["protector_missed_voltage"])


def test_the_audit_runs_on_both_turns_and_drives_the_fuse_through_any_block():
    pack, told = running(), []
    pack.ask("POWER_OFF")
    pack.policy.audit = SimpleNamespace(
        judge_electrical=lambda _, stopped, charger, ms: told.append(
            ("electrical", stopped, charger.present, ms)
        ),
        judge_the_rest=lambda _, stopped, charger, ms: told.append(
            ("the rest", stopped, charger.present, ms)
        ),
        flow=SimpleNamespace(proved=False),
        fets=SimpleNamespace(blow_fuse=True, charge_leaks=False),
    )
    turns = (TEMPERATURE_TURN, NO_TURN, ELECTRICAL_TURN, NO_TURN)
    assert [pack.tick(turn, 20, turn_ms=40, charger_detected=True) for turn in turns] == [FUSE] * 4
    assert told == [("the rest", PATHS, True, 40), ("electrical", PATHS, True, 40)]


def test_what_flows_goes_by_the_current_whatever_the_switches_say():
    pack = running()
    for ma, flowing in [(150, CHARGE), (0, 0), (-150, LOOP1)]:
        pack.tick(current_ma=ma, trigger_closed=True, charger_detected=True)
        assert pack.policy.flowing(pack.readings) == flowing


@pytest.mark.parametrize(("lacks", "valid"), [({"CURRENT": None}, True), ({}, False)])
def test_with_no_sound_current_it_goes_by_the_switches_of_the_paths_that_are_not_stopped(lacks, valid):
    pack = running(PT6005, **lacks)
    for charger, trigger, blocked, flowing in [
        (False, False, 0, 0),
        (True, False, 0, CHARGE),
        (False, True, 0, LOOP1),
        (True, True, CHARGE, LOOP1),
        (True, True, LOOP1, CHARGE),
    ]:
        pack.policy.block_for_a_test(blocked)
        pack.tick(charger_detected=charger, trigger_closed=trigger, current_valid=valid)
        assert pack.policy.flowing(pack.readings) == flowing


@pytest.mark.parametrize("board", [PT6007V, PT6005])
def test_r1_after_a_crash_all_is_known_to_be_blocked(board):
    pack = running(board)
    pack.policy.give_up()
    assert (pack.policy.permits, pack.policy.stopped, pack.faults) == (0, PATHS, ["firmware_crash"])


def run(pack, ms, **readings):
    """At the real pace."""
    for _ in range(ms // 40):
        pack.tick(TEMPERATURE_TURN, 20, turn_ms=40, **readings)
        permits = pack.tick(ELECTRICAL_TURN, 20, turn_ms=40)
    return permits


def test_a_shorted_fet_is_seen_when_the_only_loop_is_blocked_by_a_fault_of_loop_1():
    pack = running(PT6005)
    pack.tick(edges=OC_ALM, alarms=OC_ALM)
    run(pack, 2200)
    assert pack.faults == ["overcurrent_latched"]
    run(pack, 3720, current_ma=-5000, pack_mv=18_000)
    assert {"current_sensor", "discharge_fet_failed"} <= set(pack.faults)


def test_the_service_request_ends_the_fuse_in_the_tick_that_permits_again():
    pack = running(PT6005)
    pack.ask("USER_BLOCK")
    run(pack, 240)
    assert run(pack, 3720, current_ma=-5000, pack_mv=18_000) & FUSE
    pack.ask("USER_BLOCK", False)
    assert run(pack, 1200, current_ma=0, pack_mv=18_500) & FUSE
    assert (pack.ask("SERVICE"), run(pack, 40)) == (EVERYTHING, EVERYTHING)


def test_a_second_reset_before_the_first_tick_does_not_forget_the_users_block():
    assert Pack(carried=1 << 9).policy.to_carry() == 1 << 9


@pytest.mark.parametrize("trips", [5, 6])
def test_r7_an_undecided_trip_does_not_turn_a_lockout_into_a_lost_record(trips):
    pack = running(carried=trips)
    pack.tick(edges=OC_ALM, alarms=OC_ALM)
    assert pack.policy.to_carry() & 7 == trips


def test_a_service_request_may_come_before_the_watches_are_there():
    pack = Pack()
    pack.wait()
    assert pack.ask("SERVICE") == EVERYTHING


OV_ALM = 8
KEPT_OV, KEPT_DEAD_PULL, TRYING = 1 << 16, 1 << 19, 1 << 22


def test_r12_an_over_voltage_outlasts_a_power_off_and_no_charge_flows_until_the_ic_has_judged_again():
    pack = running()
    pack.tick(alarms=OV_ALM)
    pack.ask("POWER_OFF")
    pack.tick(alarms=0, alarms_valid=False)
    pack = running(carried=pack.policy.to_carry())
    assert pack.tick(charger_detected=True) == 0
    assert (pack.wait(60_000, alarms_valid=False), pack.faults) == (0, ["charge_trip_kept"])


@pytest.mark.parametrize(("fallen_mv", "permits"), [(0, PD_N | DISCHARGE), (1050, EVERYTHING)])
def test_r13_a_kept_trip_is_held_against_the_readings_that_were_stored_with_it(fallen_mv, permits):
    assert Pack(carried=KEPT_OV, before=(25_900 + fallen_mv, 250, 0)).wait() == permits


@pytest.mark.parametrize(
    ("constants", "charger", "faults"),
    [
        pytest.param({}, False, [], id="no charger"),
        pytest.param({"CONTROLS": 15}, True, [], id="a charge switch"),
        pytest.param({"CONTROLS": 6}, True, ["charge_trip_kept"], id="nothing stops the charger"),
    ],
)
def test_r12_the_ic_judges_a_kept_trip_again_only_while_no_charge_can_flow(constants, charger, faults):
    pack = running(carried=KEPT_OV, **constants)
    pack.wait(60_000, charger_detected=charger)
    assert pack.faults == faults


def test_r12_a_dead_pull_is_carried():
    pack = running()
    pack.wait(3000, trigger_closed=True)
    assert pack.policy.to_carry() == KEPT_DEAD_PULL


def test_r12_a_chargers_spent_tries_are_carried():
    pack = Pack(carried=3 << 20)
    assert (pack.faults, pack.policy.to_carry()) == (["charge_overcurrent"], 3 << 20)


def test_a_start_is_on_no_probation_unless_it_is_told_of_a_loss_of_power():
    assert Firmware(PT6005).policy.Policy(False, 0).to_carry() == 0


@pytest.mark.parametrize("carried", [0, 1 << 20 | 1 << 21], ids=["no block", "charge is blocked"])
def test_r12_after_a_loss_of_power_the_first_permit_is_a_try_until_it_has_been_survived(carried):
    pack = Pack(PT6005, carried=carried, power_was_lost=True)
    assert pack.policy.to_carry() == carried | TRYING
    assert (pack.wait(499) & LOOP1, pack.policy.to_carry()) == (LOOP1, carried | TRYING)
    assert (pack.wait(1) & LOOP1, pack.policy.to_carry()) == (LOOP1, carried)


def test_r12_after_a_cool_down_the_try_is_carried_one_tick_before_either_loop_is_permitted():
    pack = Pack(carried=1 | 1 << 6, power_was_lost=True)
    assert pack.policy.to_carry() == 1 | 1 << 6
    assert (pack.wait(1999), pack.policy.to_carry()) == (PD_N | CHARGE, 1 | 1 << 6)
    assert (pack.tick(ms=1), pack.policy.to_carry()) == (PD_N | CHARGE, 1 | TRYING)
    assert pack.tick(ms=20) == EVERYTHING


@pytest.mark.parametrize(("died", "lifted"), [(0, True), (TRYING, False)])
def test_r12_a_charger_that_died_with_the_pack_has_not_been_away(died, lifted):
    pack = running(PT6005, carried=5 | died)
    assert bool(pack.wait(500, charger_detected=True) & LOOP1) == lifted


def test_r12_a_faint_charge_that_the_voltage_follows_reveals_a_charger():
    pack = running(PT6005, CHARGER=None)
    run(pack, 200, current_ma=0)
    run(pack, 1000, current_ma=300, pack_mv=18_560)
    assert pack.policy.charger.present


def test_r12_a_charge_that_leaks_past_its_block_is_reported():
    pack = running(PT6005)
    pack.ask("USER_BLOCK")
    run(pack, 800, current_ma=800, charger_detected=True)
    assert pack.faults == ["charge_not_stopped", "user_block"]


@pytest.mark.parametrize(
    ("ma", "flowing"), [(-60, LOOP1), (0, 0), (2000, 0)], ids=["faint", "none", "braking"]
)
def test_a_faint_load_under_the_trigger_flows_and_braking_does_not(ma, flowing):
    pack = running()
    run(pack, 1000, current_ma=ma, trigger_closed=True)
    assert pack.policy.flowing(pack.readings) == flowing


def test_r7_a_board_with_no_current_input_carries_its_trips_too():
    assert Pack(MINIMAL, carried=2).policy.to_carry() == 2


def test_a_load_that_has_just_been_blocked_does_not_linger_as_a_faint_one():
    pack = running()
    run(pack, 1000, current_ma=-5000, trigger_closed=True)
    pack.ask("USER_BLOCK")
    pack.tick(current_ma=0)
    assert pack.policy.flowing(pack.readings) == 0
