"""The serial link: polls the UART after each tick, and fills the Modbus registers without allocating.

`packwarden_tools.registers` names the registers. Clients rely on their addresses, so never move one: add at
the end, and raise _MAP_VERSION.
"""

from struct import pack_into

from packwarden import board
from packwarden.core.faults import CHARGE_LIMIT, TABLE, Cause
from packwarden.core.signals import CHARGE, LOOP1, LOOP2
from packwarden.hal import chip
from packwarden.services import modbus
from packwarden.services.link_files import LinkFiles

TYPE_CHECKING = False
if TYPE_CHECKING:
    from packwarden.blackbox.recorder import BlackBox
    from packwarden.services.gauge_service import GaugeService
    from packwarden.services.power import Power
    from packwarden.supervisor import Supervisor

_MAP_VERSION = 2
_REGISTERS = 109
# Where each group of registers begins, in bytes: twice its address.
_FAULT_COUNT = 2 * 5
_FAULTS = 2 * 6
_CAUSES = 2 * 14
_READINGS = 2 * 22
_GAUGE = 2 * 30
_LIFETIME = 2 * 39
_IDENTITY = 2 * 59
_CELLS = 2 * 101

_NO_INT16 = -0x8000  # This and the next mean that there is no value.
_NO_INT32 = -0x80000000
_SILENCE_MS = 10  # Ends a frame. Over 3.5 characters at 9600 baud, and over 8 queued ticks at 1 ms each.
_LATE_TICK_MS = 25
_BYTES_PER_READ = 32


class Link:
    def __init__(
        self,
        supervisor: "Supervisor",
        black_box: "BlackBox",
        gauge: "GaugeService | None",
        power: "Power | None",
    ) -> None:
        assert board.LINK
        self._supervisor = supervisor
        self._black_box = black_box
        self._gauge = gauge
        self._uart = chip.uart(*board.LINK[1:])
        files = LinkFiles(supervisor, black_box, power)
        # The stubs lack write(buffer, start, length), which every stream has.
        self._server = modbus.Server(board.LINK[0], _REGISTERS, self._fill, files.read, self._uart.write)  # type: ignore[arg-type]
        self._buffer = bytearray(_BYTES_PER_READ)
        self._quiet_ms = 0
        self._names = (board.RELEASE.encode(), board.FIRMWARE.encode(), board.NAME.encode())
        self._serial: "str | None" = None
        self._serial_bytes = b""

    def after_tick(self, elapsed_ms: int) -> None:
        """Never blocks: it reads only what has arrived, and writes only into an empty transmit buffer."""
        waiting = self._uart.any()
        if waiting:
            self._quiet_ms = 0
            while waiting:  # At most the UART's 256 bytes, however many arrive meanwhile.
                length = min(waiting, _BYTES_PER_READ)
                self._uart.readinto(self._buffer, length)
                self._server.hear(self._buffer, length)
                waiting -= length
        elif self._server.heard:
            # Count 1 ms for a late tick, whose stall may have come before the last byte was read. Do the same
            # after a crash, when `elapsed_ms` is 0.
            self._quiet_ms += elapsed_ms if 0 < elapsed_ms < _LATE_TICK_MS else 1
            if self._quiet_ms < _SILENCE_MS:
                return
            if self._uart.txdone():
                self._server.on_silence()
            else:
                self._server.heard = 0  # The client has talked over the last reply.

    def _fill(self, registers: memoryview) -> None:
        """All the values are of one tick, because no other tick can run meanwhile."""
        _fill_status(registers, self._supervisor)
        _fill_readings(registers, self._supervisor)
        _fill_gauge(registers, self._gauge)
        life, serial = self._black_box.lifetime, self._black_box.settings.serial
        if serial != self._serial:
            self._serial_bytes = (serial or "").encode()
            self._serial = serial
        # fmt: off
        pack_into(
            ">7i6h", registers, _LIFETIME,
            self._supervisor.uptime_s, self._black_box.stored.boots,
            life.powered_s.units, life.discharging_s.units, life.charging_s.units,
            life.out_as.units, life.in_as.units,
            life.voltage.lowest, life.voltage.highest,  # Their NO_READING is _NO_INT16.
            life.current.lowest, life.current.highest,
            life.temp.lowest, life.temp.highest,
        )
        release, firmware, name = self._names
        pack_into(
            ">2h8s12s24s32s2h16s", registers, _IDENTITY,
            board.CELLS, board.PARALLEL, release, firmware, name, self._serial_bytes,
            self._black_box.settings.charge_limit_pct if board.LIMITS_CHARGE else _NO_INT16,
            self._supervisor.policy.faults.has(CHARGE_LIMIT),
            b"\x80\0\x80\0\x80\0\x80\0\x80\0\x80\0\x80\0\x80\0",  # no balancing, and no cells
        )
        # fmt: on
        if board.MONITOR:
            _fill_cells(registers, self._supervisor)


