# mypy: ignore-errors
"""One life of the VM: puts the fakes in place, then does what the host asks."""

import builtins
import gc
import io
import json
import sys

import fake_machine
import fake_micropython
import fake_time
import heap
import host
import uctypes

_namespace = {"__name__": "__main__"}
_supervisor = None
_faults = _faults_told = b""
_faults_address = 0
_open = open


class _Writer(io.StringIO):
    """As on littlefs, what was written counts only once the file is closed."""

    path = ""

    def close(self) -> None:
        host.post("write_file", self.path, self.getvalue())

    def __enter__(self) -> "_Writer":
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()


class _Gc:
    @staticmethod
    def collect() -> None:
        pass

    @staticmethod
    def mem_free() -> int:
        """This port's heap grows as needed, so it says nothing of the device's."""
        return 0


def _open_on_flash(path: str, mode: str = "r") -> io.StringIO:
    host.post("open_file", path, mode)
    text = host.answer()
    if mode == "r":
        return io.StringIO(text)
    writer = _Writer()
    writer.path = path
    return writer


def _tell_faults() -> None:
    if _faults != _faults_told:
        for code in range(len(_faults)):
            _faults_told[code] = _faults[code]
        host.post_bytes("faults", _faults_address, len(_faults))


def _boot(_: None) -> None:
    global _supervisor, _faults, _faults_address, _faults_told
    try:
        with _open("/flash/boot.py") as file:
            source = file.read()
    except OSError:
        return
    try:
        exec(compile(source, "boot.py", "exec"), _namespace)
    except BaseException as error:
        heap.report("escaped", error)
        return
    _supervisor = getattr(_namespace.get("pack"), "_supervisor", None)
    if _supervisor:
        _faults = _supervisor.policy.faults.by_code
        _faults_address = uctypes.addressof(_faults)
        _faults_told = bytearray(b"?" * len(_faults))
        _tell_faults()


def _run(statements: str) -> None:
    """As at the prompt, the value of a lone expression is printed."""
    try:
        try:
            code = compile(statements, "<stdin>", "eval")
        except SyntaxError:
            code = compile(statements, "<stdin>", "exec")
        if (value := eval(code, _namespace)) is not None:
            print(repr(value))
    except BaseException as error:
        heap.report("escaped", error)
    _tell_faults()


def _call_locked(index: int) -> None:
    heap.call(host.callbacks[index], True)
    _tell_faults()


def _call_unlocked(index: int) -> None:
    heap.call(host.callbacks[index], False)
    _tell_faults()


def _read(_: None) -> None:
    readings = _supervisor.inputs.readings
    host.post("result", json.dumps([readings.pack_mv, readings.current_ma, list(readings.temps_decidegc)]))


def _fail_next_adc_read(_: None) -> None:
    fake_machine.ADC.failure = RuntimeError("injected")


def _weigh(_: None) -> None:
    """This port collects garbage only between calls from JavaScript, so the figure never falls."""
    host.post("result", gc.mem_alloc())


def serve() -> None:
    sys.modules.update(gc=_Gc, machine=fake_machine, micropython=fake_micropython, time=fake_time)
    sys.path[:] = ["/flash"]  # Without the library that is frozen into this port, which the device lacks.
    builtins.open = _open_on_flash
    # In the order of link.Code.
    host.services += _boot, _run, _call_locked, _call_unlocked, _read, _fail_next_adc_read, _weigh
    host.answer(False)
