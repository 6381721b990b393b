"""From a Rig and a Board to the JSON object that the firmware loads."""

import json
import math
from collections.abc import Iterator
from typing import Any

from loopblocks.io.stage import level_of
from loopblocks.runtime.scan import CONFIG_FORMAT
from loopblocks_tools.boards import Board, load_board
from loopblocks_tools.rig.blocks import SAMPLE_TIME_PINS, shared_structures
from loopblocks_tools.rig.dry_run import dry_run
from loopblocks_tools.rig.fields import RigError, in_rig
from loopblocks_tools.rig.imc_context import add_imc_context
from loopblocks_tools.rig.loops import describe_loop, is_controller
from loopblocks_tools.rig.model import Block, Rig
from loopblocks_tools.rig.operation import add_operation
from loopblocks_tools.rig.pins import assign_gpios
from loopblocks_tools.rig.plant import check_plant
from loopblocks_tools.rig.protection import compile_protection
from loopblocks_tools.rig.recipes import add_recipes
from loopblocks_tools.rig.rules import compile_rules, rule_warnings
from loopblocks_tools.rig.set_points import add_set_points
from loopblocks_tools.rig.temperature import SCALES
from loopblocks_tools.rig.watch import review_us
from loopblocks_tools.rig.wires import source_tags

_RELAY_STEPS = 200  # a relay's window is cut into at least this many ticks
_USUAL_REFERENCE = 4.3  # times a platinum sensor's own resistance, on most modules
_LEASE_PERIODS = 3
_SHORTEST_LEASE = 0.2  # seconds: outlasts a write to flash, which stops the scan


def compile_rig(rig: Rig, board: Board) -> dict[str, Any]:
    """Also refuses what only a board or a trial of the blocks can show, and sets rig.warnings."""
    with in_rig(rig.origin):
        check_plant(rig)
        config = _compile(rig, board)
        config["rules"] = compile_rules(rig, config)
        add_set_points(rig, config)
        warnings = add_recipes(rig, config)
        add_operation(rig, config)
        warnings += dry_run(rig, config)
        config["protection"], unprotected = compile_protection(rig, config)
        config["limits"] = {s["name"]: (s["minimum"], s["maximum"]) for s in config["protection"]}
        add_imc_context(rig, config)
        config["review_us"] = review_us(config["protection"])
        rig.warnings = [*warnings, *unprotected, *_output_warnings(rig, board), *rule_warnings(rig)]
    # Through JSON, so that the simulator is handed exactly what a board reads.
    return {**json.loads(json.dumps(config)), "id": rig.fingerprint}


def default_board(rig: Rig) -> Board:
    """For when none is named: the Pico, or an ESP32 if only that has the rig's DAC."""
    needs_dac = any(spec["type"] == "dac" for spec in rig.outputs.values())
    return load_board("esp32" if needs_dac else "pico")


def _compile(rig: Rig, board: Board) -> dict[str, Any]:
    period_us = round(rig.period * 1e6)
    tick_us = _tick_us(rig, period_us)
    inputs = {f"inputs.{n}": _input(n, spec, board) for n, spec in rig.inputs.items()}
    outputs = {f"outputs.{n}": _output(n, spec, tick_us) for n, spec in rig.outputs.items()}
    for spec in inputs.values():
        if spec["type"] == "ds18b20":
            spec["period_us"] = period_us  # it spreads its bus time over the scans
        elif spec["type"] == "switch":
            spec["debounce_ticks"] = math.ceil(round(spec.pop("debounce") * 1e6) / tick_us)
    assign_gpios(board, inputs | outputs)
    loops = [
        describe_loop(rig, block) for block in rig.blocks.values() if is_controller(rig, block)
    ]
    return {
        "format": CONFIG_FORMAT,
        "name": rig.name,
        "board": board.name,
        "port": board.port,
        "period_us": period_us,
        "tick_us": tick_us,
        "lease_ticks": math.ceil(round(_lease(rig) * 1e6) / tick_us),
        "watchdog_ms": max(4000, round(rig.period * 4000)) if rig.watchdog else 0,
        "inputs": list(inputs.values()),
        "outputs": list(outputs.values()),
        "values": rig.values,
        "blocks": [_block(rig, block) for block in rig.blocks.values()],
        "shared": shared_structures(rig.blocks),
        "rules": [],
        "locked": _locked(rig),
        "loops": loops,
        "record": _recorded(rig, loops),
    }


