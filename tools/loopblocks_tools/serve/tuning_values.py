"""The card of tuning values: what it shows, and the pins that a typed value becomes."""

from collections.abc import Mapping
from typing import Any

from loopblocks_tools.errors import suggest
from loopblocks_tools.link.errors import Refused
from loopblocks_tools.link.loops import Loop
from loopblocks_tools.serve.cautions import cautions
from loopblocks_tools.serve.layout import Layout
from loopblocks_tools.serve.scale import Scale
from loopblocks_tools.serve.wording import name_of


class TuningValues:
    def __init__(self, layout: Layout, values: Mapping[str, Any]) -> None:
        """`values` has the layout's `polled` tags."""
        self._layout, self._values = layout, values
        self._scales = {tag: Scale(loop, values) for loop in layout.loops for tag in loop.limits}
        self.shown: dict[str, float] = {
            tag: self._scales[tag].to_card(values[tag]) if tag in self._scales else values[tag]
            for labels in layout.settings.values()
            for tag in labels
        }

    def pins(self, typed: Mapping[str, float]) -> dict[str, float]:
        """Limits are checked here, since the board would refuse them in another scale."""
        pins, after = dict(typed), {**self.shown, **typed}
        for tag, value in typed.items():
            if tag not in self.shown:
                raise Refused(f"no tuning value named '{tag}': {suggest(tag, self.shown)}")
            if scale := self._scales.get(tag):
                low, high = scale.range or (value, value)
                if not low <= value <= high:
                    raise Refused(f"{name_of(self._layout, tag)} must be from {low:g} to {high:g}")
                lowest, highest = (after.get(each) for each in scale.limits)
                if lowest is not None and highest is not None and lowest >= highest:
                    raise Refused("Highest output must be above Lowest output")
                pins[tag] = scale.to_pin(value)
        return pins

    def cautions(self, typed: Mapping[str, float], sample: Mapping[str, Any]) -> list[str]:
        found: list[str] = []
        for block, labels in self._layout.settings.items():
            own = {tag: value for tag, value in typed.items() if tag in labels}
            names = {tag: name_of(self._layout, tag) for tag in own}
            loop = self._layout.loop(block)
            found += cautions(own, self.shown, names, loop, self._set_points(loop, sample))
        return found

    def _set_points(self, loop: Loop | None, sample: Mapping[str, Any]) -> dict[str, float]:
        if not loop:
            return {}
        tag = loop.set_point or loop.sp
        aims = {"the set point": sample[tag]} if tag and tag in sample else {}
        for recipe in self._layout.recipes:
            if self._layout.set_point_source(loop) == recipe:
                points = range(int(self._values[f"{recipe}.RECIPE.NPOINT"]))
                targets = [self._values[f"{recipe}.RECIPE.TABPT[{n}].V"] for n in points]
                aims[f"the top of {recipe}"] = max(targets, default=0.0)
        return aims
