"""The faults that say a part of the pack has failed. None may be raised on a sound one."""

WATCHES = {"discharge_fet_failed", "charge_fet_failed", "alarm_contradicted", "charge_beyond_capacity"}
WATCHES |= {"protector_missed_current", "protector_missed_voltage", "protector_missed_temperature"}
WATCHES |= {"thermistor_stuck", "thermistors_disagree"}


def raised(pack):
    """Of a bench, or of a rig."""
    return {event.name for event in getattr(pack, "rig", pack).trace.events} & WATCHES