def _tick_us(rig: Rig, period_us: int) -> int:
    """The longest whole-millisecond divisor of the period that suits every relay and switch."""
    windows = [spec["window"] for spec in rig.outputs.values() if spec["type"] == "relay"]
    ticks = [window / _RELAY_STEPS for window in windows]
    ticks += [spec["debounce"] for spec in rig.inputs.values() if spec["type"] == "switch"]
    longest_ms = max(1, min([period_us // 1000, *(int(round(t * 1000, 6)) for t in ticks)]))
    return 1000 * next(ms for ms in range(longest_ms, 0, -1) if period_us % (ms * 1000) == 0)


def _lease(rig: Rig) -> float:
    if rig.lease is None:
        return max(_LEASE_PERIODS * rig.period, _SHORTEST_LEASE)
    if rig.lease < 2 * rig.period:
        raise RigError("lease", f"must be at least two periods, {2 * rig.period:g} s")
    return rig.lease


def _input(name: str, given: dict[str, Any], board: Board) -> dict[str, Any]:
    spec = {"name": name, **given}
    # An adc's own two points are in its unit. Every other thermometer measures in degrees C.
    scale = SCALES.get("C" if spec["type"] == "adc" else spec["unit"], SCALES["C"])
    line = [scale.degree, scale.freezing + spec.pop("trim", 0.0)]
    spec["line"] = None if line == [1.0, 0.0] else line
    if spec["type"] == "max31865":
        spec["reference"] = spec["reference"] or _USUAL_REFERENCE * spec["r0"]
        if not 1.1 <= spec["reference"] / spec["r0"] <= 10:
            cause = f"must be from 1.1 to 10 times r0, which is {spec['r0']:g}: check both"
            raise RigError(f"inputs.{name}.reference", cause)
    if "valid_volts" in spec:
        low, high = sorted(spec["valid_volts"] or board.valid_volts)
        low, high = max(low, board.valid_volts[0]), min(high, board.valid_volts[1])
        if low >= high:
            cause = "{} reads only from {:g} to {:g} V".format(board.name, *board.valid_volts)
            raise RigError(f"inputs.{name}.valid_volts", cause)
        spec["valid_volts"] = [low, high]
    return spec


def _output(name: str, given: dict[str, Any], tick_us: int) -> dict[str, Any]:
    key = f"outputs.{name}"
    spec = {"name": name, **given, "safe_level": level_of(given["safe"], given["active_low"])}
    if spec["type"] != "dac" and spec["safe"] not in (0, 100):
        raise RigError(
            f"{key}.safe", "must be 0 or 100: a stopped board can only hold a pin steady"
        )
    if spec["source"] and spec["start"]:
        raise RigError(f"{key}.start", "is for an output without a source, which is set by hand")
    if spec["type"] == "relay":
        _count_in_ticks(key, spec, tick_us)
    for rule_key in "off_below", "kick", "opposite":
        spec.pop(rule_key, None)
    return spec


def _count_in_ticks(key: str, relay: dict[str, Any], tick_us: int) -> None:
    """Replace a relay's times. A minimum is rounded up, so that it holds at the pin."""
    window = relay.pop("window")
    given = {name: relay.pop(name) for name in ("min_pulse", "min_on", "min_off")}
    run, rest = (max(given[name], given["min_pulse"]) for name in ("min_on", "min_off"))
    if round(run + rest, 6) > round(window, 6):
        raise RigError(
            f"{key}.{max(given, key=given.__getitem__)}",
            f"a run of {run:g} s and a rest of {rest:g} s do not fit in the window of "
            f"{window:g} s: set window to {run + rest:g} or more",
        )
    relay["window_ticks"] = round(window * 1e6 / tick_us)
    relay["min_on_ticks"] = math.ceil(round(run * 1e6) / tick_us)
    relay["min_off_ticks"] = math.ceil(round(rest * 1e6) / tick_us)


def _output_warnings(rig: Rig, board: Board) -> Iterator[str]:
    for name, spec in rig.outputs.items():
        if spec.get("min_off") and spec["safe"]:
            yield (
                f"outputs.{name}.min_off does not hold at power-up, in a fault or in a trip: "
                "safe is 100, and going safe never waits"
            )
        least_hz = math.ceil(2000 / round(rig.period * 1000))
        if board.pwm_write_waits and spec.get("frequency", least_hz) < least_hz:
            yield (
                f"outputs.{name}.frequency gives fewer than two cycles in a period, and on "
                f"{board.name} a new duty can hold up the scan for a cycle: use {least_hz} Hz or "
                "more, or a longer period"
            )


def _block(rig: Rig, block: Block) -> dict[str, Any]:
    return {
        "name": block.name,
        "type": block.type,
        "every": block.every,
        "settings": {f"{block.name}.{pin}": value for pin, value in block.settings.items()},
        "wires": [(f"{block.name}.{pin}", source) for pin, source in block.wires.items()],
    }


def _locked(rig: Rig) -> dict[str, str]:
    """The tags that an operator may not set, each with the reason."""
    sources = {name: spec["source"] for name, spec in rig.outputs.items() if spec["source"]}
    locked = {}
    for block in rig.blocks.values():
        sources |= {f"{block.name}.{pin}": s for pin, s in (block.wires | block.shared).items()}
        for pin in SAMPLE_TIME_PINS:
            if pin in block.settings:
                locked[f"{block.name}.{pin}"] = "it follows the period"
    for tag, source in sources.items():
        locked[tag] = "it is wired from " + " and ".join(source_tags(source))
    return locked


def _recorded(rig: Rig, loops: list[dict[str, Any]]) -> list[str]:
    """Enough to plot each loop, and to replay what its operator did."""
    tags = [*rig.inputs, *rig.outputs, *rig.values]
    for loop in loops:
        tags += [loop[part] for part in ("pv", "sp", "cv") if loop[part]]
    return list(dict.fromkeys([*tags, "auto", *rig.record]))
