"""Which outputs heat or cool, and so have no power while the rig is Off."""

import re

from loopblocks_tools.rig.influence import Path
from loopblocks_tools.rig.model import Rig
from loopblocks_tools.rig.protection import heaters_of, is_named_fan, is_named_heater
from loopblocks_tools.rig.temperature import SCALES, plain_unit

_COOLER_WORDS = re.compile("cool|chill|compressor|fridge|freez|peltier", re.IGNORECASE)


def find_heaters(rig: Rig, paths: list[Path]) -> set[str]:
    watched = {output for name in rig.inputs for output in heaters_of(rig, name, paths)}
    hinted = {name for name in rig.outputs if is_named_heater(rig, name)} | _simulated(rig, 1)
    return watched | {path.output for path in paths if path.raises} | _likely(rig, hinted)


def find_coolers(rig: Rig) -> set[str]:
    """A fan is none: Off leaves it to carry the heat away."""
    stated = {name for table in rig.protection.values() for name in table["cooled_by"] or ()}
    named = {n for n, spec in rig.outputs.items() if _COOLER_WORDS.search(f"{n} {spec['pin']}")}
    return _likely(rig, stated | named | _simulated(rig, -1))


def _likely(rig: Rig, names: set[str]) -> set[str]:
    """One that is set by hand and starts closed is a series switch, whatever it is called."""
    return {n for n in names if rig.outputs[n]["start"] != 100 and not is_named_fan(n)}


def _simulated(rig: Rig, sign: int) -> set[str]:
    """Those that move a temperature that way in the rig's [plant], if it has one."""
    return {
        output
        for name, plant in rig.plant.items()
        if name in rig.inputs and plain_unit(rig.inputs[name]["unit"]) in SCALES
        for output, gain in plant["gain"].items()
        if output in rig.outputs and sign * gain > 0
    }
