"""A PCR_RSP block's lower-case keys: its `steps`, and how the rig plays it."""

from collections.abc import Iterator
from typing import Any

from loopblocks.blocks.pcr.recipe import MAX_POINTS
from loopblocks_tools.rig import fields
from loopblocks_tools.rig.durations import duration, rate, spelt
from loopblocks_tools.rig.fields import RigError, read_table
from loopblocks_tools.rig.loops import controllers, describe_loop, is_switched
from loopblocks_tools.rig.model import Block, Rig, Source
from loopblocks_tools.rig.temperature import ROOM, SCALES, plain_unit
from loopblocks_tools.rig.tracing import SET_POINT_PINS, origins
from loopblocks_tools.rig.wire_parser import parse_source
from loopblocks_tools.rig.wires import source_tags

RECIPE_KEYS = {
    "steps": fields.list_of(fields.table(), None),
    "follows": fields.text(None),
    "wait_within": fields.number(None, above=0),
    "give_up_after": duration(),
    "from_present": fields.flag(None),
    "pause_in_manual": fields.flag(None),
    "resume_within": fields.number(None, above=0),
}
_WITH_A_LAG = ("PCR_SF1", "PCR_EF1", "PCR_RD1", "PCR_DC3")
_LIKE_THE_ROOM = 20.0  # kelvin either side of it: a shed in summer or in winter


def read_recipes(rig: Rig, tables: dict[str, dict[str, Any]]) -> None:
    """Set each PCR_RSP's `recipe`, once all blocks are wired."""
    recipes = [block for block in rig.blocks.values() if block.type == "PCR_RSP"]
    followers = _followers(rig) if recipes else {}
    for block in recipes:
        given = {key: value for key, value in tables[block.name].items() if key in RECIPE_KEYS}
        block.recipe = _read(rig, block, given, followers.get(block.name))
    resuming = [block.name for block in recipes if block.recipe["resume_within"]]
    if len(resuming) > 1:
        raise RigError(
            f"blocks.{resuming[1]}.resume_within", "only one recipe of a rig may have it"
        )


def _followers(rig: Rig) -> dict[str, Block]:
    """For each block, the first controller whose set point it feeds."""
    found: dict[str, Block] = {}
    for block in controllers(rig):
        for pin in (*SET_POINT_PINS, "In"):
            for name in origins(rig, block.wires.get(pin)):
                found.setdefault(name, block)
    return found


def _read(rig: Rig, block: Block, given: dict[str, Any], follower: Block | None) -> dict[str, Any]:
    key = f"blocks.{block.name}"
    keys = read_table(key, given, RECIPE_KEYS)
    steps = keys.pop("steps")
    for name in "from_present", "pause_in_manual":
        if keys[name] is None:
            keys[name] = steps is not None or keys["resume_within"] is not None
    if keys["resume_within"] and not keys["pause_in_manual"]:
        raise RigError(f"{key}.pause_in_manual", "must be true in a recipe with resume_within")
    if keys["give_up_after"] and not keys["wait_within"]:
        raise RigError(f"{key}.give_up_after", "needs wait_within: without that it never waits")
    for name in "resume_within", "give_up_after":
        if keys[name] and (follower is None or not is_switched(follower)):
            cause = "needs a controller that follows the recipe, and is on the auto switch"
            raise RigError(f"{key}.{name}", cause)
    if keys["follows"] is not None:
        keys["follows"] = parse_source(f"{key}.follows", keys["follows"], float, rig.tags)
    elif follower:
        keys["follows"] = _measurement(rig, follower)
    if not keys["follows"] and any(
        keys[k] for k in ("wait_within", "from_present", "resume_within")
    ):
        raise RigError(
            f"{key}.follows",
            f"this key is missing: no controller that measures an input has {block.name}.SP as its "
            'set point, so name the reading, as in follows = "temp"',
        )
    inputs = [name for name in rig.inputs if name in origins(rig, keys["follows"])]
    keys |= {"input": next(iter(inputs), None), "first": 0, "follower": follower and follower.name}
    if steps is not None:
        _write_points(rig, block, steps, keys["input"])
        keys["first"] = 1
        if "START" not in block.settings:
            block.wires.setdefault("START", "auto")
    return keys


def _measurement(rig: Rig, controller: Block) -> Source | None:
    measured = describe_loop(rig, controller)["pv"]
    return controller.wires.get("PV") or (measured if measured in rig.inputs else None)


def _unit(rig: Rig, name: str | None) -> str:
    return plain_unit(rig.inputs[name]["unit"]) if name else ""


def _room(rig: Rig, name: str | None) -> float:
    """Where the input rests, as far as the rig tells."""
    if name and rig.protection[name]["ambient"] is not None:
        return float(rig.protection[name]["ambient"])
    scale = SCALES.get(_unit(rig, name))
    return scale.at(ROOM) if scale else 0.0


