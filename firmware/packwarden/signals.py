"""The words that reading, deciding and driving share. Polarity is gone: True means what the name says."""

# What the supervisor can block, as bits of a mask.
CHARGE = 1
LOOP1 = 2
LOOP2 = 4
PROTECTOR = 8  # PD_N: the whole IC, and with it every path and every alarm
FUSE = 16  # No path, but driven as one: "permitted", it blows.
DISCHARGE = LOOP1 | LOOP2
ALL_PATHS = CHARGE | DISCHARGE

# The IC's alarms, as bits of a mask.
OC_ALM = 1
DT_ALM = 2  # DOT_ALM on a PT6005
CT_ALM = 4  # COT_ALM on a PT6005
OV_ALM = 8
DSG_OFF = 64  # An IC with no alarm pins has only its gate drives to stand for them.
CHG_OFF = 128
EITHER_GATE = DSG_OFF | CHG_OFF
DISCHARGE_ALARMS = OC_ALM | DSG_OFF

NO_CURRENT_MA = 150  # Less counts as none.
HICCUP_MS = 20_000  # A charger that restarts by itself is back by then.

# Which of the slow signals a tick has read, and is to judge.
NO_TURN = 0
TEMPERATURE_TURN = 1
ELECTRICAL_TURN = 2


class Readings:
    """What one tick knows of the pack. A signal that the board lacks keeps its value from here."""

    def __init__(self, thermistors: int) -> None:
        self.alarms_valid = False  # If not, the next two are empty.
        self.alarms = 0  # raised now
        self.edges = 0  # have fallen since the last tick, however briefly
        self.alarms_seen = 0  # since the audit last looked

        self.trigger_closed = False
        self.trigger_moved = False  # since the last tick
        self.charger_detected = False
        self.charger_met_idle_load = False  # since the last tick, under a closed trigger

        self.turn = NO_TURN
        self.crowded = False  # A rule has much to do, and asks for what can wait to be put off.
        self.turn_ms = 0  # since the one whose turn it is was last read

        self.thermistor_open = False
        self.thermistor_short = False
        self.temps_decidegc = [0] * thermistors  # meaningless while a thermistor is open or shorted

        self.voltage_valid = True
        self.pack_mv = 0
        self.voltage_calibrated = False
        self.first_mv = 0  # the first sound one, for which no path has been permitted
        self.last_mv = 0  # the reading before `pack_mv`, or 0 if that was not sound
        self.highest_mv = 0  # since the audit last looked

        self.current_valid = True
        self.current_ma = 0  # positive into the pack
        self.last_ma = self.older_ma = 0  # the two readings before that
        self.highest_ma = 0  # since the audit last looked
        self.drift_ma = 0  # of the zero since the start, which is taken off each reading
        self.charging = False
        self.discharging = False
