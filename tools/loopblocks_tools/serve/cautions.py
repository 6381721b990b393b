"""Tuning values that a board would take, but that are more likely a slip than a wish."""

from collections.abc import Iterator, Mapping

from loopblocks_tools.link.errors import Refused
from loopblocks_tools.link.loops import Loop

_GAINS = ("ModelGain", "KM", "Kp")
_LAG_OF = {"ModelDT": "ModelTC", "DM": "TM"}  # for each dead time
_SET_POINT_LIMITS = {"SPLLimit": -1, "SPHLimit": 1}
_FAR = 10.0  # times the present value, or that part of it: a slipped digit


class Caution(Refused):
    """Nothing was changed, but it will be if the operator confirms it."""


def cautions(
    typed: Mapping[str, float],
    present: Mapping[str, float],
    names: Mapping[str, str],
    loop: Loop | None,
    set_points: Mapping[str, float],
) -> Iterator[str]:
    """For one block, with its values in the card's scale. `set_points` are those that it must be
    able to reach, each under its description."""
    for tag, value in typed.items():
        stem, _, pin = tag.rpartition(".")
        name, before = names[tag], present[tag]
        if pin in _SET_POINT_LIMITS:
            for what, set_point in set_points.items():
                if (set_point - value) * _SET_POINT_LIMITS[pin] > 0:
                    yield f"{name} {value:g} shuts out {what}, {set_point:.5g}."
        elif loop and loop.drives and tag in loop.limits:
            yield from _forced_power(name, value, loop)
        elif pin in _GAINS and value * before < 0:
            yield (
                f"{name} {value:g} has the other sign than {before:.4g}. With the wrong sign, Auto "
                "drives away from the set point at full power."
            )
        elif value * before > 0 and not 1 / _FAR < value / before < _FAR:
            yield f"{name} {value:.7g} is far from the present {before:.4g}."
        elif pin in _LAG_OF and not before:
            lag = {**present, **typed}.get(f"{stem}.{_LAG_OF[pin]}", 0.0)
            if 0 < _FAR * lag < value:
                yield f"{name} {value:.7g} is far longer than the time constant, {lag:.4g}."


def _forced_power(name: str, value: float, loop: Loop) -> Iterator[str]:
    if value > 0 if name.startswith("Lowest") else value < 0:
        yield f"{name} {value:g} % keeps the power on in Auto, whatever {loop.pv} reads."
