"""Where a loop's PV goes if its output stays as it is, by the controller's own model.

With gain K, lag T and delay L:      T dPV/dt + PV = rest + K u(t - L)
and for an integrating process:        dPV/dt      = drift + K u(t - L)

`rest` and `drift` stand for the room and the load. They are found from the latest samples.
"""

import math
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from loopblocks.runtime.protection.model import block_model
from loopblocks_tools.link.loops import Loop
from loopblocks_tools.rig.gains import UNIT_PINS
from loopblocks_tools.serve.history import History

_IMC_PINS = (*UNIT_PINS, "ModelGain", "ModelTC", "ModelTC2", "ModelDT")
_FEWEST = 8  # samples that make a slope
_WINDOWS = (4, 8, 16, 32, 64)  # in delays: the shortest that beats the noise is used
# The standard error that is allowed: a share of the way to go, or of the whole output's effect.
_OF_THE_WAY, _OF_THE_SPAN = 0.1, 0.005
_SIGNIFICANT = 3.0  # standard errors


class Model(NamedTuple):
    gain: float  # for one unit of the block's own output
    lag: float
    delay: float
    integrating: bool


def model_tags(loop: Loop) -> list[str]:
    if loop.type == "IMC":
        return [f"{loop.block}.{pin}" for pin in _IMC_PINS]
    if not (loop.type and loop.type.startswith("PCR_")):
        return []
    lags = ("TM1", "TM2", "TM3") if loop.type == "PCR_DC3" else ("TM",)
    return [f"{loop.block}.IMP.{pin}" for pin in ("KM", "DM", *lags)]


def model_of(loop: Loop, values: Mapping[str, Any]) -> Model | None:
    """None for a controller that has none, such as a PID. `values` has its `model_tags`."""
    tags = model_tags(loop)
    if not (tags and all(tag in values for tag in tags)):
        return None
    pins = SimpleNamespace(**{tag.rpartition(".")[2]: values[tag] for tag in tags})
    figures = block_model(pins if loop.type == "IMC" else SimpleNamespace(IMP=pins), str(loop.type))
    return Model(*figures) if figures and figures[0] and all(map(math.isfinite, figures)) else None


def final_value(loop: Loop, model: Model, recent: History) -> float | None:
    """Infinite for a PV that never settles. None while the samples are too few or too noisy."""
    if not (loop.pv and loop.output and (loop.linear or loop.inner)):
        return None
    times, (readings, outputs) = recent.latest([loop.pv, loop.output])
    if len(times) < _FEWEST:
        return None
    (zero, heating), (cooling_zero, cooling) = loop.scale
    levels = np.where(outputs < 0, cooling_zero + cooling * outputs, zero + heating * outputs)
    span = abs(model.gain * (loop.level(100.0) - loop.level(0.0)))
    delay = model.delay + model.lag * model.integrating
    for delays in _WINDOWS:
        first = min(int(np.searchsorted(times, times[-1] - delays * delay)), len(times) - _FEWEST)
        time, pv = times[first:], readings[first:]
        slope, error = _slope(time, pv)
        # A fitted slope is the mean of the true one under this parabola, so the rest must be too.
        weights = (time - time[0]) * (time[-1] - time)
        past = np.average(np.interp(time - delay, times, levels), weights=weights)
        push = float(model.gain * (levels[-1] - past))
        if model.integrating:
            if abs(slope + push) > max(_SIGNIFICANT * error, _OF_THE_SPAN * span):
                return math.copysign(math.inf, slope + push)
            continue
        final = float(np.average(pv, weights=weights)) + model.lag * slope + push
        if model.lag * error <= max(_OF_THE_WAY * abs(final - pv[-1]), _OF_THE_SPAN * span):
            return final if math.isfinite(final) else None
    return None


def direction(tag: str, recent: History) -> int:
    """1 if it is clearly rising now, -1 if it is clearly falling, and otherwise 0."""
    times, (values,) = recent.latest([tag])
    for samples in _FEWEST, 4 * _FEWEST, 16 * _FEWEST:
        if len(times) >= samples:
            slope, error = _slope(times[-samples:], values[-samples:])
            if abs(slope) > 2 * _SIGNIFICANT * error:
                return 1 if slope > 0 else -1
    return 0


def _slope(times: NDArray[Any], values: NDArray[Any]) -> tuple[float, float]:
    """By least squares, with its standard error. Both are NaN if a reading is."""
    centred = times - times.mean()
    spread = float(centred @ centred)
    noise = float(np.diff(values, 2).std()) / math.sqrt(6)  # which a bend does not add to
    return float(centred @ (values - values[0])) / spread, noise / math.sqrt(spread)
