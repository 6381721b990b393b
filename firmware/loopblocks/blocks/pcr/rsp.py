"""PCR_RSP: the set points of a ramp and soak recipe, with rounded corners, for PCR_RD1."""

from .block import BAD_NUMBER, Block, bounded
from .recipe import Recipe, Segment, check_recipe, final_hold
from .settings import TS_ZERO
from .structures import ModelParameters, PredictedSetPoints, RampTuning
from .two_points import TwoPointSettings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .recipe import Point


class PCR_RSP(Block):
    """The recipe starts at its first point's value, so its first segment is a soak.

    The clock is a count of samples within the present segment, which no long run can blur.
    """

    OUTPUTS = ("ENO", "SP", "SP_PRED", "SPRAMP", "FL_DOCK", "TIMELEFT", "END", "ERR", "ERR_REC")
    SIGNALS = Block.SIGNALS + ("START", "HOLD")

    def __init__(self, **inputs: "Any") -> None:
        self.START = False
        self.RECIPE = Recipe()
        self.IMP = ModelParameters()
        self.TUNE_RD1 = RampTuning()
        self.HOLD = False
        self.SP = 0.0
        self.SP_PRED = PredictedSetPoints()
        self.SPRAMP = 0.0
        self.FL_DOCK = False
        self.TIMELEFT = 0.0
        self.END = False
        self.ERR = 0
        self.ERR_REC = 0
        self._horizons = TwoPointSettings()
        self._points: "list[Point] | None" = []  # None while the recipe holds a bad number
        self._edited = False
        self._segment: "Segment | None" = None  # None until the recipe runs
        self._index = 0
        # The time within the segment is _offset + _samples*_period.
        self._offset = 0.0
        self._samples = 0
        self._period = 1.0
        super().__init__(**inputs)

    def step(self) -> None:
        """Run one sample."""
        if not self.EN:
            self.ENO = False
            return
        if self._look:
            self._take_settings()
        self.ERR = errors = self._errors
        self.ENO = not errors & BAD_NUMBER
        points = self._points
        self.SP_PRED.standby = True
        if not self.START or errors & TS_ZERO:
            self._segment = None
            self._rest(points[0][1] if points else self.SP, ended=False)
        elif points is None or errors & BAD_NUMBER:
            pass  # as in HOLD
        elif self._segment is None:
            self._begin(points)
        elif not (self.HOLD or self.END):
            self._advance(self._segment, points)

    def points(self) -> "list[Point] | None":
        """The recipe as it stands, after its fallbacks. A new list after each edit."""
        if self._look:
            self._take_settings()
        return self._points

    def place(self) -> "tuple[int, float] | None":
        """The point that the recipe is on its way to, and the time since the one before."""
        if self._segment is None:
            return None
        return self._index, self._offset + self._samples * self._period

    def seek(self, index: int, time: float) -> None:
        """Go to that place. Call it after a step, which has taken the settings."""
        points = self._points
        if not points:
            return
        self._index, self._edited = 0, False
        segment = Segment(*points[0])
        self._link(segment, points)
        while self._index < index and segment.next:
            segment, self._index = segment.next, self._index + 1
        self._segment = segment
        self._set_time(time)
        self._publish(segment, time)

    def rewind(self) -> None:
        """As a step without START does."""
        self._segment, self.END = None, False

    def _configure(self) -> None:
        near = self._horizons.near
        before = self._points, near.period
        self._horizons.configure(1.0, 0.0, self.IMP.DM, self.TUNE_RD1)
        self._points, self.ERR_REC = check_recipe(self.RECIPE, near.period)
        if (self._points, near.period) != before:
            self._edited = True

    def _adjust(self) -> None:
        errors = self._horizons.adjust(self.TUNE_RD1.TRBF) & (TS_ZERO | BAD_NUMBER)
        if self._points is None:
            errors |= BAD_NUMBER
        self._errors = errors | self._horizons.horizon_errors << 1

    def _begin(self, points: "list[Point]") -> None:
        if points:
            self.seek(0, 0.0)
        else:
            self._rest(self.SP, ended=True)

    def _advance(self, segment: Segment, points: "list[Point]") -> None:
        if self._edited:
            segment = self._take_up_edit(segment, points)
        self._samples += 1
        time = self._offset + self._samples * self._period
        # Within rounding of a corner is at the corner.
        margin = 1e-3 * self._period
        while time + margin >= segment.duration and segment.next:
            time = max(time - segment.duration, 0.0)
            segment = segment.next
            self._index += 1
            self._set_time(time)
        self._segment = segment
        if segment.next is None and time + margin >= segment.dock_in:
            self._rest(segment.target, ended=True)
        else:
            self._publish(segment, time)

    def _take_up_edit(self, old: Segment, points: "list[Point]") -> Segment:
        """Go on from the present set point, towards the present point as it now stands.

        A parabola stays between its ends and the place where their tangents cross. Each way on
        keeps those three among the present set point and the recipe's values, so SP stays there.
        """
        time = self._offset + self._samples * self._period
        self._set_time(time)
        self._edited = False
        now, ramp_now = old.look(time)[0], old.ramp(time)
        values = [now] + [value for _, value, _ in points]
        ramp_stands = min(values) <= ramp_now <= max(values)
        if self._index >= len(points):
            return old if ramp_stands and not old.next else final_hold(now)

        duration, target, dock = points[self._index]
        # A time that has already passed ends the segment at the next sample.
        left = max(duration - time, self._period)
        segment = Segment(max(duration, time + self._period), target, dock)
        segment.slope = (target - ramp_now) / left
        after = self._link(segment, points)
        if ramp_stands and time < old.dock_in <= segment.duration - segment.dock_out:
            # The last corner's rounding has room to end as it would have.
            segment.dock_in, segment.bend_in = old.dock_in, old.bend_in
        elif old.duration - time < old.dock_out and left <= segment.dock_out:
            # This corner's rounding is under way: it goes on from here to the new next ramp.
            segment.round_through(after, left, now)
        else:
            # A ramp from here, and a rounding that does not begin in the past.
            segment.slope = (target - now) / left
            segment.dock_out = min(dock, segment.duration - time)
            segment.join(after)
        return segment

    def _link(self, segment: Segment, points: "list[Point]") -> Segment:
        """Chain the later points to the present segment, and return the one that follows it."""
        later = [Segment(*point) for point in points[self._index + 1 :]]
        later.append(final_hold(points[-1][1]))
        for before, after in zip([segment] + later, later):
            before.join(after)
        return later[0]

    def _set_time(self, time: float) -> None:
        self._offset = time
        self._samples = 0
        self._period = self._horizons.near.period

    def _publish(self, segment: Segment, time: float) -> None:
        near = self._horizons.near
        period = near.period
        time1 = time + near.horizon * period
        time2 = time + self._horizons.far.horizon * period
        now, _, docking = segment.look(time)
        first, _, docking1 = segment.look(time1)
        second, _, docking2 = segment.look(time2)
        self.SP = bounded(now)
        self.SPRAMP = segment.ramp(time)
        self.FL_DOCK = docking or docking1 or docking2
        self.TIMELEFT = 0.0 if docking else segment.duration - segment.dock_out - time
        self.END = False
        predicted = self.SP_PRED
        predicted.SPH1, predicted.SPH2 = predicted.noted_for = bounded(first), bounded(second)
        predicted.standby = bool(self.HOLD)
        arrival = time + near.delay * period
        ahead = segment.look(arrival)[0] - now
        predicted.preview = near.delay, ahead, period * segment.look(arrival + period / 2.0)[1]

    def _rest(self, value: float, ended: bool) -> None:
        self.SP = self.SPRAMP = self.SP_PRED.SPH1 = self.SP_PRED.SPH2 = value
        self.SP_PRED.noted_for = value, value
        self.FL_DOCK = False
        self.TIMELEFT = 0.0
        self.END = ended
