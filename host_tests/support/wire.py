"""A bench at the far end of `--link`. The client waits in the bench's time, and not the clock's."""

from types import SimpleNamespace

LINK = ("--link", "socket://bench")


class Wire:
    """`spoil` sees each piece on its way from the pack. With `echoes`, the adapter hears itself."""

    def __init__(self, bench, monkeypatch, echoes=False):
        self.bench, self.echoes = bench, echoes
        self.spoil = lambda piece: piece
        self.sent, self.form = [], {}
        self._heard = b""
        clock = SimpleNamespace(monotonic=lambda: bench.time_s, sleep=bench.run)
        monkeypatch.setattr("packwarden_tools.device.modbus.time", clock)
        monkeypatch.setattr("packwarden_tools.device.modbus.open_serial", self._open)

    def _open(self, *_, **form):
        self.form = form
        return self

    def write(self, data):
        if data:
            self.sent.append(data)
            self._heard += data * self.echoes
            self.bench.rig.mcu.send_uart(data)

    @property
    def in_waiting(self):
        if piece := self.bench.rig.mcu.take_uart_output():
            self._heard += self.spoil(piece)
        return len(self._heard)

    def read(self, count):
        taken, self._heard = self._heard[:count], self._heard[count:]
        return taken

    def close(self):
        pass
