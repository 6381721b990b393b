"""Where Manual leads, against processes whose end is known exactly."""

import math

import numpy as np
import pytest

from loopblocks_tools.link.loops import Loop
from loopblocks_tools.serve.forecast import Model, direction, final_value
from loopblocks_tools.serve.history import History

LOOP = Loop(block="tc", pv="temp", output="output", linear=True)
MODEL = Model(gain=2.0, lag=100.0, delay=5.0, integrating=False)
REST = 35.0  # no ordinary room's: the forecast must find it


def recorded(outputs, noise=0.05):
    """A sample each second, from rest."""
    history, pv, random = History(["temp", "output"], 100_000), REST, np.random.default_rng(1)
    for time, output in enumerate(outputs):
        history.add({"time": time, "temp": pv + random.normal(0, noise), "output": output})
        aim = REST + MODEL.gain * (outputs[time - 5] if time >= 5 else 0)
        pv = aim + (pv - aim) * math.exp(-1 / MODEL.lag)
    return history


@pytest.mark.parametrize("since", [1, 3, 10, 40, 400])
def test_it_is_right_from_the_moment_that_the_output_changes(since):
    history = recorded([0] * 20 + [100] * 60 + [30] * since)
    assert final_value(LOOP, MODEL, history) == pytest.approx(REST + 2 * 30, abs=5)


def test_it_says_nothing_from_samples_that_are_few_noisy_or_faulty():
    assert final_value(LOOP, MODEL, recorded([0] * 5)) is None
    assert final_value(LOOP, MODEL, recorded([0] * 12, noise=3)) is None
    faulty = recorded([0] * 50)
    faulty.add({"time": 50, "temp": math.nan, "output": 0})
    assert (final_value(LOOP, MODEL, faulty), direction("temp", faulty)) == (None, 0)


def test_noise_has_no_direction():
    runs = [0] * 200, [0] * 9 + [50] * 30, [0] * 9 + [50] * 90 + [0] * 30
    assert [direction("temp", recorded(outputs)) for outputs in runs] == [0, 1, -1]
