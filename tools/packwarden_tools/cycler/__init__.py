"""Measured cell logs: reading them, fitting and running the gauge on them, and replaying them."""
