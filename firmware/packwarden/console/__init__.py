"""`pack`, the object at the REPL, and its text."""
