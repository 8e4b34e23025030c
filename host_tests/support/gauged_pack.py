"""The firmware's gauge, fed by its own drivers from the sensor chips' models, a second at a time."""

from itertools import product
from types import SimpleNamespace

from packwarden_tools.board import sensors
from support.sensor_rig import SensorRig

SHUNT_OHM, CELLS = 0.002, 7
# The sign of every error of the current's, and of every error of the voltage's.
WORST_CORNERS = list(product((-1, 1), repeat=2))
NO_STORE = {
    "records": SimpleNamespace(GAUGE=7, load=lambda *_: None),
    "recorder": SimpleNamespace(BlackBox=None),
    "state": SimpleNamespace(POWERED_OFF="powered off", NEVER_RAN="never ran"),
}


class GaugedPack(SensorRig):
    """Of equal cells, uncalibrated and with nothing stored. Unless it has `rested`, it starts under load."""

    def __init__(self, corner, rested, shunt_error):
        super().__init__(NO_STORE)
        current_sign, voltage_sign = corner
        self._shunt_ohm = SHUNT_OHM * (1 + current_sign * (shunt_error + sensors.INA226_GAIN_ERROR))
        self._bus_gain = 1 + voltage_sign * sensors.INA226_GAIN_ERROR
        self.meter.shunt_offset_v = current_sign * sensors.INA226_SHUNT_OFFSET_V
        self.meter.bus_offset_v = voltage_sign * sensors.INA226_BUS_OFFSET_V
        self.monitor.errors_v = [sensors.MONITOR_ERROR_V * voltage_sign * (-1) ** n for n in range(CELLS)]
        firmware = self.firmware
        self._sensors = firmware.sensors.Sensors(self.readings)
        self._voltage = firmware.analog.Voltage(0, self._sensors.meter.pack, *firmware.board.VOLTAGE[1:])
        self._current = firmware.analog.Current(0, 0, self._sensors.meter.shunt, *firmware.board.CURRENT[1:])
        self._current._zeroed = True  # Its offset is left in, as if it had come since the start.
        self._supervisor = SimpleNamespace(
            inputs=SimpleNamespace(readings=self.readings),
            policy=SimpleNamespace(faults=firmware.active_faults.ActiveFaults()),
            uptime_s=2,
        )
        stored = SimpleNamespace(last_ending="powered off" if rested else "a crash")
        black_box = SimpleNamespace(stored=stored, save_with_lifetime=lambda save: None)
        black_box.lifetime = SimpleNamespace(
            empty_s=SimpleNamespace(add=lambda ms: None), count_resistance=lambda measured: None
        )
        self.gauge = firmware.gauge_service.GaugeService(self._supervisor, black_box)

    def second(self, amps, cell_v, temp_c):
        """Returns the state of charge, in percent."""
        self.meter.feed(amps * self._shunt_ohm, CELLS * cell_v * self._bus_gain)
        self.monitor.feed([cell_v] * CELLS, temp_c)
        for _ in range(8 if self.gauge.soc_permille is None else 1):
            self.wait(100)
            self._sensors.poll(100)
        self.transfers.clear()
        self._sensors.read(self.readings, 0)
        self._current.read(self.readings, 0, 1000)
        self._voltage.read(self.readings)
        self.readings.coldest_decidegc = round(10 * temp_c)
        self.gauge.after_tick(1000)
        return self.gauge.soc_permille / 10
