"""What the rules remember across a reset or a loss of power, and the one word that it is stored as.

After each tick the word is copied to a scratch register, which survives a reset. It is also written to the
flash, which survives a loss of power: at once if `must_store_now`, and otherwise once the load is off and
the write budget allows. `storage/state.py` reads both back at a start, along with the permanent faults.
Every other fault is judged afresh from the first readings, against its trip level.
"""

TRIPS_TO_LOCK = 5
TRIPS_UNKNOWN = 6  # The stored count is lost, and may have been a lockout.
CHARGE_TRIPS_TO_LOCK = 3

# The word. These bits are a stored format: never move or reuse one.
TRIPS = 7  # a mask
LOOP2_SHIFT = 3  # Loop 2's trips take the same mask.
IC_TRIP_COOLING = 1 << 6
OVERLOAD_COOLING = 1 << 7
HEATING_FAST = 1 << 8
USER_BLOCK = 1 << 9
LOOP1_LATCHED = 1 << 10
CHARGER_WAS_AWAY = 1 << 11
UNEXPLAINED_COOLING = 1 << 12
SHIPPED = 1 << 13
OFF_UNDER_TRIGGER = 1 << 14  # Only in the flash: the trigger was closed as the pack powered off.
THERMISTOR_STUCK = 1 << 15
IC_LATCHES_SHIFT = 16
CHARGE_TRIPS_SHIFT = 20
CHARGE_TRIPS = 3  # a mask
UNPROVEN_PERMIT = 1 << 22  # Only in the flash.

# The bits of `ic_latches`: three of the IC's alarms, and its under-voltage trip, which has none.
LATCHED_OV = 1
LATCHED_CT = 2
LATCHED_DT = 4
LATCHED_UV = 8
_IC_LATCHES = 15


class RetainedState:
    """The rules read and write these fields directly."""

    def __init__(self, word: int = 0) -> None:
        # Over-current in discharge: see rules/retries.py and protector/overcurrent_alarm.py.
        self.trips = word & TRIPS  # of loop 1, since the last clean minute. The fifth is a lockout.
        self.loop2_trips = word >> LOOP2_SHIFT & TRIPS
        self.ic_trip_cooling = (
            word & IC_TRIP_COOLING != 0
        )  # A cool-down that a reset cuts short begins again.
        self.overload_cooling = word & OVERLOAD_COOLING != 0
        self.unexplained_cooling = word & UNEXPLAINED_COOLING != 0
        self.loop1_latched = word & LOOP1_LATCHED != 0  # The IC still holds a trip that has been counted.
        self.charger_was_away = word & CHARGER_WAS_AWAY != 0  # since the lockout, so the next one lifts it
        self.unproven_permit = word & UNPROVEN_PERMIT != 0  # See rules/brownout.py.

        self.charge_trips = word >> CHARGE_TRIPS_SHIFT & CHARGE_TRIPS  # of a charger that is too strong
        self.ic_latches = word >> IC_LATCHES_SHIFT & _IC_LATCHES  # what PD_N would make the IC forget
        self.heating_fast = word & HEATING_FAST != 0
        self.thermistor_stuck = word & THERMISTOR_STUCK != 0
        self.shipped = word & SHIPPED != 0
        self.user_block = (
            word & USER_BLOCK != 0
        )  # It survives a reset or an orderly power-off, but no power cut.

        # A trip whose cause is still being worked out. A reset would end that, so `to_word` counts it.
        self.alarm_trip_undecided = False  # taken for loop 2's so far
        self.gate_trip_undecided = False

        # The readings that were in the flash beside the word, if they belong to it.
        self.stored_mv = 0
        self.stored_decidegc: "tuple[int, int] | None" = None

    def to_word(self) -> int:
        """Allocation-free."""
        undecided = self.alarm_trip_undecided or self.gate_trip_undecided
        return (
            (self.trips + 1 if undecided and self.trips < TRIPS_TO_LOCK else self.trips)
            | (self.loop2_trips - self.alarm_trip_undecided) << LOOP2_SHIFT
            | IC_TRIP_COOLING * (self.ic_trip_cooling or self.alarm_trip_undecided)
            | OVERLOAD_COOLING * self.overload_cooling
            | UNEXPLAINED_COOLING * (self.unexplained_cooling or self.gate_trip_undecided)
            | LOOP1_LATCHED * self.loop1_latched
            | CHARGER_WAS_AWAY * self.charger_was_away
            | UNPROVEN_PERMIT * self.unproven_permit
            | self.charge_trips << CHARGE_TRIPS_SHIFT
            | self.ic_latches << IC_LATCHES_SHIFT
            | HEATING_FAST * self.heating_fast
            | THERMISTOR_STUCK * self.thermistor_stuck
            | SHIPPED * self.shipped
            | USER_BLOCK * self.user_block
        )


def for_scratch(word: int) -> int:
    """A reset is no sign of a short, so it does not count an unproven permit as a trip."""
    return word & ~UNPROVEN_PERMIT


def for_flash(word: int) -> int:
    """While the pack runs. Cutting the power is a way to end `pack.block()`."""
    return word & ~USER_BLOCK


def power_off_marks(word: int, trigger_closed: bool) -> int:
    """What an orderly power-off adds to that."""
    return word & USER_BLOCK | (OFF_UNDER_TRIGGER if trigger_closed else 0)


def was_off_under_trigger(stored: int) -> bool:
    return stored & OFF_UNDER_TRIGGER != 0


def must_store_now(word: int, stored: int) -> bool:
    """Whether it is written even under load: losing it would give loop 1 a fresh retry, or end a block."""
    trips, stored_trips = word & TRIPS, stored & TRIPS
    newly_set = word & ~stored & (HEATING_FAST | THERMISTOR_STUCK | CHARGER_WAS_AWAY | UNPROVEN_PERMIT)
    changed = newly_set | (word ^ stored) & SHIPPED
    return trips > stored_trips or changed != 0 or trips < TRIPS_TO_LOCK <= stored_trips


def outdates_stored_readings(word: int, stored: int) -> bool:
    """Whether it has a fault that came after the readings in the flash were taken."""
    return word & ~stored & (_IC_LATCHES << IC_LATCHES_SHIFT | THERMISTOR_STUCK) != 0
