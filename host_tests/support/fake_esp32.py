"""A strict stand-in for the ESP32's `machine`, after MicroPython 1.28's ports/esp32 sources.

It accepts only what those accept, and logs each level that a pin takes. Where the silicon's timing
is in doubt, it takes the unkind reading.
"""

import errno
from types import SimpleNamespace

INPUT_ONLY = range(34, 40)
ADC_PINS = {0, 2, 4, 12, 13, 14, 15, 25, 26, 27, *range(32, 40)}
PWRON_RESET, HARD_RESET, WDT_RESET, DEEPSLEEP_RESET, SOFT_RESET = range(1, 6)


class HardReset(BaseException):
    """machine.reset() does not return."""


class Esp32:
    def __init__(self, reset_cause=PWRON_RESET, can_invert=True):
        self.reset_cause = reset_cause
        self.levels = {}  # gpio -> the levels that it has had, from 0.0 to 1.0
        self.analog = {}  # gpio -> (12-bit count, calibrated millivolts)
        self.is_calibrated = True
        self.timers = {}  # number -> (period in microseconds, callback)
        self.watchdog_ms = None
        self.feeds = 0
        self.duty_writes = 0
        self.rtc_memory = b""
        self._channels = {}  # gpio -> the PWM that is routed to it
        self._dacs = set()
        self.machine = _module(self, can_invert)

    def drive(self, gpio, level):
        history = self.levels.setdefault(gpio, [])
        if history[-1:] != [level]:
            history.append(level)

    def soft_reset(self):
        """Timers end and PWM channels idle low. Pins, DACs and the watchdog carry on."""
        self.reset_cause = SOFT_RESET
        self.timers.clear()
        for channel in self._channels.values():
            channel.show(0.0)
        self._channels.clear()

    def restart(self, cause):
        """By software: a panic, the watchdog or machine.reset(). Pins, PWM and RTC memory stay."""
        self.reset_cause = cause
        self.timers.clear()
        self.watchdog_ms = None
        self._dacs.clear()


def _whole(value, low, high):
    if not isinstance(value, int):
        raise TypeError("can't convert to int")
    if not low <= value <= high:
        raise ValueError("value out of range")
    return value


def _module(chip, can_invert):
    class Pin:
        IN, OUT = 1, 3

        def __init__(self, gpio, mode=None, *, value=None):
            self.gpio = _whole(gpio, 0, 39)
            if mode is not None:
                self.init(mode, value=value)

        def init(self, mode, *, value=None):
            assert mode == Pin.OUT
            if self.gpio in INPUT_ONLY:
                raise ValueError("pin can only be input")
            chip._channels.pop(self.gpio, None)
            chip.drive(self.gpio, float(bool(value)))

        def value(self, level):
            chip.drive(self.gpio, float(bool(level)))

    class PWM:
        def __init__(self, pin, freq=5000, *, duty_u16=32768, invert=None):
            if invert is not None and not can_invert:
                raise TypeError("extra keyword arguments given")
            _whole(freq, 1, 40_000_000)
            self._gpio, self._invert = pin.gpio, bool(invert)
            chip._channels[pin.gpio] = self
            self.show(0.0)  # until its first cycle begins
            self.duty_u16(duty_u16)

        def duty_u16(self, duty):
            chip.duty_writes += 1
            self.show(1.0 if _whole(duty, 0, 65535) == 65535 else duty / 65536)

        def show(self, duty):
            if chip._channels.get(self._gpio) is self:
                chip.drive(self._gpio, 1.0 - duty if self._invert else duty)

    class DAC:
        def __init__(self, pin):
            if pin.gpio not in (25, 26):
                raise ValueError("invalid Pin for DAC")
            if pin.gpio in chip._dacs:
                raise OSError(errno.EPERM, "ESP_ERR_INVALID_STATE")
            chip._dacs.add(pin.gpio)
            self._gpio = pin.gpio
            self.write(0)

        def write(self, value):
            chip.drive(self._gpio, _whole(value, 0, 255) / 255)

    class ADC:
        ATTN_11DB = 3

        def __init__(self, pin, *, atten):
            if pin.gpio not in ADC_PINS:
                raise ValueError("invalid pin")
            assert atten == ADC.ATTN_11DB
            self._gpio = pin.gpio

        def read_u16(self):
            count = chip.analog[self._gpio][0]
            return count << 4 | count >> 8

        def read_uv(self):
            if not chip.is_calibrated:
                raise OSError(-262, "ESP_ERR_NOT_SUPPORTED")
            return chip.analog.get(self._gpio, (0, 0))[1] * 1000

    class Timer:
        def __init__(self, number):
            self._number = _whole(number, 0, 3)

        def init(self, *, period, callback, tick_hz=1000, hard=False):
            if hard:
                raise ValueError("hard Timers are not implemented")
            chip.timers[self._number] = _whole(period, 1, 2**31) * 10**6 // tick_hz, callback

        def deinit(self):
            chip.timers.pop(self._number, None)

    class WDT:
        def __init__(self, *, timeout):
            chip.watchdog_ms = _whole(timeout, 1, 2**30)

        def feed(self):
            chip.feeds += 1

    class RTC:
        def memory(self, data=None):
            if data is None:
                return chip.rtc_memory
            chip.rtc_memory = bytes(data)

    def reset():
        raise HardReset

    classes = {kind.__name__: kind for kind in (Pin, PWM, DAC, ADC, Timer, WDT, RTC)}
    return SimpleNamespace(
        **classes,
        reset=reset,
        idle=lambda: None,
        reset_cause=lambda: chip.reset_cause,
        HARD_RESET=HARD_RESET,
        WDT_RESET=WDT_RESET,
        SOFT_RESET=SOFT_RESET,
    )
