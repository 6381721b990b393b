"""The program that a board runs: scans when the timer asks, and serves the link between them."""

import sys

from loopblocks.runtime.console import BoardConsole, NoConsole
from loopblocks.runtime.heap import Heap
from loopblocks.runtime.link import Link
from loopblocks.runtime.link_requests import Requests
from loopblocks.runtime.loading import load
from loopblocks.runtime.scan import Scan
from loopblocks.runtime.store import Store
from loopblocks.runtime.store_settings import Settings
from loopblocks.runtime.store_trip import TripLatch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from loopblocks.hal.interface import Hardware
    from loopblocks.runtime.console import Console


def run(
    config: "dict[str, Any]",
    hardware: "Hardware",
    console: "Console | None" = None,
    folder: str = "",
) -> None:
    """Run a compiled rig until something is raised. The outputs are parked on every way out.

    The link talks on `console`; saved settings and the trip latch are kept in `folder`. A board
    defaults to its serial console and its root. Elsewhere, what is not given is done without.
    """
    scan = Scan(config, hardware)
    latch = heap = journal = None
    stopped = False  # on purpose
    try:
        on_board = sys.platform in ("rp2", "esp32")
        store = Store(folder if folder or on_board else None)
        latch = TripLatch(store, scan, config["period_us"])
        latch.restore(hardware.watchdog_restarted())
        settings = Settings(store, config, scan.tags)
        settings.restore()
        if "resume" in config and store.available:
            journal = load("recipe_journal", "Journal")(store, scan, config)
        console = console or (BoardConsole() if on_board else NoConsole())
        if on_board:
            heap = Heap(config, scan.pacer, hardware)
        requests = Requests(config, scan, settings, latch, heap, journal)
        link = Link(console, scan, requests, hardware.ticks_us)
        if config["watchdog_ms"]:
            hardware.start_watchdog(config["watchdog_ms"])
        scan.start()
        while True:
            if scan.poll():
                hardware.feed_watchdog()
                latch.keep()
                if journal:
                    journal.keep()
                link.after_scan()
                link.work()  # a rig that leaves no time to spare must still be reachable
            elif not (link.work() or (heap and not link.busy() and heap.tidy())):
                hardware.idle()
    except KeyboardInterrupt:
        stopped = True
        raise
    finally:
        scan.stop()
        hardware.release_watchdog()
        if latch:
            latch.keep(last_chance=True)
        if journal and stopped:
            journal.close()
