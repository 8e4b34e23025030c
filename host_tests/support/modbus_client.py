"""The client's side of Modbus RTU, written from its specifications, and the two libraries' way to a pack."""

import struct
import threading
from contextlib import closing, contextmanager

import minimalmodbus
import serial
from pymodbus.client import ModbusSerialClient

from packwarden_tools.cli.virtual.port import SerialPort
from packwarden_tools.registers import REGISTER_COUNT, decode

PATIENCE_S = 120  # Of the wall clock. It only ends a test that would otherwise hang.


def framed(data):
    """With its CRC, bit by bit as in Modbus over Serial Line V1.02, 6.2.2."""
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return bytes(data) + crc.to_bytes(2, "little")


def request(first, count, function=4, unit=1):
    return framed(struct.pack(">BBHH", unit, function, first, count))


def file_request(number, first, count, reference=6):
    return framed(struct.pack(">4B3H", 1, 20, 7, reference, number, first, count))


def exchange(pack, sent, seconds=0.25):
    """What a bench's pack sends back."""
    pack.rig.mcu.send_uart(sent)
    pack.run(seconds)
    return pack.rig.mcu.take_uart_output()


def read_words(pack, first=0, count=REGISTER_COUNT):
    """It waits for up to a second, as the manual asks."""
    reply = exchange(pack, request(first, count))
    reply += b"" if len(reply) == 2 * count + 5 else exchange(pack, b"", 0.75)
    assert reply == framed(bytes((1, 4, 2 * count)) + reply[3:-2])
    return list(struct.unpack(f">{count}H", reply[3:-2]))


def read_all(pack):
    return decode(read_words(pack))


@contextmanager
def served(pack):
    """Yields a bench's link as a loopback URL. Its time passes only once a request has come whole."""
    done = threading.Event()

    def serve():
        heard = b""
        while not done.wait(0.001):
            heard += port.read(lambda: None)
            if len(heard) >= (12 if heard[1:2] == b"\x14" else 8):
                port.write(exchange(pack, heard))
                heard = b""

    with closing(SerialPort(0)) as port:
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield port.url
        finally:
            done.set()
            thread.join()


def read_by_pymodbus(port, function):
    with ModbusSerialClient(port, baudrate=19200, timeout=PATIENCE_S, retries=0) as client:
        read = {3: client.read_holding_registers, 4: client.read_input_registers}[function]
        assert client.write_register(0, 1, device_id=1).exception_code == 1
        assert read(REGISTER_COUNT, count=1, device_id=1).exception_code == 2
        return read(0, count=REGISTER_COUNT, device_id=1).registers


def read_by_minimalmodbus(port, function):
    with serial.serial_for_url(port, 19200, timeout=PATIENCE_S) as line:
        return minimalmodbus.Instrument(line, 1).read_registers(0, REGISTER_COUNT, functioncode=function)
