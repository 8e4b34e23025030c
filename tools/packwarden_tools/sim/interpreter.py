"""Runs the firmware's own sources under CPython, in a world of their own: fake modules and a fake flash."""

import builtins
import errno
import io
from collections.abc import Mapping, Sequence
from functools import cache, partial
from types import CodeType, ModuleType
from typing import Any, Protocol

from packwarden_tools.build import Source
from packwarden_tools.sim.chip import Chip
from packwarden_tools.sim.fakes import builtin_modules


@cache
def _compiled(source: Source) -> CodeType:
    return compile(source.text, source.origin, "exec", dont_inherit=True)


class Flash:
    """The text files that the firmware writes. They outlive a reset."""

    def __init__(self) -> None:
        self.files: dict[str, str] = {}
        self.full = False

    def open(self, path: str, mode: str = "r") -> io.StringIO:
        if mode == "r":
            if path not in self.files:
                raise OSError(errno.ENOENT)
            return io.StringIO(self.files[path])
        if mode != "w":
            raise ValueError(f"the simulator opens files only with 'r' or 'w', not {mode!r}")
        if self.full:
            raise OSError(errno.ENOSPC)
        self.files[path] = ""
        return _Writer(self.files, path)


class _Writer(io.StringIO):
    """As on littlefs, what was written counts only once the file is closed."""

    def __init__(self, files: dict[str, str], path: str) -> None:
        super().__init__()
        self._save = partial(files.__setitem__, path)

    def close(self) -> None:
        if not self.closed:
            self._save(self.getvalue())
        super().close()


class VirtualMachine(Protocol):
    """One life of a VM on the fake chip, from a reset to the next."""

    fault_table: bytes | bytearray  # As Mcu.fault_table.

    def boot(self) -> None: ...
    def run(self, statements: str) -> str: ...
    def last_readings(self) -> tuple[int, int, Sequence[int]] | None: ...
    def fail_next_adc_read(self) -> None: ...


class Interpreter:
    """CPython as that VM. It shares no module with the host, nor with another life."""

    def __init__(self, sources: Mapping[str, Source], chip: Chip, flash: Flash) -> None:
        self.fault_table: bytes | bytearray = b""
        self._sources = sources
        self._chip = chip
        self._console = io.StringIO()
        self._supervisor: Any = None
        self._modules: dict[str, object] = dict(builtin_modules(chip))
        self._builtins: dict[str, Any] = vars(builtins) | {
            "__import__": self._import,
            "open": flash.open,
            "print": partial(print, file=self._console),
        }
        self._namespace: dict[str, Any] = {"__name__": "__main__", "__builtins__": self._builtins}

    def boot(self) -> None:
        if "boot.py" in self._sources:
            exec(_compiled(self._sources["boot.py"]), self._namespace)
        self._supervisor = getattr(self._namespace.get("pack"), "_supervisor", None)
        if self._supervisor:
            self.fault_table = self._supervisor.policy.faults.by_code

    def run(self, statements: str) -> str:
        """As at the prompt, the value of a lone expression is printed."""
        start = self._console.tell()
        try:
            code = compile(statements, "<stdin>", "eval")
        except SyntaxError:
            code = compile(statements, "<stdin>", "exec")
        if (value := eval(code, self._namespace)) is not None:
            print(repr(value), file=self._console)
        return self._console.getvalue()[start:]

    def last_readings(self) -> tuple[int, int, Sequence[int]] | None:
        if not self._supervisor:
            return None
        readings = self._supervisor.inputs.readings
        return readings.pack_mv, readings.current_ma, readings.temps_decidegc

    def fail_next_adc_read(self) -> None:
        def fail() -> None:
            raise RuntimeError("injected")

        self._chip.before_adc_read = fail

    def _import(
        self,
        name: str,
        _globals: object = None,
        _locals: object = None,
        fromlist: Sequence[str] | None = None,
        _level: int = 0,
    ) -> object:
        module = self._load(name)
        if isinstance(module, ModuleType):
            for member in fromlist or ():
                if not hasattr(module, member):
                    self._load(f"{name}.{member}")
        return module if fromlist else self._modules[name.partition(".")[0]]

    def _load(self, name: str) -> object:
        if name in self._modules:
            return self._modules[name]
        package, _, member = name.rpartition(".")
        parent = self._load(package) if package else None
        path = name.replace(".", "/")
        source = self._sources.get(f"{path}.py") or self._sources.get(f"{path}/__init__.py")
        if source is None:
            raise ImportError(f"no module named {name!r}")
        module = self._modules[name] = ModuleType(name)
        vars(module)["__builtins__"] = self._builtins
        exec(_compiled(source), vars(module))
        if parent:
            setattr(parent, member, module)
        return module
