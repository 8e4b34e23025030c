"""The bench as a pytest fixture: `from packwarden_tools.testing import bench`."""

import pytest

from packwarden_tools.files import InputError
from packwarden_tools.protectors import Readings
from packwarden_tools.scenario.bench import Bench

__all__ = ["Bench", "InputError", "Readings", "bench"]


@pytest.fixture
def bench() -> type[Bench]:
    """Call it with a board's name or path, and any starting conditions, for a new Bench."""
    return Bench
