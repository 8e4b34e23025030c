"""The built firmware on the emulated chip, with the test at its pins and its USB port.

A number after "MicroPython" is that of a report in its bug tracker, of the fault that the test looks for.
"""

import json
import shutil
from ast import literal_eval
from contextlib import ExitStack
from zipfile import ZipFile

import pytest

from packwarden_tools.board import load_board
from packwarden_tools.image.build import RELEASE, build
from packwarden_tools.image.sources import BOOT
from packwarden_tools.image.uf2 import factory_image
from packwarden_tools.sim.mcu import SPARE_ERASE
from packwarden_tools.sim.runtimes.rp2040.pico import CTRL_A, CTRL_C, CTRL_D, Pico
from packwarden_tools.sim.runtimes.rp2040.repl import keys_for

OC_ALM, DOT_ALM, DCTL, CHARGE_SWITCH, TRIGGER, POWER_HOLD = 2, 3, 6, 12, 11, 9
CHARGER, THERMISTOR, VOLTAGE, CURRENT = 10, 26, 27, 28
BLOCKS_WITHIN_S = 25e-6
DEAD_MAN_S = 0.15


@pytest.fixture
def boot(rp2040_image, tmp_path):
    """A healthy pt6005-5s, powered on. `broken` maps a module to the source that replaces it.

    MicroPython takes a source before a compiled file. The sound release is then kept as sound.zip.
    `before` is code that runs ahead of boot.py's own.
    """
    with ExitStack() as picos:

        def start(before="", **broken):
            build(load_board("pt6005-5s"), tmp_path / "fs")
            script = tmp_path / "fs" / BOOT
            script.write_text(f"{before}\n{script.read_text()}")
            for module, source in broken.items():
                shutil.copy(tmp_path / "fs" / RELEASE, tmp_path / "fs/sound.zip")
                with ZipFile(tmp_path / "fs" / RELEASE, "a") as release:
                    release.writestr(f"packwarden/{module}.py", source)
            pico = picos.enter_context(Pico(factory_image(tmp_path / "fs")))
            for gpio, volts in ((THERMISTOR, 1.65), (VOLTAGE, 1.75), (CURRENT, 2.2)):
                pico.set_adc(gpio, volts)
            pico.run(1.1)
            return pico

        yield start


def snapshot(pico):
    code = "import json; from packwarden.startup import pack; print(json.dumps(pack.snapshot()))"
    return json.loads(pico.exec(code))


def levels(pico, gpio=DCTL):
    return [change.level for change in pico.changes if change.gpio == gpio]


def pulse(pico, gpio=OC_ALM):
    pico.set_input(gpio, False)
    pico.run(30e-6)  # the shortest that must be caught
    pico.set_input(gpio, None)


def assert_still_supervising(pico):
    """Only a tick can block for an open thermistor."""
    assert (levels(pico), pico.resets) == ([False, True], [])
    pico.set_adc(THERMISTOR, 3.3)
    pico.run(0.45)
    assert (pico.level(DCTL), pico.level(CHARGE_SWITCH), pico.resets) == (False, False, [])


def test_every_method_answers_at_the_prompt(boot):
    pico = boot()
    answers = {
        "help": "pack.status()",
        "status": "temperature   25.0 C",
        "faults": "No faults.",
        "pins": "GPIO 26  code 2048",
        "timing": "MicroPython 1.28.0",
        "block": "discharge     BLOCKED: user_block",
        "clear": "user_block stays",
        "allow": "discharge     permitted",
        "log": "request: allow",
        "stats": "user_block x 1",
    }
    for method, answer in answers.items():
        assert answer in pico.exec(f"pack.{method}()")
    assert levels(pico) == [False, True, False, True]


def test_a_ctrl_c_while_words_are_loaded_leaves_the_path_and_the_mounts_sound(boot):
    pico = boot()
    pico.exec("pack.block()")
    state = "import sys, vfs; print(sys.path, [point for _, point in vfs.mount()])"
    before = pico.exec(state)
    for delay_ms in range(5, 150, 7):
        pico.send(b"pack.faults()\r")
        pico.run(delay_ms / 1000)
        pico.send(CTRL_C)
        pico.run(0.05)
    assert pico.console.count("in _import") >= 5
    assert pico.exec(state) == before
    assert "Clears when" in pico.exec("pack.faults()")
    assert pico.resets == []


