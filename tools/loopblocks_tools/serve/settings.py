"""The tuning values that the page offers for each kind of block, in plain words."""

from collections.abc import Collection, Mapping
from typing import Any

from loopblocks_tools.link.loops import Loop
from loopblocks_tools.rig.catalog import pin_types
from loopblocks_tools.rig.gains import UNIT_PINS, gain_unit
from loopblocks_tools.serve.scale import Scale

# A block gets those that it has. Any other pin is within reach of `loopblocks set`.
LABELS = {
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
    """Each tag with its label. What is wired, or in a structure that is, cannot be set."""
    pins = {} if kind == "PCR_RSP" else pin_types(kind)  # its model is its follower's
    return {
        f"{block}.{pin}": label
        for pin, label in LABELS.items()
        if pins.get(pin) is float
        and f"{block}.{pin}" not in wired
        and f"{block}.{pin.partition('.')[0]}" not in wired
    }


def unit_text(unit: str) -> str:
    return f"°{unit}" if unit in ("C", "F") else unit


def labels_in_loop(loop: Loop, values: Mapping[str, Any]) -> dict[str, str]:
    """The gain's and the limits', with this loop's units. `values` has its model's pins."""
    unit, output = unit_text(loop.unit), unit_text(loop.output_unit)
    lowest, highest = Scale(loop, values).limits
    labels = {lowest: f"Lowest output, {output}", highest: f"Highest output, {output}"}
    labels[f"{loop.block}.SPLLimit"] = f"Lowest set point, {unit}"
    labels[f"{loop.block}.SPHLimit"] = f"Highest set point, {unit}"
    pins: dict[str, Any] = {pin: values.get(f"{loop.block}.{pin}") for pin in UNIT_PINS}
    if None not in pins.values():
        reading = gain_unit(unit or "PV", pins).rpartition(" per ")[0]
        per_unit = pins["GainEUSpan"] or pins["CVEUMax"] - pins["CVEUMin"] == 100
        per = _output_step(loop) if per_unit else "% of the output's span"
        labels[f"{loop.block}.ModelGain"] = f"Gain, {reading} per {per}"
    each_second = "/s" if loop.type in ("PCR_IF1", "PCR_EIF1") else ""
    labels[f"{loop.block}.IMP.KM"] = f"Gain, {unit or 'PV'}{each_second} per {_output_step(loop)}"
    return {tag: label.removesuffix(", ") for tag, label in labels.items()}


def _output_step(loop: Loop) -> str:
    """What one unit of the block's own output is on the card."""
    heating, cooling = (slope for _, slope in loop.scale)
    if heating == cooling == 1:
        return unit_text(loop.output_unit) or "unit of output"
    return "% of heating" if heating == 1 else "% of cooling" if cooling == 1 else "unit of output"
