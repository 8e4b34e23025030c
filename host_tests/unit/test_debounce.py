import pytest

from prove.firmware import Firmware

CAUSE, NEITHER, CURE = (True, False), (False, False), (False, True)


class Rig:
    """One watch, with a delay of 300 ms."""

    def __init__(self, starting=False, **options):
        self.firmware = firmware = Firmware("pt6005-5s")
        self.faults, self.fault = firmware.faults.Faults(), firmware.faults.PACK_HIGH
        self.faults.starting = starting
        self.watch = firmware.watch.Watch(self.faults, self.fault, 300, **options)

    def sees(self, sight, *steps_ms):
        """Whether the fault holds after each step."""
        holds = []
        for ms in steps_ms:
            self.watch.judge(*sight, ms)
            holds.append(self.faults.holds(self.fault))
        return holds

    def limit(self, trip, release):
        return self.firmware.watch.Limit(self.watch, trip, release)


def test_it_trips_when_the_cause_has_lasted_from_its_first_reading():
    assert Rig().sees(CAUSE, 5000, 299, 1, 5000) == [False, False, True, True]


def test_r2_a_start_trips_at_once_but_does_not_clear_at_once():
    rig = Rig(starting=True)
    assert rig.sees(CAUSE, 0) == [True]
    assert rig.sees(CURE, 0) == [True]


@pytest.mark.parametrize(("options", "ms"), [({}, 1000), ({"release_ms": 2000}, 2000)])
def test_r11_it_clears_when_the_cure_has_lasted(options, ms):
    rig = Rig(**options)
    rig.watch.set(True)
    assert rig.sees(NEITHER, 5000, 5000) == [True, True]
    assert rig.sees(CURE, 5000, ms - 1, 1) == [True, True, False]
    assert rig.sees(CAUSE, 5000, 299, 1) == [False, False, True]


def test_lulls_of_less_than_a_tenth_of_a_second_count_toward_the_delay():
    rig = Rig()
    for _ in range(3):
        assert rig.sees(CAUSE, 0) + rig.sees(CURE, 50, 49) == [False] * 3
    assert rig.sees(CAUSE, 2, 1) == [False, True]


def test_a_lull_of_a_tenth_of_a_second_starts_the_delay_again():
    rig = Rig()
    rig.sees(CAUSE, 0, 299)
    assert rig.sees(NEITHER, 50, 50) == [False, False]
    assert rig.sees(CAUSE, 0, 299, 1) == [False, False, True]


def test_r11_any_break_in_the_cure_starts_the_release_again():
    rig = Rig()
    rig.watch.set(True)
    rig.sees(CURE, 0, 999)
    rig.sees(NEITHER, 1)
    assert rig.sees(CURE, 0, 999, 1) == [True, True, False]


def test_it_is_busy_while_it_counts_or_is_tripped():
    rig = Rig()
    watch = rig.watch
    for sight, steps_ms, counting, tripped in (
        (NEITHER, [], False, False),
        (CAUSE, [0], True, False),
        (NEITHER, [100], False, False),
        (CAUSE, [0, 300], False, True),
        (CURE, [0], True, True),
        (CAUSE, [0], False, True),
        (CURE, [0, 1000], False, False),
    ):
        rig.sees(sight, *steps_ms)
        assert (watch.counting, watch.tripped, watch.busy) == (counting, tripped, counting or tripped)


@pytest.mark.parametrize(
    ("inside", "trip", "outside", "release"), [(449, 450, 401, 400), (1, 0, 49, 50)], ids=["upper", "lower"]
)
def test_r11_a_limit_trips_at_one_level_and_clears_at_another(inside, trip, outside, release):
    limit = Rig().limit(trip, release)
    for value, tripped in ((inside, False), (trip, True), (outside, True), (release, False)):
        limit.update(value, 0)
        limit.update(value, 1000)
        assert limit.watch.tripped == tripped


@pytest.mark.parametrize("sign", [1, -1], ids=["upper", "lower"])
def test_a_limit_may_be_skipped_only_for_readings_that_would_change_nothing(sign):
    limit = Rig().limit(450 * sign, 400 * sign)

    def skipped():
        assert max(abs(limit.low), abs(limit.high)) < 2**30
        values = (-100_000, 400, 401, 449, 450, 100_000)
        return [value for value in values if limit.low < value * sign < limit.high]

    clear, tripped = [-100_000, 400, 401, 449], [401, 449, 450, 100_000]
    assert skipped() == clear
    for value, ms, expected in ((450, 0, []), (450, 300, tripped), (400, 0, []), (400, 1000, clear)):
        limit.update(value * sign, ms)
        assert skipped() == expected


def test_an_upper_limit_may_be_lowered_before_its_first_reading():
    limit = Rig().limit(450, 400)
    limit.lower_to(430)
    assert limit.high == 430
    for value, tripped in ((429, False), (430, True)):
        limit.update(value, 0)
        limit.update(value, 300)
        assert limit.watch.tripped == tripped
