"""Work out each input's protection from the rig's keys, its wiring and its controllers' models.

The [plant] tables play no part: a real rig may have none, or a wrong one.
"""

import re
from collections.abc import Iterator
from typing import Any

from loopblocks.runtime.diagram import Diagram
from loopblocks.runtime.protection.reading import figure
from loopblocks_tools.rig.fields import RigError
from loopblocks_tools.rig.influence import Path, find_paths, unfollowed_wires
from loopblocks_tools.rig.io_types import measured_inputs
from loopblocks_tools.rig.model import Rig
from loopblocks_tools.rig.power_up import unasked_heating
from loopblocks_tools.rig.protection_keys import HEATING_KEYS
from loopblocks_tools.rig.temperature import ROOM, SCALES, plain_unit
from loopblocks_tools.rig.temperature import temperature_scale as temperature_scale
from loopblocks_tools.rig.watch import Watch
from loopblocks_tools.rig.wires import source_tags

# Defaults for a temperature, in degrees C or kelvin.
_MAXIMUM, _HEADROOM = 120.0, 30.0
_COLDEST_ROOM = 45.0  # under the lowest temperature that the rig names
_COLDEST_THERMISTOR = -55.0
_CHILLED = 5.0  # a set point within this of the room, or below it, takes more than a fan
_PULLED_DOWN_VOLTS = 0.1  # the most that a pin reads with its wire open

_HEATER_WORDS = re.compile("heat|oven|kiln|boiler|element|hotend|hotplate", re.IGNORECASE)
_FAN_WORDS = re.compile("fan|blower|vent", re.IGNORECASE)


def compile_protection(rig: Rig, config: dict[str, Any]) -> tuple[list[dict[str, Any]], list[str]]:
    """The firmware's entry for each input, and warnings. `config` is the rest of the rig."""
    diagram = Diagram(config)
    diagram.run()  # so that pins which are wired from values hold them
    paths = find_paths(rig, diagram.blocks)
    heaters = {name: heaters_of(rig, name, paths) for name in rig.inputs}
    inputs = [_Input(rig, name, config, diagram, paths, heaters) for name in rig.inputs]
    specs = [each.compile() for each in inputs]
    warnings = [warning for each in inputs for warning in each.warnings]
    watched = {output for outputs in heaters.values() for output in outputs}
    coolers = {output for table in rig.protection.values() for output in table["cooled_by"] or ()}
    for name, output in rig.outputs.items():
        if name not in watched | coolers and is_named_heater(rig, name):
            hint = f'add heated_by = "{name}" to the [protection.INPUT] table of its sensor'
            warnings.append(f"outputs.{name} looks like a heater, but no input watches it: {hint}")
        if name in watched and output["safe"]:
            warnings.append(f"outputs.{name}.safe is {output['safe']:g}, so a trip leaves it on")
    named = {name for name in rig.outputs if is_named_heater(rig, name)} - coolers
    cold = {name: each.cold for name, each in zip(rig.inputs, inputs, strict=True)}
    warnings += unfollowed_wires(rig, paths)
    return specs, [*warnings, *unasked_heating(rig, config, watched | named, cold)]


def is_named_heater(rig: Rig, output: str) -> bool:
    return bool(_HEATER_WORDS.search(f"{output} {rig.outputs[output]['pin']}"))


def is_named_fan(output: str) -> bool:
    return bool(_FAN_WORDS.search(output))


def heaters_of(rig: Rig, name: str, paths: list[Path]) -> list[str]:
    """The outputs that raise the input. Those of one controller, if several raise it."""
    given: list[str] | None = rig.protection[name]["heated_by"]
    if given is not None:
        return given
    raising = [path for path in paths if path.input == name and path.raises]
    if raising:
        return list(dict.fromkeys(p.output for p in raising if p.chain == raising[0].chain))
    # With no controller to go by, a rig's only thermometer watches whatever is called a heater.
    candidates = [n for n, spec in rig.inputs.items() if plain_unit(spec["unit"]) in ("", *SCALES)]
    claimed = {path.output for path in paths} | set(rig.protection[name]["cooled_by"] or ())
    named = [n for n in rig.outputs if n not in claimed and is_named_heater(rig, n)]
    return named if candidates == [name] else []


