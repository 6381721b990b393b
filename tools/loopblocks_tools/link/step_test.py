"""IMC's tests, run on a board: a heat-up to a target, or a step."""

import contextlib
from collections.abc import Callable, Mapping
from typing import Any

from loopblocks.blocks.logix.imc_pins import ATUNE_STATUS_BITS
from loopblocks_tools.errors import LoopblocksError, suggest
from loopblocks_tools.link.client import Client
from loopblocks_tools.link.errors import LinkError, Refused

_WATCHED = ("PV", "CV", "mode", "AtunePhase", "AtuneProgress")
_SAMPLE_S = 0.25
PHASES = {
    1: "measuring the noise",
    2: "waiting for PV to move",
    3: "fitting the model",
    4: "landing",
}
_REASONS = {
    "AtuneNoResponse": (
        "PV did not answer the output. Check the heater and the sensor; if the process is just "
        "slow to stir, raise --wait"
    ),
    "AtunePVOutOfLimit": (
        "PV would have passed its limit. Keep the target clear of the rig's maximum and minimum, "
        "or use a smaller --step or a larger --pv-limit"
    ),
    "AtuneTooNear": "PV is too near the target to learn from. Choose one further off, or wait",
    "AtuneOutOfReach": "PV levelled off short of the target. Choose a nearer one",
    "AtuneIntegrating": "an integrating process cannot be tuned on the way to a target. Use --step",
    "AtuneModeInv": "the block was not in Manual",
    "AtuneCVWindupFault": "a wind-up input was set",
    "AtuneStepSize0": (
        "the output has no room to move that way. Wait until it has left its limit, give --step "
        "the other sign, or choose a target on the other side of PV"
    ),
    "AtuneCVLimitsFault": "the output's limits are invalid",
    "AtuneCVInitFault": "CVInitReq was set",
    "AtuneEUSpanChanged": "the span of PV or of the output changed",
    "AtuneCVChanged": "the manual output changed, or a limit held the step back",
    "AtuneTimeout": "the time ran out. Raise --time-limit, and check the block's ProcessType",
    "AtunePVNotSettled": "PV was drifting before the step. Wait until it is steady, and try again",
    "AtuneWrongDirection": "PV moved the wrong way. Check the wiring and ProcessGainSign",
    "AtunePoorFit": "the response does not fit the model: it rang, jumped or was disturbed",
    "AtuneTooNoisy": "the response is too small for its noise. Use a larger --step",
    "AtuneIOFault": "PV or the output had a fault",
    "AtuneTimingFault": "the block's time base was invalid or changed",
}


def find_block(client: Client, name: str | None) -> str:
    types = {block: kind for block, kind, _ in client.description["blocks"]}
    tunable = [block for block, kind in types.items() if kind == "IMC"]
    if name in tunable or (name is None and len(tunable) == 1):
        return name or tunable[0]
    if name in types or not tunable:
        what = f"{name} is a {types[name]}" if name in types else f"{client.rig} has no IMC block"
        raise LoopblocksError(
            f"{what}, and only IMC has a step test: record a step with `loopblocks monitor --csv`, "
            "and give it to `loopblocks tune`"
        )
    if name is None:
        raise LoopblocksError(f"name the block to tune: {', '.join(tunable)}")
    raise LoopblocksError(f"no block named '{name}': {suggest(name, tunable)}")


class StepTest:
    def __init__(self, client: Client, block: str) -> None:
        self.block = block
        self._client = client

    def read(self, *pins: str) -> dict[str, Any]:
        values = self._client.get([f"{self.block}.{pin}" for pin in pins])
        return dict(zip(pins, values.values(), strict=True))

    def write(self, pins: Mapping[str, float | bool]) -> None:
        self._client.set({f"{self.block}.{pin}": value for pin, value in pins.items()})

    def knows_two_lags(self) -> bool:
        """False for firmware that has only the plain step test."""
        try:
            self.read("AtuneTwoLags")
        except Refused:
            return False
        return True

    def pv_unit(self) -> str:
        """Empty unless PV is an input that has one."""
        loops = self._client.description["loops"]
        pv = next((loop["pv"] for loop in loops if loop["block"] == self.block), None)
        return str(self._client.description["inputs"].get(pv, ""))

    def start_to(self, target: float, settings: Mapping[str, float]) -> None:
        """Tune on the way to `target`, with all the output unless `settings` has a CVStepSize."""
        before = self.read("CVStepSize")
        self.write({**settings, "tune_to": target})
        if "CVStepSize" in settings:  # or a later step test would take it for its step
            self.write(before)

    def start_step(self, settings: Mapping[str, float]) -> None:
        """It fits two lags, unless `settings` has AtuneTwoLags false."""
        step = settings.get("CVStepSize", self.read("CVStepSize")["CVStepSize"])
        self.write({**settings, "tune_by": step})

    def follow(self, show: Callable[[dict[str, Any]], None]) -> None:
        """Show the test's progress until it ends. Raises the reason if it has no result."""
        tags = {f"{self.block}.{pin}": pin for pin in _WATCHED} | {"trip": "trip", "time": "time"}
        every = max(1, round(_SAMPLE_S / self._client.period))
        try:
            for sample in self._client.samples(list(tags)[:-1], every=every):
                state = {tags[tag]: value for tag, value in sample.items()}
                if state["trip"]:
                    raise LoopblocksError(
                        f"the rig tripped during the test ({state['trip']}); the model is unchanged"
                    )
                if state["mode"] != "tuning":
                    break
                show(state)
        except LinkError as error:
            raise LinkError(
                f"{error}. Unless it has restarted, the board carries the test through by itself"
            ) from None
        end = self.read("AtuneDone", "AtuneStatus")
        if end["AtuneStatus"] or not end["AtuneDone"]:
            raise LoopblocksError(
                f"no result: {refusal_reason(end['AtuneStatus'])}. "
                f"{self.standing()}, and the model is unchanged"
            )

    def standing(self) -> str:
        """What the loop is doing, as the start of a sentence."""
        mode, output, set_point = self.read("mode", "output", "SP").values()
        words = {"off": "Off", "auto": f"in Auto at {set_point:g}"}
        return f"{self.block} is {words.get(mode, f'in Manual at {output:.3g} %')}"

    def abort(self) -> bool:
        """True once the board has confirmed that no test runs."""
        with contextlib.suppress(LoopblocksError):
            self.write({"AtuneAbort": True, "AtuneStart": False})
            return not self.read("AtuneOn")["AtuneOn"]
        return False


def refusal_reason(status: int) -> str:
    flagged = [name for bit, name in enumerate(ATUNE_STATUS_BITS) if bit and status >> bit & 1]
    for name, words in _REASONS.items():
        if name in flagged:
            return f"{words} ({name})"
    return ", ".join(flagged) or "the test was aborted on the board"