def _write_points(rig: Rig, block: Block, steps: list[dict[str, Any]], name: str | None) -> None:
    """Step n becomes point n. Point 0 is the room, where the first ramp is reckoned from."""
    key = f"blocks.{block.name}.steps"
    if any("TABPT" in pin for pin in [*block.settings, *block.wires]) or block.is_wired("RECIPE"):
        raise RigError(key, "give either steps or RECIPE, not both")
    if not 0 < len(steps) < MAX_POINTS:
        raise RigError(key, f"must hold from 1 to {MAX_POINTS - 1} steps, not {len(steps)}")
    step_keys = {"to": fields.number(None), "rate": rate(_unit(rig, name))}
    step_keys |= {"time": duration(), "soak": duration()}
    sample = rig.period * block.every
    points: list[tuple[float, float]] = []
    for number, given in enumerate(steps, 1):
        where = f"{key}, step {number}"
        step = read_table(where, given, step_keys)
        if set(given) not in ({"soak"}, {"to"}, {"to", "rate"}, {"to", "time"}):
            raise RigError(
                where,
                'a step is a ramp, as in { to = 600, rate = "150/h" }, { to = 600, time = "4 h" } '
                'or { to = 600 }; or a soak, as in { soak = "15 min" }',
            )
        if not points and step["soak"]:
            raise RigError(where, "a soak needs a ramp before it, to give its value")
        points = points or [(sample, _origin(rig, name, step["to"]))]
        before = points[-1][1]
        value = before if step["soak"] else step["to"]
        seconds = (
            abs(value - before) / step["rate"] if step["rate"] else step["time"] or step["soak"]
        )
        points.append((max(seconds or 0.0, sample), value))
    block.settings["RECIPE.NPOINT"] = len(points)
    for index, (seconds, value) in enumerate(points):
        block.settings |= {f"RECIPE.TABPT[{index}].T": seconds, f"RECIPE.TABPT[{index}].V": value}


def _origin(rig: Rig, name: str | None, first: float) -> float:
    """The room, unless the input would trip there."""
    room, limits = _room(rig, name), rig.protection[name] if name else {}
    for key, sign in ("maximum", 1), ("minimum", -1):
        limit = limits.get(key)
        if limit is not None and sign * (room - limit) >= 0 > sign * (first - limit):
            return float(limit + first) / 2
    return room


def add_recipes(rig: Rig, config: dict[str, Any]) -> list[str]:
    """Give each compiled PCR_RSP its `player`, and the rig its `resume`. Returns warnings."""
    switched = any(map(is_switched, controllers(rig)))
    warnings: list[str] = []
    for spec, block in zip(config["blocks"], rig.blocks.values(), strict=True):
        keys = block.recipe
        if not keys:
            continue
        played = ("first", "wait_within", "give_up_after", "from_present", "pause_in_manual")
        spec["player"] = {key: keys[key] for key in (*played, "follower")} | {
            "room": _like_the_room(rig, keys["input"]) if _can_warm_model(rig, keys) else None,
            "wired": {p: _wired_from(w) for p, w in block.wires.items() if p in ("START", "HOLD")},
            "needs_auto": switched and keys["pause_in_manual"],
            "segments": block.settings.get("RECIPE.NPOINT", MAX_POINTS) - keys["first"],
        }
        if keys["follows"]:
            spec["wires"].append((f"{block.name}.follows", keys["follows"]))
        if keys["resume_within"]:
            config["resume"] = _resume(rig, block)
        warnings += _warnings(rig, block)
    return warnings


def _wired_from(source: Source) -> str:
    """The player knows the plain `auto` by its name."""
    tags = " and ".join(source_tags(source))
    return tags if isinstance(source, str) or tags != "auto" else "a formula of auto"


def _like_the_room(rig: Rig, name: str | None) -> list[float] | None:
    """The range of readings that an unheated process may have, if it is a temperature."""
    scale = SCALES.get(_unit(rig, name))
    if not scale:
        return None
    return [_room(rig, name) + side * _LIKE_THE_ROOM * scale.degree for side in (-1, 1)]


def _can_warm_model(rig: Rig, keys: dict[str, Any]) -> bool:
    """Whether the follower's model is of the reading's rise above the room, for an output."""
    follower = rig.blocks.get(keys["follower"])
    if not (keys["from_present"] and follower and follower.type in _WITH_A_LAG):
        return False
    wires = follower.wires
    applied = wires.get("RCPY") in [*rig.outputs, f"{follower.name}.Y"]
    drives = any(spec["source"] == f"{follower.name}.Y" for spec in rig.outputs.values())
    return applied and drives and wires.get("PV") == keys["follows"] == keys["input"]


def _resume(rig: Rig, block: Block) -> dict[str, Any]:
    room = _like_the_room(rig, block.recipe["input"])
    if not room:
        raise RigError(
            f"blocks.{block.name}.resume_within",
            "needs an input with the unit C, F or K, to tell it from the room",
        )
    return {"block": block.name, "within": block.recipe["resume_within"], "room": room}


def describe_recipe(rig: Rig, block: Block) -> str:
    """For `check`. Empty where wires bring the points."""
    count, first = block.settings.get("RECIPE.NPOINT", 0), block.recipe["first"]
    if not count or any(pin.startswith("RECIPE") for pin in [*block.wires, *block.shared]):
        return ""
    seconds = sum(block.settings.get(f"RECIPE.TABPT[{n}].T", 0.0) for n in range(first, count))
    last = block.settings.get(f"RECIPE.TABPT[{count - 1}].V", 0.0)
    end = f"{last:g} {_unit(rig, block.recipe['input'])}".rstrip()
    resumes = ". It may heat by itself after a power cut" if block.recipe["resume_within"] else ""
    return f"{count - first} segments in {spelt(seconds)}, and then it holds {end}{resumes}"


def _warnings(rig: Rig, block: Block) -> Iterator[str]:
    follower = rig.blocks.get(block.recipe["follower"])
    values = [v for pin, v in block.settings.items() if "TABPT" in pin and pin.endswith(".V")]
    if not (follower and follower.type == "IMC" and values) or "SPHLimit" in follower.wires:
        return
    highest = follower.settings.get("SPHLimit", 100.0)
    if f"{block.name}.SP" in follower.wires.values() and max(values) > highest:
        yield (
            f"blocks.{block.name} goes to {max(values):g}, but {follower.name} stops at its "
            f"SPHLimit, {highest:g}: raise that, and PVEUMax"
        )
