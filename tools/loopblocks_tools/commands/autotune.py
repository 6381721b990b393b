"""`loopblocks autotune`: tune an IMC on the board, on the way to a target or by a step."""

import argparse
import contextlib
import math
import sys
from collections.abc import Callable, Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from loopblocks.blocks.logix.imc_model import MAX_DELAY_SAMPLES
from loopblocks_tools.client import Client
from loopblocks_tools.commands.save import report_saved
from loopblocks_tools.errors import LoopblocksError
from loopblocks_tools.link.step_test import PHASES, StepTest, find_block
from loopblocks_tools.link.terminal import add_port, connected, signals_interrupt, warn
from loopblocks_tools.rig.gains import UNIT_PINS, gain_unit
from loopblocks_tools.tune.keep import check_rig, write_into_rig

_SPEEDS = ("slow", "medium", "fast")
_NOISE_LEVELS = ("low", "medium", "high")
_INTERRUPTED = 130


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("block", metavar="BLOCK", nargs="?", help="an IMC block (default: the only one)")
    add("--to", metavar="X", type=float, help="go to this set point, tune on the way, end in Auto")
    step = "the output's step, of either sign; with --to, the most that it may move (default: all)"
    add("--step", metavar="PERCENT", type=float, help=step)
    wait = "the heat, in seconds of full output, that may leave PV unmoved (default: 30)"
    add("--wait", metavar="SECONDS", type=float, help=wait)
    add("--speed", choices=_SPEEDS, help="how fast the tuned loop is to respond")
    add("--pv-limit", metavar="X", type=float, help="give up if PV would move by more; 0 is off")
    add("--time-limit", metavar="MINUTES", type=float, help="give up after this long")
    add("--noise", choices=_NOISE_LEVELS, help="how noisy PV is, for a plain step test")
    add("--plain", action="store_true", help="a plain step test: one lag, and no load path")
    add("--yes", action="store_true", help="use the result without asking")
    add("--save", action="store_true", help="use the result and save it, without asking")
    add("--rig", metavar="FILE", type=Path, help="use the result and write it into this rig file")
    add_port(parser)
    parser.epilog = (
        "Start with --to. What is not given stays as the block has it, but its usual time limit "
        "of an hour becomes a day."
    )


def run(args: argparse.Namespace) -> int:
    settings = _settings(args)
    with connected(args) as client:
        test = StepTest(client, find_block(client, args.block))
        if args.rig:
            check_rig(args.rig, client)
        try:
            with signals_interrupt():
                _start(test, settings, args)
                with _progress() as show:
                    test.follow(show)
        except (KeyboardInterrupt, BrokenPipeError):
            if not test.abort():
                raise LoopblocksError(
                    "the board has not confirmed the abort, and the test may still be running: "
                    f"check with `loopblocks get {test.block}.AtuneOn`"
                ) from None
            print(f"\nAborted. {test.standing()}, and the model is unchanged.", file=sys.stderr)
            return _INTERRUPTED
        _offer(client, test, args)
    return 0


def _settings(args: argparse.Namespace) -> dict[str, float]:
    for option in "to", "wait", "step", "pv_limit", "time_limit":
        value = getattr(args, option)
        if value is not None and not math.isfinite(value):
            raise LoopblocksError(f"--{option.replace('_', '-')} must be a finite number")
    if args.pv_limit is not None and args.pv_limit < 0:
        raise LoopblocksError("--pv-limit is a size of change either way, and cannot be negative")
    if args.plain and args.to is not None:
        raise LoopblocksError("--plain is a step test, and has no target: leave out --to")
    given = {
        "AtuneStirTime": args.wait,
        "CVStepSize": args.step,
        "PVTuneLimit": args.pv_limit,
        "AtuneTimeLimit": args.time_limit,
        "ResponseSpeed": args.speed and _SPEEDS.index(args.speed),
        "NoiseLevel": args.noise and _NOISE_LEVELS.index(args.noise),
    }
    return {pin: value for pin, value in given.items() if value is not None}


def _start(test: StepTest, settings: dict[str, float], args: argparse.Namespace) -> None:
    if args.to is not None:
        test.start_to(args.to, settings)
    else:
        test.start_step(settings | ({"AtuneTwoLags": False} if args.plain else {}))
    pins = test.read("AtuneOn", "StepSizeUsed", "AtuneDistance", "PVTuneLimit", "AtuneTimeLimit")
    if not pins["AtuneOn"]:
        return
    plan = f"After a baseline its output steps by {pins['StepSizeUsed']:+.3g} %"
    if args.to is not None:
        wired = "goes back to its mode: its set point is wired"
        then = wired if pins["AtuneDistance"] else "goes to Auto there"
        plan += f".\nIt fits the model on the way to {args.to:g}, and {then}"
    limit = f", or if PV moves by {pins['PVTuneLimit']:g}" if pins["PVTuneLimit"] > 0 else ""
    print(
        f"{test.block} is being tuned. {plan}.\n"
        f"The test gives up after {pins['AtuneTimeLimit']:g} minutes{limit}. Ctrl-C aborts it.",
        flush=True,
    )


