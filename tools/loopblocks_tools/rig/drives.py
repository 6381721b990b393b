"""Which outputs each controller drives itself, and the scale of its tag `output` over them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from loopblocks_tools.rig.influence import PASSED_ON, Path
from loopblocks_tools.rig.loops import MODE_PINS, is_controller, limit_pins, output_pin
from loopblocks_tools.rig.model import Block, Rig, Source
from loopblocks_tools.rig.tracing import passing_sum
from loopblocks_tools.rig.wires import Sum, has_logic, source_tags


@dataclass(frozen=True)
class _Line:
    """An output is at 0 % where the block's output is `zero`, and rises by `weight` a unit."""

    output: str
    zero: float
    weight: float

    @property
    def full(self) -> float:
        return self.zero + 100 / self.weight


def controllers_behind(rig: Rig, source: Source | None) -> list[str]:
    """Those whose output a wire reads, through any calculations and outputs, but no further."""
    found = []
    for tag in _tags_behind(rig, source):
        name, _, pin = tag.partition(".")
        block = rig.blocks.get(name)
        if block and is_controller(rig, block) and pin in (output_pin(block.type), "CV"):
            found.append(name)
    return list(dict.fromkeys(found))


def _tags_behind(rig: Rig, source: Source | None) -> Iterator[str]:
    pending, seen = source_tags(source) if source else [], set()
    while pending:
        if (tag := pending.pop(0)) not in seen:
            seen.add(tag)
            yield tag
            if behind := _passed_on(rig, tag):
                pending += source_tags(behind)


def _passed_on(rig: Rig, tag: str) -> Source | None:
    """The wire whose value a tag only passes on."""
    name, _, pin = tag.partition(".")
    if tag in rig.outputs:
        source: Source | None = rig.outputs[tag]["source"]
        return source
    block = rig.blocks.get(name)
    return block.wires.get(PASSED_ON.get(block.type, {}).get(pin, pin)) if block else None


def _sum_behind(rig: Rig, source: Source) -> Sum | None:
    """A wire as a weighted sum of what is not passed on. None if no sum describes it."""
    total, seen = passing_sum(rig, source), set()
    while total and (tag := next((t for t in total if t and _passed_on(rig, t)), None)):
        behind = passing_sum(rig, _passed_on(rig, tag) or tag)
        if behind is None or tag in seen:
            return None
        seen.add(tag)
        factor = total.pop(tag)
        for each, weight in behind.items():
            total[each] = total.get(each, 0.0) + factor * weight
    return total


class Drives:
    def __init__(self, rig: Rig, block: Block, built: Any, paths: list[Path]) -> None:
        """`built` is the block with its settings in place."""
        self._rig, self._block, self._built = rig, block, built
        self.outputs = [
            name
            for name, spec in rig.outputs.items()
            if block.name in controllers_behind(rig, spec["source"])
        ]
        self._alone: set[str] = set()  # those whose sum has no other term
        self._lines = [line for name in self.outputs if (line := self._line(name))]
        own = [path for path in paths if path.chain == (block,)]
        self.raising = {path.output for path in own if path.raises}
        self.lowering = {path.output for path in own if not path.raises}

    def _line(self, output: str) -> _Line | None:
        name, built = self._block.name, self._built
        terms = dict(_sum_behind(self._rig, self._rig.outputs[output]["source"]) or {})
        weight = terms.pop(f"{name}.{output_pin(self._block.type)}", 0.0)
        offset = terms.pop(None, 0.0)
        if per_cv := terms.pop(f"{name}.CV", 0.0):
            per_unit = 100 * per_cv / (built.CVEUMax - built.CVEUMin or 100)
            weight, offset = weight + per_unit, offset - per_unit * built.CVEUMin
        if not any(terms.values()):
            self._alone.add(output)
        return _Line(output, -offset / weight + 0.0, weight) if weight else None

    def _sides(self) -> list[list[_Line]]:
        """The outputs for a percent above 0, then any for one below it: those that cool."""
        up = [line for line in self._lines if line.weight > 0]
        down = [line for line in self._lines if line.weight < 0]
        sides = [side for side in (up, down) if side]
        return sorted(sides, key=lambda side: side[0].output in self.lowering)

    def _span(self) -> tuple[float, float]:
        """What the block can give in Manual, as far as the rig fixes that."""
        if self._block.type != "IMC":
            return -math.inf, math.inf
        low, high = sorted((self._built.CVEUMin, self._built.CVEUMax))
        return low, high

    def _limits(self) -> tuple[float, float]:
        if self._block.type == "IMC":
            return self._span()
        pins = [pin.rpartition(".") for pin in limit_pins(self._block.type)]
        low, high = (getattr(getattr(self._built, s) if s else self._built, p) for s, _, p in pins)
        return (low, high) if low < high else self._span()

    def _starting_level(self) -> float:
        built = self._built
        if self._block.type != "IMC":
            return float(getattr(built, MODE_PINS[self._block.type][2]))
        if not built.CVOper:
            return min(max(float(built.CVInitValue), self._span()[0]), self._span()[1])
        return float(built.CVEUMin + built.CVOper * (built.CVEUMax - built.CVEUMin) / 100)

    def describe(self, heaters: set[str]) -> dict[str, Any]:
        """The keys of the loop's description that docs/protocol.md lists for its outputs."""
        places = dict.fromkeys(self.outputs, (0.0, 0.0))
        scale, ends = [], []
        for sign, side in zip((1, -1), self._sides(), strict=False):
            nearest, farthest = (min, max) if side[0].weight > 0 else (max, min)
            zero, full = nearest(line.zero for line in side), farthest(line.full for line in side)
            low, high = self._limits() if len(side) > 1 else self._span()
            reach = min(max(full, low), high)
            if len(side) > 1 and reach != zero:  # 100 % is all that they give together
                full = reach
            slope = (full - zero) / (100 * sign)
            scale.append((zero, slope))
            ends.append((reach - zero) / slope)
            for line in side:
                places[line.output] = (line.zero - zero) / slope + 0.0, 1 / (line.weight * slope)
        if self.outputs and not scale:  # logic hides the scale, so the first output is the measure
            places[self.outputs[0]], ends = (0.0, 1.0), [100.0]
        lines = {line.output for line in self._lines}
        span = self._span() if self._block.type == "IMC" else None  # of a master
        zeros = [zero for zero, _ in scale] or [self._starting_level()]
        return {
            "drives": [(name, *place) for name, place in places.items()],
            "scale": [(scale or [(0.0, 1.0)])[side] for side in (0, -1)],
            "range": [ends[1] if len(ends) > 1 else 0.0, ends[0]] if ends else span,
            "rest": sum(zeros) / len(zeros),
            "linear": bool(lines) and lines <= self._alone,
            "limited": [name for name in self.outputs if name in heaters or self._is_plain(name)],
        }

    def _is_plain(self, output: str) -> bool:
        """Whether nothing but the block can raise it. Manual must not keep a fan from an alarm."""
        source = self._rig.outputs[output]["source"]
        behind = [_passed_on(self._rig, tag) for tag in _tags_behind(self._rig, source)]
        return output in self._alone and not any(map(has_logic, [source, *behind]))
