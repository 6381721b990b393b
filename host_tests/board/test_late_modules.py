"""A flashed board loads autotune's code only when it is asked for a test."""

import json
import subprocess
import sys

import pytest

from loopblocks_tools.flash.bundle import late_tests
from loopblocks_tools.rig import parse_rig
from loopblocks_tools.rig.modules import late_modules
from support.emulator import for_pico
from support.rig_text import edited

AUTOTUNE = "loopblocks.blocks.logix.autotune_heatup"
AS_A_BOARD_DOES = """
import json, sys
from loopblocks.runtime.diagram import Diagram

def ours():
    return {name for name in sys.modules if name.startswith("loopblocks")}

config, pins = json.load(sys.stdin)
diagram = Diagram(config)
diagram.inputs[0].value = 21.0
diagram.tags.set({"tc.AtuneAbort": True, "tc.AtuneUseModel": True})
diagram.scan(True, False)
for name in config["late"][diagram.blocks["tc"].test_module(pins)][0].split():
    before, name = ours(), "loopblocks." + name
    __import__(name)
    assert ours() - before == {name}, name
before = ours()
diagram.tags.set({"tc.AtuneStart": True} | {"tc." + pin: pins[pin] for pin in pins})
diagram.scan(True, False)
assert diagram.tags.get("tc.AtuneOn") and ours() == before
assert len([name for name in before if name.endswith(("_heatup", "_step"))]) == 1
"""


def python(code, given=""):
    done = subprocess.run([sys.executable, "-c", code], input=given, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def compiled(changes, rig="heater"):
    return for_pico(parse_rig(edited(changes, rig)))


@pytest.mark.parametrize(
    "pins",
    [{}, {"AtuneToSP": True}, {"AtuneTwoLags": True}, {"AtuneTwoLags": True, "ProcessType": 1}],
)
def test_each_late_module_loads_alone_and_together_they_are_all_that_a_test_needs(pins):
    config = compiled({})
    python(AS_A_BOARD_DOES, json.dumps([config | {"late": late_tests(config)}, pins]))


@pytest.mark.parametrize(
    ("pin", "value"), [("AtuneStart", True), ("AtuneStart", "temp.fault"), ("AtuneToSP", "auto")]
)
def test_a_rig_that_starts_or_chooses_a_test_has_its_code_from_the_start(pin, value):
    assert not late_modules(compiled({f"blocks.tc.{pin}": value}))


def test_a_rig_without_imc_has_none():
    assert not late_modules(compiled({}, "heater-pid"))


def test_a_program_that_imports_imc_gets_its_test_with_it():
    python(f"import sys; from loopblocks import IMC; assert {AUTOTUNE!r} in sys.modules")
