"""Delays, in whole microseconds so that each ends at an exact instant."""

NEVER_US = 2**62


def microseconds(seconds: float) -> int:
    return round(seconds * 1e6)


class Timers:
    """Named delays. Each starts again from nothing when its condition breaks, however briefly."""

    def __init__(self) -> None:
        self._due_us: dict[str, int] = {}

    def lasted(self, name: str, condition: bool, delay_s: float, now_us: int) -> bool:
        """Whether `condition` has held for `delay_s`. Call it whenever the condition may have changed."""
        if not condition:
            self.reset(name)
            return False
        return now_us >= self._due_us.setdefault(name, now_us + microseconds(delay_s))

    def next_due_us(self, now_us: int) -> int:
        return min((due_us for due_us in self._due_us.values() if due_us > now_us), default=NEVER_US)

    def reset(self, name: str) -> None:
        self._due_us.pop(name, None)

    def reset_all(self) -> None:
        self._due_us.clear()
