"""A rig at work on the emulated Pico, with its plant, the product's client and some probes."""

import contextlib
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest import mock

import tomlkit

from loopblocks_tools.boards import load_board
from loopblocks_tools.client import Client
from loopblocks_tools.emulator import EmulatedPico, find_image
from loopblocks_tools.flash import build_files
from loopblocks_tools.flash.bundle import as_flashed
from loopblocks_tools.rig import Rig, compile_rig, find_rig, parse_rig
from loopblocks_tools.sim.bench import Bench

_TIME_KEYS = {"period", "duration", "time_constant", "sensor_lag", "dead_time"}
_TIME_PINS = {
    "ModelTC",
    "ModelTC2",
    "ModelDT",
    "RespTC",
    "LoadTC",
    "TM",
    "DM",
    "TRBF",
    "Ti",
    "Td",
    "Tdf",
}
_READ_WAIT_S = 0.02

# An edge on a spare pin makes the running firmware collect its garbage and tell the result.
_PROBE_GPIO = 25  # the LED's, which no role uses
_HEAP_PROBE = f"""
def _probe(_):
    import gc, loopblocks, time
    class Stopwatch:
        _ticks_us = time.ticks_us
    loopblocks.runtime.heap.Heap._collect(Stopwatch)  # its time depends on who calls it
    print("heap", Stopwatch._collection_us, gc.mem_free(), "bytes")
import machine
machine.Pin({_PROBE_GPIO}, machine.Pin.IN).irq(_probe, machine.Pin.IRQ_RISING)
"""


def shipped(name: str) -> dict[str, Any]:
    """A shipped rig's TOML document."""
    return tomllib.loads(find_rig(name).read_text(encoding="utf-8"))


def rig_of(document: Mapping[str, Any], name: str) -> Rig:
    return parse_rig(tomlkit.dumps(document), name)


def at_period(name: str, period: float) -> Rig:
    """A shipped heater rig with its models, its plant and its scenario as much faster as that."""
    document = shipped(name)
    factor = period / document["period"]

    def scaled(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {inner: scaled(inner, each) for inner, each in value.items()}
        return round(value * factor, 9) if key in _TIME_KEYS | _TIME_PINS else value

    document = scaled("", document)
    events = [event.split("@") for event in document["scenario"]["set"]]
    document["scenario"]["set"] = [f"{what}@{float(at) * factor:g}" for what, at in events]
    return rig_of(document, name)


class Collection(NamedTuple):
    time_us: int
    free_bytes: int


class _Port:
    """The part of a serial port that the client uses. Waiting for it runs the board."""

    in_waiting = 0

    def __init__(self, pico: EmulatedPico) -> None:
        self._pico = pico
        self.write = pico.write

    def read(self, _size: int) -> bytes:
        heard = len(self._pico.console)
        with contextlib.suppress(TimeoutError):
            self._pico.run_until(lambda: len(self._pico.console) > heard, _READ_WAIT_S)
        return self._pico.read()

    def close(self) -> None:
        pass


class RigOnPico(Bench):
    """A Pico at power-on, with what `flash` writes for a rig, `without` a file or `also` more."""

    def __init__(
        self,
        rig: Rig,
        image: Path | None = None,
        without: str = "",
        also: Mapping[str, bytes] | None = None,
    ) -> None:
        self.config = compile_rig(rig, load_board("pico"))
        super().__init__(rig, self.config)
        self.conversions: list[float] = []  # when the ADC was read
        files = build_files(self.config) | dict(also or {})
        files["/boot.py"] += as_flashed(_HEAP_PROBE, "runtime/heap.py").encode()
        files.pop(without, None)
        self.pico = EmulatedPico(image or find_image(), files)
        self.pico.attach(self, self.config)

    def level(self, gpio: int) -> int:
        self.conversions.append(self.pico.time)
        return super().level(gpio)

    @contextlib.contextmanager
    def client(self) -> Iterator[Client]:
        """The product's client on the board's clock: nothing depends on this computer's speed."""
        pico = self.pico
        clock = SimpleNamespace(monotonic=lambda: pico.time, sleep=pico.run_for)
        with contextlib.ExitStack() as stack:
            for target, stand_in in {
                "link.client.time": clock,
                "link.stream.time": clock,
                "link.connection.time": clock,
                "link.connection.open_port": lambda _: _Port(pico),
                "link.connection.random.SystemRandom.randrange": lambda *_: 500_000,
            }.items():
                stack.enter_context(mock.patch(f"loopblocks_tools.{target}", stand_in))
            yield stack.enter_context(Client("the emulated Pico", timeout=30.0))

    def collection(self) -> Collection:
        """Collect the garbage of a clone of the board, so that the run is undisturbed."""
        twin = self.pico.clone()
        twin.read()
        twin.chip.mcu.gpio[_PROBE_GPIO].set_input_value(True)
        return Collection(*map(int, re.findall(rb"heap (\d+) (\d+)", twin.expect(b" bytes"))[0]))
