"""`loopblocks autotune`, on the heater rig. Its plant's gain is 0.62."""

import pytest

from loopblocks.runtime.tags import TUNING
from loopblocks_tools.client import Client
from loopblocks_tools.commands import autotune
from loopblocks_tools.rig import load_rig
from support.rig_text import edited

GUESS = {"blocks.tc.ModelGain": 0.4, "blocks.tc.ModelTC": 400.0}


@pytest.fixture
def port(power_on, monkeypatch):
    with power_on(GUESS).serving(tick_s=0.001) as path:
        monkeypatch.setenv("LOOPBLOCKS_PORT", path)
        yield path


def state():
    with Client() as client:
        return list(client.get(["tc.ModelGain", "heater", "tc.AtuneOn", "auto"]).values())


def test_a_result_that_is_used_and_saved_outlasts_a_restart(port, cli, power_on):
    status, output, error = cli("autotune", "--step", 40, "--speed", "fast", "--save")
    assert (status, error) == (0, "")
    assert all(words in output for words in ("steps by +40 %", "fitting the model", "(fast)"))
    gain, lag, dead_time = power_on(GUESS).talk.get("tc.ModelGain", "tc.ModelTC", "tc.ModelDT")
    assert gain == pytest.approx(0.62, rel=0.1)
    assert lag + dead_time == pytest.approx(160 + 18 + 5, rel=0.15)


def test_without_a_terminal_nothing_is_asked_and_nothing_used(port, cli):
    status, output, _ = cli("autotune", "tc", "--step", 40)
    assert (status, "loopblocks set tc.AtuneUseModel=true" in output) == (0, True)
    assert state() == [0.4, 0, False, False]


def test_yes_uses_the_result_and_does_not_save_it(port, cli, power_on):
    cli("autotune", "--step", 40, "--yes")
    assert state()[0] == pytest.approx(0.62, rel=0.1)
    assert list(power_on.folder.iterdir()) == []


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["--step", -10], "AtuneStepSize0"),
        (["--step", 40, "--pv-limit", 3], "AtunePVOutOfLimit"),
        (["--step", 40, "--time-limit", 1], "AtuneTimeout"),
        (["--step", 400], "CVStepSize must be at most 100"),
        (["--step", "nan"], "--step must be a finite number"),
        (["--to", 90], "within tc's SPLLimit and SPHLimit"),
        (["--to", 21.2], "AtuneTooNear"),
        (["--to", 45, "--plain"], "has no target"),
        (["td"], "no block named 'td'"),
    ],
)
def test_a_refusal_is_named_and_leaves_the_old_model(port, cli, words, reason):
    status, _, error = cli("autotune", "--yes", *words)
    assert (status, reason in error) == (1, True), error
    assert state() == [0.4, 0, False, False]


def while_stepped(monkeypatch, act):
    follow = autotune.StepTest.follow

    def follow_and_act(test, _):
        follow(test, lambda state: state["AtunePhase"] >= 2 and act())

    monkeypatch.setattr(autotune.StepTest, "follow", follow_and_act)


def test_ctrl_c_takes_the_step_back(port, cli, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    while_stepped(monkeypatch, interrupt)
    status, _, error = cli("autotune", "--step", 40)
    assert (status, "Aborted" in error) == (130, True)
    assert state() == [0.4, 0, False, False]


def test_a_trip_ends_the_test_and_forbids_another(board, cli, monkeypatch):
    while_stepped(monkeypatch, lambda: setattr(board, "sensor_level", 0))
    with board.serving() as port:
        assert "tripped during the test (sensor-fault" in cli("autotune", "--port", port)[2]
        assert "while the rig is tripped" in cli("autotune", "--port", port)[2]


def test_a_loop_in_auto_is_put_in_manual_where_it_stands(power_on, cli):
    board = power_on({"start": "auto"})
    board.run_for(2000)
    with board.serving(tick_s=0.001) as port:
        assert cli("autotune", "--step", -30, "--yes", "--port", port)[0] == 0
    assert board.talk.get("tc.Manual", "heater") == [True, pytest.approx(29 / 0.62, abs=2)]


def test_other_controllers_are_sent_to_tune(power_on, cli):
    with power_on(rig="heater-fan").serving() as port:
        assert "loopblocks tune" in cli("autotune", "--port", port)[2]


def test_to_ends_in_auto_at_the_target_and_save_keeps_the_whole_tuning(port, cli, power_on):
    status, output, error = cli("autotune", "--to", 45, "--save")
    assert (status, error, "holds 45 in Auto" in output) == (0, "", True)
    tags = ["setpoint", *(f"tc.{pin}" for pin in TUNING)]
    with Client() as client:
        assert client.get(["auto", "tc.AtuneToSP"]) == {"auto": True, "tc.AtuneToSP": False}
        assert client.get("temp") == pytest.approx(45, abs=1)
        in_use = list(client.get(tags).values())
    assert in_use[:2] == [45, pytest.approx(0.62, rel=0.1)]
    assert power_on(GUESS).talk.get(*tags) == pytest.approx(in_use)


@pytest.mark.parametrize("at_once", [True, False])
def test_the_tuning_can_be_written_into_the_rig_file(port, cli, tmp_path, at_once):
    path = tmp_path / "mine.toml"
    path.write_text(edited(GUESS))
    assert cli("autotune", "--to", 45, *(["--rig", path] if at_once else []))[0] == 0
    assert at_once or cli("save", "--rig", path)[0] == 0
    written = load_rig(path).blocks["tc"].settings
    with Client() as client:
        in_use = {pin: client.get(f"tc.{pin}") for pin in TUNING}
    assert {pin: written[pin] for pin in TUNING} == pytest.approx(in_use, rel=1e-3)
    assert written["ModelGain"] == pytest.approx(0.62, rel=0.1)


def test_asked_for_in_a_heat_up_it_is_refused_and_says_that_auto_goes_on(power_on, cli):
    board = power_on({"start": "auto", "blocks.tc.SPOper": 75.0, "plant.temp.time_constant": 900.0})
    board.run_for(5)
    with board.serving(tick_s=0.01) as port:
        status, _, error = cli("autotune", "--to", 60, "--port", port)
    assert (status, "tc is in Auto at 75" in error) == (1, True), error
