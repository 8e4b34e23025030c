"""A board's circuit: `design` chooses its parts, and `check` reviews them."""
