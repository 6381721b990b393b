"""Will a rig fit its period and its board's memory? An estimate, from an emulated Pico.

The figures come from `make bench`: block_cost for the blocks, sensor_time for the sensor chips,
scan_profile for the runtime, and rig_growth for the totals, to which the small costs are fitted.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from loopblocks import block_class
from loopblocks_tools.boards import load_board
from loopblocks_tools.rig.code_size import code_bytes
from loopblocks_tools.rig.model import Rig
from loopblocks_tools.rig.modules import late_modules, modules_at_start
from loopblocks_tools.rig.watch import watches


class Cost(NamedTuple):
    time_us: int  # in each scan
    size: int  # bytes of heap, without the code


BLOCK_COSTS = {
    "IMC": Cost(730, 3860),
    "PI": Cost(230, 670),
    "INTG": Cost(180, 430),
    "IPID": Cost(390, 530),
    "PCR_SF1": Cost(480, 1390),
    "PCR_EF1": Cost(770, 2740),
    "PCR_IF1": Cost(860, 1680),
    "PCR_EIF1": Cost(1340, 1730),
    "PCR_RD1": Cost(930, 3230),
    "PCR_DC3": Cost(870, 1740),
    "PCR_ZTR": Cost(150, 240),
    "PCR_FIL": Cost(340, 880),
    "PCR_RSP": Cost(830, 2210),
    "PCR_FF1": Cost(550, 2100),
    "PCR_IFF1": Cost(800, 2800),
    "PCR_SR1": Cost(170, 210),
    "PCR_ESR1": Cost(170, 350),
}
_TWO_LAGS = Cost(990, 300)  # more, for an IMC with ModelTC2 or LoadTC
_COMPARISON = Cost(400, 0)  # more, for a block with a wire on a setting
_LOOP = Cost(60, 3600)  # a controller's description, its modes and their tags
_PLAYER = Cost(600, 1000)  # of a recipe
_RUNTIME = Cost(300, 20_200)
_INPUT = Cost(130, 1000)
_WATCH = Cost(70, 3500)  # protection, for each heater or cooler of an input
_OUTPUT = Cost(250, 1000)
_RULE = Cost(200, 300)
_BLOCK = Cost(20, 1200)  # the runtime's own share for each
_WIRE = Cost(25, 150)
_TERM = Cost(60, 80)  # of a wire that is a sum, or has logic
_READ_US = {"ntc": 90, "max31855": 790, "max31865": 2600, "max6675": 260, "ds18b20": 1200}
_CONVERSION_US = 10  # in the interrupt
_TICK_US = 75  # of each interrupt
_OUTPUT_TICK_US, _RELAY_TICK_US, _TIMED_RELAY_TICK_US = 30, 145, 265  # and for each output
_SWITCH_TICK_US = 80
_REVIEW_US, _LONGEST_REVIEW_US = 3000, 4500  # protection's look at one watch
_LINK_US = 2000  # a sample of telemetry, or a step of a request
_COLLECTION_US, _COLLECTION_US_PER_BYTE = 4000, 0.057
# A large rig overflows the collector's stack, which then goes through the heap twice.
_MOST_BLOCKS_OF_A_SMALL_RIG = 3
_COLLECTION_MARGIN = 1.2

_HEAP_BYTES = {  # docs/boards.md says how each is known
    "pico": 245_888,
    "picow": 205_184,
    "pico2": 497_000,
    "pico2w": 456_000,
    "esp32": 160_000,
    "esp32s3": 220_000,
}
# For garbage and the link. Much of it is in small holes: with 13 KB, requests were seen to fail.
_LEAST_FREE_BYTES = 20 * 1024
_TEST_BYTES = 500  # what an autotune records


class Estimate(NamedTuple):
    scan_us: int  # a scan in which every block steps, and protection has no review
    review_us: int  # the most that reviews add to one scan
    review_share: float  # of the processor's time
    interrupt_us: int  # at the start of each period
    tick_share: float  # of the processor's time, where the timer ticks within a period
    collection_us: int
    used_bytes: int
    test_bytes: int  # more, from the first autotune on

    def free_bytes(self, board: str) -> int:
        return _HEAP_BYTES[board] - self.used_bytes

    def shortest_period_ms(self) -> int:
        """A scan may be late, but must begin within its own period."""
        scan_us, collection_us = self.scan_us, self.collection_us * _COLLECTION_MARGIN
        busy_us = scan_us + self.review_us + _LINK_US
        spare = max(1.0 - self.tick_share, 0.05)
        periods_us = (
            (scan_us + _LINK_US) / max(spare - self.review_share, 0.05),  # on average
            (scan_us + collection_us) / 2 / spare,  # a collection makes the next scan late,
            (scan_us + collection_us + busy_us) / 3 / spare,  # and that may be a busy one
        )
        return math.ceil((max(periods_us) + self.interrupt_us) / 1000)


def estimate(config: Mapping[str, Any]) -> Estimate:
    inputs, outputs = config["inputs"], config["outputs"]
    parts = list(_parts(config))
    switches = sum(spec["type"] == "switch" for spec in inputs)
    tick_us = _TICK_US + sum(map(_output_tick_us, outputs)) + switches * _SWITCH_TICK_US
    conversions = sum(spec.get("oversample", 0) for spec in inputs)
    ticks_within = config["tick_us"] < config["period_us"]

    # Reviews take turns over the scans between them.
    watched = parts.count(_WATCH)
    turns = max(1, config["review_us"] // config["period_us"])

    code = code_bytes(modules_at_start(config).values())
    used_bytes = sum(part.size for part in parts) + code
    passes = 1 if len(config["blocks"]) <= _MOST_BLOCKS_OF_A_SMALL_RIG else 2
    return Estimate(
        scan_us=sum(part.time_us for part in parts) + sum(map(_read_us, inputs)),
        review_us=math.ceil(watched / turns) * _LONGEST_REVIEW_US,
        review_share=watched * _REVIEW_US / max(config["review_us"], config["period_us"]),
        interrupt_us=conversions * _CONVERSION_US + (0 if ticks_within else tick_us),
        tick_share=tick_us / config["tick_us"] if ticks_within else 0.0,
        collection_us=round(_COLLECTION_US + passes * used_bytes * _COLLECTION_US_PER_BYTE),
        used_bytes=used_bytes,
        test_bytes=max(_test_bytes(config).values(), default=0),
    )


def memory_for_tests(config: Mapping[str, Any]) -> dict[str, int]:
    """What a board must have free before it loads each of IMC's tests."""
    return {test: size + _LEAST_FREE_BYTES for test, size in _test_bytes(config).items()}


