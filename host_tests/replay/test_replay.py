import re

import pytest

from loopblocks_tools.rig import shipped_rigs
from support.rig_text import ABRIDGED, edited

# An integrator makes every replayed value a closed form: 0.5 of the flow each second.
TOTALISER = """
format = 1
period = 1.0
start = "auto"
[inputs.flow]
type = "adc"
pin = "sensor"
volts = [0.5, 1.5]
values = [0.0, 100.0]
[outputs.valve]
type = "pwm"
pin = "heater"
source = "total.Out"
[blocks.total]
type = "INTG"
In = "flow"
IGain = 0.5
"""


@pytest.fixture
def replay_rows(cli, tmp_path):
    def run(header, rows, *options):
        (tmp_path / "rig.toml").write_text(TOTALISER)
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (tmp_path / "log.csv").write_text("\n".join(lines) + "\n")
        status, output, errors = cli(
            "replay", tmp_path / "rig.toml", tmp_path / "log.csv", *options
        )
        return status, output + errors

    return run


def ramp(times):
    """A flow of 2. The first scan clears the block, so the first trapezoid is half a step."""
    return [[time, 2, max(time - 0.5, 0)] for time in times]


@pytest.fixture
def record(cli, tmp_path):
    def run(rig, *options):
        status, _, errors = cli("sim", rig, "--csv", tmp_path / "run.csv", *options)
        assert status == 0, errors
        return tmp_path / "run.csv"

    return run


def test_a_matching_recording_passes(replay_rows):
    status, text = replay_rows("time,flow,valve", ramp(range(20)))
    assert (status, "No divergence beyond 0.01" in text) == (0, True)


def test_the_first_divergence_is_reported_in_full(replay_rows):
    rows = ramp(range(20))
    rows[7][2], rows[12][2] = 6.75, 14.5
    status, text = replay_rows("time,flow,valve", rows)
    assert status == 1
    assert "at 7 s, line 9: valve was recorded as 6.75 and replayed as 6.5." in text
    assert "2 of 20 rows" in text
    assert "at 12 s, line 14: valve" in replay_rows("time,flow,valve", rows, "--tolerance", 0.5)[1]
    assert replay_rows("time,flow,valve", rows, "--tolerance", 3.1)[0] == 0


def test_columns_are_mapped_by_name_or_number(replay_rows):
    status, text = replay_rows("t,a,b", ramp(range(20)))
    assert (status, "--map flow=COLUMN" in text) == (1, True)
    assert "nothing to compare" in replay_rows("t,a,b", ramp(range(20)), "--map", "flow=a")[1]
    assert replay_rows("t,a,b", ramp(range(20)), "--map", "flow=a", "--map", "valve=3")[0] == 0
    assert "did you mean 'flow'" in replay_rows("t,a,b", ramp(range(20)), "--map", "flw=a")[1]


def test_an_unwired_pin_comes_from_its_column_or_from_set(replay_rows):
    rows = [[time, 2, min(out, 8.5), int(time >= 10)] for time, _, out in ramp(range(20))]
    assert replay_rows("time,flow,valve,total.HoldHigh", rows)[0] == 0
    assert "at 10 s" in replay_rows("time,flow,valve,other", rows)[1]
    assert replay_rows("time,flow,valve,other", rows, "--set", "total.HoldHigh=1@10")[0] == 0


@pytest.mark.parametrize(
    ("times", "note"),
    [
        ([*range(8), *range(15, 25)], "1 gap(s) in the rows, the first from 7 s to 15 s"),
        (range(0, 40, 4), "rows are 4 s apart but the rig's period is 1 s"),
        ([quarter / 4 for quarter in range(41)], "each scan takes the nearest row"),
    ],
)
def test_rows_that_are_not_one_to_a_scan_keep_the_rigs_period(replay_rows, times, note):
    status, text = replay_rows("time,flow,valve", ramp(times))
    assert (status, note in text) == (0, True)


def test_a_recording_that_starts_in_mid_run_carries_on_from_its_first_output(replay_rows):
    rows = [[time, 0 if time == 500 else 2, 30 + max(time - 500.5, 0)] for time in range(500, 520)]
    status, text = replay_rows("time,flow,valve", rows)
    assert (status, "starts in mid-run, at 500 s" in text) == (0, True)


