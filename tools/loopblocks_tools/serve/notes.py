"""What a loop's card says in words: what it drives, why nothing heats, and where Manual leads."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from loopblocks_tools.link.loops import Loop
from loopblocks_tools.link.stream import Sample
from loopblocks_tools.serve.forecast import final_value, model_of
from loopblocks_tools.serve.history import History
from loopblocks_tools.serve.layout import Layout
from loopblocks_tools.serve.settings import unit_text

_REGULATING = ("AUTO", "CASCADE")
_BY_HAND = ("MANUAL", "HAND", "OVERRIDE")
_LEAST = 0.05  # percent: less reads as 0 on the card


def role_of(layout: Layout, loop: Loop) -> str:
    """What it drives, and what drives it."""
    parts = []
    if inner := loop.inner and layout.loop(loop.inner[0]):
        parts.append(f"Gives {inner.name} its set point for {inner.pv}.")
    elif loop.block and loop.drives:
        cools = " Below 0 % it cools." if loop.output_range and loop.output_range[0] < 0 else ""
        parts.append(f"Drives {_listed(loop.drives)}.{cools}")
    if source := layout.set_point_source(loop):
        parts.append(f"Its set point comes from {source}.")
    return " ".join(parts)


class Note:
    """`power` is "heat", "cooling" or "power" while that is on with nothing to regulate it."""

    def __init__(
        self, layout: Layout, loop: Loop, sample: Sample, values: Mapping[str, Any], recent: History
    ) -> None:
        """`values` has the layout's `polled` tags."""
        self._layout, self._loop, self._sample, self._recent = layout, loop, sample, recent
        self._model, self._mode = model_of(loop, values), loop.mode(sample)
        self.power = ""
        self.text = "" if sample["trip"] or not loop.output else " ".join(self._sentences())

    def _sentences(self) -> Iterator[str]:
        loop = self._loop
        if self._mode == "OFF":
            yield from self._off()
        elif loop.inner:
            yield from self._master()
        elif loop.drives and self._mode in _BY_HAND:
            yield from self._manual()
        elif loop.drives and self._mode in _REGULATING:
            yield from self._auto()
        for name in loop.drives:
            running = self._layout.running.get(name)
            if running and self._sample[name] > 0 and not self._sample[running]:
                yield f"{name} rests between runs, and starts by itself."

    def _off(self) -> Iterator[str]:
        below = [each for name in self._loop.inner if (each := self._layout.loop(name))]
        outputs = [name for loop in (self._loop, *below) for name in loop.drives]
        if idle := [name for name in outputs if not self._layout.safe.get(name)]:
            yield f"Off: no power goes to {_listed(idle, 'or')}."
        for name in outputs:
            if name not in idle:
                yield f"Off: {name} is at its safe level, {self._layout.safe[name]:g} %."

    def _master(self) -> Iterator[str]:
        loop, inner = self._loop, self._layout.loop(self._loop.inner[0])
        if not inner:
            return
        if (mode := inner.mode(self._sample)) not in _REGULATING:
            state = "Off" if mode == "OFF" else f"in {mode.capitalize()}"
            yield f"{inner.name} is {state}, so it does not follow this output. Auto starts both."
        elif self._mode in _BY_HAND:
            level = f"{self._output(loop):.1f} {unit_text(loop.output_unit)}".strip()
            self.power = self._kind(inner, output) if (output := self._output(inner)) else ""
            yield f"{inner.name} holds {inner.pv} at {level}, whatever {loop.pv} reads."
            yield from self._forecast()

    def _manual(self) -> Iterator[str]:
        loop, output = self._loop, self._output(self._loop)
        held = self._held_off()
        waiting = loop.percent(self._sample[loop.cv]) if held and loop.cv and loop.linear else 0.0
        powered = [name for name in loop.drives if self._sample[name] > 0]
        if output and powered:
            self.power = self._kind(loop, output)
            levels = _listed([f"{name} at {self._sample[name]:.3g} %" for name in powered])
            whatever = f", whatever {loop.pv} reads" if loop.pv else ""
            yield f"It keeps {levels}{whatever}."
            yield from self._forecast()
        elif abs(waiting) >= _LEAST:
            self.power = self._kind(loop, waiting)
            yield f"{held} When that ends, the output goes to {waiting:.3g} %."
        elif loop.block and loop.mode_tag:
            source = self._layout.set_point_source(loop)
            button = f"Auto on {source}" if source and self._layout.loop(source) else "Auto"
            if source in self._layout.recipes:
                button = "Resume" if self._sample[f"{source}.state"] == "paused" else "Start"
            yield f"No power goes to {_listed(loop.drives, 'or')}: Manual output is 0."
            yield f"Press {button}, or type an output."

    def _auto(self) -> Iterator[str]:
        loop, sample = self._loop, self._sample
        if held := self._held_off():
            yield held
        elif not self._output(loop) and loop.pv and loop.sp and math.isfinite(sample[loop.pv]):
            side = "above" if sample[loop.pv] > sample[loop.sp] else "below"
            needless = {"heat": "above", "cooling": "below"}.get(self._kind(loop, 1.0))
            if side == needless and not (loop.output_range and loop.output_range[0] < 0):
                yield f"No power is needed: {loop.pv} is {side} the set point."

    def _held_off(self) -> str:
        kind, _, detail = self._sample["alarm"].partition(": ")
        is_ours = kind == "held-off" and detail.partition(" ")[0] in self._loop.drives
        return f"{detail}." if is_ours else ""

    def _output(self, loop: Loop) -> float:
        output: float = self._sample[loop.output] if loop.output else 0.0
        return output if abs(output) >= _LEAST else 0.0

    def _may_act(self, loop: Loop) -> bool:
        return bool(self._output(loop)) or loop.mode(self._sample) in _REGULATING

    def _kind(self, loop: Loop, output: float) -> str:
        if loop.unit not in ("C", "F", "K"):
            return "power"
        if loop.output_range and loop.output_range[0] < 0:
            return "heat" if output > 0 else "cooling"
        if not self._model:
            return "power"
        return "heat" if self._model.gain * loop.scale[0][1] > 0 else "cooling"

    def _forecast(self) -> Iterator[str]:
        loop = self._loop
        # The model knows nothing of the other half of a split range, and a fan's holds only near
        # one temperature.
        halves = [each for each in self._layout.loops if each.pv == loop.pv and each is not loop]
        if halves and (self.power != "heat" or any(self._may_act(each) for each in halves)):
            return
        final = final_value(loop, self._model, self._recent) if self._model else None
        if final is None:
            return
        unit, (low, high) = unit_text(loop.unit), loop.trips_at
        if high is not None and final >= high:
            where = f"rises until the rig trips at {high:g} {unit}"
        elif low is not None and final <= low:
            where = f"falls until the rig trips at {low:g} {unit}"
        elif math.isinf(final):
            where = f"keeps {'rising' if final > 0 else 'falling'}"
        elif self.power == "heat" and final < 0 < self._sample[str(loop.pv)]:
            where = "falls"  # a linear model overstates how far, where radiation does the cooling
        else:
            where = f"heads for about {float(f'{final:.2g}'):g} {unit}"
        yield f"By the model, {loop.pv} {where.strip()}."


def _listed(names: list[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
