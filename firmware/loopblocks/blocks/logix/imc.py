"""IMC: internal model control of one process variable. The law is in imc_model.py."""

from ..numeric import REAL_MAX, clamp, finite
from .imc_model import Model
from .imc_modes import (
    AUTO,
    CASCADE,
    MANUAL,
    OVERRIDE,
    operator_asks,
    reset_program_values,
    select_mode,
    show_mode,
)
from .imc_output import CV_SPAN_INV, Output
from .imc_pins import STATUS1_BITS, IMCPins, status1_bit
from .imc_setpoint import PV_SPAN_INV, RATIO_LIMITS_INV, SP_LIMITS_INV, SetPoint
from .timing import NO_TIME_BASE, TIMING_SHIFT, publish_bits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .autotune import Autotune

_INSTRUCT_FAULT = status1_bit("InstructFault")
_PV_FAULTED = status1_bit("PVFaulted")
_CV_FAULTED = status1_bit("CVFaulted")
_WITHHELD_INV = status1_bit("CVEUWithheldInv")
_NO_OUTPUT = _CV_FAULTED | CV_SPAN_INV
_NO_CLOSED_LOOP = _PV_FAULTED | PV_SPAN_INV | SP_LIMITS_INV | _NO_OUTPUT


class _NoTestYet:
    """Stands in for Autotune, whose code is large, until the first AtuneStart."""

    busy = lands = False
    landed = None
    cv = cv_before = 0.0

    def step(self, block: IMCPins, status: int) -> bool:
        block.AtuneAbort = False
        return False

    def use_model(self, block: IMCPins) -> None:
        block.AtuneUseModel = False


