"""IMC's autotune: the sequence of a test, its interlocks and its pins.

The tests themselves are in autotune_step.py and autotune_heatup.py. A board loads only the one that
it runs.
"""

from math import exp

from ..numeric import clamp, finite, real
from .autotune_test import BASELINE, IDLE, Test, chosen_speed, distance, flag, pv_span
from .imc_model import Model
from .imc_output import CV_SPAN_INV, Output
from .imc_pins import ATUNE_STATUS_BITS, INTEGRATING, IMCPins, status1_bit
from .imc_setpoint import PV_SPAN_INV, SP_LIMITS_INV
from .timing import publish_bits

_BAD_SIGNAL = status1_bit("PVFaulted") | status1_bit("CVFaulted") | PV_SPAN_INV | CV_SPAN_INV
_CV_LIMITS_INV = status1_bit("CVLimitsInv")


class Autotune:
    """Runs a test on a block's pins. The block drives CV: to `cv` while AtuneOn is true."""

    def __init__(self, output: Output, model: Model) -> None:
        self.busy = False  # `step` is wanted even if no request is pending
        self.cv = self.cv_before = 0.0
        self.lands = False  # the test is on its way to the set point
        self.landed: "float | None" = None  # in the scan that it arrives: PV without its noise
        self._output, self._model = output, model
        self._test: "Test | None" = None
        # The last good result: whether it integrates, its gain, and its pins for each speed.
        self._tuned: "tuple[bool, float, list[dict[str, float]]] | None" = None

    def step(self, block: IMCPins, status: int) -> bool:
        """Run one scan, given its Status1. True if a test ended and CV is to go back."""
        start, abort = block.AtuneStart, block.AtuneAbort
        block.AtuneStart = block.AtuneAbort = False
        self.landed = None
        if not block.AtuneOn:
            if start and not abort:
                self._start(block, status)
            if self.busy and not block.AtuneOn:
                self._follow_recovery(block)
            return False

        reason = self._interlock(block, status) or self._cv_changed(block)
        if not (reason or abort):
            self._in_program = block.ProgOper
            reason = self._sample(block) if block.DeltaT else ""
        if reason or abort:
            self._stop(block, reason)
        if block.AtuneOn or self.cv == self.cv_before or self.landed is not None:
            return False
        if self._in_program and block.CVOper == block.CV:  # it has been tracking the step
            block.CVOper = self.cv_before
        return True

    def use_model(self, block: IMCPins) -> "float | None":
        """Copy the last good result to the model's pins.

        If the process is still recovering from the test, return the CV at which to settle the new
        model: where its lag would be, had it seen the test.
        """
        block.AtuneUseModel = False
        if not self._tuned or self._tuned[0] != (block.ProcessType == INTEGRATING):
            return None
        self._publish_gain(block, self._tuned[1])
        block.ModelGain = block.GainTuned
        for pin, value in self._tuned[2][chosen_speed(block)].items():
            setattr(block, pin, value)
        block.ModelInit = True
        if block.AtuneOn or not self.busy:
            return None
        self.busy = False
        rest = self.cv_before
        return rest + (self._reached - rest) * exp(-self._scans_since / self._lag)

    def _start(self, block: IMCPins, status: int) -> None:
        if block.AtuneStatus:
            block.AtuneStatus = 0
            publish_bits(block, ATUNE_STATUS_BITS, 0)
        if not block.Manual:  # the request is ignored, so a good result stands
            flag(block, "AtuneModeInv")
            block.AtuneAborted = not block.AtuneDone
            return
        block.AtuneDone = block.AtuneAborted = False
        block.AtuneProgress = 0.0
        self._in_program, self.lands = block.ProgOper, bool(block.AtuneToSP)
        self._source = source = block.CVProg if block.ProgOper else block.CVOper
        self._spans = (pv_span(block), block.CVEUMin, block.CVEUMax)
        self._began_within = self._output.low <= source <= self._output.high
        output = self._output
        low, high = output.manual_low, output.manual_high
        self.cv = self.cv_before = before = float(clamp(source, low, high))
        size = block.CVStepSize if finite(block.CVStepSize) and finite(source) else 0.0
        reverse = bool(block.ProcessGainSign or self._model.direct_acting)
        if self.lands:  # it ends in Auto, so it keeps to Auto's limits
            low, high = min(output.low, before), max(output.high, before)
            size = -abs(size) if (distance(block) < 0.0) != reverse else abs(size)
        stepped = clamp(before + size, low, high)
        block.StepSizeUsed = stepped - before

        reason = self._interlock(block, status)
        if not (reason or block.StepSizeUsed):
            reason = "AtuneStepSize0"
        if not (reason or block.AtuneTimeLimit > 0.0):
            reason = "AtuneTimeout"
        integrating = block.ProcessType == INTEGRATING
        if not reason and self.lands and integrating:
            reason = "AtuneIntegrating"
        if not reason and block.test_module({}) == "logix.autotune_heatup":
            from .autotune_heatup import HeatUp

            other_end = clamp(before - size, low, high) if self.lands else before
            self._test = HeatUp(block, output, (before, stepped, other_end), reverse)
            block.stir_time = max(real(block.AtuneStirTime), 0.0)
        elif not reason:
            from .autotune_step import StepTest

            self._test = StepTest(block, before, stepped)
        reason = reason or (self._test.refusal if self._test else "")
        if reason:
            self._stop(block, reason)
            return
        self.busy = block.AtuneOn = True
        block.AtunePhase = BASELINE

    def _interlock(self, block: IMCPins, status: int) -> str:
        """The name of what forbids a test in this scan, if anything does."""
        if not block.Manual:
            return "AtuneModeInv"
        if block.WindupHIn or block.WindupLIn:
            return "AtuneCVWindupFault"
        if block.CVManLimiting and status & _CV_LIMITS_INV:
            return "AtuneCVLimitsFault"
        if block.CVInitReq:
            return "AtuneCVInitFault"
        if block.AtuneOn and (pv_span(block), block.CVEUMin, block.CVEUMax) != self._spans:
            return "AtuneEUSpanChanged"
        if status & _BAD_SIGNAL or (self.lands and status & SP_LIMITS_INV):
            return "AtuneIOFault"
        if block.TimingModeInv or block.RTSTimeStampInv or block.DeltaTInv:
            return "AtuneTimingFault"
        return ""

    def _cv_changed(self, block: IMCPins) -> str:
        output, cv = self._output, self.cv
        source = block.CVProg if block.ProgOper else block.CVOper
        sampled = block.AtunePhase != BASELINE or (self._test and self._test.clock.scans)
        held_back = sampled and cv != block.CV  # by the rate limit
        limited = held_back or not output.manual_low <= cv <= output.manual_high
        return "AtuneCVChanged" if limited or source != self._source else ""

    def _sample(self, block: IMCPins) -> str:
        test = self._test
        assert test
        test.clock.tick(block.DeltaT)
        reason = test.sample(block)
        if not reason:
            self.cv = test.cv
            if self.lands and (self._began_within or block.AtunePhase != BASELINE):
                self.cv = clamp(test.cv, self._output.low, self._output.high)  # they may have moved
        if test.done:
            tunings = [test.tuning(block, speed) for speed in range(3)]
            self._tuned = test.integrating, test.gain, tunings
            self._publish_gain(block, test.gain)
            self._lag, self._reached, self._scans_since = test.lag, test.reached, 0
            self.landed = test.landed
            self._end(block)
            self.busy, block.AtuneDone, block.AtuneProgress = not test.integrating, True, 100.0
        return reason

    def _stop(self, block: IMCPins, reason: str) -> None:
        """End without a result. The operator's own abort is no fault, and has no `reason`."""
        self._end(block)
        self.landed, block.AtuneAborted = None, True
        if reason:
            flag(block, reason)

    def _end(self, block: IMCPins) -> None:
        self._test, block.stir_time = None, 0.0
        self.busy = self.lands = block.AtuneOn = False
        block.AtunePhase = IDLE

    def _publish_gain(self, block: IMCPins, gain: float) -> None:
        """In the units that the block has now, which may have changed since the test."""
        span = real(block.CVEUMax) - real(block.CVEUMin) if block.GainEUSpan else pv_span(block)
        if span and finite(span):
            block.GainTuned = gain * 100.0 / span

    def _follow_recovery(self, block: IMCPins) -> None:
        """Count the scans since a good test, until the process has recovered or CV has moved."""
        if block.DeltaT:
            self._scans_since += 1
        self.busy = self._scans_since < 5.0 * self._lag and self.cv_before == block.CV
