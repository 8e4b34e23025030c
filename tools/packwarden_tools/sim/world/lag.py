"""A signal that rises at once and falls late, as a gate does that only a resistor empties."""

from packwarden_tools.ics import NEVER_US


class Lag:
    def __init__(self, lag_us: int) -> None:
        self.lag_us = lag_us
        self.high = False
        self.due_us = NEVER_US  # when it will fall

    def follow(self, driven: bool, now_us: int) -> bool:
        if self.high and not driven:
            self.due_us = min(self.due_us, now_us + self.lag_us)
            if now_us < self.due_us:
                return True
        self.high, self.due_us = driven, NEVER_US
        return driven
