"""`loopblocks reset-trip`: clear a latched trip."""

import argparse

from loopblocks_tools.client import Client
from loopblocks_tools.link.terminal import add_port, warn


def configure(parser: argparse.ArgumentParser) -> None:
    add_port(parser)


def run(args: argparse.Namespace) -> int:
    with Client(args.port) as client:
        trip = client.reset_trip()
        notice = client.get("link.notice")
        mode = "Off" if client.has_operating_tags else "in Manual"
    if trip:
        print(f"Cleared the trip ({trip}).")
        print(f"The rig is {mode}. `loopblocks set auto=true` resumes control.")
    else:
        print("The rig is not tripped.")
    if notice:
        warn(notice)
    return 0
