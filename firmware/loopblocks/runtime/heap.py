"""Keeps a board's memory free, and its garbage collections short and out of the scan's way."""

import gc
import sys

from loopblocks.runtime.heap_order import chain_of
from loopblocks.runtime.jobs import FLASH_US
from loopblocks.runtime.pacer import elapsed_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from loopblocks.hal.interface import Hardware
    from loopblocks.runtime.jobs import Job
    from loopblocks.runtime.pacer import Pacer

# A collection starts from the globals of the module that asks for it.
_collected_first: "list[Any]" = []
# After a collection, MicroPython looks for free memory from the bottom of the heap, and the search
# through all that is loaded doubles the time of the next scans. So room is kept for them below it.
_kept_clear = [bytearray(8192)]


class Heap:
    """Made once a board's rig is built."""

    def __init__(self, config: "dict[str, Any]", pacer: "Pacer", hardware: "Hardware") -> None:
        self._pacer, self._ticks_us = pacer, hardware.ticks_us
        self._period_us: int = config["period_us"]
        # For each test that is yet to be loaded: its modules, and the memory that it needs.
        self._late: "dict[str, tuple[str, int]]" = config.get("late", {})
        self._mem_free: "Any" = gc.mem_free  # type: ignore[attr-defined,unused-ignore]
        self._free_heap = getattr(hardware, "free_heap", self._mem_free)
        self._speed: int = getattr(hardware, "speed", 1)
        self._count = 0  # scans, when last asked
        # Only the building of the rig reads these.
        config["protection"].clear()
        config["operation"].clear()
        for spec in config["blocks"]:
            spec["settings"].clear()
        _collected_first.append(chain_of(sys.modules))
        _kept_clear.clear()
        gc.threshold(-1)  # type: ignore[attr-defined,unused-ignore]
        self._take_stock()

    def tidy(self) -> bool:
        """Call when there is nothing to do. True if it was time to collect: just after a scan,
        and not when the heap runs out, which may be between a sample and its output."""
        pacer = self._pacer
        if pacer.count == self._count:
            return False
        self._count = pacer.count
        self._busy_us += pacer.time_us
        if self._busy_us < self._allowed_us:
            return False
        # At a short period the next scan will be late: wait a while for a gap that keeps it.
        until_lost_us = self._period_us - pacer.overdue_us(self._ticks_us())
        if 8 * until_lost_us < 9 * self._collection_us and 2 * self._busy_us < 3 * self._allowed_us:
            return False
        self._collect()
        return True

    def load_test(self, test: str) -> "Job[None]":
        """Import the code for one of IMC's tests, a module in each gap. It then stays."""
        if test not in self._late:
            return
        modules, needed = self._late[test]
        yield FLASH_US
        self._collect()
        if self._mem_free() < needed:
            raise ValueError(
                "autotune needs %d KB of memory, and the rig leaves %d KB: record a step, and "
                "use `loopblocks tune`" % (needed // 1024, self._mem_free() // 1024)
            )
        for name in modules.split():
            yield FLASH_US
            __import__("loopblocks." + name)
        del self._late[test]
        yield FLASH_US
        self._take_stock()

    def _take_stock(self) -> None:
        self._collect()
        # A Pico makes less than a byte of garbage for each microsecond of scan, telemetry
        # included, and a faster board at most `speed` times that. Should the heap fill sooner,
        # MicroPython collects by itself.
        self._allowed_us: int = self._free_heap() // (2 * self._speed)

    def _collect(self) -> None:
        began = self._ticks_us()
        gc.collect()
        self._collection_us = elapsed_us(began, self._ticks_us())
        self._busy_us = 0  # in scans, since then
