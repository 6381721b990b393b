"""What a write to the Modbus map asks of the board."""

from collections.abc import Sequence
from typing import Any

from loopblocks_tools.link.client import Client
from loopblocks_tools.link.errors import Refused
from loopblocks_tools.link.loops import Loop
from loopblocks_tools.serve.hub import Busy
from loopblocks_tools.serve.layout import Layout
from loopblocks_tools.serve.registers import FIRST_RECIPE, loop_write, recipe_write


def write(client: Client, layout: Layout, address: int, words: Sequence[int]) -> None:
    """A master's timeout is often shorter than a period, so the next scan is not awaited."""
    if address < FIRST_RECIPE:
        loop, values = loop_write(layout, address, words)
        _Operator(client, loop, is_alone=len(layout.loops) == 1).operate(**values)
    elif command := recipe_write(layout, address, words):
        client.set(command, wait=False)


class _Operator:
    """A `level` is an output in the block's own units, as register 4 has it."""

    def __init__(self, client: Client, loop: Loop, is_alone: bool) -> None:
        self._client, self._loop, self._is_alone = client, loop, is_alone

    def operate(
        self, set_point: float | None = None, level: float | None = None, mode: str | None = None
    ) -> None:
        loop = self._loop
        # Clients send Manual at 0 to switch the heat off, so that must never fail or give power.
        is_switch_off = mode == "manual" and level == 0
        if is_switch_off and (not loop.drives or loop.percent(0.0)):
            mode = "off"
        try:
            self._send(set_point, level, mode)
        except Busy:
            raise
        except Refused:
            only_stops = mode == "manual" if level is None else level == 0 and mode != "auto"
            if not (is_switch_off or (only_stops and self._client.get("trip"))):
                raise
            self._send(set_point, None, "off")

    def _send(self, set_point: float | None, level: float | None, mode: str | None) -> None:
        loop = self._loop
        changes: dict[str, Any] = {}
        if mode:
            changes |= {self._client.mode_tag: mode} if self._is_alone else loop.asking_for(mode)
        if set_point is not None:
            if not loop.set_point:
                raise Refused(f"{loop.name} has no set point of its own to change")
            changes[loop.set_point] = set_point
        if level is not None and mode != "off":
            changes |= loop.asking_for_output(loop.percent(level))
            if not (mode == "manual" if mode else self._takes_output()):
                raise Refused(f"the output of {loop.name} can be set only in Manual or Off")
            self._check_range(level)
        self._client.set(changes, wait=False)

    def _takes_output(self) -> bool:
        """The board is asked, as the latest sample would not show a write made since."""
        loop = self._loop
        return not loop.block or loop.mode(self._client.get(loop.tags)) in ("MANUAL", "OFF")

    def _check_range(self, level: float) -> None:
        """The block's range may be wider than its outputs'. They are fully on in the rest of it."""
        loop = self._loop
        ends = [loop.level(percent) for percent in loop.output_range or ()]
        if ends and min(ends) <= level <= max(ends):
            return
        span = (f"{loop.block}.CVEUMin", f"{loop.block}.CVEUMax")
        if tags := span if loop.type == "IMC" else loop.limits:
            ends += self._client.get(tags).values()
        if not min(ends) <= level <= max(ends):
            raise Refused(f"the output of {loop.name} must be from {min(ends):g} to {max(ends):g}")
