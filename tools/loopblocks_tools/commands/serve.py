"""`loopblocks serve`: own the link, and share it with browsers, Modbus TCP and other commands."""

import argparse
import contextlib
import importlib.util
import sys
import time
import webbrowser
from pathlib import Path

from loopblocks_tools.errors import LoopblocksError
from loopblocks_tools.link.client import Client
from loopblocks_tools.link.terminal import add_port, signals_interrupt, warn
from loopblocks_tools.rig import load_rig, shipped_rigs
from loopblocks_tools.serve.guard import is_loopback, kept_key, new_key
from loopblocks_tools.serve.hub import Hub
from loopblocks_tools.serve.layout import Layout
from loopblocks_tools.serve.registers import map_text
from loopblocks_tools.serve.simulated import SimulatedBoard

_EXTRA = ("aiohttp", "plotly", "pymodbus")
_SLOWEST, _FASTEST = 0.1, 10_000.0


def _port_number(text: str) -> int:
    if not (text.isdecimal() and int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"'{text}' is not a port from 0 to 65535")
    return int(text)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_port(parser)
    add(
        "--sim",
        metavar="RIG",
        help=f"no board: simulate a rig file, or {', '.join(shipped_rigs())}",
    )
    add("--speed", metavar="X", type=float, help="with --sim, run X times as fast as real time")
    add("--open", action="store_true", help="open the page in a browser")
    add("--http", metavar="PORT", type=_port_number, help="the page's port; 0 picks a free one")
    add("--modbus", metavar="PORT", type=_port_number, help="also serve Modbus TCP, read-only")
    add("--modbus-write", action="store_true", help="let Modbus set set point, mode and output")
    add("--modbus-map", action="store_true", help="print the rig's Modbus registers, and end")
    add(
        "--host",
        metavar="ADDRESS",
        default="127.0.0.1",
        help="where to listen (default: this computer only; 0.0.0.0 is every network)",
    )
    add(
        "--allow-host",
        metavar="NAME",
        action="append",
        default=[],
        help="another name by which browsers reach this computer; may be repeated",
    )
    add("--key-file", metavar="F", type=Path, help="keep the URL's key here, over restarts")


def run(args: argparse.Namespace) -> int:
    _check(args)
    with contextlib.ExitStack() as stack, contextlib.suppress(KeyboardInterrupt):
        stack.enter_context(signals_interrupt())
        simulated = None
        if args.sim is not None:
            simulated = SimulatedBoard(load_rig(args.sim), args.speed or 1.0)
            stack.callback(simulated.close)
            simulated.rig.show_warnings()
        port = simulated.port if simulated else args.port
        if args.modbus_map:
            with Client(port) as client:
                print(map_text(Layout(client)))
        else:
            hub = stack.enter_context(contextlib.closing(Hub(port, args.speed or 1.0)))
            hub.await_sample()
            if simulated:
                simulated.keep_time()
            _serve(args, hub, simulated)
    return 0


def _check(args: argparse.Namespace) -> None:
    if args.sim is not None and args.port:
        raise LoopblocksError("give --port for a board or --sim for a simulated one, not both")
    if args.speed is not None and args.sim is None:
        raise LoopblocksError("--speed is for --sim: a board keeps real time")
    if args.speed is not None and not _SLOWEST <= args.speed <= _FASTEST:
        raise LoopblocksError(f"--speed must be from {_SLOWEST:g} to {_FASTEST:g}")
    if args.modbus_write and args.modbus is None:
        raise LoopblocksError("--modbus-write needs --modbus PORT")
    if not args.host.strip():
        raise LoopblocksError("--host needs an address, such as 0.0.0.0 for every network")
    missing = [name for name in _EXTRA if importlib.util.find_spec(name) is None]
    if missing and not args.modbus_map:
        raise LoopblocksError(
            f"serve needs {', '.join(missing)}: in loopblocks' folder, run `make install` "
            "or `pip install '.[serve]'`"
        )


def _serve(args: argparse.Namespace, hub: Hub, simulated: SimulatedBoard | None) -> None:
    from loopblocks_tools.serve.server import Options, Server  # only this needs the extra

    key = kept_key(args.key_file) if args.key_file else new_key()
    options = Options(args.host, args.http, args.modbus, args.modbus_write, key, args.allow_host)
    with contextlib.closing(Server(hub, options, simulated)) as server:
        print(f"url: {server.url}" + (f"\nmodbus: {server.modbus}" if server.modbus else ""))
        sys.stdout.flush()
        ending = "the simulation" if simulated else "the server, and the board runs on"
        print(f"Whoever has that URL can operate the rig. Ctrl-C ends {ending}.", file=sys.stderr)
        if not is_loopback(args.host):
            writes = ", and change it through Modbus" if args.modbus_write else ""
            warn(f"nothing is encrypted, and anyone on the network can watch the rig{writes}")
        if not hub.layout.mode_tag:
            lacking = "Off" if hub.layout.can_stop else "Off and the stop"
            warn(f"the board's firmware is too old for {lacking}: `loopblocks flash` updates it")
        if args.open and not webbrowser.open(server.url):
            warn("found no browser to open: give one the URL")
        lost = ""
        while server.is_alive():
            if hub.lost != lost:
                lost = hub.lost
                print(
                    f"Waiting for the board: {lost}" if lost else "The board is back.",
                    file=sys.stderr,
                )
            time.sleep(0.25)
        raise LoopblocksError("the server has failed")
