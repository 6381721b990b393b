"""Trips and alarms for an operator at the page: what each means, and what to do about it."""

import re
from collections.abc import Callable

_STUCK = "Cut the power: a relay may be stuck on."
# For each kind: what it means, and what to do.
_KINDS = {
    "over-temperature": ("Too hot", "It is cooling now. Find out why it got so hot."),
    "over-maximum": ("Too high", "It is falling now. Find out why it rose."),
    "under-temperature": ("Too cold", "It is warming now. Find out why it got so cold."),
    "under-minimum": ("Too low", "It is rising now. Find out why it fell."),
    "sensor-fault": ("The sensor has failed", "Check its wires."),
    "sensor-glitching": ("The sensor keeps dropping out", "Look for a loose wire."),
    "sensor-frozen": ("The reading is stuck", "Check the sensor."),
    "no-response": ("The power is not showing", "Check the output, and where the sensor sits."),
    "rising-while-off": ("It heats by itself", _STUCK),
    "output-limited": ("The heat is held back", "Check that the sensor is in place."),
    "set-point": ("The set point is out of bounds", "Change it."),
    "fan-stalled": ("A fan has stalled", "Look for what blocks it, and check its wires."),
    "switch": ("A switch has tripped", "Release it."),
    "held-off": ("A switch holds an output off", "The power can come back when it closes."),
    "opposed": ("Both sides of the bridge are asked for", "Check the rig's wires."),
    "block-fault": ("A controller has a bad input or setting", "Check its Tuning values."),
    "watchdog": ("The board restarted itself", "Check its power supply."),
}
# The way that a reading must go, to come back within its limit.
_WAY_BACK = {"over-temperature": -1, "over-maximum": -1, "under-temperature": 1, "under-minimum": 1}
_BLOCK_FAULTS = {
    r"SP(Prog|Oper|Cascade)Inv": "a set point beyond its Lowest or Highest set point",
    r"PVFaulted": "a bad reading",
    r"CVFaulted": "a fault of its output",
    r"SPLimitsInv": "set point limits that are not valid",
    r"CVLimitsInv": "output limits that are not valid",
    r"ModelGainInv": "a Gain that is not valid",
    r"ModelTCInv": "a Time constant that is not valid",
    r"ModelDTInv": "a Dead time that is not valid",
    r"\w+ = (0x\w+)": r"the error code \1",
}


def summary(reason: str) -> str:
    """Without the board's own advice, which is for the rig's author. Other texts are unchanged."""
    kind, _, detail = reason.partition(": ")
    if kind not in _KINDS:
        return reason
    fact, _, rest = detail.partition(": ")
    is_diagnosis = kind in ("sensor-fault", "fan-stalled") and not rest.startswith("check")
    detail = re.sub(r"(?<=\d) ([CF])\b", r" °\1", detail if is_diagnosis else fact)
    if kind == "block-fault":
        for pattern, words in _BLOCK_FAULTS.items():
            detail = re.sub(pattern, words, detail)
    return f"{_KINDS[kind][0]}: {detail}"


def explained(reason: str, direction: Callable[[str], int]) -> str:
    """With what to do. `direction` tells whether an input is rising (1) or falling (-1) now."""
    kind, _, detail = reason.partition(": ")
    advice = _KINDS[kind][1] if kind in _KINDS else ""
    if kind in _WAY_BACK and direction(detail.partition(" ")[0]) != _WAY_BACK[kind]:
        advice = f"It is not coming back. {_STUCK}"
    return f"{summary(reason)}. {advice}".strip()
