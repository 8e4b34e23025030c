"""Measured logs, as instruments and spreadsheets save them. `read_log` is the way in.

`sheet` finds the table in the file; `units`, `names` and `columns` choose its columns; `rows`, `cells` and
`stamps` make numbers of them; and `clock`, `direction`, `signs`, `sensors` and `slips` judge those.
"""

from packwarden_tools.measured.hints import Hints
from packwarden_tools.measured.log import Log
from packwarden_tools.measured.reader import read_log

__all__ = ["Hints", "Log", "read_log"]
