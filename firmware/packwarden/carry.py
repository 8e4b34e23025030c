"""What a reset or a loss of power must not forget, as the bits of one integer. See docs/store.md."""

from micropython import const

TRIPS = const(7)  # loop 1's: a mask
TRIPS_TO_LOCK = const(5)
TRIPS_UNKNOWN = const(6)  # The stored count is lost, and may have been a lockout.
LOOP2_SHIFT = const(3)  # Loop 2's trips are the next three bits.
IC_TRIP_COOLING = const(1 << 6)
OVERLOAD_COOLING = const(1 << 7)
HEATING_FAST = const(1 << 8)
USER_BLOCK = const(1 << 9)  # Only over a reset, or an orderly power-off.
LOOP1_LATCHED = const(1 << 10)
CHARGER_WAS_AWAY = const(1 << 11)  # since the lockout, so the next one lifts it
UNEXPLAINED_COOLING = const(1 << 12)
SHIPPED = const(1 << 13)
OFF_UNDER_TRIGGER = const(1 << 14)  # The trigger was closed as the pack powered off.
THERMISTOR_STUCK = const(1 << 15)
# What an IC with PD_N had latched: its three alarms, and the trip that left a pull with nothing.
KEPT_OV = const(1 << 16)
KEPT_CT = const(1 << 17)
KEPT_DT = const(1 << 18)
KEPT_DEAD_PULL = const(1 << 19)
KEPT = const(KEPT_OV | KEPT_CT | KEPT_DT | KEPT_DEAD_PULL)
CHARGE_TRIPS_SHIFT = const(20)
CHARGE_TRIPS = const(3)  # a mask, and the count that locks
IN_RAM = const((1 << 22) - 1)  # all that outlives a reset
TRYING = const(1 << 22)  # Loop 1 is permitted for the first time since a loss of power.


def with_trips_unknown(carried: int) -> int:
    return carried & ~TRIPS | TRIPS_UNKNOWN


def with_a_trip(carried: int) -> int:
    """For a start that finds TRYING. A cool-down beside it means that the trip was counted in time."""
    counts = carried & TRIPS < TRIPS_TO_LOCK and not carried & IC_TRIP_COOLING
    return carried + counts | IC_TRIP_COOLING


def cannot_wait(carried: int, stored: int) -> bool:
    """Whether a loss of power now would give a fresh retry, or forget a block or its end."""
    trips, stored_trips = carried & TRIPS, stored & TRIPS
    newly_set = carried & ~stored & (HEATING_FAST | THERMISTOR_STUCK | CHARGER_WAS_AWAY | TRYING)
    changed = newly_set | (carried ^ stored) & SHIPPED
    return trips > stored_trips or changed != 0 or trips < TRIPS_TO_LOCK <= stored_trips