def _fill_status(registers: memoryview, supervisor: "Supervisor") -> None:
    active, blocked = supervisor.policy.faults.by_code, supervisor.outputs.blocked
    pack_into(
        ">5h34s",
        registers,
        0,
        _MAP_VERSION,
        ("starting", "supervising", "crashed").index(supervisor.state()),
        not blocked & CHARGE,
        not blocked & LOOP1,
        not blocked & LOOP2 if board.CONTROLS & LOOP2 else _NO_INT16,
        b"",  # Zeros for the count, the faults and the causes.
    )
    for fault in TABLE:
        if active[fault.code] and fault is not CHARGE_LIMIT:
            is_cause = isinstance(fault, Cause)
            byte = (fault.code // 8) ^ 1  # A register's low byte comes second.
            registers[(_CAUSES if is_cause else _FAULTS) + byte] |= 1 << fault.code % 8
            registers[_FAULT_COUNT + 1] += not is_cause


def _fill_readings(registers: memoryview, supervisor: "Supervisor") -> None:
    """After a crash the inputs are not read, so give no value rather than a stale one."""
    fresh = supervisor.crash is None
    readings, sensors = supervisor.inputs.readings, supervisor.inputs.thermistors
    pack_into(
        ">2i4h",
        registers,
        _READINGS,
        readings.pack_mv if fresh and board.VOLTAGE and readings.voltage_valid else _NO_INT32,
        readings.current_ma if fresh and board.CURRENT and readings.current_valid else _NO_INT32,
        readings.temps_decidegc[0] if fresh and sensors[0].valid else _NO_INT16,
        readings.temps_decidegc[1] if fresh and len(sensors) > 1 and sensors[1].valid else _NO_INT16,
        readings.trigger_closed if fresh and board.TRIGGER else _NO_INT16,
        readings.charger_detected if fresh and board.CHARGER else _NO_INT16,
    )


def _fill_cells(registers: memoryview, supervisor: "Supervisor") -> None:
    """The balancing's bits, and then each cell."""
    if supervisor.crash is None and supervisor.inputs.readings.cells.valid:
        cells = supervisor.inputs.readings.cells
        pack_into(">h", registers, _CELLS, cells.bleeding)
        for index in range(board.CELLS):
            pack_into(">h", registers, _CELLS + 2 + 2 * index, cells.mv[index])


def _fill_gauge(registers: memoryview, gauge: "GaugeService | None") -> None:
    pack_into(
        ">3i3h",
        registers,
        _GAUGE,
        gauge.run_time_s if gauge and gauge.run_time_s is not None else _NO_INT32,
        gauge.capacity_mah if gauge and gauge.capacity_mah is not None else _NO_INT32,
        gauge.cycles if gauge and gauge.cycles is not None else _NO_INT32,
        gauge.soc_permille if gauge and gauge.soc_permille is not None else _NO_INT16,
        gauge.level_permille if gauge and gauge.level_permille is not None else _NO_INT16,
        gauge.by_voltage if gauge else _NO_INT16,
    )
