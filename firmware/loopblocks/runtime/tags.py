"""Tags: the names by which wires, scenarios and operators reach a rig's values."""

from loopblocks.blocks.base import Pins
from loopblocks.blocks.numeric import finite
from loopblocks.runtime.ranges import range_problem

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    # Where a value lives: an object, and the name of its attribute.
    Place = tuple[Any, str]
    # The place to copy to, then the place to copy from.
    Wire = tuple[Any, str, Any, str]
    # A place, and the value for it: the arguments of `setattr`.
    Change = tuple[Any, str, Any]

# What IMC's own tuning writes.
TUNING = (
    "ModelGain",
    "ModelTC",
    "ModelTC2",
    "ModelDT",
    "RespTC",
    "LoadTC",
    "LoadDamping",
    "LoadFilter",
)
# IMC reads these only when its model is initialised.
_IMC_MODEL = TUNING + ("ProcessType", "Factor", "GainEUSpan")
_PIN_NAMES: "dict[type, tuple[str, ...]]" = {}


class TagError(ValueError):
    """A tag does not exist or cannot take a value. The message says which, and why."""


class Refusal(TagError):
    """The tag could take the value, but not as the rig stands now."""


class Tags:
    """`block.Pin` paths are walked on demand; every other tag is added by name."""

    def __init__(
        self, blocks: "dict[str, Any]", steps: "dict[str, float]", locked: "dict[str, str]"
    ) -> None:
        self.named: "dict[str, Place]" = {}
        self.modes: "Any" = None  # a rig's, which checks each command and carries it out
        self.blocks = blocks
        self._steps = steps  # block -> seconds between its steps
        self.locked = locked  # tag or structure -> why it cannot be set
        self._settable: "dict[str, Place]" = {}
        self._ranges: "dict[str, Any]" = {}
        self._aliases: "dict[str, tuple[str, float, float]]" = {}  # tag, weight and offset

    def add(self, tag: str, owner: object, attribute: str) -> None:
        self.named[tag] = (owner, attribute)

    def allow(self, tag: str, owner: object, attribute: str, span: "Any" = None) -> None:
        """Let a named tag be set. The value goes to this place, which may differ from `add`'s.

        `span` is the lowest and the highest number, or all of the words, that it takes.
        """
        self._settable[tag] = (owner, attribute)
        if span:
            self._ranges[tag] = span

    def alias(self, name: str, source: "Any", place: "Place") -> None:
        """Another name for a wire's source. Unless it is locked, that is weight*tag + offset."""
        self.named[name] = place
        if name not in self.locked:
            weight, tag = (1.0, source) if isinstance(source, str) else source["terms"][0]
            self._aliases[name] = tag, weight, 0.0 if tag is source else source["offset"]

    def target(self, tag: str) -> str:
        """The tag that changes when this one is set."""
        return self._aliases[tag][0] if tag in self._aliases else tag

    def locate(self, tag: str) -> "Place":
        """Where a value or a whole structure is read from."""
        if tag in self.named:
            return self.named[tag]
        names = tag.split(".")
        try:
            owner = self.blocks[names[0]]
            for name in names[1:-1]:
                owner = _member(owner, name)
            if len(names) > 1 and "[" not in names[-1]:
                _member(owner, names[-1])
                return owner, names[-1]
        except (AttributeError, LookupError, TypeError, ValueError):
            pass
        raise TagError("no tag named " + tag)

    def get(self, tag: str) -> "Any":
        return getattr(*self.locate_value(tag))

    def locate_value(self, tag: str) -> "Place":
        """As `locate`, but a structure is refused."""
        place = self.locate(tag)
        if isinstance(getattr(*place), (Pins, list)):
            raise TagError(tag + " is a structure: name one of its fields")
        return place

    def prepare(self, tag: str, value: "Any") -> "Change":
        """Check that the tag can be set, and the value's type."""
        if tag in self._aliases:
            value = convert(tag, value, float)
            tag, weight, offset = self._aliases[tag]
            value = (value - offset) / weight
        if tag not in self.locked:
            located = self.locate_value(tag)
        prefix = tag
        while prefix:
            if prefix in self.locked:
                raise TagError("%s cannot be set: %s" % (tag, self.locked[prefix]))
            prefix = prefix.rpartition(".")[0]
        if tag in self.named:
            place = self._settable.get(tag)
        else:
            block, pin = tag.split(".")[:2]
            place = located if pin not in self.blocks[block].OUTPUTS else None
        if place is None:
            raise TagError(tag + " cannot be set: it is read-only")
        kind, span = type(getattr(*place)), self._ranges.get(tag) or ()
        if kind is str:
            value = "off" if value is False else value  # as `mode=off` is read, like `door=off`
            if value not in span:
                raise TagError("%s must be one of %s" % (tag, ", ".join(span)))
            return place[0], place[1], value
        value = convert(tag, value, kind)
        if span and not span[0] <= value <= span[1]:
            raise TagError("%s must be from %g to %g" % (tag, span[0], span[1]))
        return place[0], place[1], value

    def problem(self, tag: str) -> str:
        """Why the value that a block's pin now holds is out of range. Empty if it is not."""
        owner, pin = self.locate(tag)
        return range_problem(owner, pin, self._steps[tag.partition(".")[0]])

    def set(self, changes: "dict[str, Any]") -> None:
        """Make all of the changes, or none. They are judged together, as limits may move too."""
        prepared: "dict[str, Change]" = {}
        for tag, value in changes.items():
            change, tag = self.prepare(tag, value), self.target(tag)
            if prepared.setdefault(tag, change)[2] != change[2]:
                raise TagError(tag + " is given two different values, under two names")
        self._try_out(prepared)
        self.modes.carry_out(prepared)
        for owner, pin, _ in prepared.values():
            if pin in _IMC_MODEL:
                owner.ModelInit = True
        for block in self.blocks.values():  # any of them may share a structure
            block.announce()

    def try_out(self, tag: str, value: "Any") -> None:
        """Raises what `set` would."""
        self._try_out({tag: self.prepare(tag, value)})

    def _try_out(self, changes: "dict[str, Change]") -> None:
        pins = {tag: change for tag, change in changes.items() if tag not in self.named}
        before = [(owner, pin, getattr(owner, pin)) for owner, pin, _ in pins.values()]
        try:
            for change in pins.values():
                setattr(*change)
            for tag in pins:
                problem = self.problem(tag)
                if problem:
                    raise TagError("%s %s" % (tag, problem))
            self.modes.check(changes)
        finally:
            for change in before:
                setattr(*change)