def test_loading_words_never_takes_the_stack_that_the_tick_needs(boot):
    pico = boot()
    pico.exec("def nested(calls): nested(calls - 1) if calls else pack.log()")
    answers = [pico.exec(f"nested({calls})") for calls in range(12)]
    assert "uptime" in answers[3]
    assert "nested too deep" in answers[-1]
    assert_still_supervising(pico)


def test_words_that_find_the_heap_full_say_so_and_load_once_it_is_not(boot):
    pico = boot()
    pico.run(0.5)
    fill = "x = []\ntry:\n while True: x.append(bytearray(2000))\nexcept MemoryError: pack.help()"
    assert "the heap is full" in pico.exec(fill)
    assert "pack.status()" in pico.exec("del x; pack.help()")
    assert_still_supervising(pico)


def test_a_users_module_cannot_stand_in_for_a_built_in_one(boot):
    pico = boot()
    pico.exec("with open('/struct.py', 'w') as file: file.write('1 / 0')")
    pico.power_cycle()
    pico.run(1)
    assert "boot: power-on" in pico.exec("pack.log()")


def test_supervision_goes_on_through_ctrl_c_at_every_phase_of_the_tick(boot):
    pico = boot()
    for _ in range(60):
        pico.send(b"while True: pass\r\r")
        pico.run(0.02 - 0.0063)
        pico.send(CTRL_C)
        pico.run(0.00663)
    assert pico.console.count("KeyboardInterrupt") >= 50
    assert_still_supervising(pico)


def test_a_ctrl_c_that_is_pending_when_the_tick_starts_does_no_harm(boot):
    """The scheduler serves USB and then the overdue tick, with no foreground code in between."""
    pico = boot()
    pico.send(b"x = 3**13000; x = [0 for _ in range(99)]\r")
    pico.run(0.05)
    pico.send(CTRL_C)
    pico.run(0.4)
    assert "KeyboardInterrupt" not in pico.console, "the tick must have met it, or this shows nothing"
    assert snapshot(pico)["timing"]["longest_gap_ms"] > 60
    assert_still_supervising(pico)


def test_r1_a_statement_that_starves_the_tick_is_a_hang_and_is_logged(boot):
    pico = boot()
    pico.set_input(TRIGGER, False)
    pico.run(0.3)
    pico.send(b"x = 3**25000\r")
    pico.run(DEAD_MAN_S + 0.02)
    assert (pico.level(DCTL), pico.level(CHARGE_SWITCH)) == (False, False)
    assert snapshot(pico)["faults"] == ["firmware_hang"]
    pico.run(1.2)
    assert (snapshot(pico)["faults"], pico.level(CHARGE_SWITCH), pico.resets) == (["trigger_held"], True, [])
    assert (levels(pico), "firmware_hang" in pico.exec("pack.log()")) == ([False, True, False], True)


def test_ctrl_c_cannot_cut_the_start_short(boot):
    pico = boot()
    pico.send(CTRL_D)
    for _ in range(12):
        pico.run(0.04)
        pico.send(CTRL_C)
    pico.run(0.2)
    assert (snapshot(pico)["state"], pico.level(DCTL)) == ("supervising", True)


def test_supervision_goes_on_through_an_endless_loop(boot):
    pico = boot()
    pico.send(b"while True: pass\r\r")
    assert_still_supervising(pico)


def test_supervision_goes_on_through_a_cleared_namespace(boot):
    pico = boot()
    pico.exec("globals().clear(); import gc; gc.collect(); x = [bytes(64) for _ in range(200)]")
    assert_still_supervising(pico)
    assert snapshot(pico)["faults"] == ["thermistor_open"]


def test_supervision_goes_on_with_the_port_open_and_unread(boot):
    """MicroPython 9634"""
    pico = boot()
    pico.set_reading(False)
    pico.send(b"while True: pack.help()\r\r")
    pico.run(2.1)
    assert_still_supervising(pico)


