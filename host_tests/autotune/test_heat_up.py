"""AtuneToSP on a bare block, against plants whose figures are known."""

import contextlib
import io
import random
from dataclasses import replace

import pytest
import tclab

from benchmarks.best_pid import best_pid
from benchmarks.heat_up import heat_up
from benchmarks.imc_loop import judge
from benchmarks.lag_plants import AMBIENT, Plant, draw
from loopblocks import IMC

HOT_END = Plant(gain=5.0, lags=(150.0, 6.0), delay=4, dt=0.5, rise=190.0, noise=0.05)
BATH = Plant(gain=2.0, lags=(3000.0, 40.0), delay=5, dt=4.0, rise=40.0, noise=0.02)
MODEL = ("ModelGain", "ModelTC", "ModelTC2", "ModelDT")


def missed(seed, reason):
    return pytest.param(seed, marks=pytest.mark.xfail(strict=True, reason=reason))


def scans(plant, sense=lambda block, temperature: temperature, sign=1, **pins):
    """Yields the block and the true temperature after each scan of a test, and one more."""
    settings = {"AtuneToSP": True, "CVStepSize": 100.0, "SPOper": AMBIENT + sign * plant.rise}
    span = {"PVEUMin": -300.0, "SPLLimit": -300.0, "PVEUMax": 500.0, "SPHLimit": 500.0}
    block = IMC(**(span | settings | pins), GainEUSpan=True, PV=AMBIENT)
    block.step(plant.dt)
    block.AtuneStart = True
    process, chance, temperature = plant.start(), random.Random(0), AMBIENT
    while block.AtuneStart or block.AtuneOn:
        block.PV = sense(block, temperature + chance.gauss(0, plant.noise))
        block.step(plant.dt)
        temperature = AMBIENT + sign * (process(block.CV) - AMBIENT)
        yield block, temperature


def run(plant, *args, **pins):
    """The block at the end, and each scan's CV and true temperature."""
    rows = [(block, block.CV, temperature) for block, temperature in scans(plant, *args, **pins)]
    blocks, cvs, temperatures = zip(*rows, strict=True)
    return blocks[-1], cvs, temperatures


@pytest.mark.parametrize("resolution", [0.0, 0.25])
@pytest.mark.parametrize("plant", [HOT_END, BATH, replace(HOT_END, noise=0.0)])
def test_it_arrives_soon_with_the_true_model_and_no_bump(blocks, plant, resolution):
    outcome = heat_up(plant, 1, resolution=resolution, block_type=blocks.IMC)
    assert outcome.reason == ""
    assert outcome.overshoot < 0.5
    assert outcome.arrival < 1.25 * plant.least_time()
    assert abs(outcome.bump) < 5
    gain, lag, second_lag, dead_time = (outcome.pins[pin] for pin in MODEL)
    assert [gain, lag] == pytest.approx([plant.gain, plant.lags[0]], rel=0.1)
    assert second_lag + dead_time == pytest.approx(plant.lags[1] + plant.dead_time, rel=0.15)


@pytest.mark.parametrize("seed", [3, 9, 11, 18, 27, 61])
def test_the_tuning_is_robust_quiet_and_near_the_best_pid(seed):
    plant = draw(seed)
    outcome = heat_up(plant, seed)
    verdict = judge(plant, outcome.pins)
    assert (outcome.reason, verdict.robust) == ("", True)
    assert verdict.figures.sensitivity < 1.8
    assert verdict.figures.shake < 1.1
    assert verdict.figures.load_error < 2 * best_pid(verdict.loop).load_error


@pytest.mark.parametrize("seed", [3, 9, missed(11, "it overshoots by 1.8 C"), 18, 27, 61])
def test_the_heat_up_overshoots_little(seed):
    assert heat_up(draw(seed), seed).overshoot < 1.5


@pytest.mark.parametrize("seed", [33, 37, 56])
def test_an_answer_that_comes_long_after_the_heat_was_cut_is_still_fitted(seed):
    plant = draw(seed)
    outcome = heat_up(plant, seed)
    assert plant.dead_time > 90
    assert outcome.reason == ""
    assert outcome.pins["ModelGain"] == pytest.approx(plant.gain, rel=0.1)


@pytest.mark.parametrize("seed", [2, 4, missed(10, "with four lags, the gain is 29 % low"), 11, 19])
def test_a_warm_start_does_not_bend_the_gain(seed):
    plant = draw(seed)
    outcome = heat_up(plant, seed, warm=0.25 * plant.rise)
    assert outcome.reason == ""
    assert outcome.overshoot < 1.5
    assert outcome.pins["ModelGain"] == pytest.approx(plant.gain, rel=0.1)


def test_with_four_lags_a_warm_start_may_leave_only_the_ratio_of_gain_and_lag_right():
    plant = draw(10)
    outcome = heat_up(plant, 10, warm=0.25 * plant.rise)
    slope = outcome.pins["ModelGain"] / outcome.pins["ModelTC"]
    assert outcome.reason == ""
    assert outcome.overshoot < 0.02 * plant.rise
    assert slope == pytest.approx(plant.gain / plant.lags[0], rel=0.1)


