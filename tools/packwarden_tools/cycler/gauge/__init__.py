"""The fuel gauge on the host: running it over a log, and fitting its model of a cell."""
