"""One controller, and the outputs that it drives: Off, Auto and Manual.

Off and Manual are kept at the outputs as well as in the block. A low limit, a filter or a slow
block then cannot give a heater more than the operator chose.
"""

from loopblocks.blocks.numeric import clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from loopblocks.runtime.tags import Tags, Wire

OFF, AUTO, MANUAL, TUNING = "off", "auto", "manual", "tuning"


class Loop:
    """For a block whose mode is a level on one pin. The host's rig/operation.py writes `spec`.

    A `level` is in the units of the block's output, and a `percent` in those of the tag `output`.
    """

    tuning: "Any" = None  # on an IMC, one that `tune_to` or `tune_by` has asked for

    def __init__(self, spec: "dict[str, Any]", tags: "Tags", wires: "list[Wire]") -> None:
        self.spec, self.tags = spec, tags
        self.name: str = spec["block"]
        self.block = tags.blocks[self.name]
        self.off = False
        self.pin, self.in_manual, self._manual_pin, applied = spec["pins"]
        self._applied = self.tags.locate(applied)
        self._wired = [wire[2:] for wire in wires if wire[1] in spec["wired"]]
        # Each output's place in `percent`: where it begins, and its share, which may be 0.
        self._drives = [(tags.locate(name)[0], a, b) for name, a, b in spec["drives"]]
        self._ceilings: "list[float]" = []  # of those outputs in Manual; empty after Auto

    def is_auto(self) -> bool:
        return bool(getattr(self.block, self.pin) != self.in_manual)

    def is_manual(self) -> bool:
        """Whether the manual output is in force."""
        return not self.is_auto()

    def is_overruled(self) -> bool:
        """Whether a wire keeps the block from Manual."""
        return any(bool(getattr(*source)) != self.in_manual for source in self._wired)

    def has_model(self) -> bool:
        return True

    @property
    def mode(self) -> str:
        return OFF if self.off else AUTO if self.is_auto() else MANUAL

    @property
    def output(self) -> float:
        """What the outputs really have. One that is held at its safe level counts as 0."""
        percent = 0.0 if self._drives else self.tags.get(self.spec["cv"])
        for output, first, share in self._drives:
            had = output.had()
            if had and share and abs(first + share * had) > abs(percent):
                percent = first + share * had
        return percent

    def level(self, percent: float) -> float:
        zero, slope = self.spec["scale"][percent < 0.0]
        return float(zero + slope * percent)

    def to_pin(self, level: float) -> float:
        return level

    def asked(self, pin: str, value: "Any") -> str:
        """The mode that a write to one of the block's pins asks for, if any."""
        if pin == self._manual_pin:
            return MANUAL
        return AUTO if pin == self.pin and value != self.in_manual else ""

    def select(self, auto: bool) -> None:
        """As an operator's station asks it of the block."""
        setattr(self.block, self.pin, auto != self.in_manual)

    def insist(self, auto: bool) -> None:
        """The same at once, and over any other request that is not wired."""
        self.select(auto)

    def end_test(self) -> None:
        """Only IMC has one."""

    def lose_target(self) -> None:
        """The operator is about to change the set point."""

    def begin(self) -> None:
        """Called ahead of the block's first step."""

    def switch_off(self) -> None:
        self.off = True
        self.end_test()
        self._stand_by()
        self.limit([0.0 for _ in self._drives])
        for output, _, _ in self._drives:
            output.off = True

    def take_manual(self) -> None:
        if self.off or not self.is_manual():
            self.hold(True)
        self.end_test()
        self.insist(False)

    def hold(self, through_wire: bool) -> None:
        """Make what the outputs have the manual output. A wire on that pin has the last word,
        unless it is from a value and `through_wire` lets that be set."""
        if self.spec["manual"] and (through_wire or "." in self.spec["manual"]):
            if not self.spec["linear"]:
                self.put(self.spec["rest"] if self.off else getattr(*self._applied))
            else:
                self.put(self.level(self.output))
            self.limit([output.had() for output, _, _ in self._drives])
        else:
            self.limit()

    def type_in(self, percent: float) -> None:
        self.put(self.level(percent))
        most = 100.0 if percent else 0.0
        self.limit([clamp((percent - a) / b, 0.0, most) if b else most for _, a, b in self._drives])

    def put(self, level: float) -> None:
        owner, pin = self.tags.locate(self.spec["manual"])
        setattr(owner, pin, self.to_pin(level))

    def limit(self, ceilings: "list[float] | None" = None) -> None:
        """A lower ceiling holds at once, and a higher one once the block has stepped."""
        self._ceilings = []
        for index, (output, _, _) in enumerate(self._drives):
            ceiling = ceilings[index] if ceilings and output.name in self.spec["limited"] else 100.0
            output.ceiling = min(output.ceiling, ceiling)
            self._ceilings.append(ceiling)

    def _stand_by(self) -> None:
        self.insist(False)
        setattr(self.block, self._manual_pin, self.to_pin(self.spec["rest"]))

    def step(self, *dt: float) -> None:
        """After the wires, which therefore cannot wind a block up while it is Off."""
        if self.off:
            self._stand_by()
        self._step_block(dt)
        if self._ceilings and not self.off:
            manual = self.is_manual()
            for drive, ceiling in zip(self._drives, self._ceilings):
                drive[0].off, drive[0].ceiling = False, ceiling if manual else 100.0
            if self.is_auto():
                self._ceilings = []

    def _step_block(self, dt: "tuple[float, ...]") -> None:
        self.block.step(*dt)
