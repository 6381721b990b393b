"""Which controllers stand between each input and each output, and which way the output pushes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from loopblocks.runtime.protection.model import block_model
from loopblocks_tools.rig.loops import MODE_PINS, output_pin, outputs_driven
from loopblocks_tools.rig.model import Block, Rig, Source
from loopblocks_tools.rig.tracing import SET_POINT_PINS, is_flag, origins, passing_sum
from loopblocks_tools.rig.wires import has_logic

# Output pins that pass an input pin on, with a gain of 1.
_SPLIT_RANGE = {"Y1": "Y1_IN", "Y2": "Y2_IN"}
PASSED_ON = {"PCR_SR1": _SPLIT_RANGE, "PCR_ESR1": _SPLIT_RANGE, "PCR_FIL": {"OUT": "IN"}}


@dataclass(frozen=True)
class Path:
    """An output's effect on an input that a controller holds with it."""

    output: str
    input: str
    chain: tuple[Block, ...]  # the controllers, from the output's own outwards
    weight: float  # percent of output for each unit of the first controller's output pin
    scale: float  # the product of their model gains, times this, is input units for each percent
    raises: bool


def find_paths(rig: Rig, blocks: dict[str, Any]) -> list[Path]:
    """`blocks` are the rig's blocks as built, with their settings in place."""
    paths: list[Path] = []
    for output, spec in rig.outputs.items():
        for block, weight in _controllers(rig, blocks, _terms(rig, spec["source"])):
            paths += _follow(
                rig, blocks, Path(output, "", (block,), weight, 1 / weight, weight > 0)
            )
    return paths


def own_path(rig: Rig, blocks: dict[str, Any], block: Block) -> Path | None:
    """From a controller's output pin to the input that it measures, if it measures one."""
    paths = _follow(rig, blocks, Path("", "", (block,), 1.0, 1.0, True))
    return next((path for path in paths if len(path.chain) == 1), None)


def unfollowed_wires(rig: Rig, paths: list[Path]) -> Iterator[str]:
    """A warning for each wire whose logic hides from protection how an output moves an input."""
    tables = rig.protection.values()
    stated = {n for t in tables for n in (t["heated_by"] or ()) if t["gain"]}
    stated |= {n for t in tables for n in (t["cooled_by"] or ())}
    named = stated | {n for t in tables for n in (t["heated_by"] or ())}
    followed = {path.output for path in paths}
    wires = [(f"outputs.{n}.source", spec["source"], [n]) for n, spec in rig.outputs.items()]
    for block in rig.blocks.values():
        pins = ("PV", "In", *SET_POINT_PINS, *PASSED_ON.get(block.type, {}).values())
        outputs = outputs_driven(rig, block)
        wires += [(f"blocks.{block.name}.{pin}", block.wires.get(pin), outputs) for pin in pins]
    for key, source, outputs in wires:
        if source is None or not has_logic(source):
            continue
        behind = {name for name in origins(rig, source) if not is_flag(rig, name)}
        loops = {n for n in behind & rig.blocks.keys() if rig.blocks[n].type in MODE_PINS}
        if key.endswith(SET_POINT_PINS) and not loops:
            continue
        if loops and passing_sum(rig, source) is None:
            lost = [name for name in outputs if name not in stated]
        else:
            known = named if not loops else stated
            in_a_loop = loops or behind & rig.inputs.keys()
            lost = [n for n in outputs if in_a_loop and n not in followed and n not in known]
        if lost:
            yield (
                f"{key}: protection cannot follow this wire, so it cannot tell how {lost[0]} "
                "moves an input: if it heats one, give that input's [protection] table "
                "heated_by, gain, time_constant and dead_time"
            )


def _follow(rig: Rig, blocks: dict[str, Any], start: Path) -> Iterator[Path]:
    """Complete a path at its controller's input, and at those of any masters above it."""
    pending, seen = [start], set()
    while pending:
        so_far = pending.pop()
        block = so_far.chain[-1]
        if block.name in seen:
            continue
        seen.add(block.name)
        if block.type in ("PI", "INTG"):  # In is set point less measurement, or the reverse
            wanted = list(_terms(rig, block.wires.get("In")))
            measured = [(-weight, tag) for weight, tag in wanted]
        else:
            measured = list(_terms(rig, block.wires.get("PV")))
            wanted = [term for pin in SET_POINT_PINS for term in _terms(rig, block.wires.get(pin))]
        raises = so_far.raises == _raises_pv(blocks[block.name], block.type)
        for weight, tag in measured:
            if tag in rig.inputs and not is_flag(rig, tag):
                scale = so_far.scale / weight
                yield replace(so_far, input=tag, scale=scale, raises=raises == (weight > 0))
        for master, weight in reversed(list(_controllers(rig, blocks, iter(wanted)))):
            chain, scale = (*so_far.chain, master), so_far.scale / weight
            pending.append(replace(so_far, chain=chain, scale=scale, raises=raises == (weight > 0)))


def _raises_pv(block: Any, kind: str) -> bool:
    if kind == "IPID":
        return bool((block.Kp >= 0) != block.Fwd)
    model = block_model(block, kind)
    if model is None:
        return True
    return model[0] > 0 if model[0] else not getattr(block, "ProcessGainSign", False)


def _terms(rig: Rig, source: Source | None) -> Iterator[tuple[float, str]]:
    """A wire as weighted tags, looking through the blocks that only pass a value on."""

    def expanded(source: Source, factor: float) -> list[tuple[float, str]]:
        terms = passing_sum(rig, source) or {}
        return [(factor * weight, tag) for tag, weight in reversed(terms.items()) if tag]

    pending, seen = expanded(source, 1.0) if source else [], set()
    while pending:
        weight, tag = pending.pop()
        name, _, pin = tag.partition(".")
        block = rig.blocks.get(name)
        behind = block.wires.get(PASSED_ON.get(block.type, {}).get(pin, pin)) if block else None
        if behind and tag not in seen:
            seen.add(tag)
            pending += expanded(behind, weight)
        elif weight:
            yield weight, tag


def _controllers(
    rig: Rig, blocks: dict[str, Any], terms: Iterator[tuple[float, str]]
) -> Iterator[tuple[Block, float]]:
    """The controllers among the terms, each with the weight of its output pin."""
    for weight, tag in terms:
        name, _, pin = tag.partition(".")
        block = rig.blocks.get(name)
        if block is None or block.type not in MODE_PINS:
            continue
        if pin == output_pin(block.type):
            yield block, weight
        elif block.type == "IMC" and pin == "CV":
            yield block, weight * 100 / (blocks[name].CVEUMax - blocks[name].CVEUMin or 100)
