"""The Modbus map: ten registers for each loop from 0, and ten for each recipe from 9000."""

import math
import struct
from collections.abc import Mapping, Sequence
from typing import Any

from loopblocks_tools.link.errors import Refused
from loopblocks_tools.link.loops import Loop
from loopblocks_tools.link.stream import Sample
from loopblocks_tools.serve.layout import Layout
from loopblocks_tools.serve.state import alarms_in

UNIT = 1
UNITS = (UNIT, 0, 255)  # over TCP, 0 and 255 mean the device at this address
STRIDE = 10
FIRST_RECIPE = 9000  # beyond the loops of the largest rig, which has 500 blocks
MODES = ("MANUAL", "AUTO", "CASCADE", "TUNING", "HAND", "OVERRIDE", "OFF")
STATES = ("ready", "running", "waiting", "returning", "held", "paused", "done")

_LOOP = struct.Struct(">fffHHHH")
_RECIPE = struct.Struct(">HHHHfff")
_RECIPE_TIMES = ("segment_left", "time_left", "waited")
_MODES_TO_WRITE = {MODES.index(mode.upper()): mode for mode in ("manual", "auto", "off")}
_COMMANDS = {1: "start", 2: "hold", 3: "resume", 4: "cancel"}
# What can be written: its offset, and how many registers it has.
_LOOP_FIELDS = {"set_point": (2, 2), "level": (4, 2), "mode": (6, 1)}
_RECIPE_FIELDS = {"command": (0, 1)}


class NotWritable(Refused):
    """A register is read-only, is half of a number, or does not exist."""


def registers_of(layout: Layout, sample: Sample) -> dict[int, int]:
    """The whole map, from one scan."""
    rig = bool(sample["trip"]), sample["scan.count"] % 2**16, bool(alarms_in(layout, sample))
    loops = recipes = b""
    for loop in layout.loops:
        pv, sp = (sample[tag] if tag else math.nan for tag in (loop.pv, loop.sp))
        numbers = map(_in_range, (pv, sp, _level(layout, loop, sample)))
        loops += _LOOP.pack(*numbers, MODES.index(loop.mode(sample)), *rig)
    for name in layout.recipes:
        place = sample[f"{name}.segment"], sample[f"{name}.segments"]
        times = (_in_range(sample[f"{name}.{tag}"]) for tag in _RECIPE_TIMES)
        recipes += _RECIPE.pack(0, STATES.index(sample[f"{name}.state"]), *place, *times)
    return _numbered(loops, 0) | _numbered(recipes, FIRST_RECIPE)


def _level(layout: Layout, loop: Loop, sample: Sample) -> float:
    """In the block's own units: what the outputs really have, where that can be told in them."""
    if loop.linear and loop.output:
        return loop.level(sample[loop.output])
    plain = (name for name in loop.drives if name not in layout.formulas)
    tag = next((name for name in plain if layout.wires.get(name) == [loop.cv]), loop.cv)
    return float(sample[tag]) if tag else math.nan


def _in_range(value: float) -> float:
    return value if abs(value) <= 3.4028234e38 else math.nan


def _numbered(data: bytes, first: int) -> dict[int, int]:
    return dict(enumerate(struct.unpack(f">{len(data) // 2}H", data), first))


def loop_write(layout: Layout, address: int, words: Sequence[int]) -> tuple[Loop, dict[str, Any]]:
    """The loop that is written to, and whichever of `set_point`, `level` and `mode` it is given."""
    index, start = divmod(address, STRIDE)
    values = _fields(_LOOP_FIELDS, start, words)
    if not values or index >= len(layout.loops):
        raise NotWritable("only a whole set point, manual output or mode can be written")
    if "mode" in values:
        if values["mode"] not in _MODES_TO_WRITE:
            raise Refused(f"the mode to write is one of {_listed(_MODES_TO_WRITE)}")
        values["mode"] = _MODES_TO_WRITE[values["mode"]]
    return layout.loops[index], values


