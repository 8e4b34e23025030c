"""The build writes this module from the text in the fault table. It stays in the flash until it is shown."""

ADVICE: dict[int, tuple[str, str, str]]  # by code: what it means, when it clears, and what to check
