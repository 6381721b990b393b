"""The place in a rig that a tuned controller goes into, and what may change there."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from loopblocks.blocks.logix.imc_design import MEDIUM
from loopblocks.blocks.logix.imc_model import MAX_DELAY_SAMPLES
from loopblocks.blocks.pcr.settings import MAX_DELAY
from loopblocks_tools.errors import LoopblocksError, suggest
from loopblocks_tools.rig import Rig
from loopblocks_tools.rig.loops import MODE_PINS, describe_loop, is_controller, limit_pins
from loopblocks_tools.rig.model import Block
from loopblocks_tools.rig.wires import source_tags
from loopblocks_tools.tune.designs import DESIGNS, fitting_kinds, suits
from loopblocks_tools.tune.imc import ImcTuning
from loopblocks_tools.tune.process import Process

_BUFFER_STEPS = min(MAX_DELAY, MAX_DELAY_SAMPLES)  # the shorter of the blocks' dead-time buffers
_PLAIN_WIRES = {"PV", "SP", "SPOper", "In", "RCPY"}
# Settings that restrain, rescale or hold off the output, which another kind could not keep.
_IRREPLACEABLE = (
    *("CVEUMin", "CVEUMax", "CVROCPosLimit", "CVROCNegLimit", "CVManLimiting", "LIM.YRATE"),
    *("EN", "EnableIn", *(pins[0] for pins in MODE_PINS.values())),
)


@dataclass(frozen=True)
class Slot:
    rig: Rig
    block: Block
    loop: dict[str, Any]

    @classmethod
    def find(cls, rig: Rig, name: str | None) -> "Slot":
        names = [block.name for block in rig.blocks.values() if is_controller(rig, block)]
        if not names:
            raise LoopblocksError(f"{rig.origin} has no controller to tune")
        if name is None and len(names) > 1:
            raise LoopblocksError(f"{rig.origin} has controllers {', '.join(names)}: give --block")
        if name is not None and name not in names:
            raise LoopblocksError(
                f"{rig.origin} has no controller '{name}': {suggest(name, names)}"
            )
        block = rig.blocks[name or names[0]]
        return cls(rig, block, describe_loop(rig, block))

    @property
    def output(self) -> str | None:
        """The output that the block drives directly, if it drives no other."""
        driven = [n for n, spec in self.rig.outputs.items() if spec["source"] == self.loop["cv"]]
        return driven[0] if len(driven) == len(self.loop["outputs"]) == 1 else None

    def own_columns(self, names: Collection[str]) -> tuple[str | None, str | None]:
        """The loop's CV and PV, if these are the columns of a recording of this rig."""
        cv, pv = self.output or self.loop["cv"], self.loop["pv"]
        return (cv, pv) if cv in names and pv in names else (None, None)

    @property
    def pv_unit(self) -> str:
        """Empty unless the block reads an input that states one."""
        return str(self.rig.inputs.get(self.loop["pv"], {}).get("unit") or "")

    def is_pin(self, column: str) -> bool:
        """Whether a recording's column is a pin of one of the blocks, and so in its own unit."""
        return column.partition(".")[0] in self.rig.blocks

    @property
    def is_alone(self) -> bool:
        return len(self.rig.blocks) == 1

    @property
    def is_replaceable(self) -> bool:
        """Whether it is a plain loop from one input to one output, which any kind can run."""
        block, rig = self.block, self.rig
        sources = [spec["source"] for n, spec in rig.outputs.items() if n != self.output]
        for other in rig.blocks.values():
            if other is not block:
                sources += [*other.wires.values(), *other.shared.values()]
        read = {
            tag.partition(".")[0] for source in sources if source for tag in source_tags(source)
        }
        error = block.wires.get("In")
        return (
            self.output is not None
            and self.loop["pv"] in rig.inputs
            and self.loop["sp_set"] is not None
            and block.name not in read
            and not block.shared
            and set(block.wires) <= _PLAIN_WIRES
            and not set(_IRREPLACEABLE) & set(block.settings)
            and (error is None or error in (self.error_source(1), self.error_source(-1)))
        )

    def error_source(self, sign: int) -> dict[str, Any]:
        """A PI's error wire as the loader holds it: SP - PV for a positive gain."""
        first, second = (self.loop["sp"], self.loop["pv"])[::sign]
        return {"terms": [[1.0, first], [-1.0, second]], "offset": 0.0}

    def kinds(self, process: Process) -> list[str]:
        """The kinds of block that can stand here."""
        if self.is_replaceable:
            return fitting_kinds(process)
        kind = "PCR_EF1" if self.block.type == "PCR_SF1" else self.block.type  # its superset
        if kind not in DESIGNS or not suits(kind, process):
            advice = ": is --model right?" if kind in DESIGNS else ""
            raise LoopblocksError(
                f"{self.block.name} is wired so that it must stay {self.block.type}, which "
                f"cannot be tuned for this kind of model{advice}"
            )
        return [kind]

    def set_point(self) -> float:
        """As the rig starts; 0 if a wire gives it."""
        tag = self.loop["sp_set"] or ""
        return float(self.rig.values.get(tag, self.block.settings.get(tag.partition(".")[2], 0.0)))

    def limits(self) -> tuple[float, float]:
        low, high = limit_pins(self.block.type)
        return self.block.settings.get(low, 0.0), self.block.settings.get(high, 100.0)

    def imc_tuning(self, process: Process, speed: int | None = None) -> ImcTuning:
        period, every = self.timing(process, "IMC")
        outputs = [self.rig.outputs[name] for name in self.loop["outputs"]]
        window = max((output.get("window") or 0.0 for output in outputs), default=0.0)
        if speed is None:
            speed = int(self.block.settings.get("ResponseSpeed", MEDIUM))
        pins = self.block.settings
        span = abs(pins.get("CVEUMax", 100.0) - pins.get("CVEUMin", 0.0))
        return ImcTuning(period * every, window, speed, span)

    def timing(self, process: Process, kind: str = "") -> tuple[float, int]:
        """The rig's period and the block's `every`. Other blocks keep the period that they have."""
        step = self.rig.period * self.block.every
        # IMC's load path averages its readings, so a slower step would only cost it speed.
        if kind == "IMC" and process.dead_time / _BUFFER_STEPS <= step <= process.scale / 8:
            return self.rig.period, self.block.every
        if self.is_alone:
            step = process.round_step()
            period = min(step, 1.0)  # protection runs at the period, so that stays short
            return period, round(step / period)
        dead_time = process.first_order().dead_time
        fewest = math.ceil(1.01 * dead_time / _BUFFER_STEPS / self.rig.period)
        return self.rig.period, max(self.block.every, fewest)
