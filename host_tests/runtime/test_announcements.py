"""A rig's scan compares only the settings that can have changed, and misses no change."""

import contextlib
import random

import pytest

import loopblocks
from loopblocks.blocks.logix.imc_model import Model
from loopblocks.blocks.watch import WatchedBlock
from loopblocks.runtime.diagram import Diagram
from loopblocks.runtime.modes import Modes
from loopblocks.runtime.tags import TagError, Tags
from loopblocks_tools.rig import compile_rig, parse_rig, shipped_rigs
from loopblocks_tools.rig.catalog import tag_types
from loopblocks_tools.rig.compiler import default_board
from loopblocks_tools.rig.loops import MODE_PINS
from support.rig_text import edited

WIRED_SETTINGS = [
    ("reflow", {"values.late": 41.0, "blocks.oven.IMP.DM": "late"}),  # and shared with the recipe
    ("heater", {"values.top": 80.0, "blocks.tc.CVHLimit": "top"}),
    ("heater", {"values.go": True, "blocks.tc.OperAutoReq": "go", "blocks.tc.SPProg": "temp"}),
]


@pytest.mark.parametrize(("name", "edits"), [(n, {}) for n in shipped_rigs()] + WIRED_SETTINGS)
def test_a_rig_gives_what_blocks_that_always_compare_give(monkeypatch, name, edits):
    rig = parse_rig(edited(edits, name))
    config = compile_rig(rig, default_board(rig))
    diagrams = [Diagram(config)]
    monkeypatch.setattr(WatchedBlock, "rely_on_announcements", lambda _: None)
    diagrams.append(Diagram(config))
    tags = [tag for tag, kind in tag_types(rig).items() if kind in (bool, int, float)]
    chosen = [tag for tag in tags if not tag.endswith((".EN", ".EnableIn"))]
    chosen += [*rig.values, "auto"] * 20
    places = [[diagram.tags.locate(tag) for tag in tags] for diagram in diagrams]
    rng = random.Random(0)
    for scan in range(500):
        tag = rng.choice(chosen)
        value = diagrams[0].tags.get(tag)
        value = not value if type(value) is bool else value * rng.uniform(0.7, 1.3) or 1
        reading, tripped = rng.uniform(30, 50), scan % 100 == 99
        for diagram in diagrams:
            with contextlib.suppress(TagError):
                diagram.tags.set({tag: value})
            for signal in diagram.inputs:
                signal.value = reading
            diagram.scan(not tripped, tripped)
        spared, thorough = ([getattr(*place) for place in each] for each in places)
        assert spared == thorough, (scan, tag)


def test_the_mode_switch_writes_only_signals():
    for kind, (mode, _, manual_output, _) in MODE_PINS.items():
        assert {mode, manual_output} <= set(getattr(loopblocks, kind).SIGNALS)


def test_setting_any_pin_of_imcs_model_loads_the_model():
    read = set()

    class Spy(loopblocks.IMC):
        def __getattribute__(self, name):
            read.add(name)
            return super().__getattribute__(name)

    spy = Spy(ModelGain=1.0, ProcessType=1)
    read.clear()
    Model()._load(spy, 1.0)
    pins = {pin for pin in set(read) if spy.is_input(pin)}
    assert {"ModelGain", "Factor"} <= pins
    for pin in pins:
        block = loopblocks.IMC(ModelGain=1.0)
        Modes(tags := Tags({"tc": block}, {"tc": 1.0}, {}))
        tags.set({f"tc.{pin}": getattr(block, pin)})
        assert block.ModelInit, pin


def test_a_steady_heater_compares_nothing(monkeypatch):
    rig = parse_rig(edited({"start": "auto"}))
    diagram = Diagram(compile_rig(rig, default_board(rig)))
    diagram.inputs[0].value = 49.0
    diagram.scan(True, False)
    monkeypatch.delattr(WatchedBlock, "_take_settings")
    for _ in range(5):
        diagram.scan(True, False)
    assert diagram.outputs[0].value > 0
