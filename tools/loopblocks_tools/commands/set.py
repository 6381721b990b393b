"""`loopblocks set`: change tags on a running board."""

import argparse

from loopblocks_tools.link.terminal import (
    add_port,
    connected,
    overridden,
    parse_changes,
    print_values,
    warn,
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "changes",
        metavar="TAG=VALUE",
        nargs="+",
        help="as in setpoint=60 mode=auto; all take effect between the same two scans, or none",
    )
    add_port(parser)


def run(args: argparse.Namespace) -> int:
    changes = parse_changes(args.changes)
    with connected(args) as client:
        after = client.set(changes)
    if not after:
        print("Set. It takes effect at the next scan.")
    print_values(after)
    for sentence in overridden(changes, after):
        warn(sentence)
    return 0
