"""A heater or cooler has power only while a controller regulates it, a test runs, or at a level
that the operator typed or saw.

Random commands, doors, faults, trips and restarts go to the whole firmware, through its link. The
test keeps its own account of what the operator has asked for, and holds each scan against that.
"""

import os
import shutil
import tempfile
from dataclasses import dataclass, field

import pytest
from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from loopblocks.io.stage import FULL
from loopblocks_tools.rig import shipped_rigs
from loopblocks_tools.sim.faults import Fault
from support.host_board import HostBoard

# `make bench ARGS=operating` raises the first, and changes the second.
RUNS = int(os.environ.get("LOOPBLOCKS_RUNS", 4))
SEED = int(os.environ.get("LOOPBLOCKS_SEED", 1))

# For each output of a rig: its loop, and its percent for each unit of that loop's output.
DRIVES = {
    "cascade": {"heater": ("inner", 1)},
    "fridge": {"heater": ("tc", 2), "compressor": ("tc", -1)},
    "heater-fan": {"heater": ("hot", 1), "fan": ("cold", 1)},
    "heater-pid": {"heater": ("pid", 1)},
    "level": {"pump": ("lc", 1)},
    "peltier": {"heater": ("tc", 1), "cooler": ("tc", -2.5)},
    "reflow": {"heater": ("oven", 1)},
}
COOLERS = ("compressor", "cooler", "fan")
MANUAL_PINS = {"IMC": "CVOper", "IPID": "XO"}
VARIANTS = {name: (name, {}) for name in shipped_rigs()} | {
    "kiln, resuming": ("kiln", {"blocks.recipe.resume_within": 50.0, "plant.temp.initial": 400.0}),
    "heater-pid, with a low limit": ("heater-pid", {"blocks.pid.Xmin": 20.0, "start": "auto"}),
    "heater, slow": ("heater", {"blocks.tc.every": 5}),
}
pauses = st.sampled_from([20, 0, 1, 3])  # scans after a command
percents = st.sampled_from([0.0, 15.0, 40.0, 100.0])


@dataclass
class Wish:
    mode: str
    levels: dict = field(default_factory=dict)  # in Manual: the most that each output may have
    typed: bool = False
    before: "Wish | None" = None  # in a test
    had: dict = field(default_factory=dict)  # which lasts until a block reads its manual pin


class Watched(HostBoard):
    def __init__(self, *arguments):
        self.scans = []
        super().__init__(*arguments)

    def feed_watchdog(self):
        tags = self.scan.tags
        seen = {"count": self.scan.pacer.count, "trip": tags.get("trip")}
        for spec in self.config["outputs"]:
            seen[spec["name"]] = tags.get(spec["name"])
            seen[spec["name"], "pin"] = 100 * self.drivers[spec["gpio"]].level / FULL
        for name, block in self.scan.diagram.blocks.items():
            pins = vars(block)
            seen[name, "regulates"] = pins.get("Auto") or not pins.get("MAN", True)
            seen[name, "tests"], seen[name, "limit"] = pins.get("AtuneOn"), pins.get("CVHLimit")
            # One that is asked for as another ends waits a scan to begin.
            mode = f"{name}.mode"
            seen[name, "waits"] = mode in tags.named and tags.get(mode) == "tuning"
            seen[name, "cv"], seen[name, "phase"] = pins.get("CV"), pins.get("AtunePhase")
        self.scans.append(seen)


