"""The fuel gauge, as it follows the ticks."""

from packwarden.blackbox import BlackBox
from packwarden.supervisor import Supervisor


class Gauging:
    """Each figure is None while it is not known."""

    def __init__(self, supervisor: Supervisor, black_box: BlackBox) -> None:
        self.soc_permille: "int | None" = None
        self.level_permille: "int | None" = None
        self.run_time_s: "int | None" = None
        self.capacity_mah: "int | None" = None
        self.cycles: "int | None" = None
        self.by_voltage = False

    def after_tick(self, elapsed_ms: int) -> None:
        pass
