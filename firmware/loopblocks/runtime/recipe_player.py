"""Plays a rig's PCR_RSP: waits for the process, starts from its reading, and pauses in Manual.

The block knows nothing of this. For each step the player lends it a START and a HOLD of its own.
"""

from loopblocks.blocks.numeric import clamp, finite
from loopblocks.runtime.loop import AUTO, OFF
from loopblocks.runtime.tags import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from loopblocks.blocks.pcr.recipe import Point
    from loopblocks.runtime.diagram import Diagram
    from loopblocks.runtime.station import Station

_TAGS = "state notice follows segment segments segment_left time_left waited go_to command"
_COMMANDS = ("start", "hold", "resume", "cancel")
UNDER_WAY = ("running", "waiting", "returning", "held")
_NEAR = 0.02  # of the next ramp: how near a soak counts as at it, without `wait_within`


class Player:
    """Segment `index` leads to the point `index`. The operator counts them from 1."""

    SIGNALS = ("follows",)

    def __init__(self, name: str, spec: "dict[str, Any]", diagram: "Diagram", dt: float) -> None:
        self.block = diagram.blocks[name]
        self.state = "ready"  # or running, waiting, returning, held, paused or done
        self.notice = ""  # of a power cut, a soak left out, or too long a wait
        self.follows = float("nan")  # the process's reading, which a wire brings
        self.command = ""  # the last
        self.held = False  # by a command, and not by the pin
        self.moves = False  # `go_to` has been set
        self._name, self._modes, self._dt = name, diagram.modes, dt
        self._wired: "dict[str, str]" = spec["wired"]  # START and HOLD, and what they are from
        self.commanded = False  # from then on, the mode of its own loops is all that counts
        self._first: int = spec["first"]  # 1 where point 0 is only where the first ramp begins
        self._band: "float | None" = spec["wait_within"]
        self._patience: "float | None" = spec["give_up_after"]
        self._from_present: bool = spec["from_present"]
        self._pauses: bool = spec["pause_in_manual"]
        self._needs_auto: bool = spec["needs_auto"]
        # A predictive controller of a temperature, and the room's: until the recipe first runs.
        self._cold = spec["room"] and (diagram.blocks[spec["follower"]], spec["room"])
        self._asked, self._entry = 1, self._first  # `go_to`; and the index at which to begin
        self._waits = self._waits_at = 0  # steps waited, and in which segment
        self._points: "list[Point]" = []
        # The way back to the recipe: legs of (from, to, steps), and the steps taken on the first.
        self._legs: "list[tuple[float, float, int]]" = []
        self._taken = 0
        self._own_sp = 0.0  # the block's, which a leg hides
        for tag in _TAGS.split():
            diagram.tags.add(name + "." + tag, self, tag)
        diagram.tags.allow(name + ".go_to", self, "go_to", (1, spec["segments"]))
        diagram.tags.allow(name + ".command", self, "command", _COMMANDS)

    @property
    def station(self) -> "Station":
        """Of the loops that follow it."""
        return self._modes.stations[self._name]

    @property
    def names(self) -> "list[str]":
        return self.station.names

    def is_auto(self) -> bool:
        if self.commanded:
            return all(loop.is_auto() for loop in self.station.loops)
        return self._modes.auto

    def check(self, _: str, command: str) -> str:
        """As a station's."""
        name, start, auto = self._name, self._wired.get("START", "auto"), self.is_auto()
        if command == "cancel":
            return OFF
        if command == "hold":
            if not (self.state in UNDER_WAY or (auto and (self.moves or self.state == "paused"))):
                raise Refusal(name + " is not running, so there is nothing to hold")
            return ""
        if start != "auto" and not self.block.START:
            raise Refusal("%s runs only while its START, wired from %s, is true" % (name, start))
        rewound = self.moves and self._entry == self._first and not auto
        if command == "resume" and (rewound or self.state in ("ready", "done")):
            raise Refusal(name + " is not under way: start it")
        return self.station.check("mode", AUTO)

    def obey(self, _: str, command: str) -> None:
        self.command, self.held = command, command == "hold"
        if self.held:
            return
        self.commanded, going = True, command != "cancel"
        if command != "resume":
            self.go_to = 1
        if "HOLD" not in self._wired:
            self.block.HOLD = False
        if "START" not in self._wired:
            self.block.START = going
        self.station.choose(AUTO if going else OFF)

    @property
    def segments(self) -> int:
        return max(int(self.block.RECIPE.NPOINT) - self._first, 0)

    @property
    def segment(self) -> int:
        place = self.block.place()
        return min(place[0] + 1 - self._first, self.segments) if place else 0

    @property
    def segment_left(self) -> float:
        index, time = self.block.place() or (len(self._points), 0.0)
        left = max(self._points[index][0] - time, 0.0) if index < len(self._points) else 0.0
        return float(left + (sum(leg[2] for leg in self._legs) - self._taken) * self._dt)

    @property
    def time_left(self) -> float:
        """If it never has to wait."""
        place = self.block.place()
        later = self._points[place[0] + 1 if place else self._entry :]
        return self.segment_left + sum(point[0] for point in later)

    @property
    def waited(self) -> float:
        return self._waits * self._dt

    @property
    def go_to(self) -> int:
        return self._asked

    @go_to.setter
    def go_to(self, segment: int) -> None:
        self._asked, self._entry, self.moves = segment, segment - 1 + self._first, True

    def carry_on(self, index: int, time: float) -> None:
        """Stand at this place, as if paused there."""
        self._stop_returning()
        self.block.seek(index, time)
        self.state = "paused"

    def step(self) -> None:
        block = self.block
        pins, auto = (block.START, block.HOLD), self.is_auto()
        start = auto if self.commanded and self._wired.get("START") == "auto" else block.START
        going = start and (auto or not (self._needs_auto or self.commanded))
        if self.moves:
            self._move()
        begun = block.place() is not None
        self.held = self.held and (begun or going)
        hold = block.HOLD or self.held
        paused = self._pauses and begun and not (going or block.END)
        if not going:
            self._stop_returning()
        elif self.state == "paused" and self._from_present:
            self._plan_return(self._band or 0.0)
        if going and self._cold and finite(self.follows):
            self._warm_model(*self._cold)
        waiting = begun and going and not (hold or self._legs) and self._must_wait()

        block.START, block.HOLD = going or paused, hold or paused or waiting or bool(self._legs)
        block.step()
        block.START, block.HOLD = pins

        self._take_points(waiting)
        place = block.place()
        if place and not begun:
            self._enter()
        if self._legs:
            self._return(hold)
        index = place[0] if place else -1
        if self._band and not self._rise(index):
            block.SP_PRED.standby = True  # or the controller would leave the soak ahead of time
        self._count_wait(waiting, index)
        if block.END or not place:
            self.state = "done" if block.END else "ready"
        elif paused or hold:
            self.state = "paused" if paused else "held"
        else:
            self.state = "returning" if self._legs else "waiting" if waiting else "running"

    def _warm_model(self, controller: "Any", room: "list[float]") -> None:
        """A model that starts cold on a hot process leaves an error for several time constants."""
        self._cold, (low, high) = None, room
        if controller.IMP.KM and not low <= self.follows <= high:
            holding = (self.follows - 0.5 * (low + high)) / controller.IMP.KM
            controller.settle(clamp(holding, 0.0, 100.0))

    def _count_wait(self, waiting: bool, index: int) -> None:
        self._waits = waiting + (self._waits if index == self._waits_at else 0)
        self._waits_at = index
        if self._patience and self.waited >= self._patience:
            self.notice = "gave up in segment %d, at %.4g, and switched off" % (
                self.segment,
                self.follows,
            )
            self._waits = 0
            self.station.choose(OFF)

    def _take_points(self, waiting: bool) -> None:
        """A held block ignores an edit, but a lower target must be able to end a wait."""
        points, place = self.block.points() or self._points, self.block.place()
        if points is not self._points and waiting and place and place[0] < len(points):
            self.block.seek(place[0], min(place[1], points[place[0]][0]))
        self._points = points

    def _move(self) -> None:
        self.moves, self._waits = False, 0
        self._stop_returning()
        if self._entry == self._first:
            self.block.rewind()
        elif self.block.place():
            self._enter()

    def _rise(self, index: int) -> float:
        points = self._points
        return points[index][1] - points[index - 1][1] if 0 < index < len(points) else 0.0

    def _must_wait(self) -> bool:
        """A soak counts only the time near its value, and a ramp ends only once the process has
        come. Until then a ramp runs on, so a process that lags gets all the power there is."""
        block, band, reading = self.block, self._band, self.follows
        index, time = block.place()
        if band is None or index >= len(self._points):
            return False
        duration, target, _ = self._points[index]
        rise = self._rise(index)
        # Held far into a rounded corner, the set point would never bring it near the target.
        rounded = abs(block.SP - target) > 0.5 * band
        aim = block.SP if rounded else target
        if not rise:
            leaving = rounded and time > 0.5 * duration
            return not (leaving or abs(reading - target) <= band or abs(reading - aim) <= band)
        if rise < 0.0 and index == len(self._points) - 1:
            return False  # it is left to cool, perhaps in a room that is warmer than this
        sign = 1.0 if rise > 0.0 else -1.0
        if duration - time > 1.001 * self._dt or sign * (target - reading) <= band:
            return False
        if time < duration:
            block.seek(index, duration)
            return True
        return not sign * (aim - reading) <= band

    def _enter(self) -> None:
        index, time = min(self._entry, len(self._points) - 1), 0.0
        self._entry, self.notice = self._first, ""
        joins = self._from_present and finite(self.follows)
        if joins and (self._rise(index) or not index):
            index, time = self._crossing(index)
        if index:
            self.block.seek(index, time)
        if joins:
            self._plan_return(0.0)

    def _crossing(self, index: int) -> "tuple[int, float]":
        """The place where the ramps from `index` on pass the reading, or else where they turn."""
        points, reading = self._points, self.follows
        while True:
            duration, target, _ = points[index]
            rise, past, ahead = self._rise(index), reading - target, index + 1
            while ahead < len(points) and not self._rise(ahead):
                ahead += 1
            onward = self._rise(ahead)
            passed = onward * past > 0.0 and onward * rise >= 0.0
            soaks = ahead > index + 1
            if soaks or not index:
                passed = passed and abs(past) > (self._band or _NEAR * abs(onward))
            if not passed:
                return index, clamp(1.0 + past / rise, 0.0, 1.0) * duration if rise else 0.0
            if soaks:
                self.notice = "began at %.4g, and so left out the soak at %.4g" % (reading, target)
            index = ahead

    def _plan_return(self, tolerance: float) -> None:
        """From the reading to the set point, at the rates of the recipe's own ramps so far."""
        self._stop_returning()
        value, goal, place = self.follows, self.block.SP, self.block.place()
        if not (place and abs(goal - value) > tolerance and finite(value)):
            return
        self._own_sp, gap = goal, goal - value
        for index in range(1, min(max(place[0], 1) + 1, len(self._points))):
            duration, target, _ = self._points[index]
            rise = self._rise(index)
            end = min(target, goal) if gap > 0.0 else max(target, goal)
            steps = int((end - value) / rise * duration / self._dt) if rise * gap > 0.0 else 0
            if steps > 0:
                self._legs.append((value, end, steps))
                value = end

    def _return(self, hold: bool) -> None:
        start, end, steps = self._legs[0]
        self.block.SP = start + (end - start) * self._taken / steps
        self.block.SP_PRED.standby = True
        if self._taken < steps:
            self._taken += not hold
        elif len(self._legs) > 1:
            self._legs, self._taken = self._legs[1:], 1
        else:
            self._stop_returning()

    def _stop_returning(self) -> None:
        if self._legs:
            self.block.SP = self._own_sp
            self._legs, self._taken = [], 0
