"""Runs a script's rows through a diagram, one scan for each period of the rig."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from loopblocks.blocks.logix.autotune_test import LANDING
from loopblocks.runtime.diagram import Diagram
from loopblocks.runtime.tags import TagError
from loopblocks_tools.errors import LoopblocksError
from loopblocks_tools.recording.column import Integers
from loopblocks_tools.recording.table import MAX_ROWS
from loopblocks_tools.recording.trace import sample_time
from loopblocks_tools.replay.limits import Limits
from loopblocks_tools.replay.script import Script
from loopblocks_tools.rig.model import Event

_MOST_LEAD_IN_SCANS = 20_000


@dataclass(frozen=True)
class Divergence:
    time: float
    line: int
    tag: str
    recorded: float
    replayed: float

    @property
    def size(self) -> float:
        return math.inf if math.isnan(self.replayed) else abs(self.replayed - self.recorded)


@dataclass
class Replay:
    rows: int = 0  # that were compared
    manual_rows: int = 0  # of those, where the recorded output was itself the manual setting
    divergent_rows: int = 0
    first: Divergence | None = None  # the first difference beyond the tolerance
    largest: Divergence | None = None  # the largest difference, beyond the tolerance or not
    # From what time on, and why, even the right rig need not match the recording.
    caveats: list[tuple[float, str]] = field(default_factory=list)


def replay(
    config: dict[str, Any],
    script: Script,
    events: Iterable[Event],
    tolerance: float,
    mid_run: bool = False,
) -> Replay:
    """`events` are on the recording's clock. `tolerance` is in each compared tag's own units.

    `mid_run` says that the rig had long been running, though the clock may not show it.
    """
    period = config["period_us"] / 1e6
    if np.ptp(script.time) / period > MAX_ROWS:
        raise LoopblocksError(
            f"{script.source} lasts {np.ptp(script.time):g} s, which is more than the limit of "
            f"{MAX_ROWS:,} scans of {period:g} s: check its time column and --time-unit"
        )
    rows, scans = _schedule(script, period)
    result = Replay(caveats=_caveats(script, period, rows, scans))
    player = _Player(config, script, events)
    start = float(script.time[0])
    if mid_run or start > 1.5 * period:
        earlier = _MOST_LEAD_IN_SCANS if mid_run else round(start / period)
        # Blocks that run every few scans keep their place in the cycle.
        cycle = math.lcm(*(block["every"] for block in config["blocks"]))
        earlier -= max(earlier - _MOST_LEAD_IN_SCANS, 0) // cycle * cycle
        player.lead_in(int(rows[0]), earlier, period)
        cause = f"the recording starts in mid-run, at {start:g} s: the blocks start as if its "
        result.caveats.insert(0, (start, cause + "first row's values had held until then"))
    previous = int(rows[0])
    for row, count in zip(rows.tolist(), np.diff(scans, prepend=-1).tolist(), strict=True):
        for missing in range(1, count):
            player.bridge(previous, row, missing / count)
        result.manual_rows += player.play(row)
        result.rows += 1
        differences = player.differences(row)
        beyond = [each for each in differences if each.size > tolerance]
        if beyond:
            result.divergent_rows += 1
            result.first = result.first or beyond[0]
        for each in differences:
            if result.largest is None or each.size > result.largest.size:
                result.largest = each
        previous = row
    return result


def _schedule(script: Script, period: float) -> tuple[Integers, Integers]:
    """The row nearest to each scan that has one, and that scan's number from the first row's."""
    exact = (script.time - script.time[0]) / period
    scans = np.rint(exact).astype(np.int64)
    by_nearness = np.lexsort((np.abs(exact - scans), scans))
    numbers, firsts = np.unique(scans[by_nearness], return_index=True)
    return by_nearness[firsts], numbers


def _caveats(
    script: Script, period: float, rows: Integers, scans: Integers
) -> list[tuple[float, str]]:
    start, usual = float(script.time[0]), sample_time(script.time)
    caveats = []
    gaps = np.flatnonzero(np.diff(scans) > max(1, round(1.5 * usual / period - 0.5)))
    if usual and not math.isclose(usual, period, rel_tol=0.05):
        cause = f"the rows are {usual:g} s apart but the rig's period is {period:g} s: "
        nearest = "each scan takes the nearest row"
        caveats.append((start, cause + (nearest if usual < period else "inputs are interpolated")))
    if len(gaps):
        before, after = script.time[rows[gaps[0] : gaps[0] + 2]]
        cause = f"{len(gaps)} gap(s) in the rows, the first from {before:g} s to {after:g} s: "
        caveats.append((float(before), cause + "inputs are interpolated"))
    return caveats


class _Player:
    def __init__(self, config: dict[str, Any], script: Script, events: Iterable[Event]) -> None:
        self._script = script
        self._diagram = Diagram(config)
        self._limits = Limits(config, self._diagram, script)
        self._pending = deque(sorted(events, key=lambda event: event.time))
        self._inputs = [script.inputs[signal.name] for signal in self._diagram.inputs]
        self._places = {
            tag: self._diagram.tags.locate(tag)
            for tag in (*script.settings, *script.manual_outputs, *script.expected)
        }
        self._imcs = [
            self._diagram.blocks[spec["name"]] for spec in config["blocks"] if spec["type"] == "IMC"
        ]
        self._applied: dict[str, float] = {}  # each setting's latest value in the recording

    def lead_in(self, row: int, count: int, period: float) -> None:
        """The scans before a recording that starts in mid-run: in Manual, on its first row."""
        start = self._script.time[row]
        for left in range(count, 0, -1):
            self._operate(start - left * period, row, hold=bool(self._script.manual_outputs))
            self._scan([values[row] for values in self._inputs], False, row)
        if self._script.manual_outputs and "auto" not in self._script.settings:
            self._diagram.modes.auto = self._applied.get("auto", 0.0) != 0

    def bridge(self, before: int, after: int, share: float) -> None:
        """A scan for which there is no row."""
        time, *inputs = (
            values[before] + share * (values[after] - values[before])
            for values in (self._script.time, *self._inputs)
        )
        self._operate(time, before)
        self._scan(inputs, bool(self._script.tripped[before]), None)

    def play(self, row: int) -> bool:
        """Run a row's scan. True if the recording was in Manual."""
        in_manual = self._operate(self._script.time[row], row)
        self._scan([values[row] for values in self._inputs], bool(self._script.tripped[row]), row)
        return in_manual

    def differences(self, row: int) -> list[Divergence]:
        time, line = float(self._script.time[row]), int(self._script.lines[row])
        return [
            Divergence(time, line, tag, float(values[row]), float(getattr(*self._places[tag])))
            for tag, values in self._script.expected.items()
            if not math.isnan(values[row])
        ]

    def _operate(self, time: float, row: int, hold: bool = False) -> bool:
        """Do what the operator did before this scan. `hold` forces Manual."""
        script, changes = self._script, {}
        while self._pending and self._pending[0].time <= time + 1e-9:
            event = self._pending.popleft()
            self._set({event.tag: event.value}, row)
        for tag, values in script.settings.items():
            value = float(values[row])
            # The mode is insisted on, since a trip changes it behind the operator's back.
            if tag == "auto" or self._applied.get(tag) != value:
                self._applied[tag] = changes[tag] = value
        in_manual = hold or ("auto" in script.settings and not changes["auto"])
        if any(imc.AtunePhase == LANDING for imc in self._imcs):
            changes.pop("auto", None)  # the test goes to Auto by itself, and a request aborts it
        if hold:
            if self._diagram.modes.auto:
                self._applied["auto"] = 1.0  # to go back to, if the recording does not say
            changes["auto"] = 0.0
        # A step test moves the output itself, from wherever the manual setting stood.
        in_manual = in_manual and not any(imc.AtuneStart or imc.AtuneOn for imc in self._imcs)
        if in_manual:
            changes |= {tag: float(values[row]) for tag, values in script.manual_outputs.items()}
        self._set({tag: value for tag, value in changes.items() if self._is_news(tag, value)}, row)
        for name in self._diagram.modes.loops if in_manual else ():
            if self._was_off(name, row):
                self._set({f"{name}.mode": "off"}, row)
        return in_manual and bool(script.manual_outputs)

    def _was_off(self, name: str, row: int) -> bool:
        """A recording has no mode. Off differs from Manual at 0 where a safe level is on."""
        loop, recorded = self._diagram.modes.loops[name].spec, self._script.expected
        levels = {output: self._diagram.output(output).safe for output, _, _ in loop["drives"]}
        if not any(levels.values()):
            return False
        levels[loop["cv"]] = loop["rest"]
        return all(tag in recorded and recorded[tag][row] == at for tag, at in levels.items())

    def _is_news(self, tag: str, value: float) -> bool:
        """Setting IMC's model restarts it, so a value that the file only rounded is left alone."""
        if tag in self._script.manual_outputs or any(o.name == tag for o in self._diagram.outputs):
            return True
        return not math.isclose(self._diagram.tags.get(tag), value, rel_tol=1e-6)

    def _set(self, changes: dict[str, Any], row: int) -> None:
        try:
            self._diagram.tags.set(changes)
        except TagError as error:
            line = self._script.lines[row]
            raise LoopblocksError(f"{self._script.source}, line {line}: {error}") from None

    def _scan(self, inputs: Sequence[float], tripped: bool, row: int | None) -> None:
        """The supervisor's verdict comes from the recording: it saw more than the file holds."""
        diagram = self._diagram
        for signal, value in zip(diagram.inputs, inputs, strict=True):
            signal.value = float(value)
            signal.fault = math.isnan(value)
        permitted = not tripped and not any(signal.fault for signal in diagram.inputs)
        self._limits.apply(row)
        diagram.scan(permitted, tripped)
