"""A firing that carries on after a power cut, if the rig asks and the process is still hot."""

import errno

import pytest

from loopblocks.runtime import store
from support.rig_text import DROP

STEPS = [{"to": 150, "rate": "1/s"}, {"soak": "10 min"}, {"to": 100, "rate": "1/min"}]
RECIPE = {"type": "PCR_RSP", "steps": STEPS, "wait_within": 5.0, "resume_within": 30.0}
OVEN = {"blocks.recipe": RECIPE, "blocks.oven.SP_PRED": DROP, "outputs.heater.window": 30.0}


@pytest.fixture
def oven(power_on):
    def start(temperature, changes=None):
        board = power_on(OVEN | {"plant.temp.initial": temperature} | (changes or {}), "reflow")
        board.run_for(6)
        return board

    return start


def soaking(oven, changes=None):
    board = oven(148, changes)
    board.talk.do("set", {"auto": True})
    board.run_for(400)
    assert board.talk.get("recipe.segment") == 2
    return board


def test_it_carries_on_and_the_soak_is_whole(oven):
    board = soaking(oven)
    left = board.talk.get("recipe.segment_left")
    board.power_off()
    for _ in range(2):  # a supply often fails twice
        board = oven(125)
        assert board.talk.get("auto", "recipe.segment", "recipe.state") == [True, 2, "returning"]
        assert "carried on in segment 2" in board.talk.get("recipe.notice")
    board.run_until(lambda: board.bench.value("temp") > 146, 300)
    assert left - 10 <= board.talk.get("recipe.segment_left") <= left + 70


@pytest.mark.parametrize(
    ("temperature", "changes", "reason"),
    [
        (105, {}, "to 105"),
        (105, {"start": "auto"}, "to 105"),
        (30, {"blocks.recipe.resume_within": 200.0}, "may be the room's"),
    ],
)
def test_it_stops_if_the_process_has_cooled(oven, power_on, temperature, changes, reason):
    soaking(oven, changes).power_off()
    board = oven(temperature, changes)
    assert board.talk.get("auto", "recipe.state", "heater") == [False, "ready", 0]
    assert reason in board.talk.get("recipe.notice")
    assert list(power_on.folder.iterdir()) == []


@pytest.mark.parametrize(
    "last_change", [{"auto": False}, {"recipe.RECIPE.TABPT[3].V": 90}], ids=["Manual", "an edit"]
)
def test_it_stays_off_after(oven, last_change):
    board = soaking(oven)
    board.talk.do("set", last_change)
    board.run_for(2 if "auto" in last_change else 70)
    board.power_off()
    assert set(oven(149).heater_levels) == {0}


def test_it_stays_off_after_a_watchdog_restart_or_with_another_rig(oven, power_on):
    soaking(oven).power_off()
    assert set(oven(149, {"protection.temp.maximum": 240.0}).heater_levels) == {0}
    soaking(oven).power_off()
    board = power_on(OVEN | {"plant.temp.initial": 149}, "reflow", after_watchdog=True)
    board.run_for(6)
    assert "tripped" in board.talk.get("recipe.notice")
    assert set(board.heater_levels) == {0}


def test_it_stays_off_after_a_ctrl_c(oven, power_on):
    board = soaking(oven)

    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        board.run_until(interrupt)
    assert list(power_on.folder.iterdir()) == []


def test_a_damaged_note_is_not_acted_on(oven, power_on):
    soaking(oven).power_off()
    note = power_on.folder / "recipe.json"
    note.write_bytes(note.read_bytes().replace(b'"index": 2', b'"index": 1'))
    board = oven(149)
    assert set(board.heater_levels) == {0}
    assert "damaged" in board.talk.get("recipe.notice")


def test_a_rig_that_does_not_ask_writes_nothing(oven, power_on):
    soaking(oven, {"blocks.recipe.resume_within": DROP})
    assert list(power_on.folder.iterdir()) == []


def test_a_full_flash_is_reported_and_tried_at_most_once_a_minute(oven, monkeypatch):
    tries = []

    def full(*args):
        tries.append(args)
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(store, "open", full, raising=False)
    board = soaking(oven)
    assert "the filesystem is full" in board.talk.get("recipe.notice")
    assert 1 <= len(tries) <= 406 // 60


@pytest.mark.parametrize(
    "last_word",
    [{"mode": "off"}, {"recipe.command": "cancel"}, {"recipe.RECIPE.TABPT[3].V": 90}],
    ids=["Off", "cancel", "an edit"],
)
def test_it_stays_off_if_the_power_goes_as_soon_as_a_command_is_answered(oven, last_word):
    board = soaking(oven)
    board.talk.do("set", last_word)
    board.power_off()
    assert set(oven(149).heater_levels) == {0}


def test_an_edit_that_is_saved_is_resumed(oven):
    board = soaking(oven)
    board.talk.do("set", {"recipe.RECIPE.TABPT[3].V": 90})
    board.talk.do("save")
    board.power_off()
    assert oven(149).talk.get("mode", "recipe.segment", "recipe.RECIPE.TABPT[3].V") == [
        "auto",
        2,
        90,
    ]


def test_a_hold_outlasts_a_cut(oven):
    board = soaking(oven)
    board.talk.do("set", {"recipe.command": "hold"})
    board.power_off()
    assert oven(149).talk.get("mode", "recipe.state") == ["auto", "held"]
