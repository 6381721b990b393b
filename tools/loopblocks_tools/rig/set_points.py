"""`setpoint` and `BLOCK.setpoint`: which tag each stands for, found by following the wires."""

from dataclasses import dataclass
from typing import Any

from loopblocks_tools.rig.catalog import is_output, pin_types
from loopblocks_tools.rig.fields import RigError
from loopblocks_tools.rig.loops import MODE_PINS, controllers
from loopblocks_tools.rig.model import Block, Event, Rig, Source
from loopblocks_tools.rig.tracing import SET_POINT_PINS, is_flag, is_measured, origins, passing_sum
from loopblocks_tools.rig.wires import Sum, as_sum, from_sum, has_logic, source_tags, substituted

SET_POINT = "setpoint"
_LONGEST_RELAY = 8  # set points that are wired from set points

# Where the way back from a tag ends: at a settable tag, with its weight and an offset; or at
# something that cannot be set, in words.
_End = tuple[str, float, float] | str
_Ends = dict[str, _End]


@dataclass(frozen=True)
class SetPoint:
    source: Source | None  # what reading it gives; None if there is no such thing
    refusal: str = ""  # why it cannot be set; without one, `source` is weight*tag + offset
    constant: bool = False  # it is a number in a wire, which becomes a value of this name

    @property
    def target(self) -> str | None:
        """The tag that setting it changes."""
        return source_tags(self.source)[0] if self.source and not self.refusal else None


def find_set_points(rig: Rig) -> dict[str, SetPoint]:
    loops = controllers(rig)
    ends: _Ends = {}
    found = {f"{block.name}.{SET_POINT}": _set_point(rig, block, ends) for block in loops}
    if any(SET_POINT in names for names in (rig.inputs, rig.outputs, rig.values, rig.blocks)):
        return found
    masters = {block.name for block in loops}
    heads = {
        name: each
        for name, each in found.items()
        if each.target or (origins(rig, each.source) & masters) <= {name.partition(".")[0]}
    }
    first = next(iter(heads.values()), None)
    if first and all(each == first for each in heads.values()):
        found[SET_POINT] = first
    elif first and first.target and all(each.target == first.target for each in heads.values()):
        found[SET_POINT] = SetPoint(first.target)  # as with a dead band between two controllers
    elif found:
        choices = " or ".join([*(heads or found)][:4])
        found[SET_POINT] = SetPoint(None, f"this rig has several loops: name one, as in {choices}")
    else:
        found[SET_POINT] = SetPoint(None, "this rig has no controller")
    return found


def set_point_tags(rig: Rig) -> dict[str, type]:
    """The names that a wire may use, before it is known what they stand for."""
    names = [f"{name}.{SET_POINT}" for name, block in rig.blocks.items() if block.type in MODE_PINS]
    return dict.fromkeys(names if SET_POINT in rig.blocks else [SET_POINT, *names], float)


def wire_set_points(rig: Rig) -> None:
    """Replace those names in the wires, so that whatever follows a wire sees what it reads."""
    names = set_point_tags(rig).keys() - rig.tags.keys()
    places = [
        (f"blocks.{b.name}.{pin}", b.wires, pin) for b in rig.blocks.values() for pin in b.wires
    ]
    places += [(f"outputs.{n}.source", spec, "source") for n, spec in rig.outputs.items()]
    for turn in range(_LONGEST_RELAY + 1):
        places = [(k, t, at) for k, t, at in places if t[at] and names & {*source_tags(t[at])}]
        found = find_set_points(rig) if places else {}
        for key, table, at in places:
            meanings = {}
            for name in names.intersection(source_tags(table[at])):
                each = found.get(name, SetPoint(None, "no wire reads that block's output"))
                if each.source is None:
                    raise RigError(key, f"there is no '{name}': {each.refusal}")
                own = at in SET_POINT_PINS and each.source == key.split(".")[1] + ".SP"
                if own or (turn == _LONGEST_RELAY and not each.constant):
                    raise RigError(
                        key, f"'{name}' is wired from itself, or through too many others"
                    )
                meanings[name] = each.source
            table[at] = substituted(table[at], meanings)
        rig.wiring = None


def add_set_points(rig: Rig, config: dict[str, Any]) -> None:
    """Give a compiled rig its `aliases`."""
    config["aliases"] = {}
    blocks = {spec["name"]: spec for spec in config["blocks"]}
    for name, each in find_set_points(rig).items():
        if each.refusal:
            config["locked"][name] = each.refusal
        if each.constant and name != SET_POINT:
            _free_constant(rig, name, blocks[name.partition(".")[0]], config)
        elif each.source:
            config["aliases"][name] = each.source


def under_own_names(rig: Rig, events: list[Event]) -> list[Event]:
    """The events, each with the pin or value that it really sets."""
    found = find_set_points(rig)

    def renamed(event: Event) -> Event:
        each = found.get(event.tag)
        if not (each and each.source and each.target) or isinstance(event.value, bool | str):
            return event
        terms = as_sum(each.source) or {}
        return Event(event.time, each.target, (event.value - terms[None]) / terms[each.target])

    return [renamed(event) for event in events]


