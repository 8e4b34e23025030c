"""The evidence behind docs/safety-case.md. `make prove` runs it all."""