def test_a_pulse_inside_a_400_ms_erase_is_not_lost(boot):
    """MicroPython 17236"""
    pico = boot()
    pico.set_flash_times(erase_s=0.4)
    pico.send(keys_for(SPARE_ERASE))
    pico.run(0.3)
    assert pico.level(DCTL)
    pico.set_flash_times()  # for the black box's writes, which follow
    pulse(pico)
    assert not pico.level(DCTL)
    pico.run(0.25)
    assert snapshot(pico)["timing"]["longest_gap_ms"] >= 400
    assert snapshot(pico)["faults"] == ["protector_overcurrent"]


def test_a_charger_that_meets_an_idle_load_under_the_trigger_blocks_at_once(boot):
    """R6. The tick arms the interlock for that, with the heap locked."""
    pico = boot()
    pico.set_input(TRIGGER, False)
    pico.run(0.1)
    assert pico.level(DCTL)
    pico.set_input(CHARGER, True)
    pico.run(BLOCKS_WITHIN_S)
    assert not pico.level(DCTL)
    pico.run(0.1)
    assert (snapshot(pico)["faults"], pico.resets) == (["trigger_held"], [])


def test_a_line_chattering_at_20_khz_stays_blocked_and_starves_nothing(boot):
    pico = boot()
    before = snapshot(pico)["timing"]["ticks"]
    pico.toggle_input(DOT_ALM, 3)
    pico.run(2.1)
    during = snapshot(pico)
    assert during["timing"]["ticks"] - before >= 104
    assert (levels(pico), during["faults"]) == ([False, True, False], ["protector_discharge_hot"])
    pico.run(1.1)
    pulse(pico, DOT_ALM)
    assert levels(pico) == [False, True, False, True, False], "and afterwards it is heard again"


@pytest.mark.parametrize(
    ("code", "cause", "failure"),
    [
        ("import machine; machine.reset()", "deliberate reset", None),
        ("pack._supervisor.stop()", "watchdog timeout", "a hang: no tick came for 2 s"),
        (
            "pack._supervisor.inputs.current._scale_ma = 1.5",
            "watchdog timeout",
            "a crash: MemoryError in hal/analog.py",
        ),
        (
            "pack._supervisor.inputs.readings = None",
            "watchdog timeout",
            "a crash: AttributeError in hal/inputs.py",
        ),
    ],
)
def test_the_cause_of_a_reset_is_kept_and_a_held_trigger_restarts_nothing(boot, code, cause, failure):
    """R1, R6; MicroPython 19409"""
    pico = boot()
    pico.set_input(TRIGGER, False)
    pico.send(code.encode() + b"\r")
    pico.run(2.6)
    now = snapshot(pico)
    assert (now["timing"]["reset_cause"], now["faults"]) == (cause, ["trigger_held"])
    assert now["failure"] is None if failure is None else now["failure"].startswith(failure)
    assert (len(pico.resets), levels(pico).count(True)) == (1, 1)


@pytest.mark.parametrize("module", ["supervisor", "write_schedule", "recorder", "pack", "startup"])
def test_a_cold_boot_with_a_broken_module_ends_blocked_with_a_repl(boot, module):
    """MicroPython 15471"""
    pico = boot(**{module: "def ("})
    pico.run(3)
    assert (pico.level(DCTL), pico.level(CHARGE_SWITCH), pico.resets) == (False, False, [])
    assert pico.exec("print(6 * 7)") == "42\n"


def test_the_ticks_do_not_wait_for_the_black_box(boot):
    pico = boot(recorder="import time\nwhile True: time.sleep(1)")
    pico.run(2.1)
    assert pico.console == ""
    assert_still_supervising(pico)


def test_an_import_that_hangs_is_given_up_after_three_tries_and_can_be_repaired(boot):
    pico = boot(supervisor="import time\nwhile True: time.sleep(1)")
    pico.run(10)
    assert (len(pico.resets), True in levels(pico)) == (3, False)
    pico.send(CTRL_D)
    pico.run(3)
    assert snapshot(pico)["failure"] == "it failed 3 times in a row, last by a hang: no tick came for 2 s"
    pico.send(b"import os, machine; os.rename('sound.zip', 'release.zip'); machine.reset()\r")
    pico.run(0.7)
    assert (len(pico.resets), pico.level(DCTL)) == (4, True)


