"""The function block diagram: a rig's blocks and wires, with no hardware and no clock."""

from loopblocks.blocks.numeric import clamp, finite
from loopblocks.runtime.loading import build, load
from loopblocks.runtime.modes import Modes
from loopblocks.runtime.tags import Tags
from loopblocks.runtime.withheld import Withheld

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from loopblocks.runtime.tags import Wire


class Signal:
    """An input, or a value that the operator sets."""

    def __init__(self, name: str, value: float) -> None:
        self.name = name
        self.value = value
        self.fault = False


class Output:
    """`demand` is what the diagram or the operator asks for; `value` is what is applied."""

    def __init__(self, spec: "dict[str, Any]") -> None:
        self.name: str = spec["name"]
        self.safe: float = spec["safe"]
        self.start: float = spec["start"]
        self.demand = self.start
        self.cap = 100.0  # the most that protection allows now
        # Wires read this before the first scan, and models start at rest under it. A fan that is
        # safe at 100 % has done nothing to a cold plant, so the past counts as 0.
        self.value = 0.0
        self.applied: "float | None" = None  # the last period's mean at the pin, if there is a pin
        self.wired = bool(spec["source"])
        self.off = False  # the operator has switched it off, or its loop
        self.ceiling = 100.0  # in Manual, the level that the operator typed or saw
        self.forced = False  # to its safe level, which does not wait for a relay's minimum time
        self.lapsed = False  # its pin has gone safe since the last scan, or stayed so

    def force_safe(self) -> None:
        self.value, self.forced = self.safe, True

    def had(self) -> float:
        """How much of its demand it was given."""
        return 0.0 if self.forced or self.off else max(min(self.value, self.demand), 0.0)


class _Formula:
    """A wire's source that is a weighted sum of tags, or the `not` of one."""

    def __init__(self, source: "dict[str, Any]", tags: Tags) -> None:
        self._offset = source.get("offset", 0.0)
        self._terms = [(weight, tags.locate(tag)) for weight, tag in source.get("terms", ())]
        self._negated = tags.locate(source["not"]) if "not" in source else None

    @property
    def value(self) -> "Any":
        if self._negated:
            return not getattr(*self._negated)
        total = self._offset
        for weight, (owner, attribute) in self._terms:
            total += weight * getattr(owner, attribute)
        return total


