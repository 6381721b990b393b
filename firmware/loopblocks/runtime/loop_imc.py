"""A loop whose controller is IMC, which takes requests, has more modes, and can tune itself."""

from loopblocks.blocks.numeric import clamp
from loopblocks.runtime.loop import AUTO, MANUAL, OFF, TUNING, Loop

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Each takes the block away from its manual output.
REQUESTS = (
    "OperAutoReq",
    "OperCasRatReq",
    "ProgAutoReq",
    "ProgCasRatReq",
    "ProgOverrideReq",
    "ProgHandReq",
    "AtuneStart",
)


class ImcLoop(Loop):
    def is_auto(self) -> bool:
        block = self.block
        leaving = block.OperManualReq and not block.ProgOper
        return bool((block.Auto or block.CasRat) and not leaving)

    def is_manual(self) -> bool:
        block = self.block
        return bool(block.Manual and not (block.AtuneOn and not block.AtuneAbort))

    def is_overruled(self) -> bool:
        return any(getattr(*source) for source in self._wired)

    @property
    def mode(self) -> str:
        if self.tuning or (self.block.AtuneOn and not self.block.AtuneAbort):
            return TUNING
        return OFF if self.off else AUTO if self.is_auto() else MANUAL

    def has_model(self) -> bool:
        return bool(self.block.ModelGain) or self.name + ".ModelGain" in self.tags.locked

    def to_pin(self, level: float) -> float:
        low, high = self.block.CVEUMin, self.block.CVEUMax
        return clamp(100.0 * (level - low) / ((high - low) or 100.0), 0.0, 100.0)

    def asked(self, pin: str, value: "Any") -> str:
        if pin in ("CVOper", "CVProg"):
            return MANUAL
        return AUTO if value and pin in REQUESTS else ""

    def select(self, auto: bool) -> None:
        block = self.block
        block.OperManualReq = not auto
        block.OperCasRatReq = auto and block.AllowCasRat
        block.OperAutoReq = auto and not block.AllowCasRat

    def insist(self, auto: bool) -> None:
        block = self.block
        for pin in REQUESTS:
            setattr(block, pin, False)
        block.OperManualReq = block.ProgManualReq = False
        block.enter(auto)

    def end_test(self) -> None:
        if self.tuning:
            self.tuning.close()
        self.block.AtuneAbort = self.block.AtuneOn

    def lose_target(self) -> None:
        if self.tuning:
            self.tuning.go_back(False)
        elif not self.block.has_target():
            return  # a step test that was started at the pin has no use for a set point
        self.end_test()

    def begin(self) -> None:
        """The first step takes CV from CVInitValue, and would wipe out a manual output."""
        block = self.block
        if block.CVOper or self._ceilings:
            block.CVInitValue = block.CVEUMin + block.CVOper * (block.CVEUMax - block.CVEUMin) / 100

    def put(self, level: float) -> None:
        super().put(level)
        if self.block.ProgOper:
            self.block.CVProg = self.to_pin(level)
            self.block.announce()

    def _stand_by(self) -> None:
        block = self.block
        self.insist(False)
        # CV too, or a rate limit or a wind-up input would keep it up.
        block.CV = block.CVOper = block.CVProg = self.to_pin(self.spec["rest"])

    def _step_block(self, dt: "tuple[float, ...]") -> None:
        block = self.block
        leaving = block.OperManualReq and not (block.Manual or block.ProgOper)
        if leaving and block.CVOper == block.CV:
            self.hold(False)  # asked for at the pin, where the block would keep what it wanted
        if self.tuning:
            self.tuning.step(dt[0])
        else:
            block.step(dt[0])
