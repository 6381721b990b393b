"""Run a rig's scenario on the firmware's own scan."""

import csv
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from loopblocks.runtime.scan import Scan
from loopblocks.runtime.tags import TagError
from loopblocks_tools.boards import Board
from loopblocks_tools.errors import LoopblocksError
from loopblocks_tools.rig import Rig, compile_rig
from loopblocks_tools.rig.compiler import default_board
from loopblocks_tools.rig.dry_run import events_problem
from loopblocks_tools.rig.io_types import measured_inputs
from loopblocks_tools.rig.model import Event
from loopblocks_tools.sim.bench import Bench, is_plant_event
from loopblocks_tools.sim.faults import Fault
from loopblocks_tools.sim.hardware import SimHardware
from loopblocks_tools.sim.recipes import RecipeLog
from loopblocks_tools.sim.step_tests import StepTestLog

_MOST_SCANS = 5_000_000


def csv_cell(value: object) -> str:
    """Flags as 0 and 1, and enough digits that a 32-bit value reads back as it was."""
    if isinstance(value, bool):
        return str(int(value))
    return f"{value:.9g}" if isinstance(value, float) else str(value)


@dataclass
class Result:
    """A row a scan: the inputs sampled at `time`, and the outputs applied from then on."""

    columns: dict[str, list[Any]]
    events: list[Event]
    trip: str
    trip_time: float | None
    faults: list[Fault] = field(default_factory=list)  # those that struck
    # What each process really did, kept where a sensor fault hides it.
    actual: dict[str, list[float]] = field(default_factory=dict)
    step_tests: list[str] = field(default_factory=list)  # how each ended, in words
    spans: dict[str, tuple[float, float]] = field(default_factory=dict)  # of each real process
    recipes: list[str] = field(default_factory=list)  # how well each was followed, in words
    alarms: dict[str, tuple[float, str]] = field(default_factory=dict)  # the first of each kind
    refusals: list[str] = field(default_factory=list)  # of events, in words

    def write_csv(self, path: Path) -> None:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(self.columns)
            rows = zip(*self.columns.values(), strict=True)
            writer.writerows([csv_cell(value) for value in row] for row in rows)


class Simulation:
    """The first scan is at time 0. `events` are played after the scenario's own."""

    def __init__(
        self,
        rig: Rig,
        events: Iterable[Event] = (),
        board: Board | None = None,
        faults: Iterable[Fault] = (),
    ) -> None:
        events = list(events)
        self.rig = rig
        self.config = compile_rig(rig, board or default_board(rig))
        self.bench = Bench(rig, self.config, events, faults)
        self.hardware = SimHardware(self.bench, now_us=-self.config["tick_us"])
        self.scan = Scan(self.config, self.hardware)
        self._events = sorted([*rig.scenario.events, *events], key=lambda event: event.time)
        if problem := events_problem(rig, self.config, self._events):
            raise LoopblocksError(problem)
        self._pending = deque(event for event in self._events if not is_plant_event(event, rig))
        self._refusals: list[str] = []
        self.scan.start()

    @property
    def time(self) -> float:
        return self.hardware.now_us / 1e6

    def step(self) -> None:
        """Run up to and through the next scan."""
        while True:
            self.hardware.idle()
            while self._pending and self._pending[0].time <= self.time + 1e-9:
                self._play(self._pending.popleft())
            if self.scan.poll():
                return

    def _play(self, event: Event) -> None:
        try:
            self.scan.tags.set({event.tag: event.value})
        except TagError as error:
            self._refusals.append(f"{event} was refused at {self.time:g} s: {error}")

    def run(self, duration: float | None = None) -> Result:
        """Run to `duration` seconds, the scenario's by default, recording every scan."""
        duration = self.rig.scenario.duration if duration is None else duration
        if duration / self.rig.period > _MOST_SCANS:
            longest = _MOST_SCANS * self.rig.period
            raise LoopblocksError(f"at this period a run can last {longest:,.0f} s at most")
        places = {tag: self.scan.tags.locate(tag) for tag in [*self.config["record"], "trip"]}
        columns: dict[str, list[Any]] = {tag: [] for tag in ["time", *places]}
        faults = [fault for fault in self.bench.faults if fault.time <= duration]
        real: dict[str, list[float]] = {name: [] for name in measured_inputs(self.rig.inputs)}
        alarms: dict[str, tuple[float, str]] = {}
        recipes = RecipeLog(self.rig, self.scan.diagram.players)
        tests = StepTestLog(self.rig, self.scan.diagram.blocks)
        while self.scan.pacer.count * self.rig.period <= duration + 1e-9:
            self.step()
            columns["time"].append(self.time)
            for tag, place in places.items():
                columns[tag].append(getattr(*place))
            for name, values in real.items():
                values.append(self.bench.value(name))
            if alarm := self.scan.supervisor.alarm:
                alarms.setdefault(alarm.partition(":")[0], (self.time, alarm))
            recipes.watch(self.time)
            tests.watch(self.time, bool(columns["trip"][-1]))
        trips = zip(columns["trip"], columns["time"], strict=True)
        trip, trip_time = next((each for each in trips if each[0]), ("", None))
        played = [event for event in self._events if event.time <= duration]
        actual = {fault.name: real[fault.name] for fault in faults if fault.name in real}
        spans = {name: (min(values), max(values)) for name, values in real.items() if values}
        remarks = tests.lines(), spans, recipes.lines(), alarms, self._refusals
        return Result(columns, played, trip, trip_time, faults, actual, *remarks)
