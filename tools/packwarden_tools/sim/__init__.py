"""The simulator: the real firmware on a fake RP2040, wired to a protection IC and a pack."""