def test_it_ends_in_auto_with_the_model_in_use():
    block, cvs, _ = run(HOT_END)
    assert (block.AtuneDone, block.Auto, block.AtuneStatus) == (True, True, 0)
    tuned = [block.GainTuned, block.TCTuned, block.TC2Tuned, block.DTTuned, block.LoadTCTuned]
    assert [getattr(block, pin) for pin in (*MODEL, "LoadTC")] == tuned
    assert cvs.index(100.0) <= 13
    assert cvs[-1] == pytest.approx(HOT_END.rise / HOT_END.gain, abs=4)


def test_a_cooler_is_tuned_on_its_way_down():
    block, _, temperatures = run(BATH, sign=-1, ProcessGainSign=True)
    assert (block.Auto, block.ModelGain) == (True, pytest.approx(-BATH.gain, rel=0.1))
    assert min(temperatures) == pytest.approx(AMBIENT - BATH.rise, abs=0.5)


@pytest.mark.parametrize("pin", ["CVStepSize", "CVHLimit"])
def test_the_output_keeps_to_the_step_and_to_autos_limit(pin):
    block, cvs, _ = run(HOT_END, **{pin: 60.0})
    assert (block.Auto, max(cvs)) == (True, 60.0)


def test_tclab_is_tuned_through_its_own_noise_and_steps():
    with contextlib.redirect_stdout(io.StringIO()):
        lab = tclab.TCLabModel(synced=False)
    random.seed(0)
    block, real = IMC(AtuneToSP=True, CVStepSize=100.0, SPOper=50.0), []
    for second in range(600):
        lab.update(second)
        block.PV, block.AtuneStart = lab.T1, second == 1
        block.step(1.0)
        lab.Q1(block.CV)
        real.append(lab._T1)
    assert (block.AtuneDone, block.Auto) == (True, True)
    assert block.ModelGain == pytest.approx(0.6, rel=0.1)
    assert max(real) < 51
    assert min(real[200:]) > 49


@pytest.mark.parametrize(
    ("pins", "reason"),
    [
        ({"SPOper": AMBIENT + 0.5}, "AtuneTooNear"),
        ({"SPOper": 10.0}, "AtuneStepSize0"),
        ({"AtunePVHLimit": 200.0}, "AtunePVOutOfLimit"),
        ({"ProcessType": 1}, "AtuneIntegrating"),
    ],
)
def test_what_is_known_at_the_start_is_refused_before_any_heat(pins, reason):
    block, cvs, _ = run(HOT_END, **pins)
    assert (getattr(block, reason), block.AtuneAborted, max(cvs)) == (True, True, 0)


def test_a_quick_drift_is_refused_before_any_heat():
    outcome = heat_up(draw(1), 1, warm=60.0, watch=lambda block, _: block.CV and pytest.fail("hot"))
    assert outcome.reason == "AtunePVNotSettled"


def test_a_target_out_of_reach_ends_the_heating():
    block, cvs, _ = run(replace(HOT_END, gain=1.5))
    assert (block.AtuneOutOfReach, block.Manual, cvs[-1], block.ModelGain) == (True, True, 0, 0)
    assert len(cvs) * HOT_END.dt < 4 * HOT_END.lags[0]


@pytest.mark.parametrize(("step", "wait"), [(100.0, 30.0), (50.0, 30.0), (100.0, 90.0)])
def test_a_reading_that_never_stirs_gets_only_the_heat_that_is_allowed(step, wait):
    block, cvs, _ = run(HOT_END, lambda *_: AMBIENT, CVStepSize=step, AtuneStirTime=wait)
    assert block.AtuneNoResponse
    assert sum(cvs) / 100 * HOT_END.dt == pytest.approx(wait, abs=1)


@pytest.mark.parametrize("share", [0.2, 0.5, 0.8])
def test_a_reading_that_freezes_on_the_way_ends_the_test_short_of_the_target(share):
    stuck = AMBIENT + share * HOT_END.rise
    block, cvs, temperatures = run(HOT_END, lambda _, reading: min(reading, stuck))
    assert (block.AtuneAborted, block.Manual, cvs[-1]) == (True, True, 0)
    assert max(temperatures) < HOT_END.target


@pytest.mark.parametrize("pin", ["AtuneAbort", "PVFault"])
def test_an_abort_or_a_fault_takes_the_step_back_in_that_scan(pin):
    test = scans(HOT_END)
    block = next(block for block, temperature in test if temperature > 100)
    setattr(block, pin, True)
    assert len(list(test)) == 1
    assert (block.CV, block.AtuneAborted, block.Manual, block.ModelGain) == (0, True, True, 0)


def test_a_two_lag_step_test_stops_short_of_its_limit_with_the_true_model():
    block, cvs, temperatures = run(HOT_END, AtuneToSP=False, AtuneTwoLags=True, AtunePVHLimit=250.0)
    assert (block.AtuneDone, block.Manual, cvs[-1]) == (True, True, 0)
    assert max(temperatures) < 250
    assert [block.GainTuned, block.TCTuned] == pytest.approx([5.0, 150.0], rel=0.1)


def test_a_board_that_is_always_short_of_time_still_lands():
    def hurried(**pins):
        block = IMC(**pins)
        block.is_late = lambda: True
        return block

    slow = replace(HOT_END, lags=(600.0, 6.0))
    outcome = heat_up(slow, 1, block_type=hurried)
    assert outcome.reason == ""
    assert outcome.overshoot < 1.5
    assert outcome.done > heat_up(slow, 1).done
