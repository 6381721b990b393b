"""A tuning from any mode, and where each of its ends leaves the loop."""

import pytest

from loopblocks_tools.sim.faults import Fault
from support.rig_text import simulation, steps

BEFORE = {"off": {"mode": "off"}, "manual": {"output": 20}, "auto": {"mode": "auto"}}
each_mode = pytest.mark.parametrize("mode", BEFORE)


def settled(mode, changes=None):
    sim = simulation({"blocks.tc.SPOper": 100.0} | (changes or {}), "hotend")
    sim.scan.tags.set(BEFORE[mode])
    steps(sim, 4 * 900 if mode == "manual" else 4 * 200)
    return sim, sim.scan.tags


def finish(sim):
    for _ in range(4 * 900):
        sim.step()
        if sim.scan.tags.get("mode") != "tuning":
            return
    pytest.fail("the tuning has not ended")


def state(tags):
    return [tags.get(tag) for tag in ("mode", "setpoint", "tc.CVStepSize", "tc.AtuneToSP")]


@each_mode
def test_it_ends_in_auto_at_the_target(mode):
    sim, tags = settled(mode)
    tags.set({"tune_to": 210})
    finish(sim)
    assert state(tags) == ["auto", 210, 10, False]
    assert tags.get("tc.ModelGain") == tags.get("tc.GainTuned") == pytest.approx(5.2, rel=0.15)


@each_mode
@pytest.mark.parametrize("end", ["too near", "abort", "abort at once"])
def test_refused_or_aborted_the_mode_and_the_set_point_come_back(mode, end):
    sim, tags = settled(mode)
    level = tags.get("heater")
    tags.set({"tune_to": tags.get("temp") + 0.1 if end == "too near" else 210})
    steps(sim, 0 if end == "abort at once" else 30)
    tags.set({"tc.AtuneAbort": end != "too near"})
    steps(sim, 1)
    assert state(tags) == [mode, 100, 10, False]
    assert mode == "auto" or tags.get("heater") == level


def test_asked_for_in_a_heat_up_it_leaves_the_heat_up_alone():
    traces = []
    for command in {"tune_to": 150}, {}:
        sim = simulation({"start": "auto"}, "hotend")
        steps(sim, 40)
        sim.scan.tags.set(command)
        traces.append(sim.run(200).columns["heater"])
        assert state(sim.scan.tags)[:2] == ["auto", 210]
    assert traces[0] == pytest.approx(traces[1], abs=1e-6)


@each_mode
def test_if_it_fails_after_heating_the_loop_is_off(mode):
    sim, tags = settled(mode)
    tags.set({"tune_to": 210, "tc.AtuneTimeLimit": 0.1})
    finish(sim)
    assert state(tags)[:2] == ["off", 100]
    assert [tags.get(tag) for tag in ("heater", "tc.AtuneTimeout", "trip")] == [0, True, ""]


def test_a_trip_brings_the_set_point_back():
    sim, tags = settled("off")
    tags.set({"tune_to": 210})
    steps(sim, 30)
    sim.bench.strike(Fault(0.0, "sensor-open", "temp"))
    steps(sim, 20)
    assert tags.get("trip")
    assert state(tags) == ["off", 100, 10, False]


@pytest.mark.parametrize("by_pins", [False, True])
@pytest.mark.parametrize(
    ("command", "level"),
    [
        ({"mode": "off"}, 0),
        ({"output": 0}, 0),
        ({"tc.CVOper": 0}, 0),
        ({"auto": False, "tc.CVOper": 0}, 0),
        ({"setpoint": 0}, 0),
        ({"mode": "manual"}, 100),
    ],
)
def test_what_ends_it(by_pins, command, level):
    sim = simulation(rig="hotend")
    tags, pins = sim.scan.tags, {"tc.AtuneToSP": True, "tc.CVStepSize": 100, "tc.AtuneStart": True}
    tags.set(pins if by_pins else {"tune_to": 200})
    steps(sim, 60)
    assert tags.get("heater") == 100
    tags.set(command)
    assert set(sim.run(20).columns["heater"]) == {level}
    assert not tags.get("tc.AtuneOn")
    assert tags.get("setpoint") == command.get("setpoint", 210)


def test_the_manuals_way_ends_the_hot_ends_tuning_for_good(cli):
    output = cli("sim", "hotend", "--set=auto=false@20", "--set=tc.CVOper=0@20", "--duration=150")[
        1
    ]
    assert "heater       ends at 0.00 %" in output


def test_it_keeps_to_a_limit_that_is_lowered():
    sim = simulation(rig="hotend")
    sim.scan.tags.set({"tune_to": 150})
    steps(sim, 60)
    sim.scan.tags.set({"tc.CVHLimit": 40})
    assert max(sim.run(400).columns["heater"]) == 40
    assert state(sim.scan.tags)[:2] == ["auto", 150]


def test_it_keeps_to_a_wired_limit():
    limit = "max(0, min(100, 2*(190 - temp)))"
    sim = simulation({"blocks.tc.CVHLimit": limit, "record": ["tc.CVHLimit"]}, "hotend")
    sim.scan.tags.set({"tune_to": 170})
    columns = sim.run(200).columns
    assert min(columns["tc.CVHLimit"]) < 50
    assert all(h <= most for h, most in zip(columns["heater"], columns["tc.CVHLimit"], strict=True))


def test_a_target_that_the_limit_puts_out_of_reach_ends_it():
    sim = simulation(rig="hotend")
    sim.scan.tags.set({"tune_to": 210})
    steps(sim, 60)
    sim.scan.tags.set({"tc.CVHLimit": 20})  # which holds 21 + 20*5.2 = 125 C
    finish(sim)
    assert (sim.scan.tags.get("mode"), sim.scan.tags.get("tc.AtuneOutOfReach")) == ("off", True)


def test_a_step_test_keeps_to_the_limit_too():
    sim, tags = settled("auto", {"blocks.tc.CVHLimit": 40.0})
    tags.set({"tune_by": 80})
    steps(sim, 30)
    assert tags.get("heater") == pytest.approx(40)
    tags.set({"tc.CVHLimit": 30})
    steps(sim, 1)
    assert (tags.get("mode"), tags.get("heater") <= 30) == ("auto", True)


def test_a_cooler_is_tuned_from_off():
    sim = simulation(rig="peltier")
    sim.scan.tags.set({"mode": "off"})
    sim.scan.tags.set({"tune_to": 8})
    finish(sim)
    assert state(sim.scan.tags)[:2] == ["auto", 8]


def test_with_a_wired_set_point_it_goes_back_to_its_mode_with_the_new_model():
    sim = simulation({"blocks.tc.SPOper": "temp", "blocks.tc.ModelGain": 3.0}, "hotend")
    sim.scan.tags.set({"mode": "off"})
    sim.scan.tags.set({"tune_to": 200})
    finish(sim)
    steps(sim, 1)
    assert sim.scan.tags.get("mode") == "off"
    assert sim.scan.tags.get("tc.ModelGain") == pytest.approx(5.2, rel=0.15)
