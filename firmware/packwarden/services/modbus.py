"""A read-only Modbus RTU server, from bytes received to bytes sent. It touches no pin or clock.

Only a read of a file allocates, because a garbage collection takes longer than a tick's period. Section
numbers are those of the Modbus Application Protocol Specification, V1.1b3.
"""

from struct import unpack_from

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_SHORTEST_FRAME = 4
_LONGEST_FRAME = 256
_READ_FRAME = 8
_READ_FILE_FRAME = 12  # with one sub-request, which is all that it takes
_HEADER_BYTES = 3  # of a reply: unit, function, and a byte count or an exception code
_CRC_BYTES = 2
_MAX_REGISTERS = 125
_MAX_RECORDS = 121

_READ_HOLDING = 3
_READ_INPUT = 4
_READ_FILE = 20
_FILE_REFERENCE = 6
_EXCEPTION = 0x80

_ILLEGAL_FUNCTION = 1
ILLEGAL_ADDRESS = 2
_ILLEGAL_VALUE = 3
DEVICE_FAILURE = 4
DEVICE_BUSY = 6

# fmt: off
_CRC_TABLE = (
    0x0000, 0xCC01, 0xD801, 0x1400, 0xF001, 0x3C00, 0x2800, 0xE401,
    0xA001, 0x6C00, 0x7800, 0xB401, 0x5000, 0x9C01, 0x8801, 0x4400,
)
# fmt: on


class Server:
    def __init__(
        self,
        unit: int,
        count: int,
        fill: "Callable[[memoryview], None]",
        read_file: "Callable[[int, int, int], bytes | int]",
        write: "Callable[[bytearray, int, int], object]",
    ) -> None:
        """`fill` writes all `count` registers, high byte first. `write` takes a buffer, start and length.

        `read_file` takes a file's number, a start and a length. It gives those bytes, or an exception code.
        """
        self.heard = 0  # how many bytes have been received since the last silence
        self._unit = unit
        self._fill = fill
        self._read_file = read_file
        self._write = write
        self._ring = bytearray(_LONGEST_FRAME)
        # A reply is made in place: its header and CRC overwrite the registers beside those asked for.
        self._reply = bytearray(max(_HEADER_BYTES + 2 * count + _CRC_BYTES, _LONGEST_FRAME))
        self._registers = memoryview(self._reply)[_HEADER_BYTES : _HEADER_BYTES + 2 * count]

    def hear(self, data: bytearray, length: int) -> None:
        ring, heard = self._ring, self.heard
        for index in range(length):
            ring[(heard + index) % _LONGEST_FRAME] = data[index]
        heard += length
        while heard > 2 * _LONGEST_FRAME:  # Endless noise must not overflow the count.
            heard -= _LONGEST_FRAME
        self.heard = heard

    def on_silence(self) -> None:
        """Answer the received bytes if they are a request to this unit, or if they end with a read.

        Polling cannot see the short gaps on a shared bus, so other frames may precede the request. But a
        client waits for its reply, so a request that still needs one comes last.
        """
        heard, self.heard = self.heard, 0
        if _SHORTEST_FRAME <= heard <= _LONGEST_FRAME and self._is_ours(0, heard):
            self._answer(0, heard)
        elif heard > _READ_FRAME:
            end = heard % _LONGEST_FRAME  # A negative index counts from the ring's end.
            of_a_file = heard > _READ_FILE_FRAME and self._ring[end - _READ_FILE_FRAME + 1] == _READ_FILE
            if of_a_file and self._is_ours(end - _READ_FILE_FRAME, _READ_FILE_FRAME):
                self._answer(end - _READ_FILE_FRAME, _READ_FILE_FRAME)
            elif self._is_ours(end - _READ_FRAME, _READ_FRAME):
                self._answer(end - _READ_FRAME, _READ_FRAME)

    def _is_ours(self, start: int, length: int) -> bool:
        return self._ring[start] == self._unit and _crc(self._ring, start, start + length) == 0

    def _answer(self, start: int, length: int) -> None:
        """Check in the order of sections 6.3 and 6.4. Ignore an RS-485 transceiver's echo of a reply."""
        ring = self._ring
        function = ring[start + 1]
        is_read = function in (_READ_HOLDING, _READ_INPUT)
        if function & _EXCEPTION or (is_read and length != _READ_FRAME and length == ring[start + 2] + 5):
            return
        first = ring[start + 2] << 8 | ring[start + 3]
        count = ring[start + 4] << 8 | ring[start + 5]
        if function == _READ_FILE:
            self._answer_for_a_file((ring + ring)[start % _LONGEST_FRAME :][:length])
        elif not is_read:
            self._send(0, function | _EXCEPTION, _ILLEGAL_FUNCTION, 0)
        elif length != _READ_FRAME or not 1 <= count <= _MAX_REGISTERS:
            self._send(0, function | _EXCEPTION, _ILLEGAL_VALUE, 0)
        elif 2 * (first + count) > len(self._registers):
            self._send(0, function | _EXCEPTION, ILLEGAL_ADDRESS, 0)
        else:
            self._fill(self._registers)
            self._send(2 * first, function, 2 * count, 2 * count)

    def _answer_for_a_file(self, frame: bytearray) -> None:
        """Section 6.14. A record is two bytes. Only in an echo of a reply is the fourth byte odd."""
        if len(frame) == frame[2] + 5 and frame[3] & 1:
            return
        answer: "bytes | int" = _ILLEGAL_VALUE
        if len(frame) == frame[2] + 5 == _READ_FILE_FRAME:
            reference, number, first, count = unpack_from(">B3H", frame, 3)
            if reference != _FILE_REFERENCE:
                answer = ILLEGAL_ADDRESS
            elif 1 <= count <= _MAX_RECORDS:
                answer = self._read_file(number, 2 * first, 2 * count)
        if isinstance(answer, int):
            self._send(0, _READ_FILE | _EXCEPTION, answer, 0)
        else:
            data = bytes((1 + len(answer), _FILE_REFERENCE)) + answer
            self._reply[_HEADER_BYTES : _HEADER_BYTES + len(data)] = data
            self._send(0, _READ_FILE, len(data), len(data))

    def _send(self, start: int, function: int, third_byte: int, data_bytes: int) -> None:
        reply, end = self._reply, start + _HEADER_BYTES + data_bytes
        reply[start], reply[start + 1], reply[start + 2] = self._unit, function, third_byte
        crc = _crc(reply, start, end)
        reply[end], reply[end + 1] = crc & 0xFF, crc >> 8
        self._write(reply, start, end + _CRC_BYTES - start)


def _crc(data: bytearray, start: int, end: int) -> int:
    """CRC-16/MODBUS, four bits at a time. That of a frame with its own CRC at the end is 0."""
    crc, table = 0xFFFF, _CRC_TABLE
    for index in range(start, end):
        crc ^= data[index]
        crc = crc >> 4 ^ table[crc & 15]
        crc = crc >> 4 ^ table[crc & 15]
    return crc