def _test_bytes(config: Mapping[str, Any]) -> dict[str, int]:
    loaded = list(modules_at_start(config).values())
    return {
        test: code_bytes([*loaded, *modules.values()]) - code_bytes(loaded) + _TEST_BYTES
        for test, modules in late_modules(config).items()
    }


def _parts(config: Mapping[str, Any]) -> Iterator[Cost]:
    yield _RUNTIME
    for cost, key in (_INPUT, "inputs"), (_OUTPUT, "outputs"), (_RULE, "rules"), (_LOOP, "loops"):
        yield from [cost] * len(config[key])
    for spec in config["protection"]:
        yield from [_WATCH] * len(watches(spec))
    sources = [spec["source"] for spec in config["outputs"] if spec["source"]]
    for block in config["blocks"]:
        yield from _block_parts(block)
        sources += [source for _, source in block["wires"]]
    for source in sources:
        yield _WIRE
        if isinstance(source, dict):
            yield from [_TERM] * (1 + len(source.get("terms") or source.get("program", ())))


def _block_parts(block: Mapping[str, Any]) -> Iterator[Cost]:
    yield _BLOCK
    yield BLOCK_COSTS[block["type"]]
    if any(block["settings"].get(f"{block['name']}.{pin}") for pin in ("ModelTC2", "LoadTC")):
        yield _TWO_LAGS
    signals = block_class(block["type"]).SIGNALS
    if any(tag.split(".")[1] not in signals for tag, _ in block["wires"]):
        yield _COMPARISON
    if "player" in block:
        yield _PLAYER


def _output_tick_us(spec: Mapping[str, Any]) -> int:
    if spec["type"] != "relay":
        return _OUTPUT_TICK_US
    return _TIMED_RELAY_TICK_US if spec["min_on_ticks"] or spec["min_off_ticks"] else _RELAY_TICK_US


def _read_us(spec: Mapping[str, Any]) -> int:
    # A DS18B20 takes a tenth of a longer period, up to its whole exchange.
    share_us = min(spec.get("period_us", 0) // 10, 11_000)
    return int(max(_READ_US.get(spec["type"], 0), share_us))


def add_budget_warnings(rig: Rig, config: Mapping[str, Any]) -> None:
    """Add to rig.warnings what may not fit on the board for which `config` was compiled."""
    board = config["board"]
    if board not in _HEAP_BYTES:
        return
    cost = estimate(config)
    shortest_ms = cost.shortest_period_ms()
    if shortest_ms * 1000 > config["period_us"]:
        caveat = (
            "a real one also waits for its flash, and is slower"
            if load_board(board).chip == "RP2040"
            else f"{board} may be two or three times as fast"
        )
        rig.warnings.append(
            f"period: {rig.period:g} s is too short, and scans are likely to be missed: use "
            f"{shortest_ms / 1000:g} s or more. A scan takes about "
            f"{(cost.scan_us + cost.interrupt_us) / 1000:.1f} ms and a garbage collection "
            f"{cost.collection_us / 1000:.0f} ms on an emulated Pico; {caveat}. "
            "`loopblocks get scan.missed` gives the board's own count"
        )
    if cost.free_bytes(board) < _LEAST_FREE_BYTES:
        rig.warnings.append(
            f"blocks: the rig may run out of memory, which stops it with its outputs safe: it "
            f"needs about {(cost.used_bytes + _LEAST_FREE_BYTES) / 1024:.0f} KB, going by an "
            f"emulated Pico, and {board} has about {_HEAP_BYTES[board] / 1024:.0f} KB. "
            "Use fewer blocks, or fewer kinds of block"
        )


def memory_lines(config: Mapping[str, Any]) -> list[str]:
    """For `check` to print."""
    board = config["board"]
    if board not in _HEAP_BYTES:
        return []
    cost = estimate(config)
    needed = cost.test_bytes + _LEAST_FREE_BYTES
    lines = [f"memory about {cost.used_bytes / 1024:.0f} of {_HEAP_BYTES[board] / 1024:.0f} KB"]
    if cost.test_bytes and cost.free_bytes(board) < needed:
        lines.append(
            f"autotune needs {needed / 1024:.0f} KB more, and may be refused: record a step, and "
            "use `loopblocks tune`"
        )
    return lines
