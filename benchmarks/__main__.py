"""Run the benchmarks, or those that are named, and print their tables as Markdown."""

import argparse
import importlib
import sys

from loopblocks_tools.emulator import find_image
from loopblocks_tools.errors import LoopblocksError, suggest

ON_THE_HOST = {
    "first_heat_up": "The first heat-up (simulated)",
    "control_quality": "Control quality (simulated)",
    "tune_quality": "Tuning from a recording (simulated)",
    "autotune_accuracy": "The plain step test (simulated)",
    "protection": "Protection (simulated)",
    "operating": "Random operation (simulated)",
    "fit_feedback": "Fitting logs taken under feedback (simulated)",
    "fit_scaling": "Fitting large recordings",
    "check_scaling": "Checking large rigs",
    "serving": "Serving (host, and emulated Pico)",
    "blinka_timing": "The blinka board's timer",
}
EMULATED = {
    "block_cost": "The cost of a block's step (emulated Pico)",
    "sensor_time": "Reading a sensor chip (emulated Pico)",
    "scan_profile": "Where a scan's time goes (emulated Pico)",
    "whole_rig": "The whole rig (emulated Pico)",
    "rig_growth": "From one loop to ten (emulated Pico)",
}
TITLES = ON_THE_HOST | EMULATED


def _report(name: str) -> str:
    if name in EMULATED:
        try:
            find_image()
        except LoopblocksError as error:
            return f"Skipped: {error}"
    return str(importlib.import_module(f"benchmarks.{name}").report())


def main(words: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", metavar="NAME", nargs="*", help=", ".join(TITLES))
    names = parser.parse_args(words).names or list(TITLES)
    for name in names:
        if name not in TITLES:
            parser.error(f"no benchmark named '{name}': {suggest(name, TITLES)}")
    for name in names:
        print(f"## {TITLES[name]}\n", flush=True)
        print(f"{_report(name)}\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
