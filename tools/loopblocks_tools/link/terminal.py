"""What the commands that operate a board share."""

import argparse
import contextlib
import math
import signal
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from loopblocks_tools.errors import LoopblocksError
from loopblocks_tools.link.client import Client
from loopblocks_tools.rig.events import parse_assignment


def add_port(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        metavar="P",
        help="the board's serial port, or the URL that `serve` printed "
        "(default: LOOPBLOCKS_PORT, or the only board attached)",
    )


@contextlib.contextmanager
def connected(args: argparse.Namespace) -> Iterator[Client]:
    """A client on `--port`. The operator is told if anything is amiss with the board's files."""
    with Client(args.port) as client:
        if client.notice:
            warn(client.notice)
        yield client


@contextlib.contextmanager
def signals_interrupt() -> Iterator[None]:
    """Treat a `kill` or a closed terminal as Ctrl-C, so that the same clean-up follows."""
    with contextlib.ExitStack() as stack:
        for name in "SIGTERM", "SIGHUP":
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) == signal.SIG_DFL:  # not under nohup
                signal.signal(number, signal.default_int_handler)
                stack.callback(signal.signal, number, signal.SIG_DFL)
        yield


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


def shown(value: object) -> str:
    """A value as `set` would take it, to the seven digits that a board has."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def print_values(values: Mapping[str, object], indent: str = "") -> None:
    for tag, value in values.items():
        print(f"{indent}{tag} = {shown(value)}".rstrip())


def parse_changes(assignments: Iterable[str]) -> dict[str, float | bool | str]:
    changes: dict[str, float | bool | str] = {}
    for written in assignments:
        try:
            tag, value = parse_assignment(written)
        except ValueError as error:
            raise LoopblocksError(str(error)) from None
        if changes.setdefault(tag, value) != value:
            raise LoopblocksError(f"{tag} is given two different values")
    return changes


def overridden(changes: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    """A sentence for each change that the rig did not keep."""
    return [
        f"{tag} is {shown(after[tag])} after the next scan, not {shown(changes[tag])}: "
        "the rig overrides it in its present mode"
        for tag in after
        if not _is_kept(tag, changes[tag], after[tag])
    ]


def _is_kept(tag: str, wanted: Any, value: Any) -> bool:
    if isinstance(value, str):
        return bool(value == (wanted or "off"))
    if isinstance(value, bool) and tag != "auto":
        return True  # a request's flag is meant to drop
    # `output` is worked out from the outputs, in a board's seven digits of their whole range.
    near = 1e-3 if tag.split(".")[-1] == "output" else 1e-30
    return math.isclose(value, wanted, rel_tol=1e-5, abs_tol=near)