class _Input:
    def __init__(
        self,
        rig: Rig,
        name: str,
        config: dict[str, Any],
        diagram: Diagram,
        paths: list[Path],
        heaters: dict[str, list[str]],
    ) -> None:
        self.warnings: list[str] = []
        self._rig, self._name, self._diagram = rig, name, diagram
        self._key = f"protection.{name}"
        self._given = rig.protection[name]
        self._paths = [path for path in paths if path.input == name]
        self._loops = [loop for loop in config["loops"] if loop["pv"] == name]
        self._heaters = heaters[name]
        self._other_heaters = {n for each in heaters.values() for n in each} - set(self._heaters)
        self._unit = plain_unit(rig.inputs[name]["unit"])
        heated = any(is_named_heater(rig, output) for output in self._heaters)
        self._scale = SCALES.get(self._unit or ("C" if heated else ""))
        self.cold = self._scale.at(ROOM) if self._scale else 0.0

    def compile(self) -> dict[str, Any]:
        maximum = self._maximum()
        heating, cooling = self._heating(maximum), self._cooling()
        if not (heating or cooling):
            self._refuse_heating_keys()
        return {
            "name": self._name,
            "unit": self._unit,
            "temperature": self._scale is not None,
            "maximum": maximum,
            "minimum": self._given["minimum"],
            "possible": self._lowest_possible(),
            "glitches": self._given["glitches"],
            "set_points": list(dict.fromkeys(loop["sp"] for loop in self._loops if loop["sp"])),
            "aims": self._aims(),
            "heating": heating,
            "cooling": cooling,
        }

    def _maximum(self) -> float | None:
        maximum: float | None = self._given["maximum"]
        set_points = list(self._set_points())
        drives = self._heaters or self._paths or self._drives_an_output()
        if maximum is None and drives and self._scale:
            highest = [value + _HEADROOM * self._scale.degree for _, value, _ in set_points]
            maximum = max([self._scale.at(_MAXIMUM), *highest])
            self.warnings.append(
                f"{self._key}.maximum is not set, so {self._name} may reach "
                f"{figure(maximum, self._unit)} before it trips: set what your rig can stand"
            )
        elif maximum is None and drives and self._name in measured_inputs(self._rig.inputs):
            self.warnings.append(
                f"{self._key}.maximum is not set, so nothing trips however high {self._name} goes"
            )
        self._check_limits(maximum, set_points)
        return maximum

    def _drives_an_output(self) -> bool:
        sources = [spec["source"] for spec in self._rig.outputs.values() if spec["source"]]
        wired = any(self._name in source_tags(source) for source in sources)
        return wired or any(loop["outputs"] for loop in self._loops)

    def _set_points(self) -> Iterator[tuple[str, float, bool]]:
        """Each set point that the rig names: where, its value, and whether it will be used."""
        rig = self._rig
        for loop in self._loops:
            block = rig.blocks[loop["block"]]
            if tag := loop["sp_set"]:
                section = "values" if tag in rig.values else "blocks"
                if section == "values" or tag.partition(".")[2] in block.settings:
                    yield f"{section}.{tag}", self._diagram.tags.get(tag), True
                for event in rig.scenario.events:
                    if event.tag == tag and not isinstance(event.value, str):
                        yield f"scenario.set: {tag}", event.value, False
            if "SPHLimit" in block.settings:
                yield f"blocks.{block.name}.SPHLimit", block.settings["SPHLimit"], False
            feeding = {
                tag.partition(".")[0] for s in block.wires.values() for tag in source_tags(s)
            }
            for recipe in (rig.blocks[name] for name in sorted(feeding & set(rig.blocks))):
                for pin, value in recipe.settings.items():
                    if pin.startswith("RECIPE.TABPT") and pin.endswith(".V"):
                        yield f"blocks.{recipe.name}.{pin}", value, True

    def _check_limits(
        self, maximum: float | None, set_points: list[tuple[str, float, bool]]
    ) -> None:
        minimum = self._given["minimum"]
        for where, value, used in set_points:
            if minimum is not None and value <= minimum and used:
                self.warnings.append(
                    f"{where}: {value:g} is not above {self._key}.minimum, {minimum:g}, "
                    "where it trips"
                )
            if maximum is not None and value >= maximum:
                cause = f"{value:g} is not below {self._key}.maximum, {maximum:g}, where it trips"
                if used:
                    raise RigError(where, cause)
                self.warnings.append(f"{where}: {cause}")

    def _aims(self) -> list[float]:
        """The lowest and the highest set point that the rig starts with or goes to."""
        aims = [value for where, value, _ in self._set_points() if "SPHLimit" not in where]
        return [min(aims), max(aims)] if aims else []

    def _lowest_possible(self) -> float | None:
        """Under this, a reading is a broken wire that stops short of the rail."""
        spec, given, scale = self._rig.inputs[self._name], self._given, self._scale
        named = [v for v in (given["minimum"], given["ambient"], *self._aims()) if v is not None]
        floors = []
        if spec["type"] == "adc" and not spec["valid_volts"]:
            (volts_0, volts_1), (value_0, value_1) = spec["volts"], spec["values"]
            slope = (value_1 - value_0) / (volts_1 - volts_0)
            under_range = min(value_0, value_1, 0.0, *named) - abs(value_1 - value_0) / 100
            if slope > 0:
                floors.append(min(value_0 + slope * (_PULLED_DOWN_VOLTS - volts_0), under_range))
        if scale and spec["type"] == "ntc":
            floors.append(min([scale.at(_COLDEST_THERMISTOR), *named]) - scale.degree)
        if scale and self._heaters and not self._chillers():
            floors.append(min([scale.at(ROOM), *named]) - _COLDEST_ROOM * scale.degree)
        return max(floors, default=None)

    def _watch(self, sign: int, outputs: list[str], limit: float | None) -> Watch:
        paths = [p for p in self._paths if p.raises == (sign > 0) and p.output in outputs]
        paths = [path for path in paths if path.chain == paths[0].chain]
        return Watch(self._rig, self._diagram, self._name, self._scale, sign, outputs, paths, limit)

    def _heating(self, maximum: float | None) -> dict[str, Any] | None:
        given = self._given
        for name in given["cooled_by"] or ():
            if name in self._heaters:
                raise RigError(f"{self._key}.cooled_by", f"'{name}' heats {self._name}")
        watch = self._watch(1, self._heaters, maximum)
        learns = self._scale and watch.chain and all(kind == "IMC" for _, kind in watch.chain)
        if self._heaters and watch.model()[0] == "guess" and not learns:
            self._warn_of_no_model("is slow to notice" if self._scale else "cannot notice", watch)
        others = [n for n in self._rig.outputs if n not in self._heaters]
        regulating = {path.output for path in self._paths}
        fans = self._fans(others) if given["cooled_by"] is None else given["cooled_by"]
        return watch.compile(fans, [n for n in others if n in self._other_heaters | regulating])

    def _cooling(self) -> dict[str, Any] | None:
        watch = self._watch(-1, self._chillers(), self._given["minimum"])
        if (self._given["gain"] or 0.0) < 0 and not watch.outputs:
            cause = f"must be above 0: no controller cools {self._name} to below the room"
            raise RigError(f"{self._key}.gain", cause)
        if watch.outputs and watch.model()[0] == "guess":
            self._warn_of_no_model("cannot notice", watch)
            return None  # no stand-in is slow enough for every fridge
        return watch.compile([], [])

    def _chillers(self) -> list[str]:
        """The outputs of a controller that takes the input below the room's temperature. A fan
        cannot, and a trip would only stop it while it is needed."""
        scale, given = self._scale, self._given
        if not scale or given["heated_by"] == []:
            return []
        room = scale.at(ROOM)  # a shed that is cold in winter still needs its fridge in summer
        room = room if given["ambient"] is None else max(room, given["ambient"])
        if min(self._aims(), default=room) >= room + _CHILLED * scale.degree:
            return []
        paths = [
            path
            for path in self._paths
            if not (path.raises or _FAN_WORDS.search(path.output))
            and not _HEATER_WORDS.search(path.output)
        ]
        return list(dict.fromkeys(path.output for path in paths if path.chain == paths[0].chain))

    def _warn_of_no_model(self, effect: str, watch: Watch) -> None:
        self.warnings.append(
            f"{self._key} has no model, so it {effect} a dead {watch.outputs[0]} or a loose "
            "sensor: give it the gain, time_constant and dead_time that `loopblocks fit` finds"
        )

    def _refuse_heating_keys(self) -> None:
        """A key that would do nothing must not look like protection."""
        for key in HEATING_KEYS:
            if self._given[key] and key not in ("heated_by", "cooled_by", "skip"):
                missing = (
                    "a model (gain, time_constant, dead_time)" if self._heaters else "heated_by"
                )
                raise RigError(f"{self._key}.{key}", f"has no effect without {missing}")

    def _fans(self, others: list[str]) -> list[str]:
        """Any output that is not known to be a heater might be a fan."""
        lowering = {path.output for path in self._paths if not path.raises}
        raising = self._other_heaters | {path.output for path in self._paths}
        return [name for name in others if name in lowering or name not in raising]
