"""Measured logs, as instruments and spreadsheets save them. `read_log` is the way in.

`source`, `xlsx`, `workbook` and `sensor_sheet` open the file; `header` and `sheet` find its table; `words`,
`units`, `names` and `columns` choose the columns; `rows`, `cells` and `stamps` make numbers of them; and
`cross_checks`, `clock`, `direction`, `counters`, `signs`, `sensors` and `plausibility` check those numbers.
"""

from packwarden_tools.cycler.logs.hints import Hints
from packwarden_tools.cycler.logs.log import Log
from packwarden_tools.cycler.logs.reader import read_log

__all__ = ["Hints", "Log", "read_log"]
