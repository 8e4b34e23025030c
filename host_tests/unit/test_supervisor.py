from types import SimpleNamespace

import pytest

from prove.firmware import Firmware

LOOP1, DCTL = 2, 6
USER_BLOCK, STORE_FAILED = 1, 4
POLICY, FAILURES = 0, 1  # words of the memory
WATCHDOG_US = 2_000_000


class Bench:
    """Real outputs and memory. It plays the inputs, the follower, and a policy that permits loop 1."""

    def __init__(self, on_trial=False, carried=3):
        firmware = Firmware("pt6005-5s")
        self.rp2040, self.memory = firmware.rp2040, firmware.memory
        self.rp2040.wrap_ticks_at(30_000)  # The clock wraps just after the start.
        self.steps = []  # each call that the supervisor has made, with its arguments
        self.during = {}  # by step: what else happens in it
        micropython = firmware.built_in("micropython")
        micropython.heap_lock, micropython.heap_unlock = self.step("lock"), self.step("unlock")
        self.carried = carried
        self.policy = SimpleNamespace(
            permits=0,
            asked=USER_BLOCK,
            faults=SimpleNamespace(by_code=bytearray((0, 1))),
            decide=self.step("decide", LOOP1),
            give_up=self.step("give up"),
            to_carry=lambda: self.carried,
        )
        inputs = SimpleNamespace(read=self.step("read", "readings"))
        self.outputs, watchdog = firmware.outputs.Outputs(), firmware.chip.WDT(timeout=2000)
        self.supervisor = firmware.supervisor.Supervisor(
            self.outputs, inputs, self.policy, watchdog, on_trial
        )

    def step(self, name, result=None):
        def called(*arguments):
            self.steps.append((name, *arguments))
            self.during.get(name, lambda: None)()
            return result

        return called

    def start(self):
        self.supervisor.start()
        self.supervisor.after_tick = self.step("follow")
        return self

    def fail(self, step, error):
        def fail():
            raise error

        self.during[step] = fail
        return error

    def wait(self, us):
        self.rp2040.now_us += us

    def tick(self, after_ms=20):
        """The names of its steps."""
        self.steps.clear()
        self.wait(after_ms * 1000)
        self.supervisor.on_timer(None)
        return [name for name, *_ in self.steps]

    @property
    def work(self):
        """The last tick's steps, without the heap's lock."""
        return [step for step in self.steps if step not in (("lock",), ("unlock",))]

    @property
    def permitted(self):
        return self.rp2040.pads[DCTL].driven == 1

    @property
    def fed(self):
        return self.rp2040.watchdog_due_us == self.rp2040.now_us + WATCHDOG_US


@pytest.fixture
def bench():
    return Bench().start()


def test_r2_nothing_is_permitted_before_the_start_which_makes_two_ticks_at_once():
    bench = Bench()
    supervisor = bench.supervisor
    bench.tick(0)
    assert (bench.work, bench.permitted, supervisor.ticks) == ([], False, 0)
    bench.start()
    assert (bench.permitted, supervisor.ticks, supervisor.follower_error) == (True, 2, None)
    assert (supervisor.worst_tick_us, supervisor.longest_gap_ms) == (0, 0)


def test_a_tick_comes_every_20_ms(bench):
    ticks = []
    for us in (19_999, 1, 19_999, 1):
        bench.wait(us)
        bench.rp2040.run_timers()
        ticks.append(bench.supervisor.ticks)
    assert ticks == [2, 3, 3, 4]


def test_a_tick_reads_and_decides_with_the_heap_locked_and_is_then_followed(bench):
    bench.policy.permits = 8
    bench.tick(20)
    bench.tick(35)
    assert bench.steps == [
        ("lock",),
        ("read", 8, 35),
        ("decide", "readings", 35),
        ("unlock",),
        ("follow", 35),
        ("lock",),
        ("unlock",),
    ]
    assert bench.fed


@pytest.mark.parametrize(
    ("room", "following"), [(True, ["unlock", "follow", "lock"]), (False, ["follow"])], ids=["room", "full"]
)
def test_r10_what_follows_the_tick_gets_the_heap_only_if_that_has_room(bench, room, following):
    bench.supervisor.heap = SimpleNamespace(has_room=bench.step("ask the heap", room))
    assert bench.tick(35) == ["lock", "read", "decide", "ask the heap", *following, "unlock"]
    assert {("ask the heap", 35), ("follow", 35)} <= set(bench.steps)


def test_r1_a_crash_is_blocked_before_the_heap_is_measured(bench):
    permitted = []
    bench.supervisor.heap = SimpleNamespace(has_room=lambda _: permitted.append(bench.permitted))
    bench.fail("read", ValueError())
    bench.tick()
    assert permitted == [False]


def test_an_extra_tick_waits_for_the_scheduler_and_is_dropped_if_its_queue_is_full(bench):
    bench.rp2040.busy_until_us = 1
    for _ in range(9):
        bench.supervisor.tick_now()
    assert bench.supervisor.ticks == 2
    bench.rp2040.run_timers()
    assert bench.supervisor.ticks == 10


def test_an_alarm_during_a_tick_overrules_that_tick_and_no_later_one(bench):
    bench.during["read"] = bench.outputs.veto_of(LOOP1)
    bench.tick()
    assert not bench.permitted
    bench.during.clear()
    bench.tick()
    assert (bench.permitted, bench.outputs.vetoes) == (True, 0)