def test_a_pico_w_which_drives_a_pin_before_boot_py_gives_up_after_three_tries_too(boot):
    pico = boot(
        before="machine.Pin(23, machine.Pin.OUT)", supervisor="import time\nwhile True: time.sleep(1)"
    )
    pico.run(10)
    assert (len(pico.resets), True in levels(pico), snapshot(pico)["state"]) == (3, False, "failed")


def test_a_soft_reset_and_a_rewound_calendar_do_not_shorten_the_next_cool_down(boot):
    """R7; MicroPython 16519"""
    pico = boot()
    pulse(pico)
    pico.run(2.1)
    pico.send(CTRL_D)
    pico.run(0.5)
    pulse(pico)
    pico.exec("import machine; machine.RTC().datetime((2020, 1, 1, 2, 0, 0, 0, 0))")
    pico.run(4.2)
    blocked, permitted = [change.t_s for change in pico.changes if change.gpio == DCTL][-2:]
    assert permitted - blocked == pytest.approx(4, abs=0.05)


def test_leaving_the_boot_rom_is_no_hang(boot):
    """After a UF2 copy the ROM lets the watchdog run out, with scratch register 4 cleared."""
    pico = boot()
    pico.exec("import machine; machine.mem32[0x4005801C] = 0; pack._supervisor.stop()")
    pico.run(2.6)
    now = snapshot(pico)
    assert (len(pico.resets), now["timing"]["reset_cause"], now["failure"]) == (1, "deliberate reset", None)


@pytest.mark.parametrize("depth", [15, 22, 26, 28])
def test_a_deep_recursion_at_the_prompt_does_not_leave_the_outputs_unwatched(boot, depth):
    """The tick shares the stack. It may crash for want of it, but then it blocks, and says so."""
    pico = boot()
    pico.exec("import time\ndef down(n): down(n - 1) if n else time.sleep_ms(30)")
    pico.send(f"down({depth})\r".encode())
    pico.run(0.1)
    pico.set_adc(THERMISTOR, 3.3)
    pico.run(0.45)
    now = snapshot(pico)
    assert pico.level(DCTL) is False
    assert now["state"] == "supervising" or (
        depth > 15 and now["failure"].startswith("a crash: RuntimeError")
    )


def test_the_end_of_the_heap_stays_empty_for_a_stack_that_overflows(boot):
    pico = boot()
    pico.exec("pack.status(); pack.log(); pack.block(); pack.faults(); kept = [[n] for n in range(200)]")
    *_, free_lines, last_line = pico.exec("import micropython; micropython.mem_info(1)").splitlines()
    assert ("lines all free" in free_lines, set(last_line.split()[1])) == (True, {"."})


def test_a_stack_too_full_for_the_tick_to_start_is_a_hang(boot):
    pico = boot()
    pico.exec("import time\ndef down(n): down(n - 1) if n else time.sleep_ms(30)")
    pico.send(b"down(29)\r")
    pico.run(2.6)
    assert (len(pico.resets), snapshot(pico)["failure"]) == (1, "a hang: no tick came for 2 s")


FILL = "kept = None\ntry:\n while True: kept = {}\nexcept MemoryError: pass\n"
CHAIN = FILL.format("[kept, bytearray(24)]")
IDLE = "while True: time.sleep_ms(70)"


@pytest.mark.parametrize(
    "program",
    [
        CHAIN,
        f"spare = bytearray(1200)\n{CHAIN}spare = None\n",
        "a = b = None\ntry:\n while True: a = a, 0; b = b, 0\nexcept MemoryError: b = None\n",
    ],
    ids=["full", "nearly full", "free only in crumbs"],
)
def test_r10_a_heap_that_stays_full_stops_nothing_and_delays_no_block(boot, program):
    """The program's own MemoryError may be a hang: MicroPython collects seven times to raise it."""
    pico = boot()
    pico.send(keys_for(f"import time\n{program}{IDLE}"))
    pico.run(3)
    before = levels(pico)
    pico.run(1.2)  # The firmware looks for room once a second.
    assert (pico.level(DCTL), levels(pico)) == (True, before)
    pico.set_adc(THERMISTOR, 3.3)
    pico.run(0.45)
    assert (pico.level(DCTL), pico.level(CHARGE_SWITCH), pico.resets) == (False, False, [])


