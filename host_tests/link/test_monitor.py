"""The monitor: its recording, its lines, its screen and its keys."""

import csv
import io
import json
import math
import re
from contextlib import ExitStack, closing
from itertools import pairwise

import pytest
from rich.console import Console

from loopblocks_tools.errors import LoopblocksError
from loopblocks_tools.monitor import feed as feed_module
from loopblocks_tools.monitor import session as session_module
from loopblocks_tools.monitor.controls import Controls
from loopblocks_tools.monitor.faceplate import Faceplate
from loopblocks_tools.monitor.feed import Feed
from loopblocks_tools.monitor.recorder import Recorder
from loopblocks_tools.monitor.session import Session
from loopblocks_tools.monitor.trend import Pen, Window, chart
from loopblocks_tools.rig import shipped_rigs
from support.firmware_without_off import firmware_without_off
from support.served import eventually


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_recording_has_the_simulators_form_and_plain_lines_go_with_it(port, cli, tmp_path):
    live, simulated = tmp_path / "live.csv", tmp_path / "sim.csv"
    status, output, error = cli("monitor", "--csv", live, "--duration", 20)
    cli("sim", "heater", "--duration", 20, "--csv", simulated)
    assert (status, error) == (0, f"Wrote 21 rows to {live}\n")
    assert list(rows(live)[0]) == list(rows(simulated)[0])
    assert [row["time"] for row in rows(live)] == [row["time"] for row in rows(simulated)]
    assert output.splitlines()[-1].startswith("time=20 temp=2")
    assert output.endswith(" auto=false mode=manual\n")


def test_fit_and_replay_read_a_recording_as_it_is(port, cli, tmp_path):
    path = tmp_path / "step.csv"
    with (
        closing(Feed(port)) as feed,
        closing(Recorder(path, feed.client.description["record"])) as recorder,
    ):
        for samples in Session(feed, recorder, None, 700).batches([]):
            if samples and feed.time > 20 and not samples[-1]["heater"]:
                feed.client.set({"tc.CVOper": 40}, wait=False)
    assert json.loads(cli("fit", path, "--json")[1])["gain"] == pytest.approx(0.62, rel=0.03)
    assert cli("replay", "heater", path)[0] == 0


def test_a_recording_is_never_replaced_unasked(port, cli, tmp_path):
    path = tmp_path / "run.csv"
    path.write_text("precious")
    assert "--overwrite" in cli("monitor", "--csv", path)[2]
    assert cli("monitor", "--csv", path, "--overwrite", "--port", tmp_path / "none")[0] == 1
    assert path.read_text() == "precious"
    assert cli("monitor", "--csv", path, "--overwrite", "--duration", 2)[0] == 0
    assert len(rows(path)) == 3


def test_rows_are_on_disk_before_the_recording_ends(tmp_path):
    recorder = Recorder(tmp_path / "run.csv", ["temp"])
    recorder.add([{"time": 0.0, "temp": math.nan, "trip": "a, b"}])
    assert recorder.path.read_text() == 'time,temp,trip\n0,nan,"a, b"\n'
    recorder.close()


def test_time_carries_on_over_a_replug_and_a_restart(board, power_on, tmp_path, monkeypatch):
    monkeypatch.setattr(feed_module, "_RETRY_S", 0.0)
    socket, samples, feed = tmp_path / "ttyACM0", [], None

    def plug_in(board):
        nonlocal feed
        with board.serving() as port:
            socket.symlink_to(port)
            try:
                if feed is None:
                    feed = Feed(str(socket))
                    feed.start(["scan.count"], None)
                while not (fresh := feed.read(0.01)):
                    pass
            finally:
                socket.unlink()
        samples.extend(fresh)
        while not feed.lost:
            samples.extend(feed.read(0.01))

    plug_in(board)
    board.run_for(100)
    plug_in(board)
    assert samples[-1]["time"] == samples[-1]["scan.count"] - samples[0]["scan.count"] > 100
    plug_in(power_on())
    assert "the board is back after a restart" in feed.news
    assert all(first["time"] < second["time"] for first, second in pairwise(samples))
    with pytest.raises(LoopblocksError, match="now runs another rig"):
        plug_in(power_on(rig="heater-fan"))


