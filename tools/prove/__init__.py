"""The evidence behind docs/reference/safety-case.md. `make prove` runs it all."""
