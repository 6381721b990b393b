"""Where the time of the `heater` rig's scan and its interrupt goes, on the emulated Pico."""

import json

from benchmarks.emulated import RigOnPico, at_period
from benchmarks.tables import table
from loopblocks_tools.flash.bundle import as_flashed, library_files

# Builds the rig as main.py does, but calls each part by hand in place of the timer.
_ON_BOARD = """
import gc, json
from time import ticks_diff, ticks_us
gc.threshold(32768)
import loopblocks.runtime.app
from loopblocks.hal.rp2 import Hardware
from loopblocks.runtime.scan import Scan

config = json.load(open("/rig.json"))
hardware = Hardware()
scan = Scan(config, hardware)
gc.threshold(-1)
diagram, tc = scan.diagram, scan.diagram.blocks["tc"]
sensor, stage = scan._sensors[0], scan._stages[0]
sensor.sample()
scan._scan()
scan.tags.set({"tc.SPOper": tc.PV + 0.5, "auto": True})
for _ in range(3):
    scan._scan()

def relay(minimum):
    from loopblocks.io.relay import Stage
    ticks = {"window_ticks": 20, "min_on_ticks": minimum, "min_off_ticks": minimum}
    stage = Stage(dict(config["outputs"][0], gpio=16, **ticks), hardware)
    stage.write(40.0, 1000)
    return stage

def timed(part, *arguments, turns=9):
    taken = [0] * turns
    gc.collect()
    for _ in range(1000):  # fill the small holes, which slow the first allocations
        tc.PV + 1.0
    for turn in range(turns):
        began = ticks_us()
        part(*arguments)
        taken[turn] = ticks_diff(ticks_us(), began)
    return sorted(taken)

def usual(part, *arguments):
    return timed(part, *arguments)[4]

times = {
    "stopwatch": usual(tuple),
    "scan": usual(scan._scan),
    "read": usual(sensor.read),
    "measure": usual(stage.measure, 1),
    "protection": usual(scan.supervisor.check),
    "diagram": usual(diagram.scan, True, False),
    "step": usual(tc.step, tc.DeltaT),
    "write": usual(stage.write, 10.0, 1000),
    "review": timed(scan.supervisor.check, turns=60)[-1],
    "interrupt": usual(scan._tick, None),
    "sample": usual(sensor.sample),
    "pwm": usual(stage.tick, True),
    "relay": usual(relay(0).tick, False),
    "timed relay": usual(relay(4).tick, False),
}
assert tc.Auto and 0 < tc.CV < 100 and not scan.supervisor.trip
print(json.dumps(times))
"""


def report() -> str:
    relay = library_files(["loopblocks.io.relay"])
    board = RigOnPico(at_period("heater", 0.01), without="/main.py", also=relay).pico
    board.run_for(0.5)
    times = json.loads(board.execute(as_flashed(_ON_BOARD, "runtime/scan.py")))
    us = {part: time - times["stopwatch"] for part, time in times.items()}
    scan = {
        "Converting the reading": us["read"],
        "Measuring what the load had": us["measure"],
        "Protection": us["protection"],
        "IMC's step": us["step"],
        "Wires, and limiting the output": us["diagram"] - us["step"],
        "Writing the output": us["write"],
    }
    scan["The rest"] = us["scan"] - sum(scan.values())
    scan["A usual scan"] = us["scan"]
    scan["The most that a review by protection adds"] = us["review"] - us["protection"]
    interrupt = {
        "16 conversions of the ADC": us["sample"],
        "A PWM output": us["pwm"],
        "The rest": us["interrupt"] - us["sample"] - us["pwm"],
        "`heater`'s interrupt": us["interrupt"],
        "A relay": us["relay"],
        "A relay with minimum times": us["timed relay"],
    }
    tables = {"In the scan": scan, "In the interrupt": interrupt}
    return "\n\n".join(table([title, "Time, us"], rows.items()) for title, rows in tables.items())
