"""`tune` gives IMC two lags and a load path, and leaves it in the rig."""

from dataclasses import replace

import numpy as np
import pytest

from loopblocks_tools.identify import fit_lags
from loopblocks_tools.recording import Trace
from loopblocks_tools.recording.trace import read_trace
from loopblocks_tools.rig import find_rig, load_rig, parse_rig
from loopblocks_tools.sim.simulation import Simulation
from loopblocks_tools.tune.imc import ImcTuning
from loopblocks_tools.tune.mismatch import mismatch
from loopblocks_tools.tune.process import Process
from loopblocks_tools.tune.slot import Slot
from support.rig_text import edited
from support.tuning import record, rewritten

TWO_LAGS = Process(0.8, 60.0, 4.0, 15.0)


@pytest.mark.parametrize("second_lag", [0.0, 15.0, 60.0])
def test_a_second_lag_is_fitted_only_if_there_is_one(tmp_path, second_lag):
    trace = read_trace(record(tmp_path / "step.csv", Process(0.8, 60.0, 4.0, second_lag)))
    model = fit_lags(trace).model
    assert model.second_time_constant == pytest.approx(second_lag, rel=0.1)
    assert model.dead_time == pytest.approx(4.0, abs=0.5)


def test_rows_without_a_reading_do_not_hide_the_noise(tmp_path):
    trace = read_trace(record(tmp_path / "step.csv", TWO_LAGS))
    trace.pv[::2] = np.nan
    assert Process.from_fit(trace, fit_lags(trace)).noise == pytest.approx(0.03, rel=0.2)


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize("maximum", [120.0, 80.0], ids=["free", "capped"])
def test_a_rig_keeps_its_imc_which_then_sheds_a_load_faster_than_the_process_could(
    cli, tmp_path, maximum
):
    """With the lower maximum, protection cuts the heat to nothing for a while on the way up."""
    rig, trace = tmp_path / "my.toml", record(tmp_path / "step.csv", TWO_LAGS)
    quiet = edited({"plant.temp.noise": 0.0, "protection.temp.maximum": maximum})
    rig.write_text(quiet.replace("load=-8@", "load=-30@"))  # well above the ADC's step of 0.08 C
    assert cli("tune", trace, "--rig", rig)[0] == 0
    before, after = load_rig("heater"), load_rig(rig)
    block = after.blocks["tc"]
    assert (block.type, after.period) == ("IMC", before.period)
    assert block.settings["SPHLimit"] == before.blocks["tc"].settings["SPHLimit"]
    model = [block.settings[pin] for pin in ("ModelGain", "ModelTC", "ModelTC2", "ModelDT")]
    assert model == pytest.approx([0.8, 60, 15, 4], rel=0.05)
    assert block.settings["GainEUSpan"]
    error = np.array(Simulation(after).run().columns["temp"]) - 50
    assert error[:900].max() < 0.5
    # Without a load path the dip would fade with the lag of 60 s, to a twentieth in three lags.
    # A hundredth of this dip, 0.04 C, would be half of the ADC's step, which no loop can hold.
    dip = 900 + np.argmin(error[900:])
    assert np.abs(error[dip + 180 :]).max() < -error[dip] / 40


@pytest.mark.usefixtures("no_search")
def test_imc_stays_where_another_block_is_recommended_until_use_says_otherwise(cli, tmp_path):
    tank = Process(0.005, 0.0, 8.0, integrating=True)
    rig, trace = tmp_path / "my.toml", record(tmp_path / "step.csv", tank, rest=20.0)
    rig.write_text(edited({"blocks.tc.LoadTC": 30.0}))
    options = (trace, "--rig", rig, "--model", "integrating", "--force")
    assert "stays IMC" in cli("tune", *options)[1]
    assert load_rig(rig).blocks["tc"].settings["LoadTC"] == 0
    cli("tune", *options, "--use", "PI")
    assert load_rig(rig).blocks["tc"].type == "PI"


def test_the_design_knows_the_rigs_step_relay_and_speed():
    relay = {"type": "relay", "pin": "heater", "window": 20.0, "source": "tc.CVEU"}
    text = edited({"period": 0.5, "outputs.heater": relay, "blocks.tc.ResponseSpeed": 0})
    imc = Slot.find(parse_rig(text), None).imc_tuning(TWO_LAGS)
    assert (imc.step, imc.window, imc.speed) == (0.5, 20.0, 0)
    assert imc.settings(TWO_LAGS)["LoadTC"] >= 10


def test_a_period_too_long_for_the_process_is_shortened():
    quick = Process(2.0, 20.0, 1.0)
    assert parse_rig(rewritten(find_rig("heater").read_text(), "IMC", quick)).period <= 1 / 8


def test_a_gain_for_each_percent_is_not_written_as_one_for_each_unit_of_cveu():
    slot = Slot.find(parse_rig(edited({"blocks.tc.CVEUMax": 50.0})), None)
    trace = Trace(*np.zeros((3, 2)), cv_name="tc.CV", pv_name="temp")
    assert "--cv tc.CVEU" in mismatch(slot, trace, TWO_LAGS)


@pytest.mark.usefixtures("no_search")
def test_a_block_with_two_outputs_is_tuned_from_its_own_pin_and_leaves_the_plant(cli, tmp_path):
    rig, log = tmp_path / "my.toml", tmp_path / "log.csv"
    rig.write_text(find_rig("peltier").read_text())
    cli("sim", rig, "--csv", log, "--duration", "400")
    assert "CV 'tc.CVEU'" in cli("tune", log, "--rig", rig, "--cv-before", "0")[1]
    before, after = load_rig("peltier"), load_rig(rig)
    gain = after.blocks["tc"].settings["ModelGain"]
    assert gain == pytest.approx(before.plant["temp"]["gain"]["heater"], rel=0.03)
    assert after.blocks["tc"].settings != before.blocks["tc"].settings
    assert after.plant == before.plant


def test_the_design_does_not_depend_on_the_unit_of_cveu():
    noisy = replace(TWO_LAGS, noise=0.3)
    in_percent = ImcTuning(1.0).settings(noisy)
    as_fraction = ImcTuning(1.0, span=1.0).settings(replace(noisy, gain=80.0))
    assert as_fraction == in_percent | {"ModelGain": 80.0}


def test_a_readings_steps_count_as_noise(tmp_path):
    trace = read_trace(record(tmp_path / "step.csv", Process(0.2, 100.0, 4.0)))
    trace = replace(trace, pv=trace.pv.round())
    assert Process.from_fit(trace, fit_lags(trace)).noise == pytest.approx(12**-0.5)
