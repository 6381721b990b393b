"""`loopblocks sim`: run the firmware against a rig's plant in virtual time."""

import argparse
import math
from pathlib import Path

from loopblocks_tools.boards import load_board
from loopblocks_tools.commands.options import add_faults, add_rig, faults_from
from loopblocks_tools.errors import LoopblocksError
from loopblocks_tools.overwrite import spare_inputs
from loopblocks_tools.rig import find_rig, load_rig
from loopblocks_tools.rig.durations import time_span
from loopblocks_tools.rig.events import parse_event
from loopblocks_tools.sim.simulation import Result, Simulation


def configure(parser: argparse.ArgumentParser) -> None:
    add_rig(parser)
    parser.add_argument(
        "--duration",
        metavar="S",
        type=time_span,
        help="seconds to run, or as in 90min or 6h (default: the scenario's)",
    )
    parser.add_argument(
        "--set",
        metavar="TAG=VALUE@T",
        action="append",
        default=[],
        help="change a tag at T seconds, as in setpoint=60@300; may be repeated",
    )
    add_faults(parser)
    parser.add_argument("--board", metavar="B", help="the board whose pins and ADC range to use")
    parser.add_argument("--csv", metavar="F", type=Path, help="write a row for every scan")
    parser.add_argument("--plot", metavar="F", type=Path, help="write a plot (.png, .svg or .pdf)")


def run(args: argparse.Namespace) -> int:
    rig = load_rig(args.rig)
    spare_inputs([args.csv, args.plot], [find_rig(args.rig)])
    duration = rig.scenario.duration if args.duration is None else args.duration
    if not 0 < duration < math.inf:
        raise LoopblocksError("--duration must be a number of seconds above 0")
    try:
        events = [parse_event(written) for written in args.set]
    except ValueError as error:
        raise LoopblocksError(f"--set: {error}") from None
    faults = faults_from(args)
    simulation = Simulation(rig, events, load_board(args.board) if args.board else None, faults)
    options = [(f"--set {event.tag}", event.time) for event in events]
    options += [(f"--fault {fault.kind}", fault.time) for fault in faults]
    rig.warnings += [
        f"{option} at {time:g} s comes after the end of the run"
        for option, time in options
        if time > duration
    ]
    rig.show_warnings()
    result = simulation.run(duration)
    _summarise(simulation, result)
    if args.csv:
        result.write_csv(args.csv)
        print(f"Wrote {args.csv}")
    if args.plot:
        from loopblocks_tools.sim.plot import plot_run  # Matplotlib is slow to load

        plot_run(rig, simulation.config, result, args.plot)
        print(f"Wrote {args.plot}")
    return 0


def _summarise(simulation: Simulation, result: Result) -> None:
    rig, columns = simulation.rig, result.columns
    print(f"{rig.name}: simulated {columns['time'][-1]:g} s in {len(columns['time'])} scans")
    units = {name: spec["unit"] for name, spec in rig.inputs.items()}
    for name, unit in (units | dict.fromkeys(rig.outputs, "%")).items():
        if isinstance(columns[name][-1], bool):
            seconds = sum(columns[name]) * rig.period
            print(f"  {name:12} ends {str(columns[name][-1]).lower()} (true for {seconds:g} s)")
            continue
        good = [value for value in columns[name] if not math.isnan(value)]
        last = columns[name][-1]
        end = "a fault" if math.isnan(last) else f"{last:.2f} {unit}".strip()
        span = f" (range {min(good):.2f} to {max(good):.2f})" if good else ""
        print(f"  {name:12} ends at {end}{span}")
    for line in *result.refusals, *result.step_tests, *result.recipes:
        print(f"  {line}")
    for fault in result.faults:
        print(f"  fault {fault.when}: {fault.kind} on {fault.name}")
    for name, values in result.actual.items():
        print(f"  {name} really peaked at {max(values):.2f} {units[name]}".rstrip())
        if any(spec["cooling"] for spec in simulation.config["protection"] if spec["name"] == name):
            print(f"  {name} really fell to {min(values):.2f} {units[name]}".rstrip())
    for kind, (time, text) in result.alarms.items():
        if not result.trip.startswith(kind):
            print(f"  alarm at {time:g} s: {text}")
    if result.trip:
        print(f"  tripped at {result.trip_time:g} s: {result.trip}")
    elif result.faults:
        print("  nothing tripped")
    if alarm := simulation.scan.supervisor.alarm:
        print(f"  alarm at the end: {alarm}")
    for spec in simulation.config["protection"]:
        if spec["name"] not in result.spans:
            continue
        name, (lowest, highest) = spec["name"], result.spans[spec["name"]]
        if spec["maximum"] is not None and highest > spec["maximum"]:
            _shout(name, highest, units[name], "ABOVE its maximum", spec["maximum"])
        if spec["minimum"] is not None and lowest < spec["minimum"]:
            _shout(name, lowest, units[name], "BELOW its minimum", spec["minimum"])


def _shout(name: str, value: float, unit: str, beyond: str, limit: float) -> None:
    reached = f"{value:.1f} {unit}".rstrip()
    print(f"WARNING: {name} really reached {reached}, {beyond} of {limit:g}")
