"""The hardware: the only part that works pins, the ADC, the flash and the interpreter itself."""
