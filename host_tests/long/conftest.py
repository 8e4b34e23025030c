def pytest_terminal_summary(terminalreporter):
    counts = [
        dict(report.user_properties).get("cuts", 0) for report in terminalreporter.stats.get("passed", ())
    ]
    terminalreporter.write_line(f"{sum(counts):,} power cuts passed")
