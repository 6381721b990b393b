"""Each loop of a running rig, from the description that was compiled into it.

Every client that shows or operates a loop reads this, and works nothing out from the wires.
"""

from dataclasses import dataclass, field
from typing import Any

from loopblocks.blocks.logix.imc_pins import STATUS1_BITS
from loopblocks_tools.link.client import FLASH_IT
from loopblocks_tools.link.errors import Refused
from loopblocks_tools.link.stream import Sample
from loopblocks_tools.rig.catalog import pin_types
from loopblocks_tools.rig.loops import MODE_PINS, limit_pins
from loopblocks_tools.rig.operation import SPARE_MODE

_IMC_MODES = {
    "AtuneOn": "TUNING",
    "Auto": "AUTO",
    "CasRat": "CASCADE",
    "Hand": "HAND",
    "Override": "OVERRIDE",
}


@dataclass(frozen=True)
class Loop:
    """A rig without a controller gets one, with no `block`, for each output that it records."""

    block: str | None = None
    type: str | None = None
    unit: str = ""  # of the PV and the set point
    trips_at: tuple[float | None, float | None] = (None, None)  # the PV's minimum and maximum

    # Tags to read.
    pv: str | None = None
    sp: str | None = None
    cv: str | None = None  # what the block asks for, in its own units: a `level`
    output: str | None = None  # what the outputs really have: a `percent`

    # Tags to write. Each is None where a wire, or firmware without Off, leaves nothing to write.
    set_point: str | None = None
    mode_tag: str | None = None
    manual: str | None = None  # a `percent`, which also chooses Manual

    drives: list[str] = field(default_factory=list)  # outputs; none for a master
    inner: list[str] = field(default_factory=list)  # the loops whose set point it gives
    output_unit: str = "%"
    output_range: tuple[float, float] | None = None
    scale: tuple[tuple[float, float], ...] = ((0.0, 1.0), (0.0, 1.0))  # see `level`
    linear: bool = False  # whether the outputs follow the block's level alone

    @property
    def name(self) -> str:
        return self.block or self.cv or ""

    @property
    def limits(self) -> tuple[str, ...]:
        """The tags of the block's lowest and highest output. IMC's are in percent of its span."""
        return tuple(f"{self.block}.{pin}" for pin in limit_pins(self.type)) if self.type else ()

    def level(self, percent: float) -> float:
        zero, slope = self.scale[percent < 0]
        return zero + slope * percent

    def percent(self, level: float) -> float:
        """The inverse of `level`, within the output's range."""
        heating, cooling = ((level - zero) / slope for zero, slope in self.scale)
        percent = heating if heating > 0 else min(cooling, 0.0)
        low, high = self.output_range or (percent, percent)
        return min(max(percent, low), high) + 0.0

    def asking_for(self, mode: str) -> dict[str, str]:
        """The write that puts it in `mode`."""
        if not self.mode_tag:
            raise Refused(f"the board's firmware is too old for this: {FLASH_IT}")
        return {self.mode_tag: mode}

    def asking_for_output(self, percent: float) -> dict[str, float]:
        self.asking_for("manual")
        if not self.manual:
            raise Refused(f"{self.name} has no manual output of its own to change")
        return {self.manual: percent}

    @property
    def tags(self) -> list[str]:
        """Those that a sample needs, to show it."""
        shown = [tag for tag in (self.pv, self.sp, self.cv, self.output, self.mode_tag) if tag]
        pins = [f"{self.block}.{pin}" for pin in (*self._mode_pins, *self._status_pins)]
        return list(dict.fromkeys([*shown, *pins]))

    @property
    def _mode_pins(self) -> list[str]:
        if self.type == "IMC":
            return list(_IMC_MODES)
        return [MODE_PINS[self.type][0]] if self.type else []

    @property
    def _status_pins(self) -> list[str]:
        pins = pin_types(self.type) if self.type else {}
        return [pin for pin in ("Status1", "Status", "ERR") if pin in pins]

    def mode(self, sample: Sample) -> str:
        """The tag's word in capitals, but with IMC's CASCADE, HAND and OVERRIDE told apart."""
        word: str = sample[self.mode_tag].upper() if self.mode_tag else ""
        if self.type == "IMC" and word not in ("OFF", "TUNING"):
            modes = (mode for pin, mode in _IMC_MODES.items() if sample[f"{self.block}.{pin}"])
            return next(modes, "MANUAL")
        if word or self.type is None:
            return word or "MANUAL"
        pin, in_manual, *_ = MODE_PINS[self.type]
        return "MANUAL" if sample[f"{self.block}.{pin}"] == in_manual else "AUTO"

    def fault(self, sample: Sample) -> str:
        """What the block itself reports, if anything."""
        for pin in self._status_pins:
            if word := int(sample[f"{self.block}.{pin}"]):
                names = [name for bit, name in enumerate(STATUS1_BITS) if bit and word >> bit & 1]
                detail = ", ".join(names) if self.type == "IMC" else f"{pin} = {word:#x}"
                return f"{self.block} reports {detail or 'InstructFault'}"
        return ""


def loops_of(rig: dict[str, Any]) -> list[Loop]:
    """From a client's `description`."""
    if rig["loops"]:
        return [_controlled(rig, loop) for loop in rig["loops"]]
    pv = next((tag for tag in rig["record"] if tag in rig["inputs"]), None)
    mode = SPARE_MODE if SPARE_MODE in rig["tags"] else "mode" if "limits" in rig else None
    return [
        Loop(
            **_measuring(rig, pv),
            cv=output,
            output=output,
            mode_tag=mode,
            manual=output,
            drives=[output] if output else [],
            output_range=(0.0, 100.0),
        )
        for output in [tag for tag in rig["record"] if tag in rig["outputs"]] or [None]
    ]


def _measuring(rig: dict[str, Any], pv: str | None) -> dict[str, Any]:
    limits = rig.get("limits", {}).get(pv, (None, None))
    return {"pv": pv, "unit": rig["inputs"].get(pv, ""), "trips_at": tuple(limits)}


def _controlled(rig: dict[str, Any], loop: dict[str, Any]) -> Loop:
    name, alias = loop["block"], f"{loop['block']}.setpoint"
    has_alias = alias in rig["tags"]
    parts: dict[str, Any] = _measuring(rig, loop["pv"]) | {
        "block": name,
        "type": loop["type"],
        # A PI's set point is a part of its error.
        "sp": alias if has_alias and loop["sp"] != f"{name}.SP" else loop["sp"],
        "cv": loop["cv"],
    }
    if "drives" not in loop:  # firmware without Off: it can be watched, and its set point changed
        set_point = alias if has_alias else loop["sp_set"]
        return Loop(**parts, output=loop["cv"], set_point=set_point, drives=loop["outputs"])
    drives = [output for output, *_ in loop["drives"]]
    slave = next((each for each in rig["loops"] if each["block"] in loop["inner"][:1]), None)
    return Loop(
        **parts,
        output=f"{name}.output",
        set_point=alias if loop["settable"] else None,
        mode_tag=f"{name}.mode",
        manual=loop["manual"] and f"{name}.output",
        drives=drives,
        inner=loop["inner"],
        output_unit="%" if drives else rig["inputs"].get(slave and slave["pv"], ""),
        output_range=loop["range"] and tuple(loop["range"]),
        scale=tuple(map(tuple, loop["scale"])),
        linear=loop["linear"],
    )
