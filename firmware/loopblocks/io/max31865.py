"""A PT100 or PT1000 on a MAX31865, in degrees C.

The chip converts all the time. Its eight registers are the configuration; the resistance, as 15
bits of the reference resistor and a fault flag; a high and a low threshold, in the same form; and
the causes of a fault. What was written is read back each time, which shows up a chip that is
missing or has restarted.
"""

from loopblocks.io import platinum
from loopblocks.io.chip import NAN, TICKS_MASK, Chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from loopblocks.hal.interface import Hardware

STEPS = 32768
_WRITE = 0x80  # with a register's address
_BIAS, _CONTINUOUS, _THREE_WIRE, _CLEAR, _MAINS_50 = 0x80, 0x40, 0x10, 0x02, 0x01
_TEST_BEGIN, _TEST_END = 0x08, 0x0C  # the fault-detection cycle, timed by us
_FILTER_US = 1000  # for the input filter: five time constants of 100 nF on 2 kilohms
_COMPARE_US = 500  # the chip takes two delays of 100 us, by a clock of its own
_INTERVAL_US = 100_000  # the first conversion takes up to 66 ms
_TEST_EVERY_US = 900_000

_FAULTS = (
    (0x04, "has a lead that is above the supply or below ground"),
    (0x80, "has an open sensor, or one of more ohms than r0 says"),
    (0x20, "has an open lead"),
    (0x40, "has a shorted sensor, or one of fewer ohms than r0 says"),
    (0x18, "has a lead shorted to ground"),
)


class Sensor(Chip):
    def __init__(self, spec: "dict[str, Any]", hardware: "Hardware") -> None:
        super().__init__(hardware)
        buses = hardware.buses()
        self._chip = buses.spi_registers(spec)
        self._ratio_per_step: float = spec["reference"] / spec["r0"] / STEPS
        self._idle = _BIAS | _THREE_WIRE * (spec["wires"] == 3) | _MAINS_50 * (spec["mains"] == 50)
        # The chip itself flags what is beyond the standard's range.
        high = min(int(platinum.ratio(platinum.HIGHEST) / self._ratio_per_step) + 2, STEPS - 1)
        low = int(platinum.ratio(platinum.LOWEST) / self._ratio_per_step) - 1
        self._thresholds = bytes((high >> 7, high << 1 & 0xFF, low >> 7, low << 1 & 0xFF))
        self._frame = bytearray(9)
        # Writing is safe while another chip's select pin still floats, and reading is not.
        self._set_up()
        self._read_at = self._tested_at = self._ticks_us()
        buses.wait_us(_INTERVAL_US)

    def _configure(self, bits: int) -> None:
        self._chip.exchange(bytearray((_WRITE, self._idle | bits)))

    def _set_up(self) -> None:
        self._configure(0)  # the mains filter may not change during conversions
        self._chip.exchange(bytearray(bytes((_WRITE | 3,)) + self._thresholds))
        self._configure(_CONTINUOUS | _CLEAR)

    def read(self) -> float:
        now = self._ticks_us()
        if (now - self._read_at) & TICKS_MASK >= _INTERVAL_US:
            # Only the test finds a grounded lead, so it also decides when a fault is over.
            testing = bool(self.problem) or (now - self._tested_at) & TICKS_MASK >= _TEST_EVERY_US
            if testing:
                self._tested_at = now
                self._test_leads()
            self._update(self._idle if testing else self._idle | _CONTINUOUS)
            if testing or self.problem:
                self._configure(_CONTINUOUS | _CLEAR)
            self._read_at = now
        return NAN if self.problem else self._celsius

    def _test_leads(self) -> None:
        """It stops the conversions, and leaves the last result as it is."""
        self._configure(_TEST_BEGIN)
        self._chip.pause_us(_FILTER_US)
        self._configure(_TEST_END)
        self._chip.pause_us(_COMPARE_US)

    def _update(self, configuration: int) -> None:
        frame = self._frame
        frame[0] = 0  # the first address
        self._chip.exchange(frame)
        if frame[1] != configuration or frame[4:8] != self._thresholds:
            if min(frame[1:]) == max(frame[1:]):
                self.problem = "does not answer: its chip is missing, unpowered or miswired"
            else:
                self.problem = "has lost its settings: its supply dips, or a wire is loose"
            self._set_up()
            return
        for bits, problem in _FAULTS:
            if frame[8] & bits:
                self.problem = problem
                return
        measured = (frame[2] << 7 | frame[3] >> 1) * self._ratio_per_step
        if frame[3] & 1 or not 0.18 < measured < 3.92:
            self.problem = "sends a result that its chip cannot: check its type and its wires"
        else:
            self._accept(platinum.temperature(measured))
