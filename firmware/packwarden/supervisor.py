"""The tick: read, decide, drive, record, feed the watchdog."""

from time import ticks_diff, ticks_ms, ticks_us

from micropython import const, heap_lock, heap_unlock, schedule

from packwarden import carry, chip, memory
from packwarden.inputs import Inputs
from packwarden.outputs import Outputs
from packwarden.policy import STORE_FAILED, Policy

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from packwarden.heap import Heap

_TICK_MS = const(20)
_STARTS_WITHIN_S = const(5)
_STEADY_S = const(60)  # A failure after this long does not follow on from the last one.
_COUNT_MASK = const(0xFFFFFFF)


class Supervisor:
    """`follower` is called after each tick, with the time since the one before. It may be slow."""

    def __init__(
        self, outputs: Outputs, inputs: Inputs, policy: Policy, watchdog: chip.WDT, on_trial: bool
    ) -> None:
        self.outputs = outputs
        self.inputs = inputs
        self.policy = policy
        self.on_trial = on_trial
        self.follower: "Callable[[int], None] | None" = None
        self.heap: "Heap | None" = None  # Only a user's program can fill it, so the start needs none.
        self.follower_error: "Exception | None" = None
        self.carried = policy.to_carry()  # Policy.to_carry, as of the last tick
        memory.store(memory.POLICY, self.carried & carry.IN_RAM)
        self.resumed = bytes(policy.faults.by_code)  # the faults that were kept from before this boot
        self.started = False  # Set once boot.py has nothing left to do.
        self.crash: "BaseException | None" = None
        self.ticks = 0
        self.uptime_s = 0
        self.uptime_ms = 0  # beyond the whole seconds
        self.worst_tick_us = 0
        self.longest_gap_ms = 0
        self._crash_noted = False
        self._watchdog = watchdog
        self._timer: "chip.Timer | None" = None
        self._last_ms = ticks_ms()

    def start(self) -> None:
        """It takes two ticks to judge every reading, and nothing is permitted before that (rule R2)."""
        self._timer = chip.every(_TICK_MS, self.on_timer)
        self.tick_now()
        self.tick_now()

    def stop(self) -> None:
        """A tick may already be in the scheduler's queue: it will only block."""
        timer, self._timer, self.follower = self._timer, None, None
        if timer:
            timer.deinit()

    def tick_now(self) -> None:
        """An extra tick, through the scheduler so that no other can run inside it."""
        try:
            schedule(self.on_timer, None)
        except RuntimeError:
            pass  # The queue is full of ticks already.

    def tick(self) -> int:
        """Return the time since the last. Allocation-free. Only a whole tick feeds the watchdog."""
        started_us = ticks_us()
        now_ms = ticks_ms()
        elapsed_ms = ticks_diff(now_ms, self._last_ms)
        self._last_ms = now_ms

        self.outputs.vetoes = 0
        readings = self.inputs.read(self.policy.permits, elapsed_ms)
        permits = self.policy.decide(readings, elapsed_ms)
        self.outputs.drive(permits)
        self._record(elapsed_ms)
        self._watchdog.feed()

        took_us = ticks_diff(ticks_us(), started_us)
        if took_us > self.worst_tick_us:
            self.worst_tick_us = took_us
        return elapsed_ms

    def _record(self, elapsed_ms: int) -> None:
        carried = self.policy.to_carry()
        if carried != self.carried:
            self.carried = carried
            memory.store(memory.POLICY, carried & carry.IN_RAM)
        self.ticks = (self.ticks + 1) & _COUNT_MASK
        self.uptime_ms += elapsed_ms
        while self.uptime_ms >= 1000:
            self.uptime_ms -= 1000
            self.uptime_s += 1  # 2**30 s is 34 years.
            if self.uptime_s == _STARTS_WITHIN_S and not self.started:
                raise RuntimeError("the start hangs")  # These ticks would feed the watchdog for ever.
            if self.uptime_s == _STEADY_S:
                memory.store(memory.FAILURES, 0)
        if elapsed_ms > self.longest_gap_ms:
            self.longest_gap_ms = elapsed_ms

    def on_timer(self, _timer: "chip.Timer | None") -> None:
        """Keep this as small as it is: a larger call frame would come from the heap, before it is locked."""
        # With the heap open, the VM would take its larger call frames from it: slowly, and at the risk
        # of a garbage collection. Locked, it also makes any allocation a crash that a test will see.
        heap_lock()
        try:
            self._tick_and_follow()
        finally:
            heap_unlock()

    def _tick_and_follow(self) -> None:
        """A tick cut short leaves its state half written: block, and let the watchdog restart (rule R1)."""
        # A Ctrl-C that is pending is raised at the next jump, so here is one. No other can arrive during
        # the tick, because USB is served by the scheduler that is now running us.
        try:
            for _ in (0,):
                pass
        except KeyboardInterrupt:
            pass
        elapsed_ms = 0
        if self.crash is None and self._timer:
            try:
                elapsed_ms = self.tick()
            except BaseException as error:
                self.crash = error
        try:
            if self.crash is not None or not self._timer:
                self.outputs.drive(0)
            if self.heap is None or self.heap.has_room(elapsed_ms):
                heap_unlock()
                try:
                    self._follow(elapsed_ms)
                finally:
                    heap_lock()
            else:
                self._follow(elapsed_ms)  # What needs no memory goes on, such as the lights.
        except RuntimeError:
            # The stack, which the REPL shares, has run out: the next call will do it. Were this to
            # escape, printing it would fail too, and that would leave the scheduler locked.
            pass

    def _follow(self, elapsed_ms: int) -> None:
        """Nothing that goes wrong in the black box stops supervision (rule R10). But it fails a trial."""
        if self.crash is not None and not self._crash_noted:
            self.policy.give_up()
            memory.note_crash(self.crash)
            self._crash_noted = True
        try:
            if self.follower:
                self.follower(elapsed_ms)
        except Exception as error:
            self.follower_error = error
            self.policy.asked |= STORE_FAILED
            if self.on_trial and self.crash is None:
                self.crash = error
