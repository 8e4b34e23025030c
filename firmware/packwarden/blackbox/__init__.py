"""The event log and the lifetime figures."""
