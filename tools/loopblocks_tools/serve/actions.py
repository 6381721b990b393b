"""What the page's buttons do. Each waits for the board, and returns a sentence for the operator."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

from loopblocks_tools.errors import suggest
from loopblocks_tools.link.client import Client
from loopblocks_tools.link.errors import Refused
from loopblocks_tools.link.loops import Loop
from loopblocks_tools.link.terminal import overridden, shown
from loopblocks_tools.serve.cautions import Caution
from loopblocks_tools.serve.hub import Hub, HubChannel
from loopblocks_tools.serve.reasons import summary
from loopblocks_tools.serve.scale import Scale
from loopblocks_tools.serve.settings import unit_text
from loopblocks_tools.serve.simulated import SimulatedBoard, fault_label
from loopblocks_tools.serve.tuning import failure_of
from loopblocks_tools.serve.tuning_values import TuningValues
from loopblocks_tools.serve.wording import in_page_words, name_of, too_old
from loopblocks_tools.sim.faults import Fault

Order = Mapping[str, Any]

_MODES = {"off": "Off", "auto": "in Auto", "manual": "in Manual", "tuning": "being tuned"}
_RECIPE_COMMANDS = {
    "start": "Started {}.",
    "hold": "{} is held: its clock stops, and the temperature is kept.",
    "resume": "Resumed {}.",
    "cancel": "Cancelled {}, and switched Off.",
}


class Actions:
    def __init__(self, hub: Hub, simulated: SimulatedBoard | None) -> None:
        self._hub, self._simulated = hub, simulated
        self._by_name: dict[str, Callable[[Client, Order], str]] = {
            "mode": self._mode,
            "setpoint": self._set_point,
            "output": self._output,
            "recipe": self._recipe,
            "value": self._value,
            "settings": self._settings,
            "tune": self._tune,
            "abort": self._abort,
            "use": self._use,
            "reset": self._reset,
            "save": self._save,
            "load": self._load,
            "switch": self._switch,
            "fault": self._fault,
        }

    def carry_out(self, order: Order, channel: HubChannel) -> str:
        name, hub = choice(order, "action", self._by_name), self._hub
        asked = hub.now
        try:
            done = self._by_name[name](Client(channel), order)
        except Refused as refusal:
            raise type(refusal)(in_page_words(str(refusal), hub.layout, hub.settings)) from None
        # The samples tell of a new mode, whoever asked.
        if name not in ("mode", "reset") or order.get("setpoints"):
            hub.journal.note(asked, done.removesuffix("."))
        return done

    def _loop(self, order: Order) -> Loop:
        loops = {loop.name: loop for loop in self._hub.layout.loops}
        return loops[choice(order, "loop", loops)]

    def _operable(self, tag: str | None) -> str:
        if not (tag and self._hub.layout.mode_tag):
            raise Refused(too_old(self._hub.layout))
        return tag

    def _mode(self, client: Client, order: Order) -> str:
        """Of one loop, or of the rig. Set points that were typed and not yet set go with it."""
        layout, mode = self._hub.layout, choice(order, "mode", ("off", "auto", "manual"))
        loop = self._loop(order) if "loop" in order else None
        own = loop if loop and loop.block and len(layout.loops) > 1 else None
        tag = self._operable(own.mode_tag if own else layout.mode_tag)
        changes: dict[str, Any] = {tag: mode}
        said = [f"{own.name if own else 'The rig'} is {_MODES[mode]}."]
        typed = field(order, "setpoints", dict) if "setpoints" in order else {}
        for name, value in typed.items():
            change, sentence = self._new_set_point({"loop": name, "value": value})
            changes |= change
            said.append(sentence)
        after = client.set(changes)
        if loop and loop.block and loop.mode_tag and after:
            after[tag] = client.get(loop.mode_tag)  # a heater that is set by hand is no part of it
        if (now := after.get(tag, mode)) != mode:
            raise Refused(f"{own.name if own else 'the rig'} is {_MODES[now]} again by itself")
        return " ".join(said)

    def _new_set_point(self, order: Order) -> tuple[dict[str, float], str]:
        loop, value = self._loop(order), field(order, "value", float)
        if not loop.set_point:
            raise Refused(f"{loop.name} has no set point of its own to change")
        low, high = loop.trips_at
        if high is not None and value >= high:
            raise Refused(f"Set point must be below {high:g}, where the rig trips")
        if low is not None and value <= low:
            raise Refused(f"Set point must be above {low:g}, where the rig trips")
        sentence = f"The set point of {loop.name} is {_with_unit(value, loop.unit)}."
        return {loop.set_point: value}, sentence

    def _set_point(self, client: Client, order: Order) -> str:
        change, sentence = self._new_set_point(order)
        self._apply(client, change)
        return sentence

    def _output(self, client: Client, order: Order) -> str:
        loop, value = self._loop(order), field(order, "value", float)
        changes = loop.asking_for_output(value)
        low, high = Scale(loop, self._hub.settings).range or (value, value)
        if not low <= value <= high:  # a master's is not in the description
            raise Refused(f"Manual output must be from {low:g} to {high:g}")
        after = client.set(changes)
        said = f"{loop.name} is in Manual at {_with_unit(value, loop.output_unit)}"
        if overridden(changes, after):  # by a door, say. The level stands, so this is no refusal
            real = round(next(iter(after.values())), 1)
            return f"{said}, but has {_with_unit(real, loop.output_unit)} just now."
        return f"{said}."

    def _recipe(self, client: Client, order: Order) -> str:
        name = choice(order, "recipe", self._hub.layout.recipes)
        command = choice(order, "command", _RECIPE_COMMANDS)
        client.set({self._operable(f"{name}.command"): command})
        return _RECIPE_COMMANDS[command].format(name)

    def _value(self, client: Client, order: Order) -> str:
        """One of the rig's own values, or an output that is set by hand."""
        layout = self._hub.layout
        name = choice(order, "name", [*layout.values, *layout.by_hand])
        value = field(order, "value", bool if isinstance(order.get("value"), bool) else float)
        after = client.set({name: value})
        now = f", but it is {shown(after[name])} now" if overridden({name: value}, after) else ""
        return f"Set {name} to {shown(value)}{now}."

    def _settings(self, client: Client, order: Order) -> str:
        hub, changes = self._hub, field(order, "changes", dict)
        typed = {tag: field(changes, tag, float) for tag in changes}
        card = TuningValues(hub.layout, hub.settings)
        pins = card.pins(typed)
        cautions = card.cautions(typed, hub.latest or {})
        if cautions and order.get("confirmed") is not True:
            raise Caution(" ".join(cautions))
        self._apply(client, pins)
        return "Set " + ", ".join(f"{name_of(hub.layout, t)} to {shown(typed[t])}" for t in typed)

    def _apply(self, client: Client, changes: dict[str, float]) -> None:
        for tag, value in client.set(changes).items():
            if overridden(changes, {tag: value}):
                raise Refused(f"the rig itself has changed {tag} back, to {shown(value)}")

    def _tunable(self, order: Order) -> Loop:
        loop = self._loop(order)
        if loop.type != "IMC":
            raise Refused(f"{loop.name} cannot tune itself")
        return loop

    def _tune(self, client: Client, order: Order) -> str:
        loop, target = self._tunable(order), field(order, "value", float)
        mode_tag = self._operable(loop.mode_tag)
        client.set({f"{loop.name}.tune_to": target})
        mode, status = client.get([mode_tag, f"{loop.name}.AtuneStatus"]).values()
        if status and mode != "tuning":
            raise Refused(f"{failure_of(status)}. {loop.name} is {_MODES[mode]}")
        return f"Tuning {loop.name} on the way to {_with_unit(target, loop.unit)}."

    def _abort(self, client: Client, order: Order) -> str:
        loop = self._tunable(order)
        if not client.get(f"{loop.name}.AtuneOn"):
            raise Refused(f"{loop.name} is not being tuned")
        client.set({f"{loop.name}.AtuneAbort": True})
        mode = loop.mode(client.get(loop.tags)).lower()
        if mode == "tuning":
            raise Refused("the board has not confirmed the abort: to be sure, press Off")
        return f"Aborted the tuning. {loop.name} is {_MODES.get(mode, f'in {mode.title()}')}."

    def _use(self, client: Client, order: Order) -> str:
        loop = self._tunable(order)
        client.set({f"{loop.name}.AtuneUseModel": True})
        return f"{loop.name} uses the new tuning."

    def _reset(self, client: Client, order: Order) -> str:
        try:
            cleared = client.reset_trip()
        except Refused as refusal:
            raise Refused(f"the trip cannot be reset yet. {summary(str(refusal))}") from None
        mode = "Off" if self._hub.layout.mode_tag else "in Manual"
        return f"Reset. The rig is {mode}." if cleared else "The rig is not tripped."

    def _save(self, client: Client, order: Order) -> str:
        set_aside = client.save()["set_aside"]
        if self._simulated:
            return "Saved, in the simulated board's files, which end with this server."
        kept = f" The file that was not in use is kept as {set_aside}." if set_aside else ""
        return f"Saved the tuning and set points on the board.{kept}"

    def _plant(self) -> SimulatedBoard:
        if self._simulated is None:
            raise Refused("only a simulated rig has that")
        return self._simulated

    def _load(self, client: Client, order: Order) -> str:
        name, value = field(order, "name", str), field(order, "value", float)
        self._plant().set_load(name, value)
        return f"The load on {name} is {shown(value)}."

    def _switch(self, client: Client, order: Order) -> str:
        name, on = field(order, "name", str), field(order, "on", bool)
        self._plant().move_switch(name, on)
        return f"The switch {name} is {self._hub.layout.switches[name][on]}."

    def _fault(self, client: Client, order: Order) -> str:
        kind, name = field(order, "kind", str), field(order, "name", str)
        on = field(order, "on", bool)
        self._plant().set_fault(kind, name, on)
        label = fault_label(Fault(0.0, kind, name))
        return f"The fault of {name} has {'begun' if on else 'ended'}: {label}."


def _with_unit(value: float, unit: str) -> str:
    return f"{shown(value)} {unit_text(unit)}".strip()


def choice(order: Order, name: str, choices: Collection[str]) -> str:
    value: str = field(order, name, str)
    if value not in choices:
        raise Refused(f"no {name} named '{value}': {suggest(value, choices)}")
    return value


def field(order: Order, name: str, kind: type) -> Any:
    value: Any = order.get(name)
    if kind is float and type(value) is int and abs(value) < 1e300:
        value = float(value)
    if type(value) is not kind or (isinstance(value, float) and not math.isfinite(value)):
        words = {float: "a finite number", bool: "true or false", str: "text", dict: "an object"}
        raise Refused(f"'{name}' must be {words[kind]}")
    return value
