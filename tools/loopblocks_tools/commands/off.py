"""`loopblocks off`: take the power from every heater and cooler."""

import argparse

from loopblocks_tools.link.terminal import add_port, connected


def configure(parser: argparse.ArgumentParser) -> None:
    add_port(parser)


def run(args: argparse.Namespace) -> int:
    with connected(args) as client:
        client.off()
        tag = client.mode_tag
    print(f"The rig is Off: no heater or cooler has power. `loopblocks set {tag}=auto` starts it.")
    return 0
