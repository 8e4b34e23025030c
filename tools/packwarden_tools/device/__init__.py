"""Talking to a pack over its REPL. A command that stops a user's program also restarts it."""
