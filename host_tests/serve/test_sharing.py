"""The URL as a port, and one link among many users."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import threading
import time

import pytest

from loopblocks_tools.client import Client, LinkError, Refused
from support.served import GUARD_S, eventually


def test_the_command_prints_its_addresses_and_ends_on_a_signal(cli):
    command = [sys.executable, "-m", "loopblocks_tools", "serve", "--sim", "heater"]
    command += ["--speed", "20", "--http", "0", "--modbus", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as server:
        try:
            printed = (server.stdout.readline() + server.stdout.readline()).decode()
            found = re.fullmatch(r"url: (http://127.0.0.1:\S+)\nmodbus: 127.0.0.1:\d+\n", printed)
            url = found[1]
            assert cli("get", "auto", "heater", "--port", url)[1] == "auto = false\nheater = 0\n"
            assert cli("set", "tc.SPOper=60", "--port", url)[1] == "tc.SPOper = 60\n"
            assert "did you mean" in cli("get", "tmep", "--port", url)[2]
            assert "own port" in cli("flash", "heater", "--board", "pico", "--port", url)[2]
            assert "safe level" in cli("stop", "--port", url)[1]
            assert "Cleared the trip (stop:" in cli("reset-trip", "--port", url)[1]
        finally:
            server.send_signal(signal.SIGTERM)
        assert (server.wait(GUARD_S), b"Traceback" in server.stderr.read()) == (0, False)
    status, _, error = cli("get", "--port", url)
    assert (status, "is `loopblocks serve` running" in error, "key" in error) == (1, True, False)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--sim heater --port COM3", "not both"),
        ("--speed 5", "--speed is for --sim"),
        ("--sim heater --speed 0", "--speed must be"),
        ("--sim heater --speed nan", "--speed must be"),
        ("--sim heater --modbus-write", "needs --modbus"),
        ("--sim haeter", "heater"),
    ],
)
def test_bad_options_are_refused(cli, words, cause):
    status, printed, error = cli("serve", *words.split())
    assert (status, printed, cause in error) == (1, "", True)


def test_a_port_that_is_taken_is_named(served, cli):
    status, _, error = cli("serve", "--sim", "heater", "--http", served.port)
    assert (status, f"port {served.port}" in error, "--http" in error) == (1, True, True)


def test_each_client_gets_its_own_stream_with_no_scan_left_out(served):
    streams = {}

    def record(tag, every):
        with Client(served.url) as client:
            streams[tag] = list(client.samples([tag, "scan.count"], every=every, duration=18))

    wishes = ("temp", 1), ("tc.ModelTC", 3)
    threads = [threading.Thread(target=record, args=wish) for wish in wishes]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(GUARD_S)
    period = served.client.period
    for tag, every in wishes:
        counts = [sample["scan.count"] for sample in streams[tag]]
        assert counts == list(range(counts[0], counts[0] + round(18 / period) + 1, every))
        assert [sample["time"] for sample in streams[tag]] == [(n - 1) * period for n in counts]


def test_autotune_works_through_the_url(serve, cli):
    served = serve({"plant.temp.noise": 0.02}, speed=600)
    status, printed, error = cli("autotune", "--to", 50, "--port", served.url)
    assert status == 0, printed + error
    assert served.client.get("tc.ModelTC") == served.client.get("tc.TCTuned") > 0


def test_the_loop_runs_on_when_the_server_has_gone(serve, power_on):
    board = power_on()
    with board.serving() as port:
        served = serve(port=port)
        served.do("mode", loop="tc", mode="auto")
        served.close()
    board.run_for(900)
    assert board.talk.get("auto", "trip", "scan.missed") == [True, "", 0]
    assert board.talk.get("temp") == pytest.approx(50, abs=1)


def test_it_waits_for_a_board_that_restarts_and_keeps_the_history(serve, power_on, tmp_path):
    port = tmp_path / "port"
    with power_on().serving(tick_s=0.02) as path:
        os.symlink(path, port)
        served = serve(port=str(port))
        served.do("setpoint", loop="tc", value=60)
        served.run_for(3)
        port.unlink()
    eventually(lambda: served.state()["lost"])
    assert served.state()["fresh_for"] == 0
    for refused in served.client.stop, lambda: served.client.get("temp"):
        with pytest.raises(LinkError, match="nothing was done"):
            refused()
    with power_on().serving(tick_s=0.02) as path:
        os.symlink(path, port)
        eventually(lambda: served.state()["fresh_for"])
        trend = served.http("/api/trend?tag=tc.SP")[1]["result"]
        served.close()
    assert list(dict.fromkeys(trend["values"][0]))[-2:] == [60, None]
    assert (trend["values"][0][-1], trend["time"]) == (50, sorted(trend["time"]))


def test_a_rig_of_the_same_name_and_tags_is_refused_by_its_id(serve, power_on, tmp_path):
    port = tmp_path / "port"

    @contextlib.contextmanager
    def plugged_in(changes):
        with power_on(changes).serving(tick_s=0.02) as path:
            os.symlink(path, port)
            yield
            port.unlink()

    with plugged_in({}):
        served = serve(port=str(port))
    with plugged_in({"outputs.heater.pin": 14}):
        eventually(lambda: "another rig" in served.state()["lost"])
        assert served.http("/api/do", {"action": "mode", "mode": "auto"})[0] == 503
        assert served.state()["fresh_for"] == 0
    with plugged_in({}):
        eventually(lambda: served.state()["fresh_for"])
        assert served.client.get("auto") is False
        served.close()


def test_a_change_that_a_stop_overtook_is_not_made(served):
    asked = time.monotonic()
    served.client.stop()
    with pytest.raises(Refused, match="a stop came"):
        served.hub.submit(["reset-trip"], asked=asked).result(GUARD_S)
    assert served.client.get("trip").startswith("stop:")
