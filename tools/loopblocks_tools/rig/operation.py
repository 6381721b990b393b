"""What a board needs to carry out Off, Auto, Manual and a tuning (see runtime/modes.py)."""

from collections.abc import Iterator
from typing import Any

from loopblocks.runtime.diagram import Diagram
from loopblocks.runtime.loop_imc import REQUESTS
from loopblocks_tools.rig.drives import Drives, controllers_behind
from loopblocks_tools.rig.influence import find_paths
from loopblocks_tools.rig.loads import find_coolers, find_heaters
from loopblocks_tools.rig.loops import MODE_PINS, is_switched
from loopblocks_tools.rig.model import Block, Rig, Source
from loopblocks_tools.rig.set_points import find_set_points
from loopblocks_tools.rig.tracing import SET_POINT_PINS, Bounds, bounds, is_flag, origins
from loopblocks_tools.rig.wires import source_tags

SPARE_MODE = "scan.mode"  # the rig's mode, where `mode` is a name of its own
_TESTS = ("tune_to", "tune_by")
_STARTING_REQUESTS = ("OperAutoReq", "OperCasRatReq", "ProgAutoReq", "ProgCasRatReq")
_NOT_IMC = "only IMC can tune itself: record a step, and use `loopblocks tune`"


def add_operation(rig: Rig, config: dict[str, Any]) -> None:
    """Complete the description of each of the config's `loops`, and add its `operation`."""
    blocks = Diagram(config).blocks
    paths = find_paths(rig, blocks)
    heaters = find_heaters(rig, paths)
    loops = {loop["block"]: loop for loop in config["loops"]}
    drives = {name: Drives(rig, rig.blocks[name], blocks[name], paths) for name in loops}
    set_points, slaves = find_set_points(rig), _slaves(rig, list(loops))
    for name, loop in loops.items():
        block = rig.blocks[name]
        loop |= _mode_keys(rig, block) | drives[name].describe(heaters)
        loop["inner"] = _all_below(name, slaves)
        loop["settable"] = bool(set_points[f"{name}.setpoint"].target)
        aims = [set_points[f"{name}.setpoint"].target, loop["sp_set"]]
        loop["set_points"] = sorted(filter(None, set(aims))) if block.type == "IMC" else []
    driven = {output for each in drives.values() for output in each.outputs}
    loads = [name for name in rig.outputs if name in (heaters | find_coolers(rig)) - driven]
    stations = _Stations(rig, loops, drives, config["locked"])
    config["operation"] = {
        "stations": stations.compile(loads),
        "starters": _starters(rig, loops, loads),
    }


def _mode_keys(rig: Rig, block: Block) -> dict[str, Any]:
    mode_pin, in_manual, manual_pin, applied = MODE_PINS[block.type]
    wire = block.wires.get(applied)  # the pin itself is one step behind its wire
    applied = wire if isinstance(wire, str) else f"{block.name}.{applied}"
    # A rig that sets or wires a mode pin has chosen that block's starting mode itself.
    chosen = {mode_pin, *_STARTING_REQUESTS} & {*block.settings, *block.wires}
    return {
        "pins": (mode_pin, in_manual, manual_pin, applied),
        "wired": [
            pin for pin, source, _ in _mode_wires(block) if "auto" not in source_tags(source)
        ],
        "switched": is_switched(block),
        "start_auto": None if chosen else rig.start_auto,
    }


def _mode_wires(block: Block) -> Iterator[tuple[str, Source, bool]]:
    """Each wired pin that can take the block from Manual, with the value that does not."""
    mode_pin, in_manual, *_ = MODE_PINS[block.type]
    for pin in REQUESTS if block.type == "IMC" else [mode_pin]:
        if pin in block.wires:
            yield pin, block.wires[pin], pin == mode_pin and in_manual


def _slaves(rig: Rig, names: list[str]) -> dict[str, list[str]]:
    """For each controller, those whose set point it gives."""
    slaves: dict[str, list[str]] = {name: [] for name in names}
    for name in names:
        for pin in (*SET_POINT_PINS, "In"):
            for master in controllers_behind(rig, rig.blocks[name].wires.get(pin)):
                slaves[master].append(name)
    return slaves


def _all_below(master: str, slaves: dict[str, list[str]]) -> list[str]:
    found = dict.fromkeys([master])
    pending = [master]
    while pending:
        new = [name for name in slaves[pending.pop(0)] if name not in found]
        found |= dict.fromkeys(new)
        pending += new
    return list(found)[1:]


