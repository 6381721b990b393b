"""A rig's controllers as an operator sees them: PV, set point, output and mode."""

from collections.abc import Iterable
from typing import Any

from loopblocks_tools.rig.catalog import is_output, pin_types
from loopblocks_tools.rig.model import Block, Rig, Source, Wiring
from loopblocks_tools.rig.wires import source_tags

# For each kind of controller: its mode pin, that pin's value in Manual, the pin that holds its
# manual output, and the pin that shows what is applied now.
_PCR = ("MAN", True, "YMAN", "RCPY")
_INITIALIZE = ("Initialize", True, "InitialValue", "Out")
MODE_PINS = {
    "IMC": ("OperManualReq", True, "CVOper", "CVEU"),
    "IPID": ("Auto", False, "XO", "Xout"),
    "PI": _INITIALIZE,
    "INTG": _INITIALIZE,
    **dict.fromkeys(("PCR_SF1", "PCR_EF1", "PCR_IF1", "PCR_EIF1", "PCR_RD1", "PCR_DC3"), _PCR),
}
_OUTPUT_PINS = {"IMC": "CVEU", "IPID": "Xout", "PI": "Out", "INTG": "Out"}
_LIMIT_PINS = {
    "IMC": ("CVLLimit", "CVHLimit"),
    "IPID": ("Xmin", "Xmax"),
    "PI": ("LowLimit", "HighLimit"),
    "INTG": ("LowLimit", "HighLimit"),
}


def output_pin(block_type: str) -> str:
    return _OUTPUT_PINS.get(block_type, "Y")


def limit_pins(block_type: str) -> tuple[str, str]:
    """The pins of a controller's lowest and highest output."""
    return _LIMIT_PINS.get(block_type, ("LIM.YMIN", "LIM.YMAX"))


def wiring(rig: Rig) -> Wiring:
    """Worked out once for each rig, in one pass from its last block to its first."""
    if rig.wiring:
        return rig.wiring
    order = {name: index for index, name in enumerate(rig.blocks)}
    read: set[str] = set()
    # For each block, the outputs that it reaches, each with the place of the block that feeds it.
    reached: dict[str, dict[str, int]] = {name: {} for name in rig.blocks}
    for output, spec in rig.outputs.items():
        for name in _blocks_read(rig, [spec["source"]] if spec["source"] else []):
            read.add(name)
            reached[name][output] = order[name]
    for block in reversed(rig.blocks.values()):
        read |= _blocks_read(rig, block.wires.values())
        for name in _blocks_read(rig, [*block.wires.values(), *block.shared.values()]):
            if order[name] < order[block.name]:
                for output, place in reached[block.name].items():
                    reached[name][output] = min(place, reached[name].get(output, place))
    driven = {
        name: sorted((each for each in rig.outputs if each in places), key=places.__getitem__)
        for name, places in reached.items()
    }
    rig.wiring = Wiring(read, driven)
    return rig.wiring


def _blocks_read(rig: Rig, sources: Iterable[Source]) -> set[str]:
    paths = (tag.partition(".") for source in sources for tag in source_tags(source))
    return {n for n, _, pin in paths if n in rig.blocks and is_output(rig.blocks[n].type, pin)}


def outputs_driven(rig: Rig, block: Block) -> list[str]:
    """The outputs that `block` reaches through wires, nearest first. Feedback does not count."""
    return list(wiring(rig).driven[block.name])


def is_read(rig: Rig, block: Block) -> bool:
    return block.name in wiring(rig).read


def is_controller(rig: Rig, block: Block) -> bool:
    """A PI or INTG that feeds nothing is a calculation, such as a total, and always runs."""
    return block.type in MODE_PINS and (block.type not in ("PI", "INTG") or is_read(rig, block))


def is_switched(block: Block) -> bool:
    """Whether a controller follows the tag `auto`."""
    return MODE_PINS[block.type][0] not in block.wires


def controllers(rig: Rig) -> list[Block]:
    return [block for block in rig.blocks.values() if is_controller(rig, block)]


def describe_loop(rig: Rig, block: Block) -> dict[str, Any]:
    """The faceplate's tags. `sp_set` and `manual` are None where a wire leaves nothing to set."""
    name = block.name
    pv: str | None
    sp: str | None
    if "PV" in pin_types(block.type):
        wired = block.wires.get("PV")
        pv, sp = wired if isinstance(wired, str) else f"{name}.PV", f"{name}.SP"
        sp_set = _settable(rig, f"{name}.SPOper" if block.type == "IMC" else sp)
    else:
        terms = source_tags(block.wires["In"]) if "In" in block.wires else []
        pv = next((tag for tag in terms if tag in rig.inputs), f"{name}.In")
        sp = next((tag for tag in terms if tag != pv), None)
        sp_set = _settable(rig, sp) if sp else None
    return {
        "block": name,
        "type": block.type,
        "pv": pv,
        "sp": sp,
        "sp_set": sp_set,
        "cv": f"{name}.{output_pin(block.type)}",
        "manual": _settable(rig, f"{name}.{MODE_PINS[block.type][2]}"),
        "outputs": outputs_driven(rig, block),
    }


def _settable(rig: Rig, tag: str) -> str | None:
    """Follow plain wires back to the tag that an operator can set."""
    known, passed = wiring(rig).settable, []
    while tag not in known:
        name, _, pin = tag.partition(".")
        block = rig.blocks.get(name)
        is_input = block and not is_output(block.type, pin)
        free = tag in rig.values or (block and is_input and not block.is_wired(pin))
        known[tag] = tag if free else None
        passed.append(tag)
        if block and isinstance(source := block.wires.get(pin), str):
            tag = source
    known.update(dict.fromkeys(passed, known[tag]))
    return known[tag]
