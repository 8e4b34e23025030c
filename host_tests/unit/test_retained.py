from unittest.mock import Mock

import pytest

from prove.firmware import Firmware

# The word's layout is that of the state record in the store's documentation.
FLAGS = {
    "ic_trip_cooling": 1 << 6,
    "overload_cooling": 1 << 7,
    "heating_fast": 1 << 8,
    "user_block": 1 << 9,
    "loop1_latched": 1 << 10,
    "charger_was_away": 1 << 11,
    "unexplained_cooling": 1 << 12,
    "shipped": 1 << 13,
    "thermistor_stuck": 1 << 15,
    "unproven_permit": 1 << 22,
}
NUMBERS = {
    "trips": (0, 3),
    "loop2_trips": (3, 3),
    "ic_latches": (16, 4),
    "charge_trips": (20, 2),
}  # bit, width
OFF_UNDER_TRIGGER = 1 << 14
BITS = [1 << bit for bit in range(23)]
WHOLE_WORD = sum(BITS)
CASES = [(name, True, bit) for name, bit in FLAGS.items()] + [
    (name, value, value << bit) for name, (bit, width) in NUMBERS.items() for value in (1, 2**width - 1)
]


@pytest.fixture
def retained():
    return Firmware("pt6005-5s").retained


def test_a_first_start_retains_nothing(retained):
    state = retained.RetainedState()
    assert (state.to_word(), state.stored_mv, state.stored_decidegc) == (0, 0, None)


@pytest.mark.parametrize(("name", "value", "word"), CASES)
def test_each_field_is_read_from_its_own_bits_of_the_stored_word(retained, name, value, word):
    state = retained.RetainedState(word)
    assert {each: getattr(state, each) for each in FLAGS | NUMBERS if getattr(state, each)} == {name: value}


@pytest.mark.parametrize(("name", "value", "word"), CASES)
def test_each_field_is_packed_into_its_own_bits(retained, name, value, word):
    state = retained.RetainedState()
    setattr(state, name, value)
    assert state.to_word() == word


def test_every_field_survives_beside_all_the_others_but_the_mark_of_a_power_off_does_not(retained):
    assert retained.RetainedState(WHOLE_WORD).to_word() == WHOLE_WORD - OFF_UNDER_TRIGGER


def test_the_counts_that_lock_and_the_ics_latches_have_their_stored_values(retained):
    assert (retained.TRIPS_TO_LOCK, retained.TRIPS_UNKNOWN, retained.CHARGE_TRIPS_TO_LOCK) == (5, 6, 3)
    latches = (retained.LATCHED_OV, retained.LATCHED_CT, retained.LATCHED_DT, retained.LATCHED_UV)
    assert latches == (1, 2, 4, 8)


@pytest.mark.parametrize(("trips", "packed"), [(0, 1), (4, 5), (5, 5), (6, 6)])
def test_r7_an_undecided_gate_trip_is_packed_as_one_more_trip_up_to_a_lockout(retained, trips, packed):
    state = retained.RetainedState(trips | 2 << 3)
    state.gate_trip_undecided = True
    assert state.to_word() == packed | 2 << 3 | FLAGS["unexplained_cooling"]


@pytest.mark.parametrize(("trips", "packed"), [(0, 1), (4, 5), (5, 5), (6, 6)])
def test_r7_an_undecided_alarm_is_packed_as_a_trip_of_loop_1_and_not_of_loop_2(retained, trips, packed):
    state = retained.RetainedState(trips | 2 << 3)
    state.alarm_trip_undecided = True
    assert state.to_word() == packed | 1 << 3 | FLAGS["ic_trip_cooling"]


def test_r12_a_reset_keeps_all_but_an_unproven_permit(retained):
    assert [retained.for_scratch(word) for word in (0, WHOLE_WORD)] == [0, 0x3F_FFFF]


def test_a_power_cut_keeps_all_but_the_users_block(retained):
    assert [retained.for_flash(word) for word in (0, WHOLE_WORD)] == [0, WHOLE_WORD - FLAGS["user_block"]]


@pytest.mark.parametrize(
    ("word", "trigger_closed", "marks"),
    [
        (0, False, 0),
        (WHOLE_WORD, False, FLAGS["user_block"]),
        (0, True, OFF_UNDER_TRIGGER),
        (WHOLE_WORD, True, FLAGS["user_block"] | OFF_UNDER_TRIGGER),
    ],
)
def test_an_orderly_power_off_also_stores_the_users_block_and_the_trigger(
    retained, word, trigger_closed, marks
):
    assert retained.power_off_marks(word, trigger_closed) == marks


def test_r6_a_start_can_tell_that_the_trigger_was_closed_at_the_power_off(retained):
    assert [bit for bit in BITS if retained.was_off_under_trigger(bit)] == [OFF_UNDER_TRIGGER]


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
def test_r7_a_new_trip_and_the_end_of_a_lockout_are_stored_at_once(retained, stored, now, urgent):
    assert retained.must_store_now(now, stored) == urgent


def test_r10_of_the_other_bits_only_a_lasting_block_a_permit_or_a_chargers_absence_is_stored_at_once(
    retained,
):
    def urgent(stored, now):
        return {bit for bit in BITS[3:] if retained.must_store_now(now * bit, stored * bit)}

    names = ("heating_fast", "thermistor_stuck", "charger_was_away", "shipped", "unproven_permit")
    assert urgent(stored=0, now=1) == {FLAGS[name] for name in names}
    assert urgent(stored=1, now=0) == {FLAGS["shipped"]}
    assert urgent(stored=1, now=1) == set()


def test_r13_only_a_new_latch_or_a_newly_stuck_thermistor_outdates_the_stored_readings(retained):
    def outdating(stored, now):
        return [bit for bit in BITS if retained.outdates_stored_readings(now * bit, stored * bit)]

    assert outdating(stored=0, now=1) == [FLAGS["thermistor_stuck"], *BITS[16:20]]
    assert outdating(stored=1, now=1) == outdating(stored=1, now=0) == []


@pytest.mark.parametrize(("in_scratch", "word"), [(None, 6), (0, 6), (1, 6), (0xBFFF, 0xBFFE)])
def test_r7_a_lost_count_of_trips_becomes_six_and_the_rest_is_kept(in_scratch, word):
    damaged = Mock(**{"load.side_effect": ValueError("damaged")})
    assert Firmware("pt6005-5s", {"records": damaged}).state.State().resume(in_scratch).to_word() == word
