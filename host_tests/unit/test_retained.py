import pytest

from prove.firmware import Firmware

BITS = {
    "IC_TRIP_COOLING": 6,
    "OVERLOAD_COOLING": 7,
    "HEATING_FAST": 8,
    "USER_BLOCK": 9,
    "LOOP1_LATCHED": 10,
    "CHARGER_WAS_AWAY": 11,
    "UNEXPLAINED_COOLING": 12,
    "SHIPPED": 13,
    "OFF_UNDER_TRIGGER": 14,
    "THERMISTOR_STUCK": 15,
    "KEPT_OV": 16,
    "KEPT_CT": 17,
    "KEPT_DT": 18,
    "KEPT_DEAD_PULL": 19,
    "TRYING": 22,
}


@pytest.fixture
def carry():
    return Firmware("pt6005-5s").carry


def test_the_bits_are_those_of_the_stored_state(carry):
    assert (carry.TRIPS, carry.LOOP2_SHIFT) == (0b111, 3)
    assert (carry.CHARGE_TRIPS, carry.CHARGE_TRIPS_SHIFT) == (0b11, 20)
    assert (carry.KEPT, carry.IN_RAM) == (0x0F_0000, 0x3F_FFFF)
    assert {name: getattr(carry, name) for name in BITS} == {name: 1 << bit for name, bit in BITS.items()}


def test_r7_a_lost_count_of_trips_becomes_six_and_the_rest_is_kept(carry):
    assert [carry.with_trips_unknown(carried) for carried in (0, 1, 0xFFFF)] == [6, 6, 0xFFFE]


@pytest.mark.parametrize(
    ("stored", "now", "urgent"),
    [
        pytest.param(0, 1, True, id="the first trip"),
        pytest.param(4, 5, True, id="a lockout"),
        pytest.param(5, 0, True, id="its end"),
        pytest.param(6, 0, True, id="the end of an assumed one"),
        pytest.param(5, 4, True, id="any count short of one"),
        pytest.param(4, 0, False, id="a clean minute"),
        pytest.param(2, 2, False, id="the same trips"),
        pytest.param(5, 5, False, id="the same lockout"),
    ],
)
def test_r7_a_new_trip_and_the_end_of_a_lockout_cannot_wait(carry, stored, now, urgent):
    assert carry.cannot_wait(now, stored) == urgent


def test_r10_of_the_other_bits_only_a_lasting_block_a_try_or_a_chargers_absence_cannot_wait(carry):
    def urgent(stored, now):
        return {name for name, bit in BITS.items() if carry.cannot_wait(now << bit, stored << bit)}

    assert urgent(stored=0, now=1) == {
        "HEATING_FAST",
        "THERMISTOR_STUCK",
        "CHARGER_WAS_AWAY",
        "SHIPPED",
        "TRYING",
    }
    assert urgent(stored=1, now=0) == {"SHIPPED"}
    assert urgent(stored=1, now=1) == set()


@pytest.mark.parametrize(("stored", "trips"), [(0, 1), (4, 5), (5, 5), (6, 6)])
@pytest.mark.parametrize("others", [0, 0x7F_FFB8])
def test_r12_a_start_that_died_is_one_more_trip_up_to_a_lockout_and_must_cool(carry, stored, trips, others):
    assert carry.with_a_trip(stored | others) == trips | others | 1 << 6


def test_r13_a_trip_that_was_counted_before_it_took_the_supply_is_not_counted_again(carry):
    assert carry.with_a_trip(2 | 1 << 6) == 2 | 1 << 6