def _pin_names(owner: Pins) -> "tuple[str, ...]":
    """Found once for each class. On a board `__dict__` makes a copy, which a full heap has no
    room for, and `hasattr` would keep each wrong name for good."""
    if type(owner) not in _PIN_NAMES:
        _PIN_NAMES[type(owner)] = tuple(name for name in owner.__dict__ if "A" <= name[0] <= "Z")
    return _PIN_NAMES[type(owner)]


def _member(owner: "Any", name: str) -> "Any":
    """The pin `IMP` or `TABPT[3]` of `owner`. Nothing private is within reach."""
    name, bracket, index = name.partition("[")
    if not isinstance(owner, Pins) or name not in _pin_names(owner):
        raise AttributeError(name)
    member = getattr(owner, name)
    if not bracket:
        return member
    if not (index.endswith("]") and index[:-1].isdigit()):
        raise ValueError(index)
    return member[int(index[:-1])]


def convert(tag: str, value: "Any", kind: type) -> "Any":
    """`value` as a bool, an int or a float, if it truly is one."""
    if kind is bool:
        if value not in (0, 1):
            raise TagError(tag + " must be true or false")
    elif isinstance(value, bool) or not isinstance(value, (int, float)) or not finite(value):
        raise TagError(tag + " must be a finite number")
    elif kind is int and (value != int(value) or abs(value) >= 2**31):
        raise TagError(tag + " must be a whole number of at most 32 bits")
    return kind(value)
