"""An auto/manual station: a rig's or a loop's tags `mode`, `output`, `tune_to` and `tune_by`."""

from loopblocks.runtime.loading import load
from loopblocks.runtime.loop import AUTO, MANUAL, OFF, TUNING
from loopblocks.runtime.tags import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from loopblocks.runtime.loop import Loop
    from loopblocks.runtime.tags import Tags


class Station:
    """`Modes` calls `check` on every write of a command, and only then `obey`."""

    tune_to = tune_by = float("nan")  # the last that was asked for

    def __init__(self, spec: "dict[str, Any]", loops: "dict[str, Loop]", tags: "Tags") -> None:
        self.loops = [loops[name] for name in spec["loops"]]
        self.inner = [loops[name] for name in spec["inner"]]  # they must regulate, for these to act
        self.group = [loops[name] for name in spec["group"]]  # all that go Off with these
        self._driven = [(loops[name], sign) for name, sign in spec["output"]]
        self._loads = [tags.locate(name)[0] for name in spec["loads"]]  # that no loop drives
        self._without_loops = spec["start"]  # the mode, if there are only those
        self.names: "list[str]" = spec["loops"] + spec["loads"]
        spans = {"mode": (OFF, AUTO, MANUAL), "output": spec["range"]}
        for tag in spec["tags"]:
            attribute = tag.split(".")[-1]
            tags.add(tag, self, attribute)
            tags.allow(tag, self, attribute, spans.get(attribute))

    @property
    def mode(self) -> str:
        modes = [loop.mode for loop in self.loops]
        for mode in TUNING, MANUAL, AUTO:
            if mode in modes:
                return mode
        if modes:
            return MANUAL if any(output.had() for output in self._loads) else OFF
        return OFF if all(output.off for output in self._loads) else self._without_loops

    @property
    def output(self) -> float:
        return sum([sign * loop.output for loop, sign in self._driven], 0.0)

    def _percents(self, percent: float) -> "list[tuple[Loop, float]]":
        """In a split range, one loop gets it and the other 0."""
        split = len(self._driven) > 1
        return [(loop, max(s * percent, 0.0) if split else percent) for loop, s in self._driven]

    def check(self, attribute: str, value: "Any") -> str:
        """The mode that the write needs. Raises if it cannot be carried out."""
        mode: str = value if attribute == "mode" else MANUAL
        for loop in self.loops if mode == MANUAL else ():
            if loop.is_overruled():
                raise Refusal("a wire keeps %s from Manual, though not from Off" % loop.name)
        regulating = self.loops + self.inner if mode == AUTO else self.inner
        for loop in regulating if value not in (OFF, MANUAL) else ():
            if not loop.has_model():
                raise Refusal(loop.name + " has no model for Auto: tune it first")
        if attribute == "output":
            for loop, percent in self._percents(value):
                if percent or not loop.spec["drives"]:  # no limit stands in the way of no power
                    loop.tags.try_out(loop.spec["manual"], loop.to_pin(loop.level(percent)))
        elif attribute != "mode":
            load("tuning", "Tuning").check(self.loops[0], attribute, value)
        return mode

    def obey(self, attribute: str, value: "Any", command: "Any" = ()) -> None:
        """`command` holds the tags that are written with this one."""
        if attribute == "mode":
            self.choose(value)
        elif attribute == "output":
            self.choose(MANUAL)
            for loop, percent in self._percents(value):
                loop.type_in(percent)
            self.regulate(self.inner)
        else:
            setattr(self, attribute, value)
            load("tuning", "Tuning")(self, attribute, value, command)

    def switch_loads(self, mode: str) -> None:
        """One that follows a wire has power only in Auto, or once that wire's value is typed."""
        for output in self._loads:
            if mode == OFF:
                output.demand = output.safe
            if mode != MANUAL or not output.wired:
                output.off = mode == OFF
        self._without_loops = AUTO if mode == AUTO else MANUAL

    def choose(self, mode: str) -> None:
        self.switch_loads(mode)
        if mode == OFF:
            for loop in self.group:
                loop.switch_off()
        elif mode == AUTO:
            self.regulate(self.loops + self.inner)
        else:
            for loop in self.loops:
                loop.take_manual()
            self.wake()

    def regulate(self, loops: "list[Loop]") -> None:
        for loop in loops:
            loop.end_test()
            if loop.off:
                loop.hold(False)
            loop.insist(True)
            loop.off = False
        self.wake()

    def wake(self) -> None:
        """Out of Off, and so to Manual with no power. A loop that a wire would start stays Off."""
        for loop in self.group:
            if loop.off and not loop.is_overruled():
                loop.hold(False)
                loop.off = False
