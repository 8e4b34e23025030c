"""The faults that say a part of the pack has failed. None may be raised on a healthy pack."""

from packwarden.core.faults import PERMANENT_FAULTS, PERMANENT_RECORD_LOST

DIAGNOSTICS = {"alarm_contradicted", "charge_beyond_capacity", "thermistor_stuck", "thermistors_disagree"}
DIAGNOSTICS |= {fault.name for fault in PERMANENT_FAULTS if fault is not PERMANENT_RECORD_LOST}
SILENT = ["pt6003-3s", "pt6302s-2s", "pt11fep-1s"]  # the boards whose IC has no alarm pins


def raised(pack):
    """The diagnostics that have been raised so far on a bench, or on a rig."""
    return {event.name for event in getattr(pack, "rig", pack).trace.events} & DIAGNOSTICS
