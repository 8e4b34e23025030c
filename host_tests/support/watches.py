"""The faults that say a part of the pack has failed. None may be raised on a sound one."""

WATCHES = {"discharge_fet_failed", "charge_fet_failed", "alarm_contradicted", "charge_beyond_capacity"}
WATCHES |= {"protector_missed_current", "protector_missed_voltage", "protector_missed_temperature"}
WATCHES |= {"thermistor_stuck", "thermistors_disagree"}
SILENT = ["pt6003-3s", "pt6302s-2s", "pt11fep-1s"]  # the boards whose IC has no alarm pins


def raised(pack):
    """Of a bench, or of a rig."""
    return {event.name for event in getattr(pack, "rig", pack).trace.events} & WATCHES
