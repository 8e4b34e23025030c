"""Names for the pack's paths and the IC's alarms. Each is one bit, so a set of them is one integer."""

# What the supervisor can permit or block.
CHARGE = 1
LOOP1 = 2  # the main load
LOOP2 = 4  # a PT6007V's second load
IC_ENABLE = 8  # PD_N high. Without it the IC is off, and so is every path and every alarm.
DISCHARGE = LOOP1 | LOOP2
ALL_PATHS = CHARGE | DISCHARGE

# The IC's alarms.
OC_ALM = 1  # over-current
DT_ALM = 2  # too hot to discharge; DOT_ALM on a PT6005
CT_ALM = 4  # too hot or cold to charge; COT_ALM on a PT6005
OV_ALM = 8  # over-voltage
DSG_OFF = 64  # An IC with no alarm pins has only its gate drives to stand for them.
CHG_OFF = 128
EITHER_GATE = DSG_OFF | CHG_OFF
DISCHARGE_ALARMS = OC_ALM | DSG_OFF
CHARGE_ALARMS = DT_ALM | CT_ALM | OV_ALM | CHG_OFF  # With any of these the IC is stopping the charge.

NO_CURRENT_MA = 150  # Less counts as none.
