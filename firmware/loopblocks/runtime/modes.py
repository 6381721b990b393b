"""Every command that touches a mode comes through here, by whichever tag it asks."""

from loopblocks.runtime.loading import load
from loopblocks.runtime.loop import AUTO, MANUAL, OFF, TUNING, Loop
from loopblocks.runtime.station import Station
from loopblocks.runtime.tags import TagError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from loopblocks.runtime.tags import Change, Tags, Wire

WISHES = ("mode", "output", "command")
TESTS = ("tune_to", "tune_by")
_CONTRARY = " asks for another mode than the rest of the command does"


class Modes:
    def __init__(self, tags: "Tags") -> None:
        self.loops: "dict[str, Loop]" = {}
        self.stations: "dict[str, Station]" = {}  # of each loop and recipe; the rig's is ""
        self._tags, tags.modes = tags, self
        self._switched: "list[Loop]" = []  # those that follow the tag `auto`
        self._starters: "dict[str, list[Any]]" = {}

    def add(self, spec: "dict[str, Any]", wires: "list[Wire]") -> Loop:
        kind = load("loop_imc", "ImcLoop") if spec["type"] == "IMC" else Loop
        loop: Loop = kind(spec, self._tags, wires)
        self.loops[loop.name] = loop
        if spec["switched"]:
            self._switched.append(loop)
            if spec["start_auto"] is not None:
                loop.select(spec["start_auto"])
        return loop

    def connect(self, spec: "dict[str, Any]") -> None:
        """Once every loop has been added."""
        for each in spec["stations"]:
            station = Station(each, self.loops, self._tags)
            for name in each["of"]:
                self.stations[name] = station
        self._starters = spec["starters"]

    @property
    def auto(self) -> bool:
        """True when every controller is in Auto."""
        for loop in self._switched:
            if not loop.is_auto():
                return False
        return bool(self._switched)

    @auto.setter
    def auto(self, auto: bool) -> None:
        """Unlike `mode`, it defers to Program control and to wires, and false does not end Off."""
        rig = self.stations[""]
        if auto:
            rig.regulate([loop for loop in rig.loops if loop.off])
            rig.switch_loads(AUTO)
        for loop in self._switched:
            if not auto and loop.mode in (AUTO, TUNING):
                loop.hold(False)
            loop.end_test()
            loop.select(auto)

    def asked(self, tag: str, change: "Change") -> "list[tuple[str, str]]":
        """What a write to a pin or a value asks for: each loop's or output's name, and its mode."""
        _, pin, value = change
        name = tag.partition(".")[0]
        if pin == "demand":
            return [(tag, MANUAL)]
        if name in self.loops and self.loops[name].asked(pin, value):
            return [(name, self.loops[name].asked(pin, value))]
        # One of the rig's values asks for what the pins that it is wired to would.
        return [(n, mode) for n, mode, idle in self._starters.get(tag, ()) if value != idle]

    def check(self, changes: "dict[str, Change]") -> None:
        """Raises unless every one of a command's changes can be carried out."""
        wanted: "dict[str, str]" = {}
        for tag, (owner, attribute, value) in changes.items():
            mode = owner.check(attribute, value) if attribute in WISHES + TESTS else ""
            for name in owner.names if mode else ():
                if wanted.setdefault(name, mode) != mode:
                    raise TagError(tag + _CONTRARY)
        for tag, change in changes.items():
            names = [name for name, _ in self.asked(tag, change)]
            for name in wanted if tag == "auto" and change[2] else names:
                if wanted.get(name) == OFF:
                    raise TagError(tag + _CONTRARY)

    def carry_out(self, changes: "dict[str, Change]") -> None:
        """Modes go first, since a manual output that is given with one must outlive its own.
        Tests go last, since they begin from all the rest."""
        if "auto" in changes:
            self.auto = changes["auto"][2]
        for wish in WISHES:
            for owner, attribute, value in changes.values():
                if attribute == wish:
                    owner.obey(attribute, value)
        for tag, change in changes.items():
            if tag != "auto" and change[1] not in WISHES + TESTS:
                self._follow(tag, change)
                setattr(*change)
        for owner, attribute, value in changes.values():
            if attribute in TESTS:
                owner.obey(attribute, value, changes)

    def _follow(self, tag: str, change: "Change") -> None:
        """Leave Off, or end a test, if a write to a pin or a value asks for that."""
        for name, mode in self.asked(tag, change):
            loop = self.loops.get(name)
            if not loop:
                self._tags.locate(name)[0].off = False
            elif mode == AUTO:
                loop.off = False
                self.stations[name].wake()
                self.stations[""].switch_loads(AUTO)
            else:
                loop.end_test()
                self.stations[name].wake()
                loop.limit()
        for loop in self.loops.values():
            if tag in loop.spec["set_points"] and change[2] != getattr(*change[:2]):
                loop.lose_target()
