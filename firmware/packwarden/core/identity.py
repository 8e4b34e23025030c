"""Which firmware this is. A pack that has failed to start can still say so."""

from packwarden import board


def identity(state: str, failure: "str | None") -> "dict[str, object]":
    """The keys that every snapshot has."""
    names = {"board": board.NAME, "firmware": board.FIRMWARE, "release": board.RELEASE}
    return dict(names, version=1, state=state, failure=failure)
