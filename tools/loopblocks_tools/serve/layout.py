"""What a rig is made of, as its board tells it: loops, tuning values and the diagram."""

from typing import Any

from loopblocks.blocks.pcr.recipe import MAX_POINTS
from loopblocks_tools.link.client import Client
from loopblocks_tools.link.errors import Refused
from loopblocks_tools.link.loops import Loop, loops_of
from loopblocks_tools.rig.catalog import pin_types
from loopblocks_tools.rig.wires import source_tags
from loopblocks_tools.serve.forecast import model_tags
from loopblocks_tools.serve.formula import formula
from loopblocks_tools.serve.settings import labels_in_loop, settings_of
from loopblocks_tools.serve.tuning import tuning_tags

_SECTIONS = ("blocks", "inputs", "outputs", "shared", "locked")
_STATE = ("trip", "alarm", "scan.count", "scan.late", "scan.missed", "link.dropped")
_RECIPE_PINS = "HOLD SP state notice segment segments segment_left time_left waited"
_PROFILE_PINS = ["NPOINT", *(f"TABPT[{n}].{pin}" for n in range(MAX_POINTS) for pin in "TV")]
# Beyond these, the diagram goes without values: the request for samples has a size limit, and
# other clients need room in it too.
_MOST_TAGS, _MOST_LETTERS = 120, 2000


class Layout:
    def __init__(self, client: Client) -> None:
        rig = client.description
        self.name, self.period = client.rig, client.period
        self.units: dict[str, str] = rig["inputs"]
        self.types: dict[str, str] = {name: kind for name, kind, _ in rig["blocks"]}
        self.outputs: list[str] = rig["outputs"]
        self.loops = loops_of(rig)
        self.mode_tag = client.mode_tag if client.has_operating_tags else None  # the whole rig's
        try:
            parts = [_entries(client, section) for section in _SECTIONS]
            self.can_stop = True  # the two requests came with the same firmware
        except Refused:
            parts, self.can_stop = [[] for _ in _SECTIONS], False
        blocks, inputs, outputs, shared, locked = parts
        self.locked: dict[str, str] = dict(locked)
        self.switches = {s["name"]: _positions(s) for s in inputs if s["type"] == "switch"}
        self._take_outputs(outputs)
        self._take_wires(blocks, outputs, shared)
        on_cards = {loop[part] for loop in rig["loops"] for part in ("sp_set", "manual")}
        taken = {*self.units, *self.outputs, "auto", "setpoint", self.mode_tag, *_STATE, *on_cards}
        self.values = [tag for tag in rig["record"] if "." not in tag and tag not in taken]
        # An older board has no recipe player, and may lack some of the pins that we know.
        self.recipes = [name for name in self.types if f"{name}.segment" in rig["tags"]]
        self.tunable = [
            loop.name
            for loop in self.loops
            if loop.type == "IMC" and _present(client, [f"{loop.name}.AtuneToSP"])
        ]
        models = [tag for loop in self.loops for tag in _present(client, model_tags(loop))]
        self.settings = self._settings(client, models)
        trended = [tag for loop in self.loops for tag in (loop.pv, loop.sp) if tag]
        self.recorded: list[str] = list(dict.fromkeys([*rig["record"], *trended]))
        self.streamed = self._streamed()
        polled = ["link.notice", *models, *(tag for tags in self.settings.values() for tag in tags)]
        polled += [f"{block}.RECIPE.{pin}" for block in self.recipes for pin in _PROFILE_PINS]
        polled += [tag for block in self.tunable for tag in tuning_tags(block)]
        self.polled = list(dict.fromkeys(polled))

    def loop(self, name: str) -> Loop | None:
        return next((loop for loop in self.loops if loop.name == name), None)

    def set_point_source(self, loop: Loop) -> str:
        """The master, the recipe or the input that gives a set point which cannot be typed."""
        masters = [each.name for each in self.loops if loop.name in each.inner]
        wired = self.locked.get(f"{loop.block}.setpoint", "").partition("wired from ")[2]
        return masters[-1] if masters else wired.partition(".")[0]

    def _take_outputs(self, outputs: list[dict[str, Any]]) -> None:
        self.safe = {spec["name"]: spec["safe"] for spec in outputs}
        self.by_hand = [spec["name"] for spec in outputs if not spec["source"]]
        # A relay with a minimum time may be at rest for minutes while it is asked for power.
        self.running = {
            spec["name"]: f"{spec['name']}.on"
            for spec in outputs
            if spec.get("min_on_ticks") or spec.get("min_off_ticks")
        }

    def _take_wires(
        self, blocks: list[dict[str, Any]], outputs: list[dict[str, Any]], shared: list[Any]
    ) -> None:
        """For the diagram: the tags that each wired pin or output reads, and what it computes."""
        sources = {spec["name"]: spec["source"] for spec in outputs if spec["source"]}
        sources |= {pin: source for block in blocks for pin, source in block["wires"]}
        # The other structures that blocks share are tuning, which would only crowd the diagram.
        sources |= {pin: source for pin, source in shared if pin.endswith(".SP_PRED")}
        self.wires = {pin: source_tags(source) for pin, source in sources.items()}
        self.formulas = {pin: formula(s) for pin, s in sources.items() if not isinstance(s, str)}

    def _settings(self, client: Client, models: list[str]) -> dict[str, dict[str, str]]:
        """For each block, its tuning values' tags and their labels."""
        settings = {}
        for block, kind in self.types.items():
            labels = settings_of(block, kind, self.locked)
            if present := _present(client, list(labels)):
                if loop := self.loop(block):
                    own = [tag for tag in models if tag.startswith(f"{block}.")]
                    labels |= labels_in_loop(loop, client.get(own) if own else {})
                settings[block] = {tag: labels[tag] for tag in present}
        return settings

    def _streamed(self) -> list[str]:
        tags = [*self.recorded, *_STATE, *self.running.values(), *filter(None, [self.mode_tag])]
        for loop in self.loops:
            tags += [*loop.tags, *filter(None, [loop.set_point])]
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


def _positions(switch: dict[str, Any]) -> tuple[str, str]:
    """The words for false and for true. One that holds an output off is a door or a lid."""
    opens = switch["holds_off"] or switch["true_when"] == "open"
    return ("closed", "open") if opens else ("off", "on")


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