@contextlib.contextmanager
def _progress() -> Iterator[Callable[[dict[str, Any]], None]]:
    """A bar on a terminal; otherwise a line for each phase and each tenth of the way."""
    columns = BarColumn(20), TaskProgressColumn(), TextColumn("{task.description}")
    bar = Progress(*columns, transient=True, disable=not sys.stdout.isatty())
    task = bar.add_task("starting")
    began = last = None

    def show(state: dict[str, Any]) -> None:
        nonlocal began, last
        began = state["time"] if began is None else began
        percent, phase = state["AtuneProgress"], PHASES.get(state["AtunePhase"], "starting")
        elapsed = timedelta(seconds=round(state["time"] - began))
        text = f"{elapsed}  PV {state['PV']:.2f}  CV {state['CV']:.0f} %  {phase}"
        bar.update(task, completed=percent, description=text)
        if bar.disable and (phase, percent // 10) != last:
            last = phase, percent // 10
            print(f"{percent:3.0f} %  {text}", flush=True)

    with contextlib.nullcontext() if bar.disable else bar:
        yield show


def _offer(client: Client, test: StepTest, args: argparse.Namespace) -> None:
    block = test.block
    in_use = args.to is not None
    found = _show_result(test, in_use)
    if not (in_use or args.yes or args.save or args.rig or _confirm("Use this model?")):
        print(f"The model is unchanged. To use it: loopblocks set {block}.AtuneUseModel=true")
        return
    if not in_use:
        _use(client, test, found)
    mode, set_point = test.read("mode", "SP").values()
    if mode == "auto":
        print(f"{block} is tuned, and holds {set_point:g} in Auto.")
    else:
        print(f"{test.standing()}, and uses the new model: `loopblocks set auto=true` starts it.")
    if args.rig:
        write_into_rig(args.rig, client)
    if args.save or (not (args.yes or args.rig) and _confirm("Save it, to outlast a restart?")):
        report_saved(client.save())
    elif not args.rig:
        print(
            "It is not saved: `loopblocks save` keeps it over a restart, and "
            "`loopblocks save --rig FILE` writes it into your rig file."
        )


def _use(client: Client, test: StepTest, found: dict[str, float]) -> None:
    test.write({"AtuneUseModel": True})
    every = next(every for name, _, every in client.description["blocks"] if name == test.block)
    longest = MAX_DELAY_SAMPLES * every * client.period
    if found["ModelDT"] > longest and "LoadTC" not in found:
        test.write({"ModelDT": longest})
        warn(f"the model holds {longest:g} s of dead time at most: lengthen the rig's period")


def _show_result(test: StepTest, in_use: bool) -> dict[str, float]:
    """Returns what was found, by the pin that it is for."""
    pins = test.read("ResponseSpeed", *UNIT_PINS)
    speed = _SPEEDS[min(max(pins["ResponseSpeed"], 0), 2)]
    rows = {
        "ModelGain": ("GainTuned", f"gain, {gain_unit(test.pv_unit(), pins)}"),
        "ModelTC": ("TCTuned", "time constant, s"),
        "ModelTC2": ("TC2Tuned", "second lag, s"),
        "ModelDT": ("DTTuned", "dead time, s"),
        "RespTC": (f"RespTCTuned{speed[0].upper()}", f"response ({speed}), s"),
        "LoadTC": ("LoadTCTuned", f"load response ({speed}), s"),
    }
    if not (test.knows_two_lags() and test.read("LoadTCTuned")["LoadTCTuned"]):
        del rows["ModelTC2"], rows["LoadTC"]
    values = test.read(*rows, *(tuned for tuned, _ in rows.values()))
    width = 2 + max(len(meaning) for _, meaning in rows.values())
    print(f"{'':{11 + width}}{'found':>10}" + ("" if in_use else f"{'in use':>10}"))
    for pin, (tuned, meaning) in rows.items():
        old = "" if in_use else f"{values[pin]:10.4g}"
        print(f"{pin:11}{meaning:{width}}{values[tuned]:10.4g}{old}")
    return {pin: values[tuned] for pin, (tuned, _) in rows.items()}


def _confirm(question: str) -> bool:
    """No, unless somebody is there to say yes."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        return False
    try:
        return input(f"{question} [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False
