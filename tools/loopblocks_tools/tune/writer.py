"""Write a proposal into a rig's text."""

import re
from typing import Any

from loopblocks_tools.rig.catalog import is_output, pin_types
from loopblocks_tools.rig.loops import MODE_PINS, output_pin
from loopblocks_tools.tune.controllers import limit_settings
from loopblocks_tools.tune.designs import Settings, rounded
from loopblocks_tools.tune.process import Process
from loopblocks_tools.tune.search import Proposal
from loopblocks_tools.tune.slot import Slot
from loopblocks_tools.tune.toml_edit import Keys, TomlText


class RigWriter:
    """`notes` collects what changed beyond the block's tuning, for the user to check."""

    def __init__(self, text: str, slot: Slot, process: Process) -> None:
        self.notes: list[str] = []
        self._text = TomlText(text)
        self._slot, self._process = slot, process
        self._table = ("blocks", slot.block.name)

    def write(self, proposal: Proposal) -> str:
        slot, kind = self._slot, proposal.kind
        self._set_timing(kind)
        if kind != slot.block.type:
            self.notes.append(f"{slot.block.name} is now {kind}; it was {slot.block.type}")
            self._text.put(self._table, {"type": kind})
        if slot.is_replaceable:
            self._rewire(kind)
        self._text.put(self._table, self._unwired(proposal.settings))
        self._describe_protection(kind)
        self._describe_plant()
        return str(self._text)

    def _unwired(self, settings: Settings, prefix: str = "") -> Settings:
        """A wire is part of the rig's design, such as a PCR_ZTR's, and no number replaces it."""
        block, kept = self._slot.block, {}
        for pin, value in settings.items():
            if block.is_wired(prefix + pin):
                self.notes.append(f"{prefix}{pin} stays wired: apply its tuning at the source")
            else:
                kept[pin] = self._unwired(value, f"{pin}.") if isinstance(value, dict) else value
        return kept

    def _set_timing(self, kind: str) -> None:
        slot = self._slot
        period, every = slot.timing(self._process, kind)
        if period != slot.rig.period:
            self.notes.append(f"the period is now {period:g} s; it was {slot.rig.period:g} s")
            self._text.put((), {"period": period})
        if every != slot.block.every:
            self.notes.append(f"{slot.block.name} now steps every {every * period:g} s")
            self._text.put(self._table, {"every": every})
        for structure in "TUNE", "TUNE_RD1":
            if f"{structure}.TS" in slot.block.settings and "TS" in self._text.table(
                (*self._table, structure)
            ):
                self._text.put(self._table, {structure: {"TS": period * every}})

    def _rewire(self, kind: str) -> None:
        """The same input, output, set point and limits, under the pins of this kind of block."""
        slot, name = self._slot, self._slot.block.name
        old_set_point = slot.loop["sp_set"]
        set_point = self._set_point(kind)
        wiring: Settings = limit_settings(kind, slot.limits())
        if kind == "PI":
            terms = (set_point, slot.loop["pv"])[:: 1 if self._process.gain > 0 else -1]
            wiring = {"In": " - ".join(terms)} | wiring
        else:
            pin = "SPOper" if kind == "IMC" else "SP"
            source = set_point if set_point in slot.rig.values else slot.set_point()
            wiring = {"PV": slot.loop["pv"], pin: source} | wiring
        if kind.startswith("PCR_"):
            wiring["RCPY"] = slot.output
        if kind == slot.block.type:
            self._text.put(self._table, wiring)
            return
        if kind == "IMC":
            wiring |= self._imc_span()
        self._retire_others(kind)
        self._text.put(self._table, wiring)
        self._text.put(("outputs", str(slot.output)), {"source": f"{name}.{output_pin(kind)}"})
        renamed = {
            old_set_point: set_point,
            slot.loop["manual"]: f"{name}.{MODE_PINS[kind][2]}",
            slot.loop["cv"]: f"{name}.{output_pin(kind)}",
        }
        self._rename_tags((), "record", kind, renamed)
        self._rename_tags(("scenario",), "set", kind, renamed)
        if set_point != old_set_point:
            self.notes.append(f"the set point is now the tag {set_point}")

    def _set_point(self, kind: str) -> str:
        """The tag that holds the set point from now on. A PI has no pin for one."""
        slot = self._slot
        if slot.loop["sp_set"] in slot.rig.values:
            return str(slot.loop["sp_set"])
        if kind != "PI":
            return f"{slot.block.name}.{'SPOper' if kind == 'IMC' else 'SP'}"
        tag = f"{slot.block.name[:17]}_target"
        self._text.put(("values",), {tag: slot.set_point()})
        return tag

    def _imc_span(self) -> Settings:
        """IMC's default span is 0 to 100, and it refuses a set point outside that."""
        slot, value = self._slot, self._slot.set_point()
        maximum = slot.rig.protection[slot.loop["pv"]]["maximum"]
        high = max(value, rounded(0.95 * maximum) if maximum else 2 * value)
        span = {"PVEUMax": high, "SPHLimit": high} if high > 100 else {}
        return span | ({"PVEUMin": 2 * value, "SPLLimit": 2 * value} if value < 0 else {})

    def _retire_others(self, kind: str) -> None:
        """A pin of the same name can mean something else, so only the wiring stays."""
        same_family = kind.startswith("PCR_") and self._slot.block.type.startswith("PCR_")
        shared = ["PV", "SP", "RCPY", *(["LIM", "TUNE"] if same_family else [])]
        keep = [pin for pin in shared if pin in pin_types(kind) and not is_output(kind, pin)]
        retired = [
            key for key in self._text.table(self._table) if key not in {"type", "every", *keep}
        ]
        for key in retired:
            self._text.retire((*self._table, key))
        if retired:
            self.notes.append(f"its old settings are now comments: {', '.join(retired)}")

    def _rename_tags(self, table: Keys, key: str, kind: str, renamed: dict[str, str]) -> None:
        entries, prefix = self._text.table(table).get(key, []), f"{self._slot.block.name}."
        for index, entry in enumerate(entries):
            tag = re.split("[=@]", entry)[0].strip()
            if tag in renamed:
                entries[index] = entry.replace(tag, renamed[tag], 1)
            elif tag.startswith(prefix) and tag.removeprefix(prefix) not in pin_types(kind):
                self.notes.append(f'"{entry}" is gone from {key}: {kind} has no such pin')
                entries[index] = None
        if entries:
            self._text.put(table, {key: entries})

    def _describe_protection(self, kind: str) -> None:
        """Protection should know the process that was just measured."""
        slot, process = self._slot, self._process
        name, model = slot.loop["pv"], process.first_order()
        if slot.output is None or name not in slot.rig.inputs:
            return
        if process.gain > 0 and (kind in ("PI", "IPID") or slot.rig.protection[name]["gain"]):
            self._put_model(("protection", name), model, rounded(model.gain, 4))
            self.notes.append(f"[protection.{name}] has the fitted model")

    def _describe_plant(self) -> None:
        """Only a plant of the same form: a load, for one, means a rate in an integrating plant."""
        slot, process = self._slot, self._process
        name, plant = slot.loop["pv"], slot.rig.plant
        if not (
            slot.is_alone
            and slot.output
            and list(plant) == [name]
            and not plant[name]["cooling"]
            and plant[name]["integrating"] == process.integrating
        ):
            if plant:
                self.notes.append("[plant] is unchanged: `sim` is right only if you make it match")
            return
        table = ("plant", name)
        self._put_model(table, process, {slot.output: rounded(process.gain, 4)})
        lag = process.lag if process.integrating else process.second_lag
        if lag or "sensor_lag" in self._text.table(table):
            self._text.put(table, {"sensor_lag": rounded(lag, 4)})
        self.notes.append(f"[plant.{name}] has the fitted model, so `sim` shows your process")

    def _put_model(self, table: Keys, process: Process, gain: Any) -> None:
        lag: Settings = {"time_constant": rounded(process.lag, 4)}
        unwanted = "integrating"
        if process.integrating:
            lag, unwanted = {"integrating": True}, "time_constant"
        given = self._text.table(table)
        if unwanted in given:
            self._text.retire((*table, unwanted))
        if isinstance(given.get("dead_time"), dict):
            self._text.retire((*table, "dead_time"))
        self._text.put(table, {"gain": gain, **lag, "dead_time": rounded(process.dead_time)})
