"""Bring-up and end of line: `calibrate` and `selftest`."""
