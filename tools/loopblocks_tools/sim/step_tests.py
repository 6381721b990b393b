"""How each of IMC's step tests in a simulation ended."""

from typing import Any

from loopblocks_tools.link.step_test import refusal_reason
from loopblocks_tools.rig import Rig
from loopblocks_tools.rig.gains import gain_unit, pv_unit

# The reasons advise options of `autotune`. In a simulation these pins do their jobs.
_PINS = {
    "--step": "CVStepSize",
    "--pv-limit": "PVTuneLimit",
    "--time-limit": "AtuneTimeLimit",
    "--wait": "AtuneStirTime",
}


class StepTestLog:
    def __init__(self, rig: Rig, blocks: dict[str, Any]) -> None:
        self._rig = rig
        self._blocks = {name: blocks[name] for name in blocks if rig.blocks[name].type == "IMC"}
        self._states = {name: _state(block) for name, block in self._blocks.items()}
        self._ended: list[str] = []
        self._aiming: set[str] = set()  # the blocks whose test had a target, a scan ago

    def watch(self, time: float, tripped: bool) -> None:
        """Call after each scan."""
        for name, block in self._blocks.items():
            state = _state(block)
            if state != self._states[name] and not block.AtuneOn:
                outcome = _outcome(name, block, pv_unit(self._rig, self._rig.blocks[name]), tripped)
                test = "tuning" if block.AtuneToSP or name in self._aiming else "step test"
                self._ended.append(f"{name}'s {test} ended at {time:g} s {outcome}")
            self._states[name] = state
        self._aiming = {name for name, block in self._blocks.items() if block.has_target()}

    def lines(self) -> list[str]:
        running = [name for name, block in self._blocks.items() if block.AtuneOn]
        return self._ended + [f"{name}'s step test had not ended" for name in running]


def _state(block: Any) -> tuple[bool, bool, int]:
    return block.AtuneOn, block.AtuneDone, block.AtuneStatus


def _outcome(name: str, block: Any, unit: str, tripped: bool) -> str:
    if block.AtuneDone and not block.AtuneStatus:
        second = f" and {block.TC2Tuned:.3g} s" if block.TC2Tuned else ""
        return (
            f"{'in Auto, ' * block.Auto}with a model: "
            f"gain {block.GainTuned:.3g} {gain_unit(unit, vars(block))}, "
            f"time constant {block.TCTuned:.5g} s{second}, dead time {block.DTTuned:.3g} s"
        )
    if tripped:
        return "with no result: the rig tripped"
    # Bit 0 only sums up the others.
    reason = refusal_reason(block.AtuneStatus) if block.AtuneStatus > 1 else "it was aborted"
    for option, pin in _PINS.items():
        reason = reason.replace(option, f"{name}.{pin}")
    return f"with no result: {reason}"
