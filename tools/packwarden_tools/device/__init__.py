"""Talking to a pack over its REPL. Whatever stops a user's program also has it start again."""
