"""Packwarden: the second line of defence of a lithium pack. It can only ever block."""