def test_r1_a_program_that_keeps_asking_a_full_heap_for_more_is_a_hang(boot):
    pico = boot()
    pico.send(keys_for("x = None\nwhile True:\n try: x = [x, bytearray(24)]\n except MemoryError: pass"))
    pico.run(3)
    assert (levels(pico), pico.level(CHARGE_SWITCH), pico.resets) == ([False, True, False], False, [])


def test_what_happened_while_the_heap_was_full_is_logged_once_it_is_not(boot):
    pico = boot()
    pico.send(keys_for(f"import time\nsleep = time.sleep_ms\n{CHAIN}sleep(2000)\nkept = None"))
    pico.run(1.5)
    pico.set_adc(THERMISTOR, 3.3)
    pico.run(4.5)
    assert "thermistor_open" in pico.exec("pack.log()")
    assert snapshot(pico)["faults"] == ["thermistor_open"]


def test_the_collection_threshold_follows_the_heap_that_is_free(boot):
    pico = boot()
    most_blocks = int(pico.exec("import gc; gc.collect(); print(gc.mem_free())")) * 2 // 3 // 1000
    for blocks in (0, most_blocks, 0):
        pico.exec(f"import gc\nkept = [bytearray(1000) for _ in range({blocks})]\ngc.collect()")
        pico.run(1.1)
        threshold, free = map(
            int, pico.exec("t = gc.threshold(); gc.collect(); print(t, gc.mem_free())").split()
        )
        assert free / 3 < threshold < free * 3 / 4


@pytest.mark.parametrize(
    "program",
    [
        "machine.lightsleep(60_000)",
        "import machine\nwhile True: machine.lightsleep()",
        "from machine import *\ndeepsleep()",
        "from umachine import deepsleep\ndeepsleep(60_000)",
    ],
)
def test_r1_supervision_goes_on_through_a_users_sleep(boot, program):
    """MicroPython 17228"""
    pico = boot()
    pico.send(keys_for(f"{program}\nprint('awake')"))
    pico.run(2.1)
    assert_still_supervising(pico)
    assert pico.console.endswith("OK"), "it has neither woken nor raised"


def test_a_users_light_sleep_lasts_its_time_and_a_deep_one_ends_in_a_reset(boot):
    pico = boot()
    pico.run(3)  # The start's writes to the flash would lengthen a sleep.
    timed = "import time; t = time.ticks_ms(); machine.lightsleep(300); print(time.ticks_ms() - t)"
    assert 300 <= int(pico.exec(timed)) < 330
    asleep_s = pico.now_s
    pico.send(keys_for("machine.deepsleep(300)"))
    pico.run(0.5)
    assert pico.resets == [pytest.approx(asleep_s + 0.3, abs=0.05)]


def test_a_users_program_finds_all_the_rest_of_machine(boot):
    code = """import machine, packwarden_loader
real = packwarden_loader.machine
print([name for name in dir(real) if getattr(machine, name) is not getattr(real, name) and name[0] != '_'])"""
    assert sorted(literal_eval(boot().exec(code))) == ["deepsleep", "lightsleep"]


@pytest.mark.parametrize("keys", [CTRL_D, CTRL_A + CTRL_D, b"machine.soft_reset()\r"])
def test_r1_a_soft_reset_blocks_before_the_dead_man_would(boot, keys):
    pico = boot()
    assert levels(pico) == [False, True]
    pico.send(keys)
    pico.run(0.12)
    assert (pico.level(DCTL), pico.level(CHARGE_SWITCH), pico.level(POWER_HOLD)) == (False, False, True)
    pico.run(1.1)
    assert (levels(pico), pico.resets, "Error" in pico.console) == ([False, True, False, True], [], False)
    assert snapshot(pico)["faults"] == []


def test_an_alarm_blocks_in_a_soft_reset_before_boot_py_has_run(boot):
    pico = boot()
    pico.send(CTRL_D)
    while "soft reboot" not in pico.console:
        pico.run(0.0005)
    assert pico.level(DCTL)
    pico.set_input(DOT_ALM, False)
    pico.run(BLOCKS_WITHIN_S)
    assert (pico.level(DCTL), pico.level(CHARGE_SWITCH)) == (False, False)