def _set_point(rig: Rig, block: Block, ends: _Ends) -> SetPoint:
    if "PV" in pin_types(block.type):
        pin = _imc_pin(block) if block.type == "IMC" else "SP"
        shown = f"{block.name}.SP"
        if pin == "SPCascade" and _may_be_true(block, "UseRatio"):
            return SetPoint(shown, f"it is {block.name}.SPCascade times the ratio: set those")
        return _followed(rig, {f"{block.name}.{pin}": 1.0, None: 0.0}, shown, ends)
    error = _split_error(rig, block)
    if error is None:
        return SetPoint(None, f"{block.name}.In is not a set point less a measurement")
    wanted = error[1]
    if list(wanted) == [None] and has_logic(block.wires["In"]):
        return SetPoint(None, f"it is a number within {block.name}.In: put it in [values]")
    if list(wanted) == [None]:
        return SetPoint(f"{block.name}.{SET_POINT}", constant=True)
    return _followed(rig, wanted, from_sum(wanted), ends)


def _imc_pin(block: Block) -> str:
    """The set point that is in force once `auto` is true."""
    if _may_be_true(block, "AllowCasRat") and not _may_be_true(block, "OperAutoReq"):
        return "SPCascade"
    return "SPProg" if _may_be_true(block, "ProgProgReq") else "SPOper"


def _may_be_true(block: Block, pin: str) -> bool:
    return bool(block.settings.get(pin)) or pin in block.wires


def _split_error(rig: Rig, block: Block) -> tuple[float, Sum] | None:
    """A PI's or INTG's In as weight*(measurement - set point): the weight and the set point."""
    terms = passing_sum(rig, block.wires["In"]) if "In" in block.wires else None
    if terms is None:
        return None
    measured = [tag for tag in terms if tag and is_measured(rig, tag)]
    if not sum(terms[tag] for tag in measured):  # one input follows another
        measured = [tag for tag in measured if terms[tag] < 0]
    weight = sum(terms[tag] for tag in measured)
    if not weight:
        return None
    return weight, {tag: -w / weight + 0.0 for tag, w in terms.items() if tag not in measured}


def _followed(rig: Rig, terms: Sum, shown: Source, ends: _Ends) -> SetPoint:
    """Go back along the wires, for as long as one number alone decides the set point."""
    way: list[tuple[str, float, float]] = []  # each tag, with the weight and offset put on it
    while True:
        tags = [tag for tag, weight in terms.items() if tag and weight]
        numbers = [tag for tag in tags if not is_flag(rig, tag)]
        end: _End = " and ".join(tags)
        if len(numbers) != 1:
            break
        tag = numbers[0]
        way.append((tag, terms[tag], terms[None]))
        if tag in ends:
            end = ends[tag]
            break
        ends[tag] = tag  # where a circle of wires would end
        behind = _behind(rig, tag)
        if not isinstance(behind, dict):
            end = behind
            break
        terms = behind
    for tag, weight, offset in reversed(way):
        ends[tag] = end
        if not isinstance(end, str):
            end = end[0], weight * end[1], weight * end[2] + offset
    if isinstance(end, str):
        return SetPoint(shown, f"it is wired from {end}")
    return SetPoint(from_sum({end[0]: end[1], None: end[2]}))


def _behind(rig: Rig, tag: str) -> Sum | _End:
    """The sum that a tag is wired from, unless the way ends here."""
    name, _, pin = tag.partition(".")
    block = rig.blocks.get(name)
    if block is None:
        return (tag, 1.0, 0.0) if tag in rig.values else tag
    if block.type == "PCR_FIL" and pin == "OUT":
        pin = "IN"
    elif block.type == "IMC" and pin == "SP":
        pin = _imc_pin(block)
    if pin not in block.wires:
        settable = not (is_output(block.type, pin) or block.is_wired(pin))
        return (f"{name}.{pin}", 1.0, 0.0) if settable else tag
    terms = passing_sum(rig, block.wires[pin])
    return terms if terms and len(terms) > 1 else " and ".join(source_tags(block.wires[pin]))


def _free_constant(rig: Rig, name: str, spec: dict[str, Any], config: dict[str, Any]) -> None:
    """Turn the 50 of `In = "50 - temp"` into a value, so that it can be set and saved."""
    block = rig.blocks[spec["name"]]
    weight, wanted = _split_error(rig, block) or (1.0, {})
    terms = {name: -weight, **(as_sum(block.wires["In"]) or {}), None: 0.0}
    config["values"] = {**config["values"], name: wanted[None]}
    pin = f"{block.name}.In"
    spec["wires"] = [(tag, from_sum(terms) if tag == pin else s) for tag, s in spec["wires"]]
