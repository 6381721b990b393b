"""`loopblocks off`, and words as values."""

import pytest

from loopblocks_tools.client import Client, Refused
from support.firmware_without_off import firmware_without_off


def test_off_needs_no_reset_and_words_are_values(port, cli):
    assert cli("set", "mode=auto")[1:] == ("mode = auto\n", "")
    assert "Off" in cli("off")[1]
    assert cli("get", "mode", "heater", "trip")[1] == "mode = off\nheater = 0\ntrip =\n"
    assert cli("set", "output=12.5")[1:] == ("output = 12.5\n", "")
    assert cli("set", "mode=OFF")[1:] == ("mode = off\n", "")
    assert "one of off, auto, manual" in cli("set", "mode=on")[2]


def test_off_works_where_mode_is_the_rigs_own_name(power_on, cli):
    board = power_on({"values.mode": 1.0, "start": "auto"})
    with board.serving() as port:
        assert cli("off", "--port", port)[0] == 0
    assert board.talk.get("mode", "heater") == [1, 0]


def test_a_trip_lets_off_through_and_nothing_that_would_heat(port):
    with Client() as client:
        client.stop()
        client.off()
        for command in {"mode": "auto"}, {"mode": "manual"}, {"output": 5}, {"tune_to": 40}:
            with pytest.raises(Refused, match="while the rig is tripped"):
                client.set(command)
        client.reset_trip()
        assert client.get("mode") == "off"


@pytest.mark.parametrize("words", [["off"], ["set", "mode=off"], ["autotune", "--to", 40]])
def test_older_firmware_is_to_be_flashed(power_on, cli, monkeypatch, words):
    firmware_without_off(monkeypatch)
    with power_on().serving() as port:
        status, _, error = cli(*words, "--port", port)
    assert (status, "loopblocks flash" in error, "loopblocks stop" in error) == (1, True, True)


def test_a_simulation_plays_words_and_tells_of_a_refusal(cli):
    events = ["recipe.command=resume@700", "mode=off@650", "recipe.command=cancel@660"]
    output = cli("sim", "reflow", "--duration", 710, *(f"--set={each}" for each in events))[1]
    assert "recipe.command=resume was refused at 700 s: recipe is not under way" in output
