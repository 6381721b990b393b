"""A tuning that `tune_to` or `tune_by` asks for: from any mode, and back to it without a result.

A board loads this with IMC's test.
"""

from loopblocks.blocks.logix.autotune_test import BASELINE
from loopblocks.blocks.numeric import clamp, finite
from loopblocks.runtime.loop import AUTO, OFF, TUNING
from loopblocks.runtime.tags import Refusal, TagError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from loopblocks.runtime.loop import Loop
    from loopblocks.runtime.station import Station
    from loopblocks.runtime.tags import Change

_USUAL_MINUTES, _AMPLE_MINUTES = 60.0, 24 * 60.0  # the block's own time limit, and a kiln's


class Tuning:
    @staticmethod
    def check(loop: "Loop", attribute: str, value: float) -> None:
        block, name = loop.block, loop.name
        if attribute == "tune_to" and not block.SPLLimit <= value <= block.SPHLimit:
            raise TagError(
                "the target must be within %s's SPLLimit and SPHLimit, %g to %g"
                % (name, block.SPLLimit, block.SPHLimit)
            )
        if loop.mode == TUNING:
            raise Refusal(name + " is being tuned already")
        if block.PVFault or not finite(block.PV):
            raise Refusal(name + " has no reading: check the sensor")

    def __init__(self, station: "Station", attribute: str, value: float, command: "Any") -> None:
        """The rest waits for the block's next step, so that no other block sees a refusal."""
        self._station, self._value = station, value
        self._loop = loop = station.loops[0]
        loop.tuning, block = self, loop.block
        self.has_target = attribute == "tune_to"
        self._pins = {"AtuneToSP": self.has_target, "AtuneTwoLags": True, "CVStepSize": 100.0}
        block.AtuneAbort = block.AtuneOn
        if block.AtuneTimeLimit == _USUAL_MINUTES:
            self._pins["AtuneTimeLimit"] = _AMPLE_MINUTES
        for tag in command:  # the operator's own choice stands
            if tag.partition(".")[0] == self._loop.name and "AtuneToSP" not in tag:
                self._pins.pop(tag.partition(".")[2], None)
        self._modes: "list[tuple[Loop, str]]" = []  # from before; empty until it has begun
        self._before: "list[Change]" = []  # what it has changed, to be put back
        self._set_point: "Change | None" = None
        self._stepped = False  # the output has moved

    def step(self, dt: float) -> None:
        block = self._loop.block
        if not (self._modes or block.AtuneOn):  # an earlier test may have its abort to come
            if block.AtuneAbort:
                self.close()
            else:
                self._begin(block)
        stepped = block.CVOper + block.StepSizeUsed
        if block.AtuneOn and not (self.has_target or block.CVLLimit <= stepped <= block.CVHLimit):
            self._lend((block, "CVManLimiting", True))  # and so the block ends its step test
        block.step(dt)
        if block.AtuneOn:
            self._stepped = self._stepped or block.AtunePhase != BASELINE
        elif self._modes:
            self._end(block)

    def _begin(self, block: "Any") -> None:
        loop, station, pins = self._loop, self._station, self._pins
        loop.tuning = None
        self._modes = [(each, each.mode) for each in set(station.group + station.inner + [loop])]
        loop.take_manual()
        loop.off, loop.tuning = False, self
        station.regulate(station.inner)
        if self.has_target:
            self._aim(block)
        else:
            stepped = clamp(block.CVOper + self._value, block.CVLLimit, block.CVHLimit)
            step = stepped - block.CVOper
            pins["CVStepSize"] = step if step * self._value > 0.0 else 0.0
        for pin, value in pins.items():
            self._lend((block, pin, value))
        block.AtuneStart = True

    def _aim(self, block: "Any") -> None:
        """The target becomes the set point. One that cannot be set, as from a recipe, stays."""
        for pin in ".SPProg" if block.ProgOper else ".SPOper", ".setpoint":
            try:
                change = self._loop.tags.prepare(self._loop.name + pin, self._value)
            except TagError:
                continue
            self._lend(change)
            self._set_point, self._pins["AtuneDistance"] = self._before[-1], 0.0
            # A wire from that tag has been followed already in this scan.
            setattr(block, "SPProg" if block.ProgOper else "SPOper", self._value)
            return
        self._pins["AtuneDistance"] = (self._value - block.PV) or 1e-9

    def _lend(self, change: "Change") -> None:
        self._before.append((change[0], change[1], getattr(*change[:2])))
        setattr(*change)
        self._loop.block.announce()

    def _end(self, block: "Any") -> None:
        if block.AtuneStatus or not block.AtuneDone:
            failed = self._stepped and block.AtuneFault and not block.AtuneCVChanged
            self.go_back(failed)
        elif self._set_point:  # the block has gone to Auto there
            self._before.remove(self._set_point)
            self.close()
        elif self.has_target:
            block.AtuneUseModel = True
            self.go_back(False)
        else:
            self.close()

    def go_back(self, failed: bool) -> None:
        """To the modes from before; or Off, if the sensor or the model is in question."""
        self.close()
        if failed:
            self._station.choose(OFF)
            return
        for loop, mode in self._modes:
            if mode == OFF:
                loop.switch_off()
            elif mode == AUTO:
                loop.insist(True)
            elif loop is not self._loop:
                loop.take_manual()

    def close(self) -> None:
        """Put the set point and the test's pins back."""
        for change in reversed(self._before):
            setattr(*change)
        self._loop.tuning, self._loop.block.AtuneStart = None, False
        self._loop.block.announce()
