"""The firmware's controllers behind one face: their output limits, and a step for trials."""

from typing import Any

import loopblocks
from loopblocks_tools.rig.loops import MODE_PINS, limit_pins
from loopblocks_tools.tune.designs import Settings
from loopblocks_tools.tune.trial import Controller


def limit_settings(kind: str, limits: tuple[float, float]) -> Settings:
    if kind.startswith("PCR_"):
        return {"LIM": {"YMIN": limits[0], "YMAX": limits[1]}}
    return dict(zip(limit_pins(kind), limits, strict=True))


def start_controller(
    kind: str,
    settings: Settings,
    sign: float,
    step: float,
    rest: float,
    limits: tuple[float, float],
) -> Controller:
    """The block, taken from Manual at `rest` into Auto. `sign` is that of the process's gain."""
    block: Any = getattr(loopblocks, kind)(**settings, **limit_settings(kind, limits))
    mode_pin, in_manual, manual_output, _ = MODE_PINS[kind]
    controller = _stepper(block, kind, sign, step, rest)
    setattr(block, manual_output, rest)
    setattr(block, mode_pin, in_manual)
    controller(0.0, 0.0)
    setattr(block, mode_pin, not in_manual)
    if kind == "IMC":
        block.OperAutoReq = True
    return controller


def _stepper(block: Any, kind: str, sign: float, step: float, rest: float) -> Controller:
    def imc(set_point: float, pv: float) -> float:
        block.SPOper, block.PV = set_point, pv
        block.step(step)
        return float(block.CV)

    def pi(set_point: float, pv: float) -> float:
        block.In = sign * (set_point - pv)
        block.step(step)
        return float(block.Out)

    def ipid(set_point: float, pv: float) -> float:
        block.SP, block.PV = set_point, pv
        block.step(step)
        return float(block.Xout)

    def predictive(set_point: float, pv: float) -> float:
        block.SP, block.PV, block.RCPY = set_point, pv, block.Y
        block.step()
        return float(block.Y)

    if kind == "IMC":
        block.CVInitValue = rest
        block.PVEUMin, block.PVEUMax = block.SPLLimit, block.SPHLimit = -1e30, 1e30
    elif kind.startswith("PCR_"):
        block.Y = rest
        getattr(block, "TUNE_RD1" if kind == "PCR_RD1" else "TUNE").TS = step
    return {"IMC": imc, "PI": pi, "IPID": ipid}.get(kind, predictive)
