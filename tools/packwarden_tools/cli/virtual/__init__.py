"""A virtual pack that runs in real time, with a serial port and controls for the user."""
