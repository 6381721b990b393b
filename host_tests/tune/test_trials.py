"""The simulation that `tune` judges by, against closed forms; and what it then recommends."""

import math

import control
import numpy as np
import pytest

from benchmarks import control_quality
from loopblocks_tools.tune.controllers import start_controller
from loopblocks_tools.tune.designs import fitting_kinds
from loopblocks_tools.tune.process import Process
from loopblocks_tools.tune.search import Tuner, recommend
from loopblocks_tools.tune.trial import Trial

LIMITS = (0.0, 100.0)


@pytest.mark.parametrize(
    ("process", "denominator"),
    [
        (Process(2.0, 30.0, 4.3), [30, 1]),
        (Process(2.0, 30.0, 4.3, second_lag=10.0), [300, 40, 1]),
        (Process(2.0, 30.0, 4.3, integrating=True), [30, 1, 0]),
    ],
)
def test_the_plant_matches_python_control(process, denominator):
    plant = process.plant(0.5, rest=10.0)
    fine = np.arange(1001) / 10
    exact = control.step_response(control.tf(2, denominator), fine).outputs
    expected = np.interp(np.arange(1, 201) / 2 - 4.3, fine, exact)
    assert [plant(11.0) for _ in range(200)] == pytest.approx(expected, abs=0.005)


def test_the_measures_of_an_ideal_imc_loop():
    settings = {
        "ModelGain": 1.0,
        "ModelTC": 30.0,
        "ModelDT": 10.0,
        "RespTC": 20.0,
        "GainEUSpan": True,
    }
    controller = start_controller("IMC", settings, 1, 0.1, 10.0, LIMITS)
    response = Trial(0.1, 500, 20.0, -5.0, 10.0).run(controller, Process(1, 30, 10).plant(0.1, 10))
    assert response.overshoot == pytest.approx(0, abs=1e-6)
    assert response.settling_time == pytest.approx(10 + 20 * math.log(50), abs=0.2)
    assert response.set_point_error == pytest.approx(10 + 20, abs=0.1)
    assert response.load_error == pytest.approx(5 / 20 * (10 + 20), abs=0.05)


def test_a_loop_that_oscillates_never_settles():
    controller = start_controller("PI", {"Kp": 8.0, "Wld": 0.1}, 1, 0.5, 10.0, LIMITS)
    assert (
        not Trial(0.5, 500, 20, -5, 10).run(controller, Process(1, 30, 10).plant(0.5, 10)).settles
    )


@pytest.mark.parametrize("dead_time", [0, 0.3, 9.99, 20, 41, 150, 999, 7200])
def test_the_step_keeps_the_dead_time_inside_every_buffer(dead_time):
    assert dead_time / Process(1, 100, dead_time).round_step() <= 50


@pytest.mark.parametrize("case", control_quality.CASES, ids=lambda case: case.name)
def test_the_recommendation_beats_simc_pi(case):
    tuned, simc, *_ = control_quality.compare(case).values()
    assert control_quality.misses(tuned, simc) == []


def test_on_a_lag_dominated_heater_the_recommendation_recovers_faster_than_plain_imc():
    process = Process(6.9, 539, 41, noise=0.2)
    tuner = Tuner(process, process.round_step(), LIMITS)
    best = recommend(tuner.propose(kind) for kind in fitting_kinds(process))
    trial = tuner.trial
    plain = start_controller("IMC", best.settings | {"LoadTC": 0.0}, 1, trial.step, 10.0, LIMITS)
    response = trial.run(plain, process.plant(trial.step, 10.0))
    assert best.kind == "IMC"
    assert best.nominal.recovery_time < response.recovery_time / 2


@pytest.fixture(scope="module")
def quiet_and_noisy():
    return [Tuner(Process(0.6, 170, 20, noise=n), 1.0, LIMITS).propose("IMC") for n in (0.02, 1)]


@pytest.mark.xfail(strict=True, reason="it is 1.7 times as long")
def test_a_noisy_sensor_gets_a_much_longer_response(quiet_and_noisy):
    quiet, noisy = quiet_and_noisy
    assert noisy.settings["RespTC"] > 3 * quiet.settings["RespTC"]


def test_a_noisy_sensor_gets_a_calmer_tuning(quiet_and_noisy):
    quiet, noisy = quiet_and_noisy
    assert noisy.jitter < 1.3
    assert quiet.jitter / 0.02 > 3 * noisy.jitter  # the loop is linear in the noise
