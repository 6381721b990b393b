"""Decides on each scan whether the outputs may leave their safe level, whatever the blocks want."""

from loopblocks.runtime.protection.heating import Heating
from loopblocks.runtime.protection.reading import Reading

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from loopblocks.io.interface import Sensor
    from loopblocks.io.stage import LeasedStage
    from loopblocks.runtime.diagram import Diagram
    from loopblocks.runtime.tags import Place

_LONGEST_REASON = 119


class Supervisor:
    def __init__(
        self,
        config: "dict[str, Any]",
        diagram: "Diagram",
        sensors: "list[Sensor]",
        stages: "list[LeasedStage] | None" = None,
    ) -> None:
        self.trip = ""  # why the outputs are latched at their safe level; empty when they are not
        self.alarm = ""  # what is wrong now but has not latched; empty when nothing is
        diagram.tags.add("trip", self, "trip")
        diagram.tags.add("alarm", self, "alarm")

        period_us = config["period_us"]
        # Readings are judged on every scan, and their trends are reviewed less often.
        self._scans_per_review: int = max(1, config["review_us"] // period_us)
        self._scan = 0  # counts up to `_scans_per_review`
        seconds = self._scans_per_review * period_us / 1e6
        # Without the stages, as behind a recording, the load is taken to get what it is sent.
        applied: "dict[str, Place]" = {}
        for index, output in enumerate(diagram.outputs):
            applied[output.name] = (stages[index], "applied") if stages else (output, "value")
        self._readings: "list[Reading]" = []
        self._heatings: "list[Heating]" = []
        for spec, signal, sensor in zip(config["protection"], diagram.inputs, sensors):
            self._readings.append(Reading(spec, signal, sensor, diagram.tags, period_us, seconds))
            for side in spec["heating"], spec["cooling"]:
                if side:
                    self._heatings.append(Heating(spec, side, signal, diagram, applied, seconds))
        # Reviews take turns, so that no one scan pays for them all.
        self._reviews: "dict[int, list[Reading | Heating]]" = {}
        self._checks: "list[Any]" = []
        self._checks += self._readings
        self._checks += self._heatings
        for turn, check in enumerate(self._checks):
            self._reviews.setdefault(turn % self._scans_per_review, []).append(check)
        self._alarm_turn = len(self._checks) % self._scans_per_review
        self._rules, self._stand_down = diagram.rules, diagram.stand_down
        self._checks += self._rules

    def latch(self, reason: str) -> None:
        """Trip. The first reason stands."""
        self.trip = self.trip or reason[:_LONGEST_REASON]
        self._show_alarm()

    def reset(self) -> None:
        """Clear the trip and leave the rig Off, or raise ValueError with a cause that persists."""
        if not self.trip:
            return
        for check in self._checks:
            cause = check.cause()
            if cause:
                raise ValueError(cause[:_LONGEST_REASON])
        self._stand_down()
        self.trip = ""
        self._show_alarm()

    def check(self) -> bool:
        """Judge this scan's inputs. True if the outputs may leave their safe level."""
        permitted = True
        for reading in self._readings:
            if reading.unsettled or not reading.low <= reading.signal.value <= reading.high:
                if reading.judge() and not self.trip:
                    self.latch(reading.cause())
                if reading.bad <= 1:  # it has just gone bad, or come good
                    self._show_alarm()
                permitted = permitted and not reading.bad
        for rule in self._rules:
            if rule.review() and not self.trip:
                self.latch(rule.cause())
        for heating in self._heatings:
            heating.note_drive()
        self._scan = scan = (self._scan + 1) % self._scans_per_review
        if scan in self._reviews:
            for check in self._reviews[scan]:
                if check.review() and not self.trip:
                    self.latch(check.cause())
            self._cap_outputs()
        if scan == self._alarm_turn:
            self._show_alarm()
        return permitted and not self.trip

    def _cap_outputs(self) -> None:
        """Several inputs may watch one heater. The lowest of their caps holds."""
        for heating in self._heatings:
            for output in heating.heaters:
                output.cap = 100.0
        for heating in self._heatings:
            for output in heating.heaters:
                output.cap = min(output.cap, heating.cap)

    def _show_alarm(self) -> None:
        self.alarm = ""
        for check in self._checks:
            text = check.cause() or check.warning()
            if text and _subject(text) != _subject(self.trip):
                self.alarm = text[:_LONGEST_REASON]
                return


def _subject(reason: str) -> "list[str]":
    """A reason's kind and input, without the figures."""
    return reason.split(" ", 2)[:2]
