"""The shipped heater rigs at short periods on the emulated Pico, with protection and telemetry."""

import contextlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from benchmarks.emulated import Collection, RigOnPico, at_period
from benchmarks.tables import table
from loopblocks_tools.client import Client
from loopblocks_tools.emulator import find_image
from loopblocks_tools.emulator.image import find_soft_timer_image
from loopblocks_tools.errors import LoopblocksError
from loopblocks_tools.link.stream import Sample

_TUNED = ("GainTuned", "TCTuned", "TC2Tuned", "DTTuned")
_WATCHED = ["scan.time_us", "scan.missed"]
_COUNTERS = ["scan.count", "scan.missed", "scan.late", "scan.worst_time_us", "scan.worst_delay_us"]

# What the operator sets, by the scan's number. At each of these moments they also use `get`.
Operation = dict[int, dict[str, float | bool]]
HEAT_UP: Operation = {10: {"tc.CVStepSize": 100.0, "tc.AtuneToSP": True, "tc.AtuneStart": True}}
STEP_TEST: Operation = {
    10: {"tc.CVStepSize": 40.0, "tc.AtuneStart": True},
    600: {"tc.AtuneUseModel": True, "auto": True},
}
AUTO: Operation = {0: {"auto": True}, 200: {"setpoint": 55.0}, 350: {"setpoint": 50.0}}
HEAT_THEN_COOL: Operation = {0: {"auto": True}, 200: {"setpoint": 38.0}}


@dataclass
class Run:
    name: str
    period: float
    scans: int
    doing: str
    operation: Operation
    image: Path
    # Results:
    samples: list[Sample] = field(default_factory=list)
    end: dict[str, Any] = field(default_factory=dict)
    heaps: list[Collection] = field(default_factory=list)  # halfway, and at the end
    jitter_us: float = 0.0
    model: list[float] = field(default_factory=list)  # from a test

    @property
    def title(self) -> str:
        return f"`{self.name}` at {self.period * 1000:g} ms, {self.doing}"


def _operate(run: Run, rig: RigOnPico, client: Client) -> None:
    stream = client.subscribe([*client.description["record"], "trip", *_WATCHED])
    looks = run.scans // 2, run.scans
    for scan in sorted({*looks, *(at for at in run.operation if at < run.scans)}):
        while not run.samples or run.samples[-1]["time"] < scan * run.period:
            run.samples += stream.read(wait=0.5)
        if scan in looks and run.operation != HEAT_UP:  # a clone needs an idle board
            run.heaps.append(rig.collection())
        if scan in run.operation:
            client.set(run.operation[scan])
            client.get(["temp", "heater", "auto"])
    while run.operation == HEAT_UP and client.get("tc.AtuneOn"):
        for _ in range(10):
            run.samples += stream.read(wait=0.5)
    run.end = client.get([*_COUNTERS, "link.dropped"])
    # The figures mean nothing unless the rig was at work.
    assert not any(sample["trip"] for sample in run.samples), run.samples[-1]["trip"]
    if run.operation in (HEAT_UP, STEP_TEST):
        assert client.get("tc.AtuneDone"), client.get(["tc.AtuneStatus", "tc.AtuneProgress"])
        run.model = list(client.get([f"tc.{pin}" for pin in _TUNED]).values())
    assert client.get("auto")


def _jitter_us(conversions: list[float], period: float) -> float:
    """The spread of the first conversion of each burst, about the timer's grid."""
    times = np.array(conversions)
    firsts = times[np.diff(times, prepend=-1.0) > 0.0005]
    lateness = firsts - period * np.arange(len(firsts))
    return float(np.ptp(lateness)) * 1e6


def measure(run: Run) -> Run:
    rig = RigOnPico(at_period(run.name, run.period), run.image)
    rig.pico.expect(b"loopblocks: running")
    with rig.client() as client:
        _operate(run, rig, client)
    run.jitter_us = _jitter_us(rig.conversions, run.period)
    return run


def _timing(runs: list[Run]) -> str:
    rows = []
    for run in runs:
        scans, missed, late, worst_us, delay_us = (run.end[tag] for tag in _COUNTERS)
        usual_us = median(sample["scan.time_us"] for sample in run.samples)
        times = [f"{us:.0f}" for us in (usual_us, worst_us, delay_us, run.jitter_us)]
        rows.append([run.title, scans, missed, late, run.end["link.dropped"], *times])
    header = ["Run", "Scans", "Missed", "Late", "Samples dropped", "Median scan, us"]
    return table([*header, "Worst scan, us", "Worst sample to output, us", "Jitter, us"], rows)


def _memory(runs: list[Run]) -> str:
    rows = [
        [run.title, *(f"{heap.free_bytes:,}" for heap in run.heaps), run.heaps[-1].time_us]
        for run in runs
        if run.heaps
    ]
    return table(["Run", "Free halfway, bytes", "Free at the end, bytes", "Collection, us"], rows)


def _tunings(runs: list[Run]) -> str:
    rows = [
        [
            run.title,
            f"{run.model[0]:.3f}",
            *(f"{time / run.period:.1f}" for time in run.model[1:]),
            f"{max(sample['temp'] for sample in run.samples):.1f}",
        ]
        for run in runs
        if run.model
    ]
    return table(["Run", "Gain", "T, scans", "T2, scans", "D, scans", "Highest reading, C"], rows)


def planned_runs() -> list[Run]:
    image = find_image()
    runs = [
        Run("heater", 0.01, 500, "in Auto", AUTO, image),
        Run("heater", 0.05, 150, "tuning on its way up", HEAT_UP, image),
        Run("heater", 0.05, 620, "in a plain step test", STEP_TEST, image),
        Run("heater-fan", 0.02, 300, "in Auto", HEAT_THEN_COOL, image),
    ]
    with contextlib.suppress(LoopblocksError):
        runs.append(Run("heater", 0.01, 150, "with a soft timer", AUTO, find_soft_timer_image()))
    return runs


def report() -> str:
    with ProcessPoolExecutor() as pool:
        runs = list(pool.map(measure, planned_runs()))
    return f"{_timing(runs)}\n\n{_memory(runs)}\n\n{_tunings(runs)}"
