from collections import Counter


def pytest_terminal_summary(terminalreporter):
    """What the tests have counted, with `record_property`."""
    totals = Counter()
    for report in terminalreporter.stats.get("passed", ()):
        totals.update(dict(report.user_properties))
    for what, total in sorted(totals.items()):
        terminalreporter.write_line(f"{total:,} {what}")
