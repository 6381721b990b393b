"""A MAX31865 as its data sheet describes it, register by register."""

from collections.abc import Callable, Mapping
from typing import Any

from loopblocks.blocks.numeric import clamp
from loopblocks.io import platinum

_BIAS, _CONTINUOUS, _ONE_SHOT, _CYCLE, _CLEAR, _MAINS_50 = 0x80, 0x40, 0x20, 0x0C, 0x02, 0x01
_STATUS = 7
_TOP = 32767
_FIRST_CONVERSION_US = {0: 55_000, _MAINS_50: 66_000}
_CYCLE_US = 250  # its two delays of 100 us, in a chip whose clock is slow
_TOO_HIGH, _TOO_LOW, _REFERENCE_HIGH = 0x80, 0x40, 0x20


class Max31865:
    """It converts continuously or not at all, and takes the temperature when it is selected."""

    def __init__(
        self,
        spec: Mapping[str, Any],
        celsius: Callable[[], float],
        fault: Callable[[], str | None],
        clock: Callable[[], float],
    ) -> None:
        self._steps_at_zero = 32768 * spec["r0"] / spec["reference"]
        self._celsius, self._fault, self._clock = celsius, fault, clock
        self.lead_faults = 0  # status bits that a fault-detection cycle would find
        self.restart()

    def restart(self) -> None:
        """As after a dip in its supply."""
        self.registers = bytearray([0, 0, 0, 0xFF, 0xFF, 0, 0, 0])
        self._began = self._cycle_ends = 0.0
        self._address: int | None = None

    def select(self) -> None:
        self._address = None
        if self._clock() >= self._cycle_ends and self.registers[0] & _CYCLE in (0x04, 0x0C):
            self.registers[0] &= ~_CYCLE
        configuration = self.registers[0]
        waited = self._clock() - self._began >= _FIRST_CONVERSION_US[configuration & _MAINS_50]
        if configuration & _BIAS and configuration & _CONTINUOUS and waited:
            self._convert()

    def next_byte(self) -> int:
        """What it shifts out while the next byte comes in. Its pin floats except in a read."""
        if self._address is None or self._address & 0x80:
            return 0xFF
        value = self.registers[self._address & 7]
        return value | bool(self.registers[_STATUS]) if self._address & 7 == 2 else value

    def take_byte(self, value: int) -> None:
        if self._address is None:
            self._address = value
            return
        if self._address == 0x80:
            self._configure(value)
        elif 0x83 <= self._address <= 0x86:
            self.registers[self._address & 7] = value
        self._address += 1

    def _configure(self, value: int) -> None:
        before, cycle = self.registers[0], value & _CYCLE
        if value & _CLEAR and not value & (_ONE_SHOT | _CYCLE):
            self.registers[_STATUS] = 0
        if value & _CONTINUOUS and not before & _CONTINUOUS:
            self._began = self._clock()
        if cycle in (0x04, 0x0C):  # the whole cycle, or its second half
            found = _REFERENCE_HIGH if self._fault() == "open" else 0
            self.registers[_STATUS] |= found | self.lead_faults
            self._cycle_ends = self._clock() + _CYCLE_US
        self.registers[0] = value & ~(_CLEAR | _ONE_SHOT)

    def _convert(self) -> None:
        if fault := self._fault():
            code = _TOP if fault == "open" else 0
        else:
            ratio = platinum.ratio(clamp(self._celsius(), -240, 1500))
            code = int(clamp(round(ratio * self._steps_at_zero), 0, _TOP))
        self.registers[1:3] = (code << 1).to_bytes(2, "big")
        high, low = (int.from_bytes(self.registers[at : at + 2], "big") >> 1 for at in (3, 5))
        self.registers[_STATUS] |= _TOO_HIGH * (code >= high) | _TOO_LOW * (code <= low)

    # The runtime's RegisterChip

    def exchange(self, frame: bytearray) -> None:
        self.select()
        for index, value in enumerate(frame):
            frame[index] = self.next_byte()
            self.take_byte(value)

    def pause_us(self, duration_us: int) -> None:
        """A simulation's clock stands still within a scan. No filter is modelled."""
        self._cycle_ends -= duration_us