class IMC(IMCPins):
    """Controls PV through CV, using a first-order-plus-dead-time model of the process.

    Two things are worked out only when they can have changed: what follows from the settings, in
    `_configure`, and the mode and set point, in `_supervise`.
    """

    def __init__(self, **inputs: "Any") -> None:
        self._setpoint = SetPoint()
        self._model = Model()
        self._output = Output()
        self._autotune: "Autotune | _NoTestYet" = _NoTestYet()
        self._mode = MANUAL
        self._settings_status = self._supervised_status = 0  # Status1, as far as each part knows
        self._supervised_for: "int | None" = None  # the faults under which the mode was chosen
        self._can_control = False
        self._init_due = True  # on the first scan, and when CVFault clears
        self._settle_due = False  # the model is to start again from rest
        super().__init__(**inputs)

    def step(self, dt: float) -> None:
        """Run one scan, `dt` seconds after the last."""
        if not self.EnableIn:
            self.EnableOut = False
            return

        # Settings
        if dt != self._periodic_dt or self.TimingMode:
            self._retime(dt)
        if self.ModelInit or self.AtuneUseModel:
            self._load_model()
        if self._look:
            self._take_settings()

        # Faults, mode and set point
        faults, pv = self._settings_status, self.PV
        pv_finite = abs(pv) <= REAL_MAX
        if self.PVFault or not pv_finite:
            faults |= _PV_FAULTED
        if self.CVFault:
            faults |= _CV_FAULTED
            self._init_due = True
        if self.CVEUWithheld and not finite(self.CVEUWithheld):
            faults |= _WITHHELD_INV
        healthy = not faults & _NO_OUTPUT
        initializing = healthy and (self._init_due or self.CVInitReq)
        if faults != self._supervised_for or initializing or operator_asks(self):
            self._supervise(faults, initializing)
        mode, status, setpoint = self._mode, self._supervised_status, self._setpoint
        operator_sets_cv = mode == MANUAL and not self.ProgOper
        if operator_sets_cv or self.CVOper != self.CV:
            status |= self._output.check_operator(self, operator_sets_cv)

        # Law and limits
        scale = setpoint.percent_per_unit
        if scale and pv_finite:
            self.E = error = self.SP - pv
            self.EPercent = error * scale
            self.PVPercent = (pv - setpoint.pv_min) * scale
        if initializing:
            self._initialize(status)
        elif self.AtuneStart or self.AtuneAbort or self._autotune.busy:
            self._drive_while_tuning(mode, status, healthy)
        else:
            self._output.drive(self, self._requested_cv(mode, self.CV), mode, healthy)
        if not operator_sets_cv:
            self.CVOper = self.CV
        self._finish(status, healthy and not initializing)

    def enter(self, auto: bool) -> None:
        """Change the mode at once, under Program control too. The next step may refuse it."""
        self._show(MANUAL if not auto else CASCADE if self.AllowCasRat else AUTO)
        self.announce()

    def has_target(self) -> bool:
        """Whether a test is on its way to the set point."""
        return self._autotune.lands

    def _show(self, mode: int) -> None:
        self._mode, self._supervised_for = mode, None
        show_mode(self, mode)

    def _load_model(self) -> None:
        """Act on AtuneUseModel and ModelInit."""
        warm_level = self._autotune.use_model(self) if self.AtuneUseModel else None
        self._forget_settings()
        self._take_settings()
        if warm_level is not None:
            self._settle_due = False
            self._model.settle(warm_level)

    def _configure(self) -> None:
        """Validate the settings and work out what follows from them."""
        model, timed = self._model, not self._timing_status & NO_TIME_BASE
        # A closed loop keeps the model's memory of CV: at rest that is where a restart would put
        # it, and on the move a restart would repeat the proportional kick.
        if (self.ModelInit and self._mode > AUTO) or not model.usable:
            self._settle_due = True
        status = self._setpoint.configure(self) | self._output.configure(self, timed)
        status |= model.configure(self, self._setpoint.pv_span, self._output.eu_span)
        model.two_lags.low, model.two_lags.high = self._output.low, self._output.high
        self.ModelInit = False
        self._can_control = model.usable and timed
        self.Status2 = self._timing_status << TIMING_SHIFT
        self._settings_status = status | (_INSTRUCT_FAULT if self._timing_status else 0)

    def _adjust(self) -> None:
        self._supervised_for = None

    def _supervise(self, faults: int, initializing: bool) -> None:
        """Choose the control, the mode, the ratio and the set point."""
        auto_allowed = self._can_control and not faults & _NO_CLOSED_LOOP
        if initializing and self.ManualAfterInit:
            auto_allowed = False
        mode = select_mode(self, self._mode, auto_allowed, not faults & RATIO_LIMITS_INV)
        if mode != self._mode:
            self._mode = mode
            show_mode(self, mode)
        self.CVInitializing = bool(self.CVInitReq) if initializing else False
        self.InitPrimary = True if initializing else mode != CASCADE

        # A test on its way to the set point needs one that does not track PV.
        lands = self._autotune.lands or (self.AtuneToSP and self.AtuneStart)
        as_in = AUTO if lands and mode == MANUAL else mode
        status = faults | self._setpoint.select(self, as_in, not faults & _PV_FAULTED)
        self._supervised_status = status | self._output.check_sources(self, mode)
        follows_pv = self.PVTracking and mode > AUTO
        self._supervised_for = None if initializing or follows_pv else faults

    def _initialize(self, status: int) -> None:
        self._output.initialize(self)
        self._init_due, self._settle_due = False, True
        if self._step_test(status) and not finite(self.CVInitValue):
            self.CVOper = self._autotune.cv_before  # or a test's step would be held
            self._output.drive(self, self.CVOper, OVERRIDE, True)

    def _step_test(self, status: int) -> bool:
        if self.AtuneStart and isinstance(self._autotune, _NoTestYet):
            from .autotune import Autotune

            self._autotune = Autotune(self._output, self._model)
        return self._autotune.step(self, status)

    def _drive_while_tuning(self, mode: int, status: int, healthy: bool) -> None:
        previous, ended = self.CV, self._step_test(status)
        autotune = self._autotune
        held = autotune.cv_before if ended else previous
        cv = self._requested_cv(mode, held)
        # A test's step is taken back before the limits act, so that none can keep it in place.
        self.CV = held
        testing = self.AtuneOn or autotune.landed is not None
        self._output.drive(self, autotune.cv if testing else cv, mode, healthy)
        self.DeltaCV = self.CV - previous
        self.announce()  # a test is free to write settings
        if autotune.landed is not None:
            self._take_over(autotune.landed)

    def _take_over(self, pv: float) -> None:
        """A test has reached the set point: go on from there in Auto, with its model."""
        self.AtuneUseModel = True
        self._load_model()
        self._model.arrive(self.SP - pv, pv)
        self.CVOper = self.CV
        self._show(AUTO)

    def _requested_cv(self, mode: int, held: float) -> float:
        """Advance the model, and return the CV that the mode asks for, before any limit.

        `held` is the answer when the mode has no usable value.
        """
        demand, applied = held, self.CV
        if self._settle_due:
            self._settle_due = False
            self._model.settle(held)
        if self.CVTrackReq and mode <= AUTO and finite(self.CVTrackValue):
            applied = clamp(self.CVTrackValue, 0.0, 100.0)
        elif self.CVEUWithheld:
            applied = self._output.applied(self)
        if self.DeltaT:
            pv = None if self._supervised_status & _PV_FAULTED else self.PV
            demand = self._model.step(applied, self.E, pv)

        if mode <= AUTO:
            return demand if demand == demand else held  # NaN takes settings at their extremes
        if mode == MANUAL:
            cv = self.CVProg if self.ProgOper else self.CVOper
            return float(cv) if finite(cv) else held
        if mode == OVERRIDE:
            return float(self.CVOverrideValue) if finite(self.CVOverrideValue) else 0.0
        return float(self.HandFB) if finite(self.HandFB) and not self.HandFBFault else held

    def _finish(self, status: int, driving: bool) -> None:
        """CV is final: set the wind-up outputs, the inputs that track, and the status."""
        setpoint = self._setpoint
        cannot_raise_pv, cannot_lower_pv = self.CVHAlarm, self.CVLAlarm
        if (cannot_raise_pv or cannot_lower_pv) and self._model.direct_acting:
            cannot_raise_pv, cannot_lower_pv = cannot_lower_pv, cannot_raise_pv
        self.WindupHOut = driving and (cannot_raise_pv or setpoint.too_high)
        self.WindupLOut = driving and (cannot_lower_pv or setpoint.too_low)

        if not setpoint.operator_owns:  # so that the operator takes over without a bump
            self.SPOper = self.SP
            if self.ProgOper:
                self.RatioOper = self.Ratio
            self.announce()
        if self.ProgValueReset:
            # A test's step must not outlive the test.
            reset_program_values(self, self._autotune.cv_before if self.AtuneOn else self.CV)
            self.announce()

        if status:
            status |= _INSTRUCT_FAULT
        if status != self.Status1:
            self.Status1 = status
            publish_bits(self, STATUS1_BITS, status)
