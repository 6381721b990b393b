"""The tuning values that the page offers for each kind of block, in plain words."""

from collections.abc import Collection

from loopblocks_tools.link.client import Client
from loopblocks_tools.link.loops import Loop
from loopblocks_tools.rig.catalog import pin_types
from loopblocks_tools.rig.gains import UNIT_PINS, gain_unit

# A block gets those that it has. Any other pin is within reach of `loopblocks set`.
_MEANINGS = {
    "ModelGain": "Gain",
    "ModelTC": "Time constant, s",
    "ModelTC2": "Second lag, s",
    "ModelDT": "Dead time, s",
    "RespTC": "Set-point response, s",
    "LoadTC": "Load response, s",
    "LoadDamping": "Load damping",
    "LoadFilter": "Load filter",
    "SPLLimit": "Lowest set point",
    "SPHLimit": "Highest set point",
    "CVLLimit": "Lowest output, %",
    "CVHLimit": "Highest output, %",
    "Kp": "Proportional gain",
    "Wld": "Integral corner, rad/s",
    "IGain": "Integral gain, per s",
    "Ti": "Integral time, s",
    "Td": "Derivative time, s",
    "LowLimit": "Lowest output",
    "HighLimit": "Highest output",
    "Xmin": "Lowest output",
    "Xmax": "Highest output",
    "IMP.KM": "Gain",
    "IMP.TM": "Time constant, s",
    "IMP.DM": "Dead time, s",
    "TUNE.TRBF": "Time to 95 % of a step, s",
    "TUNE_RD1.TRBF": "Time to 95 % of a step, s",
    "LIM.YMIN": "Lowest output",
    "LIM.YMAX": "Highest output",
    "TS1": "Filter time, s",
}


def settings_of(block: str, kind: str, wired: Collection[str]) -> dict[str, str]:
    """Each tag with its meaning. What is wired, or in a structure that is, cannot be set."""
    pins = {} if kind == "PCR_RSP" else pin_types(kind)  # its model is its follower's
    return {
        f"{block}.{pin}": meaning
        for pin, meaning in _MEANINGS.items()
        if pins.get(pin) is float
        and f"{block}.{pin}" not in wired
        and f"{block}.{pin.partition('.')[0]}" not in wired
    }


def gain_meaning(client: Client, loop: Loop, offered: Collection[str]) -> dict[str, str]:
    """A model's gain, with the unit that it has in this loop."""
    unit = f"°{loop.unit}" if loop.unit in ("C", "F") else loop.unit or "PV"
    if (tag := f"{loop.block}.ModelGain") in offered:
        pins = {pin: client.get(f"{loop.block}.{pin}") for pin in UNIT_PINS}
        return {tag: f"Gain, {gain_unit(unit, pins)}"}
    if (tag := f"{loop.block}.IMP.KM") in offered:
        each_second = "/s" if loop.type in ("PCR_IF1", "PCR_EIF1") else ""
        return {tag: f"Gain, {unit}{each_second} per unit of output"}
    return {}