class Screen:
    def __init__(self, port):
        self.feed = Feed(port)
        self.faceplate = Faceplate(self.feed, None)
        self.controls = Controls(self.feed, self.faceplate)
        recorded = self.feed.client.description["record"]
        self.feed.start([*recorded, "trip", "alarm", "scan.count", *self.faceplate.tags], 1)

    def press(self, keys, width=100, height=30, encoding="utf-8"):
        """The screen, five scans after these keys."""
        for key in keys:
            self.controls.press(key)
        later = self.feed.client.get("scan.count") + 5
        while not (self.faceplate.latest and self.faceplate.latest["scan.count"] >= later):
            self.faceplate.show(self.feed.read(0.01))
        output = io.TextIOWrapper(io.BytesIO(), encoding)
        Console(file=output, width=width, height=height).print(self.faceplate)
        output.seek(0)
        return output.read()


def test_the_keys_operate_the_loop(board, port, power_on):
    screen = Screen(port)
    assert "Set point (tc.setpoint): 6" in screen.press("s67\x7f")
    assert "SP 61.00 C" in screen.press("1\r")
    assert "SP 61.00 C" in screen.press("s30\x1b")
    assert "must be at most 75" in screen.press("s99\r")
    assert "OUT 40.00 %" in screen.press("o40\r")
    assert " AUTO " in screen.press("a")
    assert re.search(" MANUAL .* OUT 30.00 %", screen.press("o30\r"))
    assert re.search(" OFF .* OUT 0.00 %", screen.press("x"))
    assert re.search(" MANUAL .* OUT 0.00 %", screen.press("m"))
    assert all("has no recipe" in screen.press(key) for key in "ghc")
    assert "Set tc.RespTC = 80" in screen.press("ttc.RespTC=80\r")
    assert "Saved" in screen.press("w")
    assert (power_on.folder / "settings.json").exists()
    board.sensor_level = 0
    tripped = screen.press("")
    assert all(word in tripped for word in (" TRIPPED ", "TRIP sensor-fault", "PV fault"))
    assert "while the rig is tripped" in screen.press("a")
    board.sensor_level = None
    screen.press("")
    assert " OFF " in screen.press("r")
    screen.press("q")
    assert screen.controls.quit
    screen.feed.close()


@pytest.mark.parametrize("rig", shipped_rigs())
def test_every_shipped_rig_fits_a_standard_terminal_even_without_unicode(power_on, rig):
    with power_on(rig=rig).serving(tick_s=0.0002) as port:
        screen = Screen(port)
        for keys, encoding in ("", "utf-8"), ("\t-", "ascii"):
            lines = screen.press(keys, 80, 24, encoding).splitlines()
            assert (len(lines), max(map(len, lines))) == (24, 80)
            assert (lines[-2][:5], "q:quit" in lines[-1]) == ("x:off", True)
            assert ("c:cancel" in lines[-2]) == (rig in ("kiln", "reflow"))
        screen.feed.close()


def test_it_shows_a_recipes_segment_and_time_left(power_on, cli):
    """From 1161 C at 60/h there are 61 minutes of the ramp to go, and then a soak of 15."""
    board = power_on({"plant.temp.initial": 1161.0, "plant.temp.noise": 0.0}, "kiln")
    with board.serving(tick_s=0.0002) as port:
        screen = Screen(port)
        assert "recipe ready: 5 segments, 8 h 11 min" in screen.press("")
        screen.press("a")
        screen.feed.close()
        last = cli("monitor", "--port", port, "--duration", "0.1 min")[1].splitlines()[-1]
    assert re.search(r"running: segment 3 of 5, 1 h 0[01] min left, 1 h 1[56] min in all", last)


@pytest.fixture
def watch(power_on):
    """Each call gives the screen of a rig that runs freely."""
    with ExitStack() as stack:

        def start(rig, changes=None):
            screen = Screen(stack.enter_context(power_on(changes, rig).serving(tick_s=0.0005)))
            stack.callback(screen.feed.close)
            return screen

        yield start


def test_no_single_key_restarts_a_firing_or_throws_it_away(watch):
    screen = watch("kiln")
    client = screen.feed.client
    assert "nothing to hold" in screen.press("h")
    assert "recipe running: segment 1" in screen.press("g")
    client.set({"recipe.go_to": 2})
    for keys, state, mode in [
        ("g", "running", "auto"),
        ("h", "held", "auto"),
        ("g", "running", "auto"),
        ("x", "paused", "off"),
        ("g", "running", "auto"),
        ("cc", "running", "auto"),
        ("c\ry", "running", "auto"),
        ("cxy", "paused", "off"),
        ("m", "paused", "manual"),
        ("g", "running", "auto"),
        ("mm", "running", "auto"),
        ("my", "paused", "manual"),
        ("g", "running", "auto"),
    ]:
        screen.press(keys)
        now, *rest = client.get(["recipe.state", "mode", "recipe.segment"]).values()
        assert [now.replace("returning", "running"), *rest] == [state, mode, 2]
    assert "Cancel the recipe?" in screen.press("c")
    assert re.search("(?s) OFF .*recipe ready", screen.press("y"))