def test_mid_run_serves_a_recording_whose_clock_starts_at_zero(cli, tmp_path):
    """At the set point and at rest, the output stays where it is."""
    rows = "".join(f"{time},50,46.8,50,1\n" for time in range(60))
    (tmp_path / "log.csv").write_text("time,temp,heater,tc.SP,auto\n" + rows)
    status, output, _ = cli("replay", "heater", tmp_path / "log.csv")
    assert (status, "add --mid-run" in output) == (1, True)
    assert cli("replay", "heater", tmp_path / "log.csv", "--mid-run")[0] == 0


def test_a_monitors_recording_of_a_running_loop_needs_no_option(cli, tmp_path):
    rows = "".join(f"{time},50,46.8,50,46.8,1,\n" for time in range(60))
    (tmp_path / "log.csv").write_text("time,temp,heater,tc.SP,tc.CVEU,auto,trip\n" + rows)
    status, output, _ = cli("replay", "heater", tmp_path / "log.csv")
    assert (status, "starts in mid-run" in output) == (0, True)


def test_a_wall_clock_counts_from_the_first_row(replay_rows):
    rows = [[f"10:00:{time:02}", 2, out] for time, _, out in ramp(range(20))]
    status, text = replay_rows("time,flow,valve", rows)
    assert (status, "mid-run" in text) == (0, False)


@pytest.mark.parametrize("rig", shipped_rigs())
def test_each_shipped_rig_replays_its_own_recording(cli, record, rig, tmp_path):
    path = tmp_path / "rig.toml"
    path.write_text(edited(ABRIDGED.get(rig, {}), rig))
    status, output, errors = cli("replay", rig, record(path), "--tolerance", 0.001)
    assert status == 0, output + errors


def test_set_points_modes_and_manual_outputs_come_from_the_recording(cli, record):
    changes = ["tc.SPOper=40@50", "auto=false@100", "tc.CVOper=25@120", "auto=true@160"]
    path = record("heater", "--duration", 300, *(f"--set={change}" for change in changes))
    status, output, _ = cli("replay", "heater", path)
    assert (status, "60 of the rows are in Manual" in output) == (0, True)


def test_other_tuning_diverges_from_the_moment_that_it_was_set(cli, record):
    path = record("heater", "--duration", 300, "--set", "tc.RespTC=15@150")
    status, output, _ = cli("replay", "heater", path)
    assert status == 1
    assert re.search(r"First divergence at 15[01] s", output)
    assert cli("replay", "heater", path, "--set", "tc.RespTC=15@150")[0] == 0


def test_the_scenario_supplies_what_the_file_lacks(cli, record):
    path = record("heater", "--duration", 100)
    lines = [",".join(line.split(",")[:3]) for line in path.read_text().splitlines()]
    path.write_text("\n".join(lines) + "\n")
    assert cli("replay", "heater", path)[0] == 0
    assert cli("replay", "heater", path, "--no-scenario")[0] == 1


@pytest.mark.parametrize("fault", ["sensor-open@100", "heater-dead@20"])
def test_a_sensor_fault_and_a_trip_replay(cli, record, fault):
    path = record("heater", "--duration", 400, "--fault", fault)
    assert not path.read_text().endswith(",\n")  # it has tripped
    status, output, errors = cli("replay", "heater", path)
    assert status == 0, output + errors


def test_an_oven_under_another_controller_diverges_at_once(cli, public_traces):
    status, output, _ = cli("replay", "reflow", public_traces / "reflow_closed_loop.log")
    assert status == 1
    assert "temp from 'Oven temperature (C)'" in output
    assert "First divergence at 0 s, line 4: heater was recorded as 100 " in output


def test_off_replays_with_its_fan_at_the_safe_level(cli, tmp_path):
    events = ["--set=mode=off@100", "--set=output=0@150", "--set=mode=auto@200"]
    cli("sim", "heater-fan", "--duration", 300, *events, "--csv", tmp_path / "run.csv")
    status, output, _ = cli("replay", "heater-fan", tmp_path / "run.csv")
    assert status == 0, output
