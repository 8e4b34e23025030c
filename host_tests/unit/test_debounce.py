import pytest

from prove.firmware import Firmware

TRIP, NEITHER, RELEASE = (True, False), (False, False), (False, True)


class Rig:
    """One fault, with a delay of 300 ms. Unless `fresh`, it has had its first reading, which was good."""

    def __init__(self, fresh=False, **options):
        firmware = Firmware("pt6005-5s")
        self.faults, self.row = firmware.active_faults.ActiveFaults(), firmware.faults.PACK_HIGH
        self.fault = firmware.debounce.DebouncedFault(self.faults, self.row, 300, **options)
        if not fresh:
            self.sees(NEITHER, 0)

    def sees(self, conditions, *steps_ms):
        """Whether the fault is active after each step."""
        active = []
        for ms in steps_ms:
            self.fault.update(*conditions, ms)
            active.append(self.faults.has(self.row))
        return active


def test_it_trips_when_the_condition_has_lasted_from_its_first_reading():
    assert Rig().sees(TRIP, 5000, 299, 1, 5000) == [False, False, True, True]


def test_r2_the_very_first_reading_trips_at_once_but_the_release_has_its_delay():
    rig = Rig(fresh=True)
    assert rig.sees(TRIP, 0) == [True]
    assert rig.sees(RELEASE, 0, 999, 1) == [True, True, False]


@pytest.mark.parametrize(("tripped", "conditions", "ms"), [(False, TRIP, 300), (True, RELEASE, 1000)])
def test_it_can_be_set_at_once_and_then_even_the_first_reading_gets_its_delay(tripped, conditions, ms):
    rig = Rig(fresh=True)
    rig.fault.set(tripped)
    assert rig.sees(conditions, 5000, ms - 1, 1) == [tripped, tripped, not tripped]


@pytest.mark.parametrize(("options", "ms"), [({}, 1000), ({"release_ms": 2000}, 2000)])
def test_r11_it_clears_when_the_release_condition_has_lasted(options, ms):
    rig = Rig(**options)
    rig.fault.set(True)
    assert rig.sees(NEITHER, 5000, 5000) == [True, True]
    assert rig.sees(RELEASE, 5000, ms - 1, 1) == [True, True, False]
    assert rig.sees(TRIP, 5000, 299, 1) == [False, False, True]


def test_dropouts_of_less_than_a_tenth_of_a_second_count_toward_the_delay():
    rig = Rig()
    for _ in range(3):
        assert rig.sees(TRIP, 0) + rig.sees(RELEASE, 50, 49) == [False] * 3
    assert rig.sees(TRIP, 2, 1) == [False, True]


def test_a_dropout_of_a_tenth_of_a_second_starts_the_delay_again():
    rig = Rig()
    rig.sees(TRIP, 0, 299)
    assert rig.sees(NEITHER, 50, 50) == [False, False]
    assert rig.sees(TRIP, 0, 299, 1) == [False, False, True]


def test_r11_any_break_in_the_release_condition_starts_its_delay_again():
    rig = Rig()
    rig.fault.set(True)
    rig.sees(RELEASE, 0, 999)
    rig.sees(NEITHER, 1)
    assert rig.sees(RELEASE, 0, 999, 1) == [True, True, False]


def test_it_tells_whether_it_is_counting_and_whether_it_is_tripped():
    rig = Rig()
    for conditions, steps_ms, counting, tripped in (
        (NEITHER, [], False, False),
        (TRIP, [0], True, False),
        (NEITHER, [100], False, False),
        (TRIP, [0, 300], False, True),
        (RELEASE, [0], True, True),
        (TRIP, [0], False, True),
        (RELEASE, [0, 1000], False, False),
    ):
        rig.sees(conditions, *steps_ms)
        assert (rig.fault.counting, rig.fault.tripped) == (counting, tripped)


@pytest.mark.parametrize(
    ("inside", "trip", "outside", "release"), [(449, 450, 401, 400), (1, 0, 49, 50)], ids=["upper", "lower"]
)
def test_r11_a_limit_trips_at_one_level_and_clears_at_another(inside, trip, outside, release):
    firmware = Firmware("pt6005-5s")
    faults, row = firmware.active_faults.ActiveFaults(), firmware.faults.PACK_HIGH
    limit = firmware.debounce.Limit(faults, row, trip, release, 300)
    for value, steps_ms, active in (
        (inside, (0, 5000), False),
        (trip, (0, 299), False),
        (trip, (1,), True),
        (outside, (0, 5000), True),
        (release, (0, 999), True),
        (release, (1,), False),
    ):
        for ms in steps_ms:
            limit.update(value, ms)
        assert faults.has(row) == active
