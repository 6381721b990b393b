"""Warnings for a heater that would run when its owner has not asked for it."""

from collections.abc import Iterator
from typing import Any

from loopblocks.blocks.logix.autotune_record import BASELINE_SCANS
from loopblocks.runtime.diagram import Diagram
from loopblocks_tools.rig.loops import MODE_PINS, limit_pins
from loopblocks_tools.rig.model import Rig, Source
from loopblocks_tools.rig.tracing import Bounds, bounds, is_flag, is_measured
from loopblocks_tools.rig.wires import has_logic, source_tags

_STEPS = BASELINE_SCANS + 5  # enough for a step test that the rig itself starts
_MOST_SCANS = 2000
_ANY_READING = (-1e9, 1e9)
# With these, a controller's output can rise while the `auto` switch is left alone.
_STARTING_PINS = (
    *("OperAutoReq", "OperCasRatReq", "ProgAutoReq", "ProgCasRatReq", "AtuneStart"),
    *("ProgOverrideReq", "ProgHandReq", "CVProg", "CVOverrideValue", "HandFB", "CVTrackValue"),
    *("CVInitReq", "CVInitValue", "CVTrackReq"),
)


def unasked_heating(
    rig: Rig, config: dict[str, Any], heaters: set[str], cold: dict[str, float]
) -> Iterator[str]:
    """`cold` holds each input's reading in an unheated room."""
    wired = [name for name, spec in rig.outputs.items() if name in heaters and spec["source"]]
    if not rig.start_auto:
        diagram = Diagram(config)
        levels = _first_demands(rig, diagram, wired, cold)
        yield from _at_other_readings(rig, config, diagram, [n for n in wired if n not in levels])
        for name, level in levels.items():
            yield (
                f"outputs.{name} goes to {level:.3g} % at power-up, although the rig starts in "
                "Manual: check its source, and its controller's mode pins, manual output and "
                "low limit"
            )


def _at_other_readings(
    rig: Rig, config: dict[str, Any], diagram: Diagram, outputs: list[str]
) -> Iterator[str]:
    """One trial in a cold room says little of a wire that compares a reading, or reads a switch."""

    def of_tag(tag: str) -> Bounds:
        if is_measured(rig, tag):
            return (0.0, 1.0) if is_flag(rig, tag) else _ANY_READING
        value = diagram.tags.get(tag)
        return value, value

    def deciders(source: Source) -> str:
        tags = [tag for tag in source_tags(source) if is_measured(rig, tag)]
        switched = any(is_flag(rig, tag) and not tag.endswith(".fault") for tag in tags)
        return " and ".join(tags) if switched or has_logic(source) else ""

    for name in outputs:
        source = rig.outputs[name]["source"]
        if deciders(source) and bounds(source, of_tag)[1] > 0:
            yield (
                f"outputs.{name} may come on at power-up, depending on {deciders(source)}, "
                "although the rig starts in Manual: multiply its source by a flag in [values]"
            )
    for loop in config["loops"]:
        block = rig.blocks[loop["block"]]
        driven = [name for name in loop["outputs"] if name in outputs]
        pins = (*_STARTING_PINS, MODE_PINS[block.type][2], limit_pins(block.type)[0])
        for pin in pins if driven else ():
            source = block.wires.get(pin)
            if source and deciders(source) and bounds(source, of_tag)[1] > 0:
                yield (
                    f"blocks.{block.name}.{pin} depends on {deciders(source)}, so there is no "
                    f"telling whether {driven[0]} stays off at power-up"
                )


def _first_demands(
    rig: Rig, diagram: Diagram, outputs: list[str], cold: dict[str, float]
) -> dict[str, float]:
    """Leave the diagram to itself, and note the first level above 0 of each of the outputs."""
    for signal in diagram.inputs:
        signal.value = cold[signal.name]
    slowest = max((block.every for block in rig.blocks.values()), default=1)
    levels: dict[str, float] = {}
    for _ in range(min(_STEPS * slowest, _MOST_SCANS)):
        diagram.scan(permitted=True, tripped=False)
        for output in diagram.outputs:
            if output.name in outputs and output.value > 0:
                levels.setdefault(output.name, output.value)
    return levels
