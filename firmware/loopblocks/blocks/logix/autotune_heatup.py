"""IMC's two-lag test: drive towards a target, fit the model on the way, and design for it.

With AtuneToSP the target is the set point. Without, it lies short of the PV limit, and the test
ends as soon as the model is certain. PV is measured in shares of the way to the target, CV in
shares of the step, and time in scans. The slow work is spread over the scans.
"""

from math import sqrt

from ..numeric import clamp, real
from .autotune_answer import Debt, Scatter, Stir
from .autotune_lags import LagFit
from .autotune_landing import HOLD, Landing
from .autotune_model import Model
from .autotune_test import FITTING, LANDING, WAITING, Test, chosen_speed, distance, pv_span
from .autotune_trace import Trace
from .autotune_work import Work
from .imc_design import FAST, MEDIUM, SLOW, Design
from .imc_output import Output
from .imc_pins import IMCPins

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

BASELINE_SCANS = 12
_SHARE_OF_ROOM = 0.8
_COOLER_PATIENCE = 10.0  # blind cooling starts no fire
_NEAR, _MOST_MISFIT, _LEAST_NOISE = 0.03, 0.03, 1e-4
_GAIN_DOUBT, _BANDS_TO_TRUST, _STEPS_TO_SETTLE = 0.04, 4, 12
_BUMP = 2.0  # percent of CV
_WILDEST_PV, _GRID = 1e4, 16384.0


