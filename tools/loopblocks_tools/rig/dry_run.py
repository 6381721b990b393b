"""Build a compiled rig on the host, and report what the firmware would object to."""

from collections.abc import Iterable, Iterator
from typing import Any

from loopblocks.runtime.diagram import Diagram
from loopblocks.runtime.pacer import Pacer
from loopblocks.runtime.tags import Refusal, TagError
from loopblocks_tools.errors import suggest
from loopblocks_tools.rig.catalog import pin_types, tag_types
from loopblocks_tools.rig.fields import RigError
from loopblocks_tools.rig.gains import span_warnings
from loopblocks_tools.rig.io_types import inputs_of_type, stage_tags
from loopblocks_tools.rig.load_path import load_path_warnings
from loopblocks_tools.rig.loops import is_read, limit_pins
from loopblocks_tools.rig.mixed_scales import scale_warnings
from loopblocks_tools.rig.model import Block, Event, Rig
from loopblocks_tools.rig.plant import plant_tags
from loopblocks_tools.rig.predictive import predictive_warnings

# Pins whose default is never what a loop needs.
_NEEDED = ("ModelGain", "Kp", "IGain", "IMP.KM", "LIM.YMIN", "LIM.YMAX")
# Their limits are open by default, and only those stop the integral while the output is saturated.
_WIND_UP = ("PI", "IPID")


def dry_run(rig: Rig, config: dict[str, Any]) -> list[str]:
    """Raises RigError for a mistake. Returns warnings: what is legal but seldom meant."""
    diagram = Diagram(config)
    tags = diagram.tags
    for block in config["blocks"]:
        for tag in block["settings"]:
            if problem := tags.problem(tag):
                raise RigError(f"blocks.{tag}", problem)
    known = [tag for tag, kind in tag_types(rig).items() if kind in (bool, int, float)]
    known += [f"scan.{name}" for name in Pacer.TAGS]
    known += [*stage_tags(rig.outputs), *config["aliases"], *config["values"]]
    known += [tag for station in config["operation"]["stations"] for tag in station["tags"]]
    for tag in rig.record:
        if tag not in known:
            raise RigError("record", f"no tag named '{tag}': {suggest(tag, known)}")
    if refusal := events_problem(rig, config, rig.scenario.events):
        raise RigError("scenario.set", refusal)
    warnings = [warning for block in rig.blocks.values() for warning in _warnings(block)]
    for name, pins in diagram.blocks.items():
        warnings += predictive_warnings(rig.blocks[name], pins)
    warnings += [*span_warnings(rig, diagram.blocks), *scale_warnings(rig)]
    warnings += load_path_warnings(rig, diagram.blocks)
    return warnings + [warning for loop in config["loops"] for warning in _loop_warnings(rig, loop)]


def _loop_warnings(rig: Rig, loop: dict[str, Any]) -> Iterator[str]:
    block = rig.blocks[loop["block"]]
    if rig.outputs and not is_read(rig, block):
        yield f"blocks.{block.name} drives no output: no source leads back to {loop['cv']}"
    for pin in limit_pins(block.type) if block.type in _WIND_UP and loop["outputs"] else ():
        if pin not in block.settings and not block.is_wired(pin):
            yield (
                f"blocks.{block.name}.{pin} is not set, so the block winds up beyond the output's "
                "0 to 100 %, and holds it there long after the set point is passed"
            )


def _warnings(block: Block) -> Iterator[str]:
    pins = pin_types(block.type)
    for pin in "PV", "In", "IN":
        if pin in pins and pin not in block.wires:
            yield f"blocks.{block.name}.{pin} is not wired, so the block measures nothing"
    for pin in _NEEDED:
        if pin in pins and pin not in block.settings and not block.is_wired(pin):
            if pin == "ModelGain":
                yield f"blocks.{block.name} has no model: Auto is refused until it is tuned"
            elif block.type != "PCR_RSP":  # which reads only the dead time of its model
                yield f"blocks.{block.name}.{pin} is not set, and its default suits no process"


def events_problem(rig: Rig, config: dict[str, Any], events: Iterable[Event]) -> str | None:
    """Play the events on a scratch diagram, in time order, and say why one is refused."""
    tags = Diagram(config).tags
    known = [*tag_types(rig), *plant_tags(rig.plant), *tags.named, *config["locked"]]
    for event in sorted(events, key=lambda event: event.time):
        if event.tag not in known:
            return f"no tag named '{event.tag}' to set: {suggest(event.tag, known)}"
        if event.tag in plant_tags(rig.plant):
            if isinstance(event.value, bool):
                return f"{event.tag} must be a number"
            continue
        if event.tag in inputs_of_type(rig.inputs, "switch"):
            if event.value not in (0, 1):
                return f"{event.tag} must be true or false"
            continue
        try:
            tags.set({event.tag: event.value})
        except Refusal:
            pass  # that depends on how the run goes
        except TagError as error:
            return str(error)
    return None
