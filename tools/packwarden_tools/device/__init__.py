"""Talking to a pack over its REPL. Only `deploy` ever interrupts it or resets it."""
