from types import SimpleNamespace

import pytest

from prove.firmware import Firmware

LOOP1, EVERYTHING = 2, 15
HOLD, USB = 9, 24
MINUTE = 60_000
# Whether the block is asked for, and whether the supply is held.
AWAKE, BLOCKED, OFF, PROBING = (False, True), (True, True), (True, False), (False, False)
PULL = {"trigger_closed": True, "trigger_pulled": True}


class BlackBox:
    """It writes at once, unless the flash is broken."""

    def __init__(self):
        self.open, self.broken = True, False

    def close_for_power_off(self):
        self.open = False
        return not self.broken

    def reopen(self):
        self.open = not self.broken

    def is_open(self):
        return self.open


class Pack:
    """At rest, with the trigger open and every path permitted."""

    def __init__(self, **constants):
        self.firmware = firmware = Firmware(
            "pt6007v-7s", {"recorder": SimpleNamespace(BlackBox=BlackBox)}, **constants
        )
        outputs = firmware.outputs.Outputs()
        interlock = firmware.interlock.Interlock(outputs)
        inputs = firmware.inputs.Inputs(outputs, interlock, (0, 0, 0, 0, 0))
        self.policy = policy = firmware.policy.Policy(
            firmware.retained.RetainedState(), restarted=False, power_was_lost=False, calibrated=False
        )
        self.readings, self.black_box = inputs.readings, BlackBox()
        self.readings.trigger_closed = False
        outputs.block_all_but(EVERYTHING)
        self.supervisor = firmware.supervisor.Supervisor(
            outputs, interlock, inputs, policy, None, on_trial=False
        )
        self.power = firmware.power.Power(self.supervisor, self.black_box)

    def sees(self, usb=False, confirmed=False, hidden=False, **readings):
        """`confirmed`: the voltage agrees with the current. `hidden`: a charger that is not detected."""
        self.firmware.rp2040.set_input(USB, int(usb))
        self.policy.flow.confirmed = confirmed
        for name, value in readings.items():
            setattr(self.readings, name, value)
        self.policy.charger.present = hidden or self.readings.charger_detected
        return self

    def after(self, *steps_ms):
        """The state after each of these ticks."""
        states = []
        for elapsed_ms in steps_ms:
            self.power.after_tick(elapsed_ms)
            self.readings.trigger_pulled = False
            states.append((self.is_asked("POWERED_OFF"), self.firmware.rp2040.pads[HOLD].driven == 1))
        return states

    def is_asked(self, hold):
        return self.policy.requests.is_asked(getattr(self.firmware.faults, hold))

    def ship(self):
        self.policy.requests.ask(self.firmware.faults.SHIPPED, True)

    def stays_awake_for(self, ms):
        return self.after(ms - 1, 1) == [AWAKE, BLOCKED]

    def probes_after(self, ms):
        """It saves in the tick after it falls due, and lets go with nothing blocked."""
        return self.after(ms - 1, 0, 1, 0) == [AWAKE, AWAKE, AWAKE, PROBING] and not self.black_box.open


@pytest.fixture
def pack():
    return Pack()


@pytest.fixture
def off(pack):
    assert pack.after(MINUTE, 20) == [BLOCKED, OFF]
    return pack


def test_after_an_idle_minute_it_blocks_then_saves_and_lets_go(pack):
    assert pack.stays_awake_for(MINUTE)
    assert pack.black_box.open
    assert pack.after(0) == [OFF]
    assert not pack.black_box.open


