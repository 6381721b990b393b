"""The firmware's whole program on simulated hardware, driven as the emulated Pico is."""

import contextlib
import math
import threading
import time

import pytest

from loopblocks.runtime import app
from loopblocks_tools.pty_console import PtyConsole
from loopblocks_tools.rig import parse_rig
from loopblocks_tools.sim.bench import Bench
from loopblocks_tools.sim.hardware import SimHardware
from support.emulator import for_pico
from support.rig_text import edited
from support.wire import Talker

HEATER = 15
_GUARD_S = 120  # only there to end a hang


class PowerCut(BaseException):
    """Ends the program. Nothing in the firmware catches it."""


class HostBoard(SimHardware):
    """Time stands still except in `run_for` and `run_until`, and while the port is served."""

    def __init__(self, folder, changes=None, rig="heater", after_watchdog=False):
        rig = parse_rig(edited({"scenario.set": [], **(changes or {})}, rig))
        self.config = for_pico(rig) | {"name": "heater"}
        super().__init__(Bench(rig, self.config))
        self.stalled = False  # the host has stopped reading
        self.sensor_level = None  # overrides the plant's
        self.heater_levels = []  # the first output's, after each scan
        self.port = None
        self._after_watchdog = after_watchdog
        self._console = _Console(self)
        self._pause_when = lambda: True
        self._powered = True
        self._failure = None
        self._go, self._paused = threading.Semaphore(0), threading.Semaphore(0)
        self._thread = threading.Thread(target=self._run, args=[str(folder)], daemon=True)
        self._thread.start()
        self._await_pause()
        self.talk = Talker(self)

    def _run(self, folder):
        try:
            app.run(self.config, self, self._console, folder)
        except BaseException as failure:
            self._failure = failure
        self._paused.release()

    def _await_pause(self):
        assert self._paused.acquire(timeout=_GUARD_S)
        if self._failure:
            raise self._failure

    def idle(self):
        if self._pause_when():
            self._paused.release()
            self._go.acquire()
            if not self._powered:
                raise PowerCut
        else:
            super().idle()

    def adc(self, gpio):
        plant = super().adc(gpio)
        return lambda: plant() if self.sensor_level is None else self.sensor_level

    def feed_watchdog(self):
        self.heater_levels.append(self.drivers[self.config["outputs"][0]["gpio"]].level)

    def start_timer(self, period_us, callback):
        self.scan = callback.__self__
        super().start_timer(period_us, callback)

    def watchdog_restarted(self):
        return self._after_watchdog

    def write(self, data):
        self._console.incoming += data

    def read(self):
        data, self._console.outgoing = self._console.outgoing, b""
        return data

    def run_until(self, condition, within=60.0):
        end = self.now_us + within * 1e6
        self._pause_when = lambda: condition() or self.now_us >= end
        self._go.release()
        self._await_pause()
        assert condition()

    def run_for(self, seconds):
        end = self.now_us + seconds * 1e6
        self.run_until(lambda: self.now_us >= end, math.inf)

    def power_off(self):
        self._powered = False
        self._pause_when = lambda: True
        self._go.release()
        self._thread.join(_GUARD_S)

    @contextlib.contextmanager
    def serving(self, tick_s=0.002):
        """Run freely, with a timer tick every `tick_s` of real time, and give the port's path."""
        self._console.pty = PtyConsole()
        self.port = self._console.pty.path
        self._pause_when = lambda: time.sleep(tick_s)
        self._go.release()
        try:
            yield self.port
        finally:
            self._pause_when = lambda: True
            self._await_pause()
            self._console.pty.close()
            self._console.pty = None


class _Console:
    def __init__(self, board):
        self.incoming = self.outgoing = b""
        self.pty = None
        self._board = board

    def read(self):
        if self.pty:
            return self.pty.read()
        data, self.incoming = self.incoming[:8], self.incoming[8:]
        return data

    def write(self, data):
        if self._board.stalled:
            return 0
        if self.pty:
            return self.pty.write(data)
        self.outgoing += data
        return len(data)


@pytest.fixture
def power_on(tmp_path):
    """Each call starts a HostBoard whose files are in `tmp_path / "board"`."""
    folder = tmp_path / "board"
    folder.mkdir()
    boards = []

    def start(*args, **options):
        boards.append(HostBoard(folder, *args, **options))
        return boards[-1]

    start.folder = folder
    yield start
    for board in boards:
        board.power_off()