class Diagram:
    """Once it runs, change a block's settings through `tags.set`, which tells the block."""

    def __init__(self, config: "dict[str, Any]") -> None:
        import loopblocks  # not a global, which would lead the collector to every module at once

        self.blocks = {
            spec["name"]: loopblocks.block_class(spec["type"], "late" not in config)()
            for spec in config["blocks"]
        }
        # Each is one float, made once: IMC restarts its model whenever DeltaT differs.
        self._step_times = {
            spec["name"]: config["period_us"] * spec["every"] / 1e6 for spec in config["blocks"]
        }
        self.tags = Tags(self.blocks, self._step_times, config["locked"])
        self.modes = Modes(self.tags)
        self.inputs = [Signal(spec["name"], float("nan")) for spec in config["inputs"]]
        self.outputs = [Output(spec) for spec in config["outputs"]]
        self._name_tags(config["values"])
        for spec in config["blocks"]:
            for tag, value in spec["settings"].items():
                owner, attribute = self.tags.locate(tag)
                setattr(owner, attribute, value)
        # Structures are shared, not copied, so this comes before any wire looks inside one.
        for target, source in config["shared"]:
            owner, attribute = self.tags.locate(target)
            setattr(owner, attribute, getattr(*self.tags.locate(source)))
        self.players: "dict[str, Any]" = {}  # of the recipes
        for spec in config["blocks"]:
            if "player" in spec:
                name, player = spec["name"], load("recipe_player", "Player")
                self.players[name] = player(name, spec["player"], self, self._step_times[name])
        self._logic: "list[Any]" = []
        for name, source in config.get("aliases", {}).items():
            self.tags.alias(name, source, self._source(source))
        # The host builds the blocks alone, to work out the `operation`.
        loops = {loop["block"]: loop for loop in config["loops"] if "operation" in config}
        self._steps = [self._connect(spec, loops.get(spec["name"])) for spec in config["blocks"]]
        if "operation" in config:
            self.modes.connect(config["operation"])
        self._output_wires = [
            self._wire((output, "demand"), spec["source"])
            for output, spec in zip(self.outputs, config["outputs"])
            if spec["source"]
        ]
        self._withheld = [
            Withheld(self.blocks[name], [(self.output(n), each) for n, each in outputs], each_scan)
            for name, outputs, each_scan in config.get("withheld", ())
        ]
        self._spare_comparisons(config)
        self._runs = 0
        self._tripped = False
        self.rules = [build("runtime.rules", "Rule", spec, self) for spec in config["rules"]]

    def signal(self, name: str) -> Signal:
        return next(signal for signal in self.inputs if signal.name == name)

    def output(self, name: str) -> Output:
        return next(output for output in self.outputs if output.name == name)

    def _name_tags(self, values: "dict[str, Any]") -> None:
        tags = self.tags
        tags.add("auto", self.modes, "auto")
        tags.allow("auto", self.modes, "auto")
        for signal in self.inputs:
            tags.add(signal.name, signal, "value")
            tags.add(signal.name + ".fault", signal, "fault")
        for output in self.outputs:
            tags.add(output.name, output, "value")
            tags.allow(output.name, output, "demand", (0.0, 100.0))
        for name, value in values.items():
            signal = Signal(name, value)
            tags.add(name, signal, "value")
            tags.allow(name, signal, "value")

    def _wire(self, target: "tuple[Any, str]", source: "Any") -> "Wire":
        if isinstance(source, dict) and "program" in source:
            self._logic.append(load("logic", "Logic")(source["program"], self.tags, target))
            return target + (self._logic[-1], "value")
        return target + self._source(source)

    def _source(self, source: "Any") -> "tuple[Any, str]":
        if isinstance(source, str):
            return self.tags.locate(source)
        return _Formula(source, self.tags), "value"

    def _connect(
        self, spec: "dict[str, Any]", loop: "dict[str, Any] | None"
    ) -> "tuple[int, list[Wire], Any, float | None]":
        name = spec["name"]
        wires = [self._wire(self.tags.locate(tag), source) for tag, source in spec["wires"]]
        runner = self.modes.add(loop, wires) if loop else self.players.get(name, self.blocks[name])
        dt = None if spec["type"].startswith("PCR_") else self._step_times[name]
        return spec["every"], wires, runner.step, dt

    def _spare_comparisons(self, config: "dict[str, Any]") -> None:
        """Only a block with a wire on one of its settings need compare them on every step."""
        wired = []  # such settings, as tags
        for spec in config["blocks"]:
            for tag, _ in spec["wires"]:
                owner, pin = self.tags.locate(tag)
                if pin not in owner.SIGNALS:
                    wired.append(tag)
        structures = {".".join(tag.split(".")[:2]) for tag in wired}
        wired += [target for target, source in config["shared"] if source in structures]
        watchful = {tag.partition(".")[0] for tag in wired}
        for name, block in self.blocks.items():
            if name not in watchful:
                block.rely_on_announcements()

    def run(self) -> None:
        """Step each block that is due, in the rig's order, and work out each output's demand."""
        runs = self._runs
        if not runs:
            for loop in self.modes.loops.values():
                loop.begin()
        for every, wires, step, dt in self._steps:
            if runs % every:
                continue
            for target, pin, source, attribute in wires:
                setattr(target, pin, getattr(source, attribute))
            if dt is None:
                step()
            else:
                step(dt)
        for target, pin, source, attribute in self._output_wires:
            setattr(target, pin, getattr(source, attribute))
        for wire in self._logic:
            if wire.unknown:  # a block has acted on a guess
                for target, pin, _, _ in self._output_wires:
                    setattr(target, pin, float("nan"))
        self._runs = runs + 1

    def scan(self, permitted: bool, tripped: bool) -> None:
        """Run as the supervisor's verdict allows, and turn demands into applied values."""
        if tripped:
            self.stand_down()
            if not self._tripped:
                self._runs = 0  # a slow block must not keep its old output until after a reset
        self._tripped = tripped
        # Neither means a sensor's fault that may pass. The blocks wait it out: given the bad
        # value, IMC would drop to Manual and then hold its last output with nobody watching.
        if permitted or tripped:
            for withheld in self._withheld:
                withheld.tell()
            self.run()
        for output in self.outputs:
            allowed = permitted and not output.off
            if allowed and finite(output.demand) and (output.cap or output.safe):
                most = min(output.cap, output.ceiling)
                output.value, output.forced = clamp(output.demand, 0.0, most), False
            else:
                output.force_safe()
        for rule in self.rules:
            rule.apply()

    def stand_down(self) -> None:
        """Off, with the other outputs as the rig starts, so that nothing resumes by itself."""
        for output in self.outputs:
            output.demand = output.start
        self.modes.stations[""].choose("off")