def test_a_recipe_that_is_done_runs_again_only_after_a_yes(watch):
    screen = watch("kiln", {"blocks.recipe.steps": [{"to": 22, "rate": "600/h"}]})
    screen.press("g")
    eventually(lambda: "recipe done" in screen.press(""))
    assert "Run it again" in screen.press("g")
    assert re.search("(?s)recipe done.*Nothing was changed", screen.press("g"))
    assert re.search("(?s) AUTO .*recipe.command = start", screen.press("gy"))


def test_with_several_recipes_the_keys_command_none(watch):
    second = {"type": "PCR_RSP", "follows": "temp", "steps": [{"to": 50, "rate": "60/h"}]}
    screen = watch("kiln", {"blocks.other": second})
    assert all("several recipes" in screen.press(key) for key in "ghc")
    assert screen.feed.client.get("mode") == "manual"


def test_it_shows_the_real_output_and_says_what_is_on_in_manual(watch):
    screen = watch("peltier")
    assert "is on" not in screen.press("")
    assert "-100 to 100 %, below 0 cools" in screen.press("o")
    assert re.search("(?s)OUT -50.00 %.*In Manual, cooler is on at 50 %", screen.press("-50\r"))
    assert "In Manual, heater is on at 20 %" in screen.press("o20\r")
    assert "is on" not in screen.press("a") + screen.press("x")


def test_an_open_door_shows_no_output(power_on):
    board = power_on(rig="kiln")
    board.bench.move_switch("door", True)
    with board.serving(tick_s=0.0005) as port:
        screen = Screen(port)
        shown = screen.press("o40\r")
        assert screen.feed.client.get("tc.CVOper") == 40
        screen.feed.close()
    assert "OUT 0.00 %" in shown
    assert "is on" not in shown


def test_a_masters_output_has_the_unit_of_its_inner_loop(watch):
    screen = watch("cascade")
    assert "(outer.output), in C" in screen.press("o")
    screen.press("40\r")
    assert re.search("(?s)OUT 40.00 C.*heater is on .* nothing regulates core", screen.press(""))
    assert " OFF  inner" in screen.press("x\t")
    assert screen.feed.client.get("heater") == 0


def test_plain_lines_report_each_change_of_mode_at_once(power_on, capsys, monkeypatch):
    monkeypatch.setattr(session_module, "_LINE_S", math.inf)
    with power_on(rig="heater-fan").serving() as port, closing(Feed(port)) as feed:
        session = Session(feed, None, None, math.inf)
        batches = session.batches

        def with_commands(tags):
            stream = batches(tags)
            for tag, mode in ("mode", "manual"), ("hot.mode", "off"), ("mode", "off"):
                feed.client.set({tag: mode})
                for samples in stream:
                    yield samples
                    if samples and samples[-1][tag] == mode:
                        break

        monkeypatch.setattr(session, "batches", with_commands)
        session.print_lines()
    assert [line.split("auto=false ")[1] for line in capsys.readouterr().out.splitlines()] == [
        "mode=manual hot.mode=manual cold.mode=manual",
        "mode=manual hot.mode=off cold.mode=manual",
        "mode=off hot.mode=off cold.mode=off",
    ]


def test_older_firmware_is_shown_and_recorded_and_its_keys_say_to_flash(
    power_on, monkeypatch, cli, tmp_path
):
    firmware_without_off(monkeypatch)
    with power_on(rig="kiln").serving(tick_s=0.0005) as port:
        screen = Screen(port)
        screen.feed.client.set({"tc.CVOper": 40})
        for keys in "a", "m", "o", "x", "g", "h", "cy":
            screen.faceplate.say("")
            shown = " ".join(screen.press(keys).split())
            assert re.search(" MANUAL .* CV 40.00 .*`loopblocks flash`", shown)
        screen.feed.client.stop()
        assert " TRIPPED " in screen.press("")
        assert "The rig is in Manual" in screen.press("r")
        screen.feed.close()
        path = tmp_path / "run.csv"
        status, output, _ = cli("monitor", "--port", port, "--duration", 4, "--csv", path)
    assert (status, len(rows(path)), "mode=" in output) == (0, 3, False)


def test_a_trend_draws_a_ramp_and_lifts_the_pen_at_a_fault():
    points = [(0, 0.0), (2, 2.0), (3, math.nan), (4, 0.0)]
    lines = chart([Pen(points, "", "*")], Window(0, 4, 5, braille=False), 3, 0.0, 2.0)
    assert [line.plain.strip() for line in lines] == ["2 |  *", "1 | *", "0 |*   *"]
