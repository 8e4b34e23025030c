"""A bench at the far end of the host's link, with a fixture: `calibrate` and `selftest` on CPython."""

import json

from packwarden_tools.cli.virtual.controls import parse_command
from packwarden_tools.common.files import InputError
from packwarden_tools.device import restarts
from packwarden_tools.device.link import Link, LinkLostError
from packwarden_tools.factory.station import PortFixture
from packwarden_tools.image import build

ROUND_TRIP_S = 0.03
FIXTURE = ("--fixture-port", "bench")


class Line:
    """`meanwhile` is called at each round trip. The fixture cannot do what begins as one of `unable`."""

    def __init__(self, bench, packwarden, monkeypatch):
        self.bench, self._packwarden = bench, packwarden
        self.meanwhile = lambda: None
        self.unable = ()
        bench.set(usb="attached")  # The link is over USB.
        bench.run(1.5)
        for owner, name, fake in (
            (Link, "__init__", lambda link, port, interrupt=False: setattr(link, "port", port)),
            (Link, "run", lambda link, code, **values: self._run(code, values)),
            (Link, "hard_reset", lambda link: (bench.set(mcu="reset"), bench.run(0.5))),
            (Link, "close", lambda link: None),
            (
                PortFixture,
                "__init__",
                lambda fixture, port, given: super(PortFixture, fixture).__init__(given),
            ),
            (PortFixture, "_ask", lambda fixture, request: self.work(request)),
            (PortFixture, "close", lambda fixture: None),
            (build, "compiled", build.uncompiled),
            (restarts, "POLL_S", 0),
        ):
            monkeypatch.setattr(owner, name, fake)

    def __call__(self, command, *flags):
        return self._packwarden(command, "--port", "socket://bench", *flags)

    def json(self, command, *flags):
        result = self(command, *flags, "--json")
        assert result.out, result.err
        return result.code, json.loads(result.out)

    def work(self, request):
        try:
            action = parse_command("unable" if request.startswith(self.unable) else request, self.bench)
        except InputError:
            return "cannot"
        self.bench.set(**action.conditions)
        return action.answer if request.startswith("read") else "ok"

    def _run(self, code, values):
        bench = self.bench
        self.meanwhile()
        bench.run(ROUND_TRIP_S)
        if "schedule(time.sleep_ms, 4000)" not in code:  # On the fakes, that would take no time.
            return bench.repl(f"exec({code!r}, {values!r})")
        bench.set(mcu="hang")
        if bench.run(4, until=lambda: not bench.rig.mcu.supervising):
            bench.run(0.5)
            raise LinkLostError("the port has gone")
        bench.rig.mcu.chip.busy_until_us = 0
        return ""
