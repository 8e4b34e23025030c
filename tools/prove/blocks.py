"""What each fault must block, typed from the design and not from the firmware's table."""

STOPS_ALL = {"thermistor_open", "thermistor_short", "heating_fast", "voltage_sensor", "current_sensor"}
STOPS_ALL |= {"protector_discharge_hot", "firmware_crash", "user_block", "permanent_record_lost", "updating"}
STOPS_ALL |= {"discharge_fet_failed", "charge_fet_failed", "thermistor_stuck", "thermistors_disagree"}
STOPS_ALL |= {"protector_missed_current", "protector_missed_voltage", "protector_missed_temperature"}
STOPS_ALL |= {"powered_off"}
STOPS_CHARGE = STOPS_ALL | {"charge_hot", "charge_cold", "charge_overcurrent", "pack_high", "pack_dead"}
STOPS_CHARGE |= {"protector_charge_temp", "protector_overvoltage", "charge_not_stopped"}
STOPS_CHARGE |= {"charge_beyond_capacity", "testing_charge"}
STOPS_BOTH_LOOPS = STOPS_ALL | {"discharge_hot", "discharge_cold", "discharge_overcurrent", "pack_low"}
STOPS_BOTH_LOOPS |= {"protector_overcurrent", "overcurrent_lockout", "silent_trip", "trigger_held"}
STOPS_BOTH_LOOPS |= {"lockout_record_lost", "discharge_gate_off", "unexplained_trip", "shipped"}

# By the role of a control pin.
MUST_BLOCK = {
    "charge": STOPS_CHARGE,
    "loop1": STOPS_BOTH_LOOPS | {"overcurrent_latched", "testing_loop1"},
    "loop2": STOPS_BOTH_LOOPS | {"overcurrent_alarm", "loop2_overcurrent", "testing_loop2"},
}
PATHS = {"charge": "charge", "loop1": "discharge", "loop2": "discharge2"}
PULL_US = 400_000  # A start this soon after the trigger closed was made by the trigger.
