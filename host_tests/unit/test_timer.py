import pytest

from prove.firmware import Firmware


@pytest.fixture
def dwell():
    return Firmware("pt6005-5s").timing.Dwell(100)


def test_a_dwell_counts_from_the_first_time_that_its_condition_is_seen(dwell):
    assert [dwell.lasted(True, ms) for ms in (500, 99, 1, 0)] == [False, False, True, True]


def test_a_break_starts_it_again(dwell):
    seen = [(True, 0), (True, 100), (False, 20), (True, 20), (True, 99), (True, 1)]
    assert [dwell.lasted(*each) for each in seen] == [False, True, False, False, False, True]


def test_restart_counts_from_now_and_forget_from_the_next_sight(dwell):
    dwell.restart()
    assert [dwell.lasted(True, ms) for ms in (99, 1)] == [False, True]
    dwell.forget()
    assert [dwell.lasted(True, ms) for ms in (100, 99, 1)] == [False, False, True]


def test_the_count_stops_at_the_duration_so_that_it_cannot_overflow(dwell):
    for ms in (0, 100, 2**29):
        dwell.lasted(True, ms)
    dwell.duration_ms = 101
    assert not dwell.lasted(True, 0)