@pytest.mark.parametrize(("step", "error"), [("read", MemoryError), ("decide", KeyboardInterrupt)])
def test_r1_a_crash_blocks_at_once_and_only_a_whole_tick_feeds_the_watchdog(bench, step, error):
    crash = bench.fail(step, error())
    assert bench.tick()[-5:] == ["unlock", "give up", "follow", "lock", "unlock"]
    assert (bench.supervisor.crash, bench.permitted, bench.fed) == (crash, False, False)
    assert bench.memory.last_failure().startswith(f"a crash: {error.__name__}")


def test_r1_after_a_crash_each_tick_only_blocks_and_lets_the_black_box_write(bench):
    bench.fail("read", ValueError())
    bench.tick()
    bench.during.clear()
    bench.rp2040.drive(DCTL, 1)
    bench.tick()
    assert (bench.work, bench.permitted, bench.fed) == ([("follow", 0)], False, False)
    assert [control.level for control in bench.outputs.controls] == [0, 0]


def test_r1_a_crash_that_finds_no_stack_to_be_noted_is_blocked_first_and_noted_by_the_next_tick(bench):
    bench.fail("read", RuntimeError())
    bench.fail("give up", RuntimeError())
    bench.tick()
    assert (bench.permitted, bench.memory.last_failure()) == (False, None)
    bench.during.clear()
    bench.tick()
    assert bench.memory.last_failure().startswith("a crash: RuntimeError")


def test_r1_a_start_that_has_not_ended_after_5_s_is_a_crash(bench):
    bench.tick(4999)
    assert bench.permitted
    bench.tick(1)
    assert (str(bench.supervisor.crash), bench.permitted, bench.fed) == ("the start hangs", False, False)


def test_r1_once_stopped_a_tick_that_was_queued_only_blocks(bench):
    bench.supervisor.stop()
    bench.supervisor.stop()
    bench.tick()
    assert (bench.rp2040.alarms, bench.work, bench.permitted, bench.fed) == ([], [], False, False)
    assert bench.memory.last_failure() is None


def test_a_ctrl_c_that_is_pending_as_a_tick_starts_is_lost(bench):
    class Pending:
        def __iter__(self):
            raise KeyboardInterrupt

    # MicroPython raises it at the first jump, which is that of the loop over a tuple.
    method = type(bench.supervisor)._tick_and_follow
    constants = [Pending() if isinstance(each, tuple) else each for each in method.__code__.co_consts]
    method.__code__ = method.__code__.replace(co_consts=tuple(constants))
    bench.tick()
    assert (bench.supervisor.crash, bench.permitted, bench.fed) == (None, True, True)


def test_r7_what_a_reset_must_not_forget_is_stored_from_the_start_and_at_each_change():
    bench = Bench()
    assert bench.memory.load(POLICY) == 3
    bench.start()
    for bench.carried in (4, 3):
        bench.tick()
        assert (bench.memory.load(POLICY), bench.supervisor.carried) == (bench.carried, bench.carried)


def test_the_faults_that_were_kept_from_before_this_boot_are_remembered(bench):
    bench.policy.faults.by_code[0] = 1
    assert bench.supervisor.resumed == bytes((0, 1))


def test_a_steady_minute_forgets_the_failures_before_it(bench):
    bench.supervisor.started = True
    bench.memory.store(FAILURES, 2)
    bench.tick(59_999)
    assert bench.memory.load(FAILURES) == 2
    bench.tick(1)
    assert bench.memory.load(FAILURES) == 0


def test_r10_an_error_in_the_black_box_stops_no_tick(bench):
    error = bench.fail("follow", OSError())
    bench.tick()
    bench.tick()
    assert (bench.supervisor.follower_error, bench.policy.asked) == (error, USER_BLOCK | STORE_FAILED)
    assert (bench.supervisor.crash, bench.permitted, bench.fed) == (None, True, True)


def test_on_trial_that_error_is_a_crash_and_no_later_one_takes_its_place():
    bench = Bench(on_trial=True).start()
    first = bench.fail("follow", OSError())
    bench.tick()
    bench.fail("follow", ValueError())
    bench.tick()
    assert (bench.supervisor.crash, bench.permitted, bench.fed) == (first, False, False)


def test_the_uptime_and_the_longest_gap_are_kept(bench):
    supervisor = bench.supervisor
    seen = []
    for ms in (999, 1, 2500, 20):
        bench.tick(ms)
        seen.append((supervisor.uptime_s, supervisor.uptime_ms, supervisor.longest_gap_ms))
    assert seen == [(0, 999, 999), (1, 0, 999), (3, 500, 2500), (3, 520, 2500)]


def test_the_worst_tick_is_kept_and_the_black_box_is_no_part_of_it(bench):
    bench.during["follow"] = lambda: bench.wait(50_000)
    for us in (700, 1500, 900):
        bench.during["decide"] = lambda us=us: bench.wait(us)
        bench.tick()
    assert bench.supervisor.worst_tick_us == 1500


def test_the_count_of_ticks_wraps_before_it_would_allocate(bench):
    bench.supervisor.ticks = 2**28 - 1
    bench.tick()
    assert bench.supervisor.ticks == 0


def test_r12_a_try_is_kept_out_of_the_ram_for_a_reset_is_no_loss_of_power():
    bench = Bench(carried=3 | 1 << 22)
    assert bench.memory.load(POLICY) == 3
    bench.carried += 1
    bench.start()
    assert (bench.memory.load(POLICY), bench.supervisor.carried) == (4, 4 | 1 << 22)
