"""The firmware on MicroPython's own VM, built for WebAssembly. vm/ holds what runs inside it."""