class Operator(RuleBasedStateMachine):
    def __init__(self, rig, changes):
        super().__init__()
        self.rig, self.changes, self.folder = rig, changes, tempfile.mkdtemp()
        self.drives = DRIVES.get(rig, {"heater": ("tc", 1)})
        self.loops = list(dict.fromkeys(loop for loop, _ in self.drives.values()))
        self.wishes = {}
        self.power_on()
        self.types = {spec["name"]: spec["type"] for spec in self.board.config["blocks"]}
        self.every = max(spec["every"] for spec in self.board.config["blocks"])
        self.specs = {spec["name"]: spec for spec in self.board.config["outputs"]}
        # So that the same test can be run on a release from before these tags.
        self.has_tags = "mode" in self.board.scan.tags.named
        self.wait(1)

    def power_on(self):
        self.board = Watched(self.folder, self.changes, self.rig)
        self.last, self.asked_at, self.faults, self.idle = None, 0, [], {}
        resumes = "blocks.recipe.resume_within" in self.changes
        for loop in self.loops:
            carries_on = resumes and self.wishes.get(loop, Wish("off")).mode == "auto"
            auto = carries_on or self.changes.get("start") == "auto"
            self.wishes[loop] = Wish("auto" if auto else "manual")

    def teardown(self):
        self.board.power_off()
        shutil.rmtree(self.folder)

    # The account.

    def check(self, up_to=None):
        scans = self.board.scans
        while scans and (up_to is None or scans[0]["count"] <= up_to):
            self.last = scan = scans.pop(0)
            has_acted = scan["count"] >= self.asked_at + self.every and not self.faults
            for loop in self.loops:
                wish = self.wishes[loop]
                if scan["trip"]:
                    self.wishes[loop] = Wish("off")
                elif wish.mode == "test" and not (scan[loop, "tests"] or scan[loop, "waits"]):
                    if scan[loop, "regulates"]:
                        self.wishes[loop] = Wish("auto")
                    elif has_acted:
                        self.wishes[loop] = Wish(wish.before.mode, wish.before.levels)
            for output, (loop, _) in self.drives.items():
                self.check_output(output, loop, scan, has_acted)

    def check_output(self, output, loop, scan, has_acted):
        wish, spec = self.wishes[loop], self.specs[output]
        level, pin = scan[output], scan[output, "pin"]
        if wish.mode == "off":
            if self.has_tags or output != "fan":
                assert pin == level == spec["safe"], f"{output} has power while Off"
        elif output == "fan":
            pass  # its kick and its lowest speed are rules of their own
        elif wish.mode == "manual":
            most = max(
                wish.levels.get(output, 0.0), 0.0 if has_acted else wish.had.get(output, 0.0)
            )
            assert level <= most + 1e-3, f"{output} has {level} % in Manual, for {most}"
            if wish.typed and has_acted and not self.is_held_back():
                assert level == pytest.approx(most, abs=1e-3), f"{output} lacks what was typed"
        elif wish.mode == "auto":
            assert scan[loop, "regulates"] or not (level and has_acted), f"{output} is unregulated"
        elif scan[loop, "tests"] and scan[loop, "phase"] > 1 and has_acted:
            assert scan[loop, "cv"] <= scan[loop, "limit"], "the test ignores the limit"
        self.idle[output] = 0 if level else self.idle.get(output, 0) + 1
        if spec["type"] != "relay":
            assert pin == pytest.approx(level, abs=0.01)
        elif self.idle[output] > 2 + spec["min_on_ticks"] * self.ticks_to_scans():
            assert not pin, f"the relay of {output} is on"

    def ticks_to_scans(self):
        return self.board.config["tick_us"] / self.board.config["period_us"]

    def is_held_back(self):
        """Protection, a door, a bridge's rest or a low limit may change a typed level."""
        outputs = self.board.scan.diagram.outputs
        held = any(each.cap < 100 for each in outputs) or "door" in self.board.bench.switches
        return held or self.rig in ("peltier", "heater-fan") or "blocks.pid.Xmin" in self.changes

    def send(self, changes):
        """True if the board took it. From the next scan on, the account is the new one."""
        status, count = self.board.talk.ask("set", changes)
        self.check(count if status == "ok" else None)
        if status == "ok":
            self.asked_at = count
        return status == "ok" and not self.board.scan.tags.get("trip")

    def wish(self, loops, mode):
        for loop in loops:
            if mode != "manual":
                self.wishes[loop] = Wish(mode)
            elif self.wishes[loop].mode != "manual":
                seen = {output: self.last[output] for output in self.drives}
                self.wishes[loop] = Wish(mode, {} if self.wishes[loop].mode == "off" else seen)

    def typed(self, loop, levels):
        levels = {output: min(max(level, 0.0), 100.0) for output, level in levels.items()}
        self.wishes[loop] = Wish("manual", levels, typed=True)

    def typed_at_pin(self, loop, value):
        value = 2 * value - 100 if self.rig in ("fridge", "peltier") else value
        self.typed(loop, {name: weight * value for name, (_, weight) in self.drives.items()})
        self.wishes[loop].had = {} if self.every == 1 else self.last

    # What happens.

    @initialize(auto=st.sampled_from([True, False]), scans=pauses)
    def begin(self, auto, scans):
        self.switch_auto(auto, scans)

    @rule(scans=st.sampled_from([1, 2, 15, 40, 150]))
    def wait(self, scans):
        for _ in range(scans):
            self.board.run_until(lambda: self.board.scans)
            self.check()

    @precondition(lambda self: self.has_tags)
    @rule(mode=st.sampled_from(["off", "auto", "auto", "manual"]), data=st.data(), scans=pauses)
    def choose_mode(self, mode, data, scans):
        block = data.draw(st.sampled_from(["", *self.loops, *{"outer"} & self.types.keys()]))
        leaves_inner = (block, mode) == ("outer", "manual") and self.wishes["inner"].mode != "off"
        if self.send({f"{block}.mode".lstrip("."): mode}) and not leaves_inner:
            self.wish([block] if block in self.loops else self.loops, mode)
        self.wait(scans)

    @precondition(lambda self: self.has_tags)
    @rule(percent=percents, sign=st.sampled_from([1, -1]), scans=pauses)
    def type_output(self, percent, sign, scans):
        if self.send({"output": sign * percent}):
            for loop in self.loops:
                signs = {output: -sign if output in COOLERS else sign for output in self.drives}
                self.typed(loop, {output: each * percent for output, each in signs.items()})
        self.wait(scans)

    @precondition(lambda self: self.types.get("tc") == "IMC")
    @rule(rise=st.sampled_from([25.0, -10.0, 0.1, 150.0]), scans=pauses)
    def tune(self, rise, scans):
        tags = self.board.scan.tags
        target = round(tags.get("tc.PV") + rise, 1)
        pins = {"tc.AtuneToSP": True, "tc.CVStepSize": 100, "tc.AtuneStart": True}
        pins |= {"tc.OperManualReq": True} | ({} if self.rig == "kiln" else {"setpoint": target})
        if self.send({"tune_to": target} if self.has_tags else pins):
            before = self.wishes["tc"]
            self.wishes["tc"] = Wish("test", before=before.before or before)
        self.wait(scans)

    @precondition(lambda self: self.has_tags and "recipe" in self.types)
    @rule(command=st.sampled_from(["start", "hold", "resume", "cancel"]))
    def command_recipe(self, command):
        if self.send({"recipe.command": command}) and command != "hold":
            self.wish(self.loops, "off" if command == "cancel" else "auto")

    @rule(auto=st.booleans(), scans=pauses)
    def switch_auto(self, auto, scans):
        if self.send({"auto": auto}):
            running = [loop for loop in self.loops if auto or self.wishes[loop].mode != "off"]
            self.wish(running, "auto" if auto else "manual")
        self.wait(scans)

    @rule(value=st.sampled_from([20.0, 50.0, 70.0]), scans=pauses)
    def write_manual_pin(self, value, scans):
        loop = self.loops[0]
        if self.send({"auto": False, f"{loop}.{MANUAL_PINS.get(self.types[loop], 'YMAN')}": value}):
            self.wish([each for each in self.loops if self.wishes[each].mode != "off"], "manual")
            self.typed_at_pin(loop, value)
            self.wishes[loop].typed = self.has_tags
        self.wait(scans)

    @precondition(lambda self: self.types.get("tc") == "IMC")
    @rule()
    def run_from_a_program_and_stop(self):
        if self.send({"auto": False}):
            self.wish([loop for loop in self.loops if self.wishes[loop].mode != "off"], "manual")
            self.wait(self.every)
            if self.send({"tc.OperProgReq": True, "tc.CVProg": 80}):
                self.typed_at_pin("tc", 80.0)
                self.wait(self.every)
        self.stop(reset=True)
        self.wait(self.every + 1)
        self.send({"tc.OperOperReq": True})
        self.wait(self.every)

    @precondition(lambda self: self.types.get("tc") == "IMC")
    @rule(limit=st.sampled_from([60.0, 75.0]))
    def change_limit(self, limit):
        self.send({"tc.CVHLimit": limit})
        self.wait(2)

    @rule(step=st.sampled_from([-5.0, 5.0]))
    def change_set_point(self, step):
        self.send({"setpoint": self.board.scan.tags.get("setpoint") + step})

    @precondition(lambda self: "door" in self.board.bench.switches)
    @rule(auto=st.sampled_from([None, False, True]), shut=st.sampled_from([True, False]))
    def open_door(self, auto, shut):
        self.board.bench.move_switch("door", True)
        self.wait(5)
        if auto is not None:
            self.switch_auto(auto, 2)
        self.board.bench.move_switch("door", not shut)
        self.wait(3)

    @rule(kind=st.sampled_from(["sensor-open", "sensor-detached"]), scans=st.sampled_from([1, 12]))
    def fault(self, kind, scans):
        self.faults = [Fault(0.0, kind, self.board.config["inputs"][0]["name"])]
        self.board.bench.strike(self.faults[0])
        self.wait(scans)
        self.board.bench.mend(self.faults[0])
        self.wait(6)
        self.faults, self.asked_at = [], self.last["count"]

    @rule(reset=st.sampled_from([True, False]))
    def stop(self, reset):
        self.board.talk.do("stop")
        self.check()
        if reset:
            self.reset()

    @precondition(lambda self: self.last["trip"])
    @rule()
    def reset(self):
        self.board.talk.ask("reset-trip")
        self.check()

    @rule()
    def restart(self):
        self.board.power_off()
        self.power_on()
        self.wait(1)


@pytest.mark.parametrize(("rig", "changes"), VARIANTS.values(), ids=VARIANTS)
def test_nothing_heats_or_cools_unasked(rig, changes):
    limits = settings(
        max_examples=RUNS,
        stateful_step_count=30,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(SEED)(lambda: Operator(rig, changes)), settings=limits)
