"""The ESP32 and ESP32-S3."""

import gc

import machine
from machine import ADC, PWM, RTC, WDT, Pin, Timer

from loopblocks.hal.board import FULL, Board, Output, PwmOutput

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from machine import DAC

_SUPPLY_MV = 3300
_SCAN_TIMER, _FEED_TIMER = 0, 1
_RELEASED_TIMEOUT_MS = 3_600_000  # as in boot.py
_FEED_PERIOD_MS = 60_000
# In RTC memory while a rig runs. The cause of a reset is not enough: some chips report the
# watchdog after any power-on, and a crash is reported just as machine.reset() is.
_RUNNING = b"loopblocks is running"
_DEFAULT_HEAP = 1 << 12  # ESP-IDF's MALLOC_CAP_DEFAULT

# A DAC can be claimed once between hard resets. main.py puts those that boot.py claimed here.
dacs: "dict[int, DAC]" = {}


def _take_mark() -> bool:
    """Whether it was there. Anything else that RTC memory holds is left alone."""
    marked = RTC().memory() == _RUNNING
    if marked:
        RTC().memory(b"")
    return marked


class _PwmOutput(PwmOutput):
    """A duty can wait for the last one's PWM cycle to end, so none is written twice."""

    def __init__(self, pin: Pin, pwm: PWM, level: int, inverted: bool = False) -> None:
        super().__init__(pin, pwm, level, inverted)
        self._level = level

    def _set(self, level: int) -> None:
        if level != self._level:
            # No callback can come between these two: a soft one waits for a jump.
            self._pwm.duty_u16(level ^ self._inversion)
            self._level = level


class _DacOutput(Output):
    def __init__(self, dac: "DAC", level: int) -> None:
        super().__init__(level)
        self._dac = dac
        self._set(level)

    def _set(self, level: int) -> None:
        self._dac.write((level + 128) // 257)


class Hardware(Board):
    speed = 3

    def adc(self, gpio: int) -> "Callable[[], int]":
        adc = ADC(Pin(gpio), atten=ADC.ATTN_11DB)
        try:
            adc.read_uv()  # here, since in the timer's callback it would only stop every scan
        except OSError:
            raise ValueError("this ESP32 has no ADC calibration: use a digital sensor")

        def read() -> int:
            # Calibration turns a saturated converter into a plausible voltage, a different one on
            # each chip, so the rails are judged on the raw count.
            raw = adc.read_u16()
            if raw in (0, FULL):
                return raw
            return min(adc.read_uv() // 1000, _SUPPLY_MV) * FULL // _SUPPLY_MV

        return read

    def pwm(self, gpio: int, frequency: int, level: int) -> Output:
        pin = Pin(gpio, Pin.OUT, value=level > 0)
        if level < FULL:
            return self._keep(_PwmOutput(pin, PWM(pin, freq=frequency, duty_u16=level), level))
        # A channel is low until its first cycle and after a soft reset. Inverted, it is high then.
        try:
            pwm = PWM(pin, freq=frequency, duty_u16=0, invert=True)
        except TypeError:
            raise ValueError("PWM that is safe when high needs MicroPython 1.26 or later on ESP32")
        return self._keep(_PwmOutput(pin, pwm, level, inverted=True))

    def dac(self, gpio: int, level: int) -> Output:
        if gpio not in dacs:
            try:
                dacs[gpio] = machine.DAC(Pin(gpio))
            except OSError:
                if machine.reset_cause() == machine.SOFT_RESET:
                    machine.reset()  # claimed before the soft reset: only this frees it
                raise
        return self._keep(_DacOutput(dacs[gpio], level))

    def start_timer(self, period_us: int, callback: "Callable[[object], None]") -> None:
        RTC().memory(_RUNNING)
        timer: "Any" = Timer(_SCAN_TIMER)  # the stubs lack `period` together with `tick_hz`
        self._timer = timer
        timer.init(period=period_us, tick_hz=1_000_000, callback=callback)

    def idle(self) -> None:
        """Only yields to other tasks: a sleep can overrun by the system's 10 ms tick."""
        machine.idle()

    def free_heap(self) -> int:
        """gc.mem_free() adds the system's largest free block, but MicroPython claims that only
        when a collection has failed to make room."""
        import esp32

        regions = esp32.idf_heap_info(_DEFAULT_HEAP)
        return max(0, gc.mem_free() - max([int(region[2]) for region in regions]))

    def start_watchdog(self, timeout_ms: int) -> None:
        Timer(_FEED_TIMER).deinit()
        self._feed = WDT(timeout=timeout_ms).feed

    def release_watchdog(self) -> None:
        """It cannot be stopped, so it gets a long timeout and a timer that feeds it."""
        _take_mark()
        if self._feed:
            feed = WDT(timeout=_RELEASED_TIMEOUT_MS).feed
            Timer(_FEED_TIMER).init(period=_FEED_PERIOD_MS, callback=lambda _: feed())
            self._feed = None

    def watchdog_restarted(self) -> bool:
        return _take_mark() and machine.reset_cause() in (machine.WDT_RESET, machine.HARD_RESET)
