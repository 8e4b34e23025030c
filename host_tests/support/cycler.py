"""A made-up cycler's test, to be written out in the shape of any export, and a way to read that back."""

from datetime import datetime, timedelta

from packwarden_tools.cycler.logs import Hints, read_log

# A row each minute: 4 minutes at rest, 12 at 1.5 A out, then 6 at 0.6 A in. A step's first row has the time
# of the last one's end. So 0.3 Ah goes out and 0.06 Ah comes in.
STEPS = [(4, 0), (12, -1.5), (6, 0.6)]
FIGURES = {"rows": 25, "duration_s": 1320, "net_ah": -0.24}
START = datetime(2025, 10, 31, 23, 50)


def reader_in(folder):
    def read(text, encoding="utf-8", **hints):
        path = folder / "log.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return read_log(path, Hints(**hints))

    return read


def figures_of(log):
    return {key: log.summary[key] for key in FIGURES}


def hms(seconds):
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def records(steps=STEPS):
    """Every form of every quantity, for each row. The voltage is flat, so it does not show the sign."""
    number = start_s = net_ah = 0
    for step, (minutes, amps) in enumerate(steps, 1):
        for step_s in range(0, minutes * 60 + 1, 60):
            number, s, step_ah = number + 1, start_s + step_s, abs(amps) * step_s / 3600
            when, ah = START + timedelta(seconds=s), net_ah + amps * step_s / 3600
            yield {
                **{"n": number, "step": step, "v": 3.3, "mv": 3300, "c": 21 + s / 440},
                **{"s": s, "ms": s * 1000, "min": s / 60, "h": s / 3600, "d": s / 86_400, "hms": hms(s)},
                **{"step_s": step_s, "step_min": step_s / 60, "step_hms": hms(step_s)},
                **{"when": when, "unix": 1_761_954_600 + s, "serial": 45_961.5 + s / 86_400},
                **{
                    "a": amps,
                    "ma": amps * 1000,
                    "out": -amps,
                    "size": abs(amps),
                    "size_ma": abs(amps) * 1000,
                },
                **{"ah": ah, "mah": ah * 1000, "step_ah": step_ah, "step_mah": step_ah * 1000},
                **{"ah_in": step_ah * (amps > 0), "ah_out": step_ah * (amps < 0)},
                "state": "D" if amps < 0 else "C" if amps else "R",
                "word": "Discharge" if amps < 0 else "Charge" if amps else "Pause",
            }
        start_s, net_ah = s, ah


def export(header, row, steps=STEPS):
    return "\n".join([header, *(row.format(**record) for record in records(steps))]) + "\n"
