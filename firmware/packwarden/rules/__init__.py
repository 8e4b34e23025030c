"""Rules on what the supervisor measures for itself."""
