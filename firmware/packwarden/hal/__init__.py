"""The hardware: pins, the ADC, interrupts, the flash driver and the heap. Only this imports `machine`."""
