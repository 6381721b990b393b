"""The firmware's whole program in a thread, with the rig's plant on its pins."""

import contextlib
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from queue import SimpleQueue
from typing import Any

from loopblocks.runtime import app
from loopblocks_tools.errors import LoopblocksError, suggest
from loopblocks_tools.link.errors import Refused
from loopblocks_tools.link.pipe import Pipe
from loopblocks_tools.rig import Rig, compile_rig
from loopblocks_tools.rig.compiler import default_board
from loopblocks_tools.sim.bench import Bench
from loopblocks_tools.sim.faults import FAULT_KINDS, Fault, aim_fault
from loopblocks_tools.sim.hardware import SimHardware

_NAP_S = 0.02  # the longest that the plant's controls and the end have to wait
_BURST_S = 0.002  # of running flat out, before the server's threads get their turn
_MOST_BEHIND_S = 0.5  # a computer that falls further behind does not hurry to catch up
_FIRST_SCANS_S = 0.02
_TIMING_S = 2.0  # over which the speed is measured
_KEPT_UP = 0.9  # of the speed that was asked for
_LARGEST_LOAD = 1e6


class _PowerOff(BaseException):
    """Ends the program. Nothing in the firmware catches it."""


def fault_label(fault: Fault) -> str:
    """An output's fault goes by the output's name, so a fan is never "heater dead"."""
    part, _, what = fault.kind.partition("-")
    return f"{part if part == 'sensor' else fault.name} {what.replace('-', ' ')}"


class SimulatedBoard(SimHardware):
    """It starts in Manual, and plays none of the rig's scenario. `port` opens its link."""

    def __init__(self, rig: Rig, speed: float = 1.0) -> None:
        self.rig = replace(rig, start_auto=False, scenario=replace(rig.scenario, events=[]))
        self._config = compile_rig(self.rig, default_board(rig))
        for loop in self._config["loops"]:
            if loop["switched"]:
                loop["start_auto"] = False  # whatever its own mode pins say
        super().__init__(Bench(self.rig, self._config), now_us=-self._config["tick_us"])
        self.speed = self.reached = speed  # as asked for, and as far as the computer keeps up
        self._timed = time.monotonic(), self.now_us
        self._faults = dict.fromkeys(self._possible_faults(), False)  # whether each is on
        self._chores: SimpleQueue[tuple[Callable[[], None], Future[None]]] = SimpleQueue()
        self._pipe = Pipe(f"the simulated {rig.name}")
        self.port = self._pipe.name
        self._powered = True
        self._due = self._rested = time.monotonic()
        self._pace = rig.period / _FIRST_SCANS_S
        self._thread = threading.Thread(target=self._run, name="firmware", daemon=True)
        self._thread.start()

    def keep_time(self) -> None:
        """Go at `speed` from now on. The first scans come quickly, so a server starts at once."""
        self._pace, self._timed = self.speed, (time.monotonic(), self.now_us)

    def close(self) -> None:
        self._powered = False
        self._thread.join()
        self._pipe.close()

    def _run(self) -> None:
        with tempfile.TemporaryDirectory() as folder, contextlib.suppress(_PowerOff):
            app.run(self._config, self, self._pipe, folder)

    def idle(self) -> None:
        """Give the timer's next tick when it is due. Until then, the link may work."""
        if not self._powered:
            raise _PowerOff
        while not self._chores.empty():
            chore, done = self._chores.get()
            chore()
            done.set_result(None)
        now = time.monotonic()
        if now < self._due or now > self._rested + _BURST_S or self._pipe.is_full():
            self._pipe.await_input(min(max(self._due - now, _BURST_S / 4), _NAP_S))
            self._rested = time.monotonic()
            return
        self._due = max(self._due, now - _MOST_BEHIND_S) + self._period_us / 1e6 / self._pace
        super().idle()
        self._measure_speed(now)

    def _measure_speed(self, now: float) -> None:
        since, since_us = self._timed
        if now - since >= max(_TIMING_S, 20 * self._period_us / 1e6 / self.speed):
            speed = (self.now_us - since_us) / 1e6 / (now - since)
            self.reached = self.speed if speed >= _KEPT_UP * self.speed else float(f"{speed:.2g}")
            self._timed = now, self.now_us

    def _possible_faults(self) -> list[Fault]:
        faults = []
        for name in (*self.rig.inputs, *self.rig.outputs):
            for kind in FAULT_KINDS:
                with contextlib.suppress(LoopblocksError):
                    faults.append(aim_fault(Fault(0.0, kind, name), self.rig, self._config))
        return faults

    def controls(self) -> dict[str, Any]:
        """What can be done to the plant, and how each stands."""
        return {
            "speed": self.speed,
            "reached": self.reached,
            "loads": [
                {"name": name, "value": node.load, "rate": node.time_constant is None}
                for name, node in self.bench.plant.nodes.items()
            ],
            "switches": dict(self.bench.switches),
            "faults": [
                {"kind": fault.kind, "name": fault.name, "label": fault_label(fault), "on": on}
                for fault, on in self._faults.items()
            ],
        }

    def set_load(self, name: str, load: float) -> None:
        nodes = self.bench.plant.nodes
        if name not in nodes:
            raise Refused(f"the plant has no '{name}': {suggest(name, nodes)}")
        if not abs(load) <= _LARGEST_LOAD:
            raise Refused(f"a load must be from {-_LARGEST_LOAD:g} to {_LARGEST_LOAD:g}")
        self._between_ticks(lambda: setattr(nodes[name], "load", load))

    def move_switch(self, name: str, value: bool) -> None:
        if name not in self.bench.switches:
            raise Refused(f"the rig has no switch '{name}': {suggest(name, self.bench.switches)}")
        self._between_ticks(lambda: self.bench.move_switch(name, value))

    def set_fault(self, kind: str, name: str, on: bool) -> None:
        fault = Fault(0.0, kind, name)
        if fault not in self._faults:
            raise Refused(f"'{name}' cannot have the fault '{kind}'")

        def switch() -> None:
            if self._faults[fault] != on:
                self._faults[fault] = on
                (self.bench.strike if on else self.bench.mend)(fault)

        self._between_ticks(switch)

    def _between_ticks(self, chore: Callable[[], None]) -> None:
        done: Future[None] = Future()
        self._chores.put((chore, done))
        try:
            done.result(timeout=5.0)
        except TimeoutError:
            raise Refused("the simulation has stopped") from None