class HeatUp(Test):
    def __init__(
        self, block: IMCPins, output: Output, cvs: "tuple[float, float, float]", reverse: bool
    ) -> None:
        """`cvs` are where CV starts, and how far it may go towards the target and back."""
        before, stepped, other_end = cvs
        super().__init__(block, before, stepped - before, reverse)
        self._output = output
        self.lands = bool(block.AtuneToSP)
        self._to_set_point = self.lands and not block.AtuneDistance
        room = self.room(block)
        way = abs(distance(block)) if self.lands else min(_SHARE_OF_ROOM * room, pv_span(block))
        if not room > way:
            self.refusal = "AtunePVOutOfLimit"
        elif not way > 1e-4 * pv_span(block):
            self.refusal = "AtuneTooNear"
        self._unit = self.direction * way
        self._ends = min(stepped, other_end), max(stepped, other_end)
        self._cycle = float(block.AtuneCycle) if 0.0 < block.AtuneCycle < 1e6 else 0.0
        self._blind = max(real(block.AtuneStirTime), 0.0) * 100.0 / abs(self.size)
        if self.direction < 0.0:
            self._blind *= _COOLER_PATIENCE
        self._trace, self._scatter, self._debt = Trace(), Scatter(), Debt()
        self._landing = Landing((before - other_end) / self.size, self._cycle / (block.DeltaT or 1))
        self._work = Work(self._think())
        self._target, self._demand = 1.0, 0.0
        self._reason = ""
        self._fresh = False  # there is a point that the fit has not seen
        self._steers = self._trusted = False  # there is a model; and it is more than a guess
        self._settled = False  # and it has caught up with the data
        self._arrived_at = 0
        self._design: "Design | None" = None

    def sample(self, block: IMCPins) -> str:
        trace = self._trace
        pv = (block.PV - self.first_pv) / self._unit
        if not abs(pv) < _WILDEST_PV:
            return "AtuneIOFault"
        pv = round(pv * _GRID) / _GRID  # or a recording's last digit could tip a tie in its replay
        if self._to_set_point:
            self._target = clamp((block.SP - self.first_pv) / self._unit, -1.0, _WILDEST_PV)
        applied = (self._output.applied(block) - self.before) / self.size
        self._scatter.add(pv)
        self._fresh |= trace.add(pv, applied, self._demand)
        if trace.now < BASELINE_SCANS:
            block.AtuneProgress = trace.now * 10.0 / BASELINE_SCANS
            return ""
        reason = (
            self._begin(block) if trace.now == BASELINE_SCANS else self._go_on(block, pv, applied)
        )
        self.cv = clamp(self.before + self._demand * self.size, *self._ends)
        if self.is_out_of_limit(block, pv * abs(self._unit), 0.0):
            return "AtunePVOutOfLimit"
        reason = reason or self.clock.problem(block.AtuneTimeLimit)
        if not reason:
            self._report(block)
        return reason

    def tuning(self, block: IMCPins, speed: int) -> "dict[str, float]":
        assert self._design
        return self._design.pins(speed)

    def _begin(self, block: IMCPins) -> str:
        values, band = [point[1] for point in self._trace.points], self._scatter.band
        early, late = sum(values[:4]) / 4.0, sum(values[-4:]) / 4.0
        if abs(late - early) > _NEAR + 0.5 * band:
            return "AtunePVNotSettled"
        if band > 0.1:
            return "AtuneTooNear"
        self.clock.restart()
        fall = (max(early - late, 0.0) + 0.5 * band) / 6.0
        self._fall = max(early - late - 0.5 * band, 0.0) / 8.0  # a scan, beyond doubt
        self._stir = Stir(self._blind / self.clock.period(), BASELINE_SCANS, late, fall)
        self._demand = 1.0
        block.AtunePhase = WAITING
        return ""

    def _go_on(self, block: IMCPins, pv: float, applied: float) -> str:
        stir, now = self._stir, self._trace.now
        reason = stir.step(now, pv, applied, self._scatter)
        if self._steers:
            self._landing.model.advance(now, applied)
        self._work.do(self.clock.period(), block.is_late)

        if self._design:
            self._landing.margin = 0.0
        steered = self._steers and self._trusted
        self._demand = self._landing.demand(self._target) if steered else 1.0
        # A quick process may outrun its first fit, so the wait is taken for dead time.
        near = pv + stir.pace * (stir.onset + 4.0) >= 0.65 * self._target
        if stir.waiting or (near and not (steered and self._settled)):
            self._demand = min(self._demand, 0.0)
        return reason or self._reason

    def _think(self) -> "Generator[int, None, None]":
        """Yields the work that it has done, or 0 to wait for the next scan."""
        trace, scatter, stir = self._trace, self._scatter, self._stir
        fit, steps = None, 0
        while not self._reason:
            while trace.thin(0.05 * sqrt(scatter.variance)):
                yield 6
            if stir.onset and not fit:
                wait = stir.onset
                fit = LagFit(Model(0.1 / wait, 0.15 * wait, 0.05 * wait, 0.65 * wait), stir.began)
                self._fresh = True
            if not (fit and (self._fresh or (not fit.settled and steps < 8))):
                yield 0
                continue
            if self._fresh:
                self._fresh, steps = False, 0
                overdue = self._debt.is_overdue(trace, fit.model, scatter.band, stir.waiting)
                if overdue and self._settled:
                    self._reason = "AtuneNoResponse"
                fit.take(trace, scatter, self._fall, self._landing.seen_cut)
                yield 7 + trace.work()
            steps += 1
            yield from fit.refine()
            self._steers = fit.model.slope > 0.0
            if not self._steers:
                continue
            self._landing.take(fit, trace, scatter.band)
            self._trusted |= (fit.settled or fit.steps > 3) and stir.risen > _BANDS_TO_TRUST
            self._settled |= self._trusted and (fit.settled or fit.steps > _STEPS_TO_SETTLE)
            yield 3 + trace.work()
            if fit.settled and self._trusted and not self._design and self._is_known(fit):
                design = self._plan(fit.model)
                yield from design.search()
                self._design = design
        yield 0

    def _is_known(self, fit: LagFit) -> bool:
        """Whether the fit is good enough to design for. It may give a reason to stop instead."""
        model, now, smooth = fit.model, self._trace.now, self._stir.smooth
        seen = (now - self._stir.began - model.delay - model.second_lag) * model.rate
        if abs(smooth - self._target) < _NEAR + self._landing.fine:
            self._arrived_at = self._arrived_at or now
        if self._arrived_at:  # holding here shows the gain
            known = fit.gain_doubt < _GAIN_DOUBT or now > 2 * self._arrived_at
        elif self.lands:
            known = False
            limit = self._output.high if self.size > 0.0 else self._output.low  # it may have moved
            most = min((limit - self.before) / self.size, 1.0)
            final = model.offset + (model.drift + model.slope * (most + model.ebb)) / model.rate
            if seen > 2.5 and final * (1.0 + fit.gain_doubt) < self._target:
                self._reason = "AtuneOutOfReach"
        else:
            known = seen > 1.0 and fit.gain_doubt < (0.01 if seen < 3.0 else _GAIN_DOUBT)
            if seen > 8.0 and not known:
                self._reason = "AtuneTooNoisy"
        if known and fit.misfit > _MOST_MISFIT * smooth + self._landing.fine:
            self._reason = "AtunePoorFit"
        return known

    def _plan(self, model: Model) -> Design:
        dt = self.clock.period()
        lag, second_lag, dead_time = model.two_lags()
        gain = model.slope / model.rate * self._unit / self.size
        noise = max(sqrt(self._scatter.variance), _LEAST_NOISE) * abs(self._unit)
        return Design(gain, lag * dt, second_lag * dt, dead_time * dt, dt, noise, self._cycle)

    def _report(self, block: IMCPins) -> None:
        if not (self._steers and self._trusted):
            return
        landing, design = self._landing, self._design
        way = self._stir.smooth / max(self._target, _NEAR)
        if not self.lands:
            way = max(way, 0.7 * self._trace.now * landing.model.rate)
        block.AtuneProgress = clamp(10.0 + 85.0 * min(way, 1.0), block.AtuneProgress, 99.0)
        block.AtunePhase = LANDING if self._arrived_at or design else FITTING
        if not design or (self.lands and not self._has_landed()):
            return
        self.gain, self.lag = design.gain, 1.0 / landing.model.rate
        self.reached = clamp(self.before + landing.level * self.size, 0.0, 100.0)
        block.TCTuned, block.TC2Tuned = design.lag, design.second_lag
        block.DTTuned = design.dead_time
        block.LoadTCTuned = design.pins(chosen_speed(block))["LoadTC"]
        responses = [design.pins(speed)["RespTC"] for speed in (SLOW, MEDIUM, FAST)]
        block.RespTCTunedS, block.RespTCTunedM, block.RespTCTunedF = responses
        self.done = True
        if self._to_set_point:
            smooth = self.first_pv + self._stir.smooth * self._unit  # it lags a rising PV
            noise = sqrt(self._scatter.variance) * abs(self._unit)
            self.landed = clamp(smooth, block.PV - noise, block.PV + noise)

    def _has_landed(self) -> bool:
        """PV is at the target and CV is what holds it there, or the law is left to finish."""
        landing = self._landing
        at_rest = landing.stage == HOLD and abs((self._demand - landing.level) * self.size) < _BUMP
        # The law will make up what is missing within the process's own lags.
        model, missing = landing.model, abs(self._stir.smooth - self._target)
        gentle = _BUMP / abs(self.size) * model.slope * (model.delay + model.second_lag + 1.0)
        ripple = max(0.6 * self._scatter.resolution, landing.ripple)
        there = missing < min(landing.fine, gentle + ripple)
        return (at_rest and there) or self._trace.now > 4 * self._arrived_at
