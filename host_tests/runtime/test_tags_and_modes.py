"""Setting tags, wiring, and the rig-wide Auto switch."""

import math

import pytest

from loopblocks.runtime.tags import TagError
from support.controllers import CONTROLLERS
from support.rig_text import DROP, ONE_LAG, simulation, steps

each_controller = pytest.mark.parametrize(
    ("changes", "manual"), CONTROLLERS.values(), ids=CONTROLLERS
)


@each_controller
def test_a_board_starts_in_manual_with_the_heater_off(changes, manual):
    sim = simulation(changes)
    result = sim.run(30)
    assert set(result.columns["heater"]) == {0}
    assert not any(result.columns["auto"])
    sim.scan.tags.set({manual: 25})
    steps(sim, 2)
    assert sim.scan.tags.get("heater") == 25


@each_controller
def test_a_manual_output_given_before_the_first_scan_is_applied(changes, manual):
    sim = simulation({**changes, "scenario.set": [f"{manual}=25@0"]})
    assert sim.run(3).columns["heater"] == [25] * 4


def test_on_a_reversed_scale_the_heater_is_still_off_after_a_trip_is_reset():
    sim = simulation({"blocks.tc.CVEUMin": 100.0, "blocks.tc.CVEUMax": 0.0})
    steps(sim, 3)
    sim.scan.supervisor.latch("test: tripped")
    sim.step()
    sim.scan.supervisor.reset()
    steps(sim, 3)
    assert sim.scan.tags.get("heater") == 0


@each_controller
def test_start_auto_reaches_the_set_point_and_manual_then_holds_the_output(changes, manual):
    sim = simulation({**changes, "start": "auto"})
    steps(sim, 1500)
    tags = sim.scan.tags
    assert tags.get("auto")
    assert tags.get("temp") == pytest.approx(50, abs=0.3)
    held = tags.get("heater")
    tags.set({"auto": False})
    steps(sim, 20)
    assert (tags.get("auto"), tags.get("heater")) == (False, pytest.approx(held))


@each_controller
def test_a_manual_output_set_with_the_switch_wins(changes, manual):
    sim = simulation({**changes, "start": "auto"})
    steps(sim, 50)
    sim.scan.tags.set({manual: 10, "auto": False})
    sim.step()
    assert sim.scan.tags.get("heater") == 10


@each_controller
@pytest.mark.parametrize("every", [1, 10])
def test_nothing_heats_by_itself_after_a_trip_is_reset(changes, manual, every):
    sim = simulation({**changes, "start": "auto", "blocks.tc.every": every})
    steps(sim, 52)
    assert sim.scan.tags.get("heater") > 0
    sim.scan.supervisor.latch("test: tripped")
    sim.step()
    sim.scan.supervisor.reset()
    steps(sim, 5)
    assert (sim.scan.tags.get("heater"), sim.scan.tags.get("auto")) == (0, False)


@pytest.mark.parametrize(
    ("tag", "value", "reason"),
    [
        ("tc.Nope", 1, "no tag named"),
        ("tc._model.usable", 1, "no tag named"),
        ("tc.OUTPUTS", 1, "no tag named"),
        ("tc", 1, "no tag named"),
        ("tc.CV", 1, "read-only"),
        ("temp", 1, "read-only"),
        ("trip", 0, "read-only"),
        ("tc.PV", 1, "wired from temp"),
        ("heater", 1, "wired from tc.CVEU"),
        ("tc.SPOper", math.nan, "finite"),
        ("tc.SPOper", 1e39, "finite"),
        ("tc.SPOper", "hot", "finite number"),
        ("tc.SPOper", True, "finite number"),
        ("tc.SPOper", 76, r"at most 75 \(SPHLimit\)"),
        ("tc.CVOper", 101, "at most 100"),
        ("tc.ModelGain", 0, "must not be 0"),
        ("tc.ModelDT", 201, "at most 200 steps"),
        ("tc.CVHLimit", 0, "must differ"),
        ("tc.NoiseLevel", 1.5, "whole number"),
        ("auto", 2, "true or false"),
    ],
)
def test_one_refused_value_changes_nothing(tag, value, reason):
    tags = simulation(ONE_LAG | {"blocks.tc.RespTC": 40.0}).scan.tags
    with pytest.raises(TagError, match=reason):
        tags.set({"tc.RespTC": 77, tag: value})
    assert (tags.get("tc.RespTC"), tags.get("tc.ModelInit")) == (40, False)


def test_a_value_and_its_limit_are_judged_together():
    tags = simulation({"blocks.tc.SPHLimit": 60.0}).scan.tags
    tags.set({"tc.SPOper": 70, "tc.SPHLimit": 72})
    assert tags.get("tc.SPOper") == 70


def test_a_changed_model_takes_effect_without_asking_for_model_init():
    quiet = {"plant.temp.noise": 0.0, "blocks.tc.SPOper": 25.0}
    changed, born = simulation(quiet), simulation(quiet | {"blocks.tc.ModelGain": 1.24})
    for sim in changed, born:
        steps(sim, 3)
    changed.scan.tags.set({"tc.ModelGain": 1.24})
    for sim in changed, born:
        sim.scan.tags.set({"auto": True})
        steps(sim, 3)
    assert 0 < changed.scan.tags.get("heater") == born.scan.tags.get("heater") < 100


@pytest.mark.parametrize(
    ("source", "expected"),
    [("a", 30), ("a - b", 26), ("2*(a + b)/4 + 1", 18), ("-b*3 + 50", 38), ("100*on", 100)],
)
def test_a_wire_may_be_a_weighted_sum(source, expected):
    values = {"a": 30, "b": 4, "on": True}
    sim = simulation({"values": values, "outputs.heater.source": source})
    sim.step()
    assert sim.scan.tags.get("heater") == expected


def test_a_wire_may_be_negated():
    sim = simulation({"values.door_shut": False, "blocks.tc.ProgOverrideReq": "not door_shut"})
    sim.step()
    assert sim.scan.tags.get("tc.Override")


def test_a_wired_structure_follows_its_source_and_cannot_be_set():
    twin = {"type": "PCR_FF1", "PV": "heater", "CTRL_IMP": "tc.IMP", "CTRL_TUNE": "tc.TUNE"}
    tags = simulation(CONTROLLERS["PCR_SF1"][0] | {"blocks.ff": twin}).scan.tags
    tags.set({"tc.IMP.DM": 7})
    assert tags.get("ff.CTRL_IMP.DM") == 7
    with pytest.raises(TagError, match=r"wired from tc\.IMP"):
        tags.set({"ff.CTRL_IMP.DM": 8})
    with pytest.raises(TagError, match="follows the period"):
        tags.set({"tc.TUNE.TS": 2})


def test_an_output_without_a_source_is_set_by_hand():
    sim = simulation({"outputs.heater.source": DROP})
    sim.scan.tags.set({"heater": 35})
    sim.step()
    assert sim.scan.tags.get("heater") == 35
    with pytest.raises(TagError, match="from 0 to 100"):
        sim.scan.tags.set({"heater": 101})
