"""A fake RP2040 and MicroPython, on which the firmware runs under CPython."""
