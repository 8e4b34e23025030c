"""What the VM has to say about the heap, and about the firmware's exceptions."""

import builtins
from dataclasses import dataclass, field
from typing import NamedTuple

from packwarden_tools.common.files import InputError

_ADVICE = "keep floats, new tuples, slices, strings, exceptions and integers from 2**30 up out of it"


class AllocationError(InputError):
    """A tick or an interrupt wanted memory. It ends the run."""

    exit_code = 1  # A failed check, not bad input.


@dataclass
class HeapUse:
    """What has run with the heap locked."""

    ticks: int = 0
    interrupts: int = 0
    allocated_bytes: int = 0  # by the collector's own count, before and after each
    faults: set[str] = field(default_factory=set)  # raised by those ticks, or held while they raised another


class Raised(NamedTuple):
    kind: str
    message: str
    traceback: str
    errno: int | None

    def as_exception(self) -> Exception:
        """CPython's exception of the same name, where it has one."""
        kind = getattr(builtins, self.kind, None)
        if not (isinstance(kind, type) and issubclass(kind, Exception)):
            kind = type(self.kind, (Exception,), {})
        error: Exception = kind(self.message) if self.message else kind()
        if self.errno is not None:
            error = OSError(self.errno, self.message)
        error.add_note(self.traceback)
        return error

    def as_allocation(self) -> str:
        """Completes the sentence "The tick ...", and gives the firmware's part of the traceback."""
        how = "allocated memory" if self.kind == "MemoryError" else f"raised and caught {self.kind}"
        places = [line for line in self.traceback.splitlines() if "File" in line and "/sim/" not in line]
        return "\n".join([f"{how} with the heap locked; {_ADVICE}", *places])