class _Stations:
    """One for the rig, one for each loop and one for each recipe. Those that are alike are one."""

    def __init__(
        self, rig: Rig, loops: dict[str, Any], drives: dict[str, Drives], locked: dict[str, str]
    ) -> None:
        self._rig, self._loops, self._drives, self._locked = rig, loops, drives, locked
        self._reach = {
            name: {output for each in (name, *loop["inner"]) for output in drives[each].outputs}
            for name, loop in loops.items()
        }
        self._stations: list[dict[str, Any]] = []

    def compile(self, loads: list[str]) -> list[dict[str, Any]]:
        names = list(self._loops)
        own = self._station("", names, self._rig_output(), loads)
        own["tags"].append("mode" if self._is_free("mode") else SPARE_MODE)
        self._add_output("output", own)
        tunable = [name for name in names if self._loops[name]["type"] == "IMC"]
        for name in names:
            station = self._station(name, [name], [(name, 1.0)], [])
            station["tags"].append(f"{name}.mode")
            self._add_output(f"{name}.output", station)
            if name in tunable:
                station["tags"] += [f"{name}.{test}" for test in _TESTS]
            else:
                self._locked[f"{name}.tune_to"] = _NOT_IMC
            if tunable == [name]:
                station["tags"] += filter(self._is_free, _TESTS)
        if len(tunable) != 1 and self._is_free("tune_to"):
            self._locked["tune_to"] = _several(tunable, "tune_to") if tunable else _NOT_IMC
        for block in self._rig.blocks.values():
            if block.recipe:
                self._add_recipe(block.name, own)
        return self._stations

    def _is_free(self, tag: str) -> bool:
        rig = self._rig
        return not any(tag in names for names in (rig.inputs, rig.outputs, rig.values))

    def _station(
        self, of: str, names: list[str], output: list[tuple[str, float]], loads: list[str]
    ) -> dict[str, Any]:
        inner = {each: None for name in names for each in self._loops[name]["inner"]}
        reach = set().union(*(self._reach[name] for name in names))
        ranges = [self._loops[name]["range"] for name, _ in output]
        station = {
            "loops": names,
            "inner": [name for name in inner if name not in names],
            "group": [
                name
                for name, own in self._reach.items()
                if name in names or name in inner or (own and own <= reach)
            ],
            "output": output,
            "range": [-ranges[1][1], ranges[0][1]]
            if len(ranges) == 2
            else next(iter(ranges), None),
            "loads": loads,
            "start": "auto" if self._rig.start_auto else "manual",
        }
        alike = next((each for each in self._stations if station.items() <= each.items()), None)
        if alike is None:
            self._stations.append(alike := station | {"of": [], "tags": []})
        alike["of"].append(of)
        return alike

    def _rig_output(self) -> list[tuple[str, float]]:
        """The only loop that drives outputs; or the two of a split range, the heater's first."""
        drives = self._drives
        names = [name for name in drives if drives[name].outputs] or list(drives)
        if len(names) == 1:
            return [(names[0], 1.0)]
        heating = [n for n in names if drives[n].raising and not drives[n].lowering]
        cooling = [n for n in names if drives[n].lowering and not drives[n].raising]
        one_pv = len({self._loops[name]["pv"] for name in names}) == 1
        if one_pv and len(names) == 2 and heating and cooling:
            return [(heating[0], 1.0), (cooling[0], -1.0)]
        return []

    def _add_output(self, tag: str, station: dict[str, Any]) -> None:
        if not self._is_free(tag):
            return
        if not station["output"]:
            names = [name for name, each in self._drives.items() if each.outputs]
            by_hand = "this rig has no controller: set an output by its own name"
            self._locked[tag] = _several(names or list(self._loops), tag) or by_hand
            return
        station["tags"].append(tag)
        for name, _ in station["output"]:
            if not self._loops[name]["manual"]:
                self._locked[tag] = f"the manual output of {name} is wired"

    def _add_recipe(self, recipe: str, of_the_rig: dict[str, Any]) -> None:
        """A recipe commands the loops that follow it, and the whole rig if that is all of it."""
        rig = self._rig
        names = [
            name
            for name in self._loops
            for pin in (*SET_POINT_PINS, "In")
            if recipe in origins(rig, rig.blocks[name].wires.get(pin))
        ]
        below = {each for name in names for each in (name, *self._loops[name]["inner"])}
        if not names or below == self._loops.keys():
            of_the_rig["of"].append(recipe)
        else:
            self._station(recipe, list(dict.fromkeys(names)), [], [])


def _several(names: list[str], tag: str) -> str:
    choices = " or ".join(f"{name}.{tag}" for name in names[:4])
    return choices and f"this rig has several loops: name one, as in {choices}"


def _starters(rig: Rig, loops: dict[str, Any], loads: list[str]) -> dict[str, list[Any]]:
    """The values whose write ends Off: for each, what it starts, in which mode, and the value
    that starts nothing. They are those that are a manual output, or alone can keep it from Auto."""
    starters: dict[str, list[Any]] = {}
    wires = [(name, rig.outputs[name]["source"], False) for name in loads]
    for name, loop in loops.items():
        wires += [(name, source, idle) for _, source, idle in _mode_wires(rig.blocks[name])]
        if loop["manual"] in rig.values:
            starters.setdefault(loop["manual"], []).append((name, "manual", None))
    for name, source, idle in wires:
        for tag in dict.fromkeys(source_tags(source) if source else ()):
            for value in ((False, True) if is_flag(rig, tag) else (0.0,)) * (tag in rig.values):
                if _bounds_with(rig, source, tag, value) == (idle, idle):
                    starters.setdefault(tag, []).append((name, "auto", value))
    return starters


def _bounds_with(rig: Rig, source: Source, fixed: str, value: float) -> Bounds:
    def of_tag(tag: str) -> Bounds:
        if tag == fixed:
            return value, value
        return (0.0, 1.0) if is_flag(rig, tag) else (-1e9, 1e9)

    return bounds(source, of_tag)
