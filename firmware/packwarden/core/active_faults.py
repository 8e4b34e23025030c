"""Which rows of the fault table are active now."""

from packwarden.core.faults import RELAYED, TABLE, Condition
from packwarden.core.signals import CHARGE, LOOP1, LOOP2


class ActiveFaults:
    """Allocation-free once built."""

    def __init__(self) -> None:
        self.by_code = bytearray(TABLE[-1].code + 1)  # As bits of an integer they would allocate.
        self.blocked = 0  # the paths that they block between them
        self.own_charge_faults = 0  # how many block charge, holds too, but for the IC's own alarms
        self._charge = self._loop1 = self._loop2 = 0  # how many block each path

    def has(self, fault: Condition) -> bool:
        return self.by_code[fault.code] == 1

    def set(self, fault: Condition, active: bool) -> None:
        step = active - self.by_code[fault.code]
        if not step:
            return
        self.by_code[fault.code] = active
        if fault.blocks & CHARGE:
            self._charge += step
            if fault not in RELAYED:
                self.own_charge_faults += step
        if fault.blocks & LOOP1:
            self._loop1 += step
        if fault.blocks & LOOP2:
            self._loop2 += step
        self.blocked = (self._charge and CHARGE) | (self._loop1 and LOOP1) | (self._loop2 and LOOP2)
