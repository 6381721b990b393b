"""How an IMC's tuning stands, from its pins: the same whoever began it."""

import math
from collections.abc import Mapping
from typing import Any

from loopblocks.blocks.logix.imc_pins import ATUNE_STATUS_BITS

# What a test finds, and the pin that takes it.
_FOUND = {
    "GainTuned": "ModelGain",
    "TCTuned": "ModelTC",
    "TC2Tuned": "ModelTC2",
    "DTTuned": "ModelDT",
    "LoadTCTuned": "LoadTC",
}
_STATE = ("AtuneOn", "AtunePhase", "AtuneProgress", "AtuneDone", "AtuneAborted", "AtuneStatus")
_PHASES = {
    1: "measuring the noise",
    2: "waiting for the reading to move",
    3: "fitting the model",
    4: "landing on the target",
}
# The page has a Target and the output's limits, and none of `autotune`'s options.
_FAILURES = {
    "AtuneNoResponse": "the reading did not answer the output. Check the output and the sensor",
    "AtunePVOutOfLimit": "the reading would have passed its limit. Choose a Target further from it",
    "AtuneTooNear": "the reading is too near the Target to learn from. Choose one further off",
    "AtuneOutOfReach": "the reading levelled off short of the Target. Choose a nearer one",
    "AtuneIntegrating": "an integrating process cannot be tuned on the way to a target",
    "AtuneModeInv": "the loop's mode was changed",
    "AtuneCVWindupFault": "the inner loop is at one of its limits",
    "AtuneStepSize0": (
        "the output can go no further towards the Target. Press Off, wait until the reading is "
        "steady, and press Tune again"
    ),
    "AtuneCVLimitsFault": "Lowest output and Highest output are not valid",
    "AtuneCVInitFault": "the inner loop does not follow this one",
    "AtuneEUSpanChanged": "the range of the reading or of the output was changed",
    "AtuneCVChanged": "it was ended by a change of mode, of the output or of its limits",
    "AtuneTimeout": "the time ran out",
    "AtunePVNotSettled": "the reading was drifting. Wait until it is steady, and press Tune again",
    "AtuneWrongDirection": "the reading moved the wrong way. Check the wires, and the sign of Gain",
    "AtunePoorFit": "the response does not fit the model: it rang, jumped or was disturbed",
    "AtuneTooNoisy": "the response is too small for its noise. Choose a Target further off",
    "AtuneIOFault": "the sensor or the output had a fault",
    "AtuneTimingFault": "the controller's period was not valid, or changed",
}


def tuning_tags(block: str) -> list[str]:
    return [f"{block}.{pin}" for pin in (*_STATE, *_FOUND, *_FOUND.values())]


def failure_of(status: int) -> str:
    flagged = [name for bit, name in enumerate(ATUNE_STATUS_BITS) if status >> bit & 1]
    return next((words for name, words in _FAILURES.items() if name in flagged), "it was aborted")


def tuning_of(block: str, values: Mapping[str, Any], labels: Mapping[str, str]) -> dict[str, Any]:
    """`values` has the block's `tuning_tags`, and `labels` its tuning values in words."""
    on, phase, progress, done, aborted, status = (values[f"{block}.{pin}"] for pin in _STATE)
    found = {f"{block}.{pin}": values[f"{block}.{tuned}"] for tuned, pin in _FOUND.items()}
    return {
        "on": on,
        "phase": _PHASES.get(phase, "starting"),
        "progress": progress,
        "failure": failure_of(status) if (aborted or status) and not (on or done) else "",
        "result": [(labels[tag], v) for tag, v in found.items() if done and tag in labels],
        "in_use": all(math.isclose(values[tag], v, rel_tol=1e-5) for tag, v in found.items()),
    }
