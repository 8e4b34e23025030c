"""The serial link."""

from packwarden.blackbox import BlackBox
from packwarden.supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from packwarden.gauging import Gauging


class Link:
    def __init__(self, supervisor: Supervisor, black_box: BlackBox, gauge: "Gauging | None") -> None:
        pass

    def after_tick(self, elapsed_ms: int) -> None:
        pass
