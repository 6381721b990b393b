"""`loopblocks emulate`: an emulated Pico with a rig's plant on its pins."""

import argparse
import math
import shlex
import signal
import sys
import threading
from dataclasses import replace

from loopblocks_tools.boards import load_board
from loopblocks_tools.commands.options import add_faults, add_rig, faults_from
from loopblocks_tools.emulator import EmulatedPico, find_image
from loopblocks_tools.rig import compile_rig, load_rig
from loopblocks_tools.sim.bench import Bench

_SLOWEST = 0.01


def _speed(text: str) -> float:
    try:
        speed = math.inf if text == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed >= _SLOWEST:
        raise argparse.ArgumentTypeError(f"'{text}' is not 'max' or a number from {_SLOWEST} up")
    return speed


def configure(parser: argparse.ArgumentParser) -> None:
    add_rig(parser)
    parser.add_argument(
        "--uf2",
        metavar="F",
        help="MicroPython for the Pico (default: LOOPBLOCKS_UF2, or ~/.cache/loopblocks/pico.uf2)",
    )
    parser.add_argument(
        "--speed",
        metavar="X",
        type=_speed,
        default=1.0,
        help="run at most X times as fast as real time, or 'max' (default: 1)",
    )
    add_faults(parser)


def run(args: argparse.Namespace) -> int:
    rig = load_rig(args.rig)
    config = compile_rig(rig, load_board("pico"))
    # The scenario's loads and doors are timed for its own commands, which nobody gives here.
    idle = replace(rig, scenario=replace(rig.scenario, events=[]))
    bench = Bench(idle, config, faults=faults_from(args))
    pico = EmulatedPico(find_image(args.uf2))
    pico.attach(bench, config)
    stop = threading.Event()
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda *_: stop.set())
    with pico.open_port() as port:
        print(f"port: {port}", flush=True)
        print(
            "The board is blank, like a new Pico. In another terminal, run\n"
            f"  loopblocks flash {shlex.quote(args.rig)} --board pico --port {port}\n"
            "Ctrl-C here stops the emulator, and the board's files go with it.",
            file=sys.stderr,
            flush=True,
        )
        pico.run_paced(args.speed, stop)
    return 0
