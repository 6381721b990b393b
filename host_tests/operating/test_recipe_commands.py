"""Start, hold, resume and cancel."""

import pytest

from loopblocks.runtime.tags import TagError
from support.controllers import TWO_LOOPS
from support.rig_text import simulation, steps

STEPS = [{"to": 40, "time": 100}, {"soak": 200}, {"to": 60, "time": 300}, {"to": 0}]
RECIPE = {"type": "PCR_RSP", "steps": STEPS, "wait_within": 2.0}
OVEN = {"blocks.recipe": RECIPE, "blocks.tc.SPOper": "recipe.SP"}


def command(sim, word, scans=1):
    sim.scan.tags.set({"recipe.command": word})
    steps(sim, scans)
    return [sim.scan.tags.get(tag) for tag in ("recipe.state", "mode")]


def segments(sim, scans):
    return [sim.step() or sim.scan.tags.get("recipe.segment") for _ in range(scans)]


@pytest.mark.parametrize("rig", ["kiln", "reflow"])
def test_each_word_on_the_shipped_recipes(rig):
    sim = simulation(rig=rig)
    get = sim.scan.tags.get
    assert command(sim, "start", 150) == ["running", "auto"]
    assert command(sim, "hold") == ["held", "auto"]
    set_point, left = get("recipe.SP"), get("recipe.time_left")
    steps(sim, 400)
    assert (get("recipe.SP"), get("recipe.time_left")) == (set_point, left)
    assert get("temp") == pytest.approx(set_point, abs=3)
    assert command(sim, "resume", 10) == ["running", "auto"]
    assert get("recipe.time_left") == pytest.approx(left - 10 * sim.rig.period)
    assert command(sim, "cancel") == ["ready", "off"]
    assert (get("heater"), get("recipe.segment")) == (0, 0)


@pytest.mark.parametrize(
    "end",
    [
        {"recipe.command": "cancel"},
        {"auto": False, "tc.CVOper": 0, "recipe.go_to": 1},
        {"tc.OperManualReq": True, "tc.CVOper": 0, "recipe.go_to": 1},
    ],
)
def test_a_second_firing_is_a_whole_one(end):
    sim = simulation(OVEN)
    sim.scan.tags.set({"recipe.command": "start"})
    soak = segments(sim, 550).count(2)
    assert soak == pytest.approx(200, abs=1)
    assert sim.scan.tags.get("recipe.segment") == 3
    sim.scan.tags.set(end)
    assert set(segments(sim, 1500)) == {0}
    sim.scan.tags.set({"auto": True})
    assert segments(sim, 600).count(2) == soak


def test_start_forgets_a_hold_and_an_earlier_choice_of_segment():
    sim = simulation(OVEN)
    command(sim, "start", 5)
    command(sim, "hold")
    sim.scan.tags.set({"mode": "off", "recipe.go_to": 3})
    steps(sim, 2)
    assert command(sim, "start", 3)[1] == "auto"
    assert sim.scan.tags.get("recipe.segment") == 1
    assert sim.scan.tags.get("recipe.state") != "held"


def test_off_pauses_it_and_resume_takes_an_edit_that_was_made_meanwhile():
    sim = simulation(OVEN)
    command(sim, "start", 500)
    sim.scan.tags.set({"mode": "off", "recipe.RECIPE.TABPT[3].V": 45})
    steps(sim, 5)
    assert sim.scan.tags.get("recipe.state") == "paused"
    paused_at = sim.scan.tags.get("recipe.SP")
    command(sim, "resume", 0)
    set_points = [sim.step() or sim.scan.tags.get("recipe.SP") for _ in range(300)]
    assert (max(set_points), set_points[-1]) == (pytest.approx(paused_at, abs=0.1), 0)


@pytest.mark.parametrize(("word", "reason"), [("hold", "not running"), ("resume", "start it")])
def test_a_word_at_the_wrong_moment_is_refused(word, reason):
    sim = simulation(OVEN)
    steps(sim, 2)
    with pytest.raises(TagError, match=reason):
        command(sim, word)
    assert sim.scan.tags.get("mode") == "manual"


def test_a_wired_start_has_the_last_word_but_cancel_still_rewinds():
    sim = simulation(OVEN | {"values.go": False, "blocks.recipe.START": "go"})
    steps(sim, 2)
    with pytest.raises(TagError, match="wired from go"):
        command(sim, "start")
    sim.scan.tags.set({"go": True})
    steps(sim, 1)
    assert command(sim, "start", 5)[1] == "auto"
    assert command(sim, "cancel", 5) == ["ready", "off"]


def test_it_commands_only_the_loop_that_follows_it():
    sim = simulation(TWO_LOOPS | OVEN)
    sim.scan.tags.set({"second.mode": "off"})
    assert command(sim, "start", 5)[0] == "running"
    assert sim.scan.tags.get("second.mode") == "off"
    sim.scan.tags.set({"second.mode": "auto"})
    command(sim, "cancel")
    assert [sim.scan.tags.get(f"{loop}.mode") for loop in ("tc", "second")] == ["off", "auto"]


def test_giving_up_is_off():
    sim = simulation(OVEN | {"blocks.recipe.give_up_after": 30, "blocks.tc.CVHLimit": 5.0})
    assert command(sim, "start", 200) == ["paused", "off"]