def test_a_read_of_its_files_starts_the_idle_minute_again_for_half_an_hour_at_most(pack):
    pack.after(MINUTE - 1)
    pack.power.put_off_idling()
    assert pack.stays_awake_for(MINUTE)

    pack = Pack()
    for _ in range(59):
        assert pack.after(MINUTE // 2) == [AWAKE]
        pack.power.put_off_idling()
    assert pack.stays_awake_for(MINUTE // 2)


def test_if_the_flash_will_not_take_the_writes_it_lets_go_after_3_s(pack):
    pack.black_box.broken = True
    assert pack.after(MINUTE, 2999, 1) == [BLOCKED, BLOCKED, OFF]


@pytest.mark.parametrize("use", [PULL, {"usb": True}], ids=["a pull, though it is then held", "USB"])
def test_a_use_starts_the_idle_minute_again(pack, use):
    assert pack.sees(**use).after(29 * MINUTE) == [AWAKE]
    assert pack.sees(usb=False).stays_awake_for(MINUTE)


def test_the_opening_of_the_trigger_is_no_use(pack):
    assert pack.sees(trigger_released=True).stays_awake_for(MINUTE)


@pytest.mark.parametrize(
    ("constants", "use"),
    [
        pytest.param({}, {"discharging": True, "trigger_closed": True}, id="a load under the trigger"),
        pytest.param({"TRIGGER": None}, {"discharging": True}, id="a load with no trigger input"),
        pytest.param({"CURRENT": None}, {"trigger_closed": True}, id="the trigger with no current input"),
        pytest.param({}, {"charging": True, "charger_detected": True}, id="a charge from a charger"),
        pytest.param({}, {"discharging": True, "confirmed": True}, id="a load that the voltage confirms"),
        pytest.param(
            {}, {"charging": True, "confirmed": True, "hidden": True}, id="a charge that the voltage confirms"
        ),
        pytest.param({}, {"usb": True}, id="a USB host"),
    ],
)
def test_a_sure_use_keeps_it_awake_for_good(constants, use):
    assert Pack(**constants).sees(**use).after(20, 60 * MINUTE, 60 * MINUTE) == [AWAKE] * 3


@pytest.mark.parametrize(
    "doubt",
    [
        pytest.param({"discharging": True}, id="a load with the trigger open"),
        pytest.param(
            {"charging": True, "hidden": True, "trigger_closed": True, "confirmed": False},
            id="a charge, no detect",
        ),
        pytest.param({"hidden": True}, id="a hidden charger"),
    ],
)
def test_what_may_be_a_broken_input_keeps_it_awake_for_only_30_minutes(pack, doubt):
    pack.sees(**doubt).after(0)
    assert pack.stays_awake_for(30 * MINUTE)


def test_the_idle_minute_counts_from_the_end_of_a_doubtful_current(pack):
    pack.sees(discharging=True).after(10 * MINUTE)
    assert pack.sees(discharging=False).stays_awake_for(MINUTE)


def test_a_charger_at_the_start_is_a_use_from_which_the_30_minutes_count(pack):
    pack.sees(charger_detected=True).after(MINUTE)
    assert pack.probes_after(30 * MINUTE)


def test_a_current_through_a_blocked_path_is_no_use(pack):
    pack.supervisor.outputs.block_all_but(EVERYTHING - LOOP1)
    assert pack.sees(discharging=True, trigger_closed=True).stays_awake_for(MINUTE)


@pytest.mark.parametrize(
    ("trips", "timed", "minutes"),
    [(1, False, 30), (4, False, 30), (5, False, 1), (5, True, 30), (0, True, 1)],
)
def test_r7_it_waits_for_a_clean_minute_and_for_a_lockout_that_only_time_can_lift(
    pack, trips, timed, minutes
):
    pack.policy.retained.trips, pack.policy.retries.lockout_is_timed = trips, timed
    assert pack.stays_awake_for(minutes * MINUTE)


def test_r11_it_waits_while_heating_fast_is_active(pack):
    pack.policy.faults.set(pack.firmware.faults.HEATING_FAST, True)
    assert pack.stays_awake_for(30 * MINUTE)


@pytest.mark.parametrize(("name", "during", "over"), [("on_trial", True, False), ("crash", OSError(), None)])
def test_it_sees_a_trial_or_a_crash_out_and_its_counts_cannot_overflow(pack, name, during, over):
    setattr(pack.supervisor, name, during)
    assert pack.after(2**29, 2**29, 2**29) == [AWAKE] * 3
    assert max(pack.power._state_ms, pack.power._idle_ms) < 2**30
    setattr(pack.supervisor, name, over)
    assert pack.after(0) == [BLOCKED]


@pytest.mark.parametrize(
    "use", [PULL, {"charger_detected": True}, {"usb": True}], ids=["pull", "charger", "USB"]
)
def test_r6_a_wake_holds_the_power_and_reopens_the_log_before_it_lifts_the_block(off, use):
    assert off.sees(**use).after(20) == [BLOCKED]
    assert off.black_box.open
    assert off.after(0, 0) == [AWAKE, AWAKE]


def test_a_pull_while_it_saves_wakes_it_and_the_hold_is_never_let_go(pack):
    pack.after(MINUTE)
    assert pack.sees(**PULL).after(20, 20) == [BLOCKED, AWAKE]
    assert pack.stays_awake_for(MINUTE)


def test_r10_a_broken_flash_holds_a_wake_up_for_only_100_ms(off):
    off.black_box.broken = True
    assert off.sees(**PULL).after(20, 99, 1) == [BLOCKED, BLOCKED, AWAKE]


@pytest.mark.parametrize(("idle", "again"), [(1, 10), (20, 20)])
def test_if_it_is_alive_5_s_after_letting_go_it_wakes_and_only_probes_after_10_minutes_or_more(idle, again):
    pack = Pack(POWERS_OFF=idle * MINUTE)
    assert pack.after(idle * MINUTE, 20, 4999, 1, 20) == [BLOCKED, OFF, OFF, BLOCKED, AWAKE]
    assert pack.probes_after(again * MINUTE)


def test_a_use_after_that_brings_the_idle_minute_back(off):
    assert off.after(5000, 20) == [BLOCKED, AWAKE]
    off.sees(**PULL).after(20)
    assert off.stays_awake_for(MINUTE)


def test_ship_stops_a_running_load_and_only_a_charger_wakes_it(pack):
    pack.policy.retained.trips = 1
    pack.ship()
    pack.sees(discharging=True, trigger_closed=True, usb=True)
    assert pack.after(0, 0, 60 * MINUTE) == [BLOCKED, OFF, OFF]
    assert pack.sees(**PULL).after(20) == [OFF]
    assert pack.sees(discharging=False, charger_detected=True).after(20, 20) == [BLOCKED, AWAKE]
    assert not pack.is_asked("SHIPPED")


def test_r12_on_a_dock_it_probes_every_30_minutes_and_never_blocks(pack):
    pack.sees(charger_detected=True).after(0)
    for _ in range(2):
        assert pack.probes_after(30 * MINUTE)
        assert pack.after(4999, 1, 20) == [PROBING, AWAKE, AWAKE]
        assert pack.black_box.open


def test_braking_is_no_use(pack):
    assert pack.sees(charging=True, confirmed=True).stays_awake_for(MINUTE)


def test_ship_blocks_even_a_pack_that_has_outlived_a_power_off(off):
    off.after(5000, 20)
    off.ship()
    assert off.after(0, 0) == [BLOCKED, OFF]


class Sensors:
    def __init__(self):
        self.asleep, self.asked = False, []

    def sleep(self, all_blocked):
        self.asked.append(all_blocked)
        return self.asleep

    def wake(self):
        self.asked.append("wake")


def with_sensors():
    pack = Pack()
    pack.firmware.board.SENSORS = 1
    pack.supervisor.inputs.sensors = sensors = Sensors()
    return pack, sensors


def test_the_sensor_chips_sleep_before_it_lets_go_and_wake_with_it():
    pack, sensors = with_sensors()
    assert pack.after(MINUTE, 20) == [BLOCKED, BLOCKED]
    sensors.asleep = True
    assert pack.after(20) == [OFF]
    assert (pack.sees(**PULL).after(20), sensors.asked) == ([BLOCKED], [True, True, "wake"])


def test_a_dead_bus_keeps_it_awake_for_3_2_s_at_most():
    pack, _ = with_sensors()
    assert pack.after(MINUTE, 3199, 1) == [BLOCKED, BLOCKED, OFF]
