"""Runs the firmware's own sources under CPython, in a world of their own: fake modules and a fake flash."""

import builtins
import errno
import io
from collections.abc import Mapping, Sequence
from functools import cache, partial
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any

from packwarden_tools.build import Source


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


class Interpreter:
    """One life of the VM, from a reset to the next. It shares no module with CPython or another life."""

    def __init__(
        self,
        sources: Mapping[str, Source],
        fakes: Mapping[str, SimpleNamespace],
        flash: Flash,
        console: io.StringIO,
    ) -> None:
        self._sources = sources
        self._modules: dict[str, object] = dict(fakes)
        self._builtins: dict[str, Any] = vars(builtins) | {
            "__import__": self._import,
            "open": flash.open,
            "print": partial(print, file=console),
        }
        self.namespace: dict[str, Any] = {"__name__": "__main__", "__builtins__": self._builtins}

    def boot(self) -> None:
        if "boot.py" in self._sources:
            exec(_compiled(self._sources["boot.py"]), self.namespace)

    def run(self, statements: str) -> None:
        """As at the prompt, the value of a lone expression is printed."""
        try:
            code = compile(statements, "<stdin>", "eval")
        except SyntaxError:
            code = compile(statements, "<stdin>", "exec")
        if (value := eval(code, self.namespace)) is not None:
            self._builtins["print"](repr(value))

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