def recipe_write(layout: Layout, address: int, words: Sequence[int]) -> dict[str, str]:
    """The tag to set. The register reads 0, and writing that back does nothing."""
    index, start = divmod(address - FIRST_RECIPE, STRIDE)
    values = _fields(_RECIPE_FIELDS, start, words)
    if not values or index >= len(layout.recipes):
        raise NotWritable("of a recipe, only the command can be written")
    if not values["command"]:
        return {}
    if values["command"] not in _COMMANDS:
        raise Refused(f"a recipe's command is one of {_listed(_COMMANDS)}")
    return {f"{layout.recipes[index]}.command": _COMMANDS[values["command"]]}


def _fields(fields: dict[str, tuple[int, int]], start: int, words: Sequence[int]) -> dict[str, Any]:
    """Empty unless every word is a part of a whole field."""
    written = dict(enumerate(words, start))
    values = {}
    for name, (offset, size) in fields.items():
        if all(offset + each in written for each in range(size)):
            data = struct.pack(f">{size}H", *(written.pop(offset + each) for each in range(size)))
            values[name] = struct.unpack(">f" if size == 2 else ">H", data)[0]
    return {} if written else values


def map_text(layout: Layout) -> str:
    lines = [
        f"Modbus map of {layout.name}: unit {UNIT}, holding registers, numbered from 0.",
        "A float32 is big-endian, its high word first. Writing needs --modbus-write.",
        "",
        "register  type     access      meaning",
    ]
    for first, tables in (
        (0, [_loop_rows(loop, loop.name or layout.name) for loop in layout.loops]),
        (FIRST_RECIPE, [_recipe_rows(name, layout) for name in layout.recipes]),
    ):
        for index, rows in enumerate(tables):
            for offset, kind, writable, meaning in rows:
                access = "read, write" if writable else "read"
                lines.append(f"{first + index * STRIDE + offset:8}  {kind:8} {access:11} {meaning}")
    return "\n".join(lines)


def _loop_rows(loop: Loop, name: str) -> list[tuple[int, str, object, str]]:
    unit = f", in {loop.unit}" if loop.unit else ""
    output = f"{name}: output ({loop.cv})"
    if loop.linear and loop.output_range:
        low, high = map(loop.level, loop.output_range)
        output += f", from {low:g} to {high:g}"
    modes = f"{name}: mode: {_listed(dict(enumerate(MODES)))}"
    return [
        (0, "float32", None, f"{name}: PV ({loop.pv}){unit}; NaN during a fault"),
        (2, "float32", loop.set_point, f"{name}: set point{unit}"),
        (4, "float32", loop.manual, output + "; written in Manual or Off" * bool(loop.manual)),
        (6, "uint16", loop.mode_tag, modes + "; write 0, 1 or 6" * bool(loop.mode_tag)),
        (7, "uint16", None, "1 while the rig is tripped or stopped"),
        (8, "uint16", None, "heartbeat: the number of scans, modulo 65536"),
        (9, "uint16", None, "1 while there is an alarm"),
    ]


def _recipe_rows(name: str, layout: Layout) -> list[tuple[int, str, object, str]]:
    has_commands = any(loop.mode_tag for loop in layout.loops)  # they came with the same firmware
    return [
        (0, "uint16", has_commands, f"{name}: command: {_listed(_COMMANDS)}; reads 0"),
        (1, "uint16", None, f"{name}: state: {_listed(dict(enumerate(STATES)))}"),
        (2, "uint16", None, f"{name}: segment, from 1; 0 before the start"),
        (3, "uint16", None, f"{name}: number of segments"),
        (4, "float32", None, f"{name}: time left in this segment, in s"),
        (6, "float32", None, f"{name}: time left in all, in s"),
        (8, "float32", None, f"{name}: time that this segment has waited, in s"),
    ]


def _listed(words: Mapping[int, str]) -> str:
    return ", ".join(f"{number} {word.capitalize()}" for number, word in words.items())
