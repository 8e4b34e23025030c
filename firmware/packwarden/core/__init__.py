"""The types that every layer shares: readings, faults, timers and the retained state."""
