"""The `loopblocks` command: picks a subcommand, and turns its errors into one message."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from loopblocks import __version__
from loopblocks_tools.errors import LoopblocksError, suggest

COMMANDS = {
    "new": "copy a shipped rig to edit",
    "check": "validate a rig",
    "sim": "run a rig against its simulated plant",
    "emulate": "run an emulated Pico with a rig's plant on its pins",
    "flash": "compile a rig, copy it to a board, verify it and start it",
    "run": "run a rig on this computer's own pins, through Blinka",
    "get": "read tags from a running board",
    "set": "change tags on a running board",
    "save": "keep a board's tuning and set points over a restart",
    "off": "take the power from every heater and cooler",
    "stop": "put every output at its safe level, and keep it there",
    "reset-trip": "clear a latched trip",
    "monitor": "show a live faceplate, and record",
    "serve": "share a board, or a simulated one, with browsers and Modbus TCP",
    "autotune": "run IMC's step test on a board",
    "fit": "identify a model from a recording",
    "tune": "turn a recording into settings in a rig",
    "replay": "feed a recording through a rig's blocks and compare the outputs",
}


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    """Only the chosen command is imported: SciPy and Matplotlib take a second to load."""
    parser = argparse.ArgumentParser(
        prog="loopblocks",
        description="A PLC's process-control blocks on a MicroPython board.",
        epilog="Start with: loopblocks sim heater --plot heater.png",
    )
    parser.add_argument("--version", action="version", version=f"loopblocks {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, job in COMMANDS.items():
        command = commands.add_parser(name, help=job, description=job[0].upper() + job[1:] + ".")
        if name == chosen:
            module = importlib.import_module(f"{__package__}.commands.{name.replace('-', '_')}")
            module.configure(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    try:
        if words[0] not in COMMANDS and not words[0].startswith("-"):
            raise LoopblocksError(f"no command '{words[0]}': {suggest(words[0], COMMANDS)}")
        args = _parser(words[0]).parse_args(words, argparse.Namespace(words=words))
        return int(args.run(args))
    except LoopblocksError as error:
        message = str(error)
    except BrokenPipeError:
        # The reader of our output has gone, as after `| head`. Keep the exit's flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except KeyboardInterrupt:
        return 130
    print(f"loopblocks: {message}", file=sys.stderr)
    return 1
