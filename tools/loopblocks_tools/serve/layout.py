"""What a rig is made of, as its board tells it: loops, tuning values and the diagram."""

from dataclasses import dataclass, replace
from typing import Any

from loopblocks.blocks.pcr.recipe import MAX_POINTS
from loopblocks_tools.link.client import Client
from loopblocks_tools.link.errors import Refused
from loopblocks_tools.link.loops import Loop, loops_of
from loopblocks_tools.rig.catalog import pin_types
from loopblocks_tools.rig.wires import source_tags
from loopblocks_tools.serve.settings import gain_meaning, settings_of
from loopblocks_tools.serve.tuning import tuning_tags

_SECTIONS = ("blocks", "outputs", "shared", "locked", "protection")
_STATE = ("trip", "alarm", "scan.count", "scan.late", "scan.missed", "link.dropped")
_RECIPE_PINS = "START HOLD SP state notice segment segments segment_left time_left waited"
_PROFILE_PINS = ["NPOINT", *(f"TABPT[{n}].{pin}" for n in range(MAX_POINTS) for pin in "TV")]
# Beyond these, the diagram goes without values: the request for samples has a size limit, and
# other clients need room in it too.
_MOST_TAGS, _MOST_LETTERS = 120, 2000


@dataclass
class Face:
    """A loop, with the tags by which an operator sees and changes it."""

    loop: Loop
    name: str
    output: str | None  # what is really applied, where the block drives an output directly
    set_point: str | None  # the tag that changes it
    drives: list[str]  # the rig's outputs; none for a master, whose output is a set point


class Layout:
    def __init__(self, client: Client) -> None:
        rig = client.description
        self.name, self.period = client.rig, client.period
        self.units: dict[str, str] = rig["inputs"]
        self.types: dict[str, str] = {name: kind for name, kind, _ in rig["blocks"]}
        self.outputs: list[str] = rig["outputs"]
        try:
            parts = [_entries(client, section) for section in _SECTIONS]
            self.can_stop = True  # the two requests came with the same firmware
        except Refused:
            parts, self.can_stop = [[] for _ in _SECTIONS], False
        blocks, outputs, shared, locked, protection = parts
        self.maxima = {
            name: spec["maximum"] for name, spec in zip(self.units, protection, strict=False)
        }
        self.locked = dict(locked)
        self.safe = {spec["name"]: spec["safe"] for spec in outputs}
        sources = {spec["name"]: spec["source"] for spec in outputs if spec["source"]}
        self.by_hand = [name for name in self.safe if name not in sources]
        sources |= {pin: source for block in blocks for pin, source in block["wires"]}
        # From each wired pin or output to the tags that it reads.
        self.wires = {pin: source_tags(source) for pin, source in sources.items()}
        # The other structures that blocks share are tuning, which would only crowd the diagram.
        self.wires |= {pin: [source] for pin, source in shared if pin.endswith(".SP_PRED")}
        self.loops = loops_of(rig)
        self.faces = [self._face(loop, rig, sources) for loop in self.loops]
        self.values = [
            tag
            for tag in rig["record"]
            if "." not in tag
            and tag not in (*self.units, *self.outputs, "auto", "setpoint", *_STATE)
        ]
        # An older board has no recipe player, and may lack some of the pins that we know.
        self.recipes = [name for name in self.types if f"{name}.segment" in rig["tags"]]
        self.tunable = [
            name
            for name, kind in self.types.items()
            if kind == "IMC" and _present(client, [f"{name}.AtuneToSP"])
        ]
        self.settings = self._settings(client)
        trended = [tag for face in self.faces for tag in (face.loop.pv, face.loop.sp) if tag]
        self.recorded: list[str] = list(dict.fromkeys([*rig["record"], *trended]))
        self.streamed = self._streamed()
        self.polled = ["link.notice", *(tag for tags in self.settings.values() for tag in tags)]
        self.polled += [f"{block}.RECIPE.{pin}" for block in self.recipes for pin in _PROFILE_PINS]
        self.polled += [tag for block in self.tunable for tag in tuning_tags(block)]

    def _face(self, loop: Loop, rig: dict[str, Any], sources: dict[str, Any]) -> Face:
        direct = [name for name in self.outputs if sources.get(name) == loop.cv]
        names = [each["block"] for each in rig["loops"]]
        own, *later = (
            rig["loops"][names.index(loop.block) :] if loop.block else [{"outputs": [loop.cv]}]
        )
        drives = [name for name in own["outputs"] if name in self.outputs]
        # The halves of a split range share their outputs too, but have one PV.
        if not direct and any(
            each["pv"] != loop.pv and {*drives} & {*each["outputs"]} for each in later
        ):
            drives = []
        set_point = loop.sp_set
        if (alias := f"{loop.block}.setpoint") in rig["tags"]:
            set_point = None if alias in self.locked else alias
            if loop.sp != f"{loop.block}.SP":  # it is a part of the block's error
                loop = replace(loop, sp=alias)
        name = loop.block or loop.cv or self.name
        return Face(loop, name, next(iter(direct), loop.cv), set_point, drives)

    def _settings(self, client: Client) -> dict[str, dict[str, str]]:
        """For each block, its tuning values' tags and their meanings."""
        loops, settings = {face.name: face.loop for face in self.faces}, {}
        for block, kind in self.types.items():
            meanings = settings_of(block, kind, self.locked)
            if present := _present(client, list(meanings)):
                if block in loops:
                    meanings |= gain_meaning(client, loops[block], present)
                settings[block] = {tag: meanings[tag] for tag in present}
        return settings

    def _streamed(self) -> list[str]:
        tags = [*self.recorded, *_STATE]
        for face in self.faces:
            tags += [*face.loop.tags, *filter(None, [face.set_point])]
        tags += [f"{block}.{pin}" for block in self.recipes for pin in _RECIPE_PINS.split()]
        tags = list(dict.fromkeys(tags))
        for sources in self.wires.values():
            for tag in sources:
                has_room = len(tags) < _MOST_TAGS and sum(map(len, tags)) < _MOST_LETTERS
                if has_room and tag not in tags and self._is_plain(tag):
                    tags.append(tag)
        return tags

    def _is_plain(self, tag: str) -> bool:
        """Not a structure."""
        block, _, pin = tag.partition(".")
        kind = pin_types(self.types[block]).get(pin) if block in self.types else None
        return kind in (None, bool, int, float)


def _present(client: Client, tags: list[str]) -> list[str]:
    """Those that the board has."""
    while tags:
        try:
            client.relay("get", tags)
            break
        except Refused as refusal:
            unknown = str(refusal).removeprefix("no tag named ")
            if unknown not in tags:
                raise
            tags = [tag for tag in tags if tag != unknown]
    return tags


def _entries(client: Client, section: str) -> list[Any]:
    entries: list[Any] = []
    while (entry := client.relay("config", section, len(entries))) is not None:
        entries.append(entry)
    return entries
