"""Text from a device, made fit for a terminal: no control characters, and so no escape sequences."""

_LONGEST = 600


def plain(text: str) -> str:
    """The text as one printable line."""
    return _printable(" ".join(text.split()))


def plain_lines(text: str) -> str:
    return "\n".join(_printable(line.rstrip()) for line in text.strip().split("\n"))


def _printable(line: str) -> str:
    shown = "".join(character if character.isprintable() else "?" for character in line[:_LONGEST])
    return shown if len(line) <= _LONGEST else f"{shown}..."
