"""A block's output limits in the scale of its loop's card, where below 0 cools."""

from collections.abc import Mapping
from typing import Any

from loopblocks_tools.link.loops import Loop


class Scale:
    """Between a card's `percent` and the value of a pin that holds a limit or a manual output."""

    def __init__(self, loop: Loop, values: Mapping[str, Any]) -> None:
        """`values` has an IMC's CVEUMin and CVEUMax: its pins are in percent of that span."""
        self._loop = loop
        low = values.get(f"{loop.block}.CVEUMin", 0.0)
        high = values.get(f"{loop.block}.CVEUMax", 100.0)
        self._zero: float = low
        self._slope: float = (high - low) / 100 or 1.0
        self.is_reversed = self._slope * loop.scale[0][1] < 0  # the pin's lowest is the highest
        self.range = loop.output_range
        if self.range is None and loop.type == "IMC":
            self.range = min(low, high), max(low, high)

    @property
    def limits(self) -> tuple[str, ...]:
        """The tags of the card's lowest and highest output."""
        return self._loop.limits[:: -1 if self.is_reversed else 1]

    def to_card(self, pin: float) -> float:
        return round(self._loop.percent(self._zero + self._slope * pin), 4) + 0.0

    def to_pin(self, percent: float) -> float:
        return round((self._loop.level(percent) - self._zero) / self._slope, 9)
