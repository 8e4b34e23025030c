"""The [link] section of a board file."""

from collections.abc import Iterator

from packwarden_tools.board.pins import Gpio
from packwarden_tools.tomlfile import Table


class Link(Table):
    tx: Gpio
    rx: Gpio

    def gpios(self) -> Iterator[tuple[str, int]]:
        """Each that it takes, by its key."""
        yield from (("tx", self.tx), ("rx", self.rx))

    def constants(self) -> tuple[int, ...]:
        return (self.tx, self.rx)
