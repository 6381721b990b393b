"""Off, Auto and Manual, by the tags `mode` and `output`."""

import pytest

from loopblocks.runtime.tags import TagError
from loopblocks_tools.rig import shipped_rigs
from support.controllers import CONTROLLERS, MODE_WIRES, TWO_LOOPS
from support.rig_text import simulation, steps

each_controller = pytest.mark.parametrize("kind", CONTROLLERS)
DOOR = {"inputs.door": {"type": "switch", "holds_off": "heater"}}
BY_HAND = {
    "outputs.boost_heater": {"type": "pwm", "pin": 2},
    "outputs.heater_supply": {"type": "relay", "pin": 3, "window": 1.0, "start": 100},
    "outputs.lamp": {"type": "pwm", "pin": 4},
}


class Rig:
    def __init__(self, changes=None, rig="heater", **first):
        self.sim = simulation(changes, rig)
        self.set(first, 30)

    def set(self, changes, scans=1):
        self.sim.scan.tags.set(changes)
        steps(self.sim, scans)

    def get(self, *tags):
        values = [self.sim.scan.tags.get(tag) for tag in tags]
        return values if len(tags) > 1 else values[0]

    def trace(self, tag, scans):
        return [self.sim.step() or self.get(tag) for _ in range(scans)]

    def stop_and_reset(self):
        self.sim.scan.supervisor.latch("stop: a test")
        steps(self.sim, 2)
        self.sim.scan.supervisor.reset()


@pytest.mark.parametrize("name", shipped_rigs())
def test_off_is_every_driven_output_at_its_safe_level_in_the_next_scan(name):
    rig = Rig(rig=name, mode="auto")
    rig.set({"mode": "off"})
    for spec in rig.sim.config["outputs"]:
        if spec["source"]:
            assert rig.sim.hardware.drivers[spec["gpio"]].level == spec["safe_level"]
    assert rig.get("mode", "auto", "output", "trip") == ["off", False, 0, ""]


@each_controller
def test_nothing_winds_up_while_off(kind):
    """Auto after a long Off does what it does after as long in Manual at 0."""
    traces = []
    for pause in {"mode": "off"}, {"auto": False, CONTROLLERS[kind][1]: 0}:
        rig = Rig(CONTROLLERS[kind][0], mode="auto")
        rig.set(pause, 600)
        rig.set({"auto": True}, 0)
        traces.append(rig.trace("heater", 100))
    assert max(traces[0]) > 10
    assert traces[0] == pytest.approx(traces[1], abs=0.5)


@each_controller
def test_a_wired_mode_pin_neither_ends_off_nor_heats_after_a_reset(kind):
    rig = Rig(CONTROLLERS[kind][0] | MODE_WIRES[kind] | {"values.run": True})
    assert rig.get("heater") > 0
    for end in lambda: rig.set({"mode": "off"}), rig.stop_and_reset:
        end()
        rig.set({CONTROLLERS[kind][1]: 0, "auto": False})
        with pytest.raises(TagError, match="a wire keeps tc from Manual"):
            rig.set({"output": 0})
        assert set(rig.trace("heater", 20)) == {0}
        rig.set({"run": True}, 20)  # a released way to ask for Auto
        assert rig.get("mode") == "auto"
        assert rig.get("heater") > 0


@pytest.mark.parametrize(
    "pins",
    [
        {"tc.OperProgReq": True, "tc.CVProg": 80},
        {"tc.ProgOverrideReq": True, "tc.CVOverrideValue": 80},
        {"tc.ProgHandReq": True, "tc.HandFB": 80},
    ],
)
def test_a_reset_leaves_a_programs_output_off_and_manual_does_not_bring_it_back(pins):
    rig = Rig()
    rig.set(pins, 3)
    assert rig.get("heater") == 80
    rig.stop_and_reset()
    assert (set(rig.trace("heater", 5)), rig.get("mode")) == ({0}, "off")
    rig.set({"mode": "manual"})
    assert (set(rig.trace("heater", 5)), rig.get("mode")) == ({0}, "manual")
    rig.set({"output": 30})
    assert rig.get("heater") == 30


@pytest.mark.parametrize(
    ("write", "mode"),
    [
        ({"auto": True}, "auto"),
        ({"tc.OperAutoReq": True}, "auto"),
        ({"tc.CVOper": 40}, "manual"),
        ({"tc.AtuneStart": True}, "tuning"),
        ({"auto": False}, "off"),
        ({"setpoint": 60}, "off"),
        ({"tc.OperManualReq": True}, "off"),
    ],
)
def test_which_released_writes_end_off(write, mode):
    rig = Rig(mode="off")
    rig.set(write, 70)
    assert (rig.get("mode"), rig.get("heater") > 0) == (mode, mode != "off")


def test_off_takes_a_heater_that_is_set_by_hand_and_leaves_a_lamp_and_a_series_switch():
    rig = Rig(BY_HAND, boost_heater=50, lamp=70)
    rig.set({"tc.mode": "off"})
    assert rig.get("mode", *[name[8:] for name in BY_HAND]) == ["manual", 50, 100, 70]
    rig.set({"mode": "off"})
    assert rig.get("mode", "boost_heater", "heater_supply", "lamp") == ["off", 0, 100, 70]
    rig.set({"mode": "auto", "heater_supply": 0})
    assert rig.get("boost_heater") == 0
    rig.stop_and_reset()
    steps(rig.sim, 1)
    assert rig.get("mode", "boost_heater", "heater_supply", "lamp") == ["off", 0, 100, 0]


def test_a_thermostat_that_is_only_a_wire_is_off_too():
    wire = {"blocks": {}, "values.go": True, "outputs.heater.source": "100*(go and temp < 50)"}
    rig = Rig(wire)
    for start in {"mode": "auto"}, {"go": True}:
        rig.stop_and_reset()
        rig.set({"mode": "manual"}, 3)
        assert rig.get("heater", "mode") == [0, "off"]
        rig.set(start)
        assert rig.get("heater") == 100


def test_a_compressor_rests_after_off():
    rig = Rig(rig="fridge", output=-100)
    steps(rig.sim, 160)
    assert rig.get("compressor.on")
    rig.set({"mode": "off"})
    assert not rig.get("compressor.on")
    rig.set({"output": -100}, 0)
    assert rig.trace("compressor.on", 160).index(True) == pytest.approx(300 / 2, abs=1)


@each_controller
@pytest.mark.parametrize("manual", [{"auto": False}, {"mode": "manual"}])
def test_manual_holds_what_the_heater_had_behind_a_door(kind, manual):
    rig = Rig(CONTROLLERS[kind][0] | DOOR, mode="auto")
    rig.sim.bench.move_switch("door", True)
    steps(rig.sim, 20)
    rig.set(manual)
    rig.sim.bench.move_switch("door", False)
    assert set(rig.trace("heater", 20)) == {0}


def test_so_does_imcs_own_request_and_behind_a_limit_in_the_wire():
    limited = {"values.most": 25.0, "outputs.heater.source": "min(tc.CVEU, most)"}
    rig = Rig(limited, mode="auto")
    rig.set({"tc.OperManualReq": True}, 2)
    rig.set({"most": 100})
    assert set(rig.trace("heater", 5)) == {25}


def test_the_kilns_door_hides_no_heat(cli):
    events = ["door=true@3000", "auto=false@3200", "door=false@3300"]
    output = cli("sim", "kiln", "--duration", 3600, *(f"--set={each}" for each in events))[1]
    assert "heater       ends at 0.00 %" in output


def test_a_low_limit_gives_no_heat_that_was_not_typed():
    changes = CONTROLLERS["IPID"][0] | {"blocks.tc.Xmin": 20.0}
    rig = Rig(changes, mode="off")
    for command, level in ({"mode": "manual"}, 0), ({"output": 10}, 10), ({"output": 0}, 0):
        rig.set(command, 3)
        assert rig.get("heater", "output") == [level, level]


@pytest.mark.parametrize(
    ("name", "cooler"), [("fridge", "compressor"), ("peltier", "cooler"), ("heater-fan", "fan")]
)
def test_the_output_is_signed_and_in_percent_of_what_it_drives(name, cooler):
    rig = Rig(rig=name)
    for output, levels in (40, [40, 0]), (-60, [0, 60]), (0, [0, 0]):
        rig.set({"output": output}, 12)
        assert rig.get("heater", cooler, "output") == pytest.approx([*levels, output])


def test_in_a_cascade_off_is_for_both_and_the_master_starts_its_slave():
    rig = Rig(rig="cascade", mode="auto")
    for off in "inner.mode", "outer.mode":
        rig.set({off: "off"})
        assert rig.get("outer.mode", "inner.mode", "heater") == ["off", "off", 0]
        rig.set({"outer.mode": "auto"}, 20)
        assert rig.get("mode", "auto") == ["auto", True]
    rig.set({"outer.output": 40}, 400)
    assert rig.get("outer.mode", "inner.mode") == ["manual", "auto"]
    assert rig.get("jacket") == pytest.approx(40, abs=1)
    rig.set({"output": 10})
    assert rig.get("heater", "inner.mode") == [10, "manual"]


def test_a_masters_output_beyond_its_span_is_refused():
    master = {"type": "IMC", "PV": "temp", "CVEUMin": 20.0, "CVEUMax": 70.0, "ModelGain": 1.0}
    rig = Rig({"blocks.outer": master, "blocks.tc.SPOper": "outer.CVEU"})
    with pytest.raises(TagError, match="from 20 to 70"):
        rig.set({"outer.output": 99})


def test_each_of_several_loops_has_its_own_mode():
    rig = Rig(TWO_LOOPS, mode="auto")
    rig.set({"second.mode": "off"})
    assert rig.get("tc.mode", "heater2", "auto") == ["auto", 0, False]
    assert rig.get("heater") > 0
    with pytest.raises(TagError, match=r"name one, as in tc\.output or second\.output"):
        rig.set({"output": 5})


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ({"mode": "of"}, "one of off, auto, manual"),
        ({"mode": "tuning"}, "one of off, auto, manual"),
        ({"mode": "auto", "setpoint": 500}, "at most 75"),
        ({"setpoint": 60, "output": -1}, "from 0 to 100"),
        ({"setpoint": 60, "mode": "off", "output": 40}, "another mode"),
        ({"mode": "off", "tc.CVOper": 40}, "another mode"),
        ({"mode": "off", "auto": True}, "another mode"),
        ({"setpoint": 60, "tune_to": 90}, "SPLLimit and SPHLimit"),
    ],
)
def test_a_refused_command_changes_nothing(command, reason):
    rig = Rig(output=25)
    with pytest.raises(TagError, match=reason):
        rig.set(command)
    steps(rig.sim, 2)
    assert rig.get("mode", "heater", "setpoint") == ["manual", 25, 50]


def test_auto_is_refused_without_a_model():
    rig = Rig({"blocks.tc": {"type": "IMC", "PV": "temp"}}, mode="off")
    with pytest.raises(TagError, match="no model"):
        rig.set({"mode": "auto"})
    assert rig.get("mode") == "off"


def test_a_rigs_own_names_win():
    rig = Rig({"values": {"mode": 2.0, "output": 3.0}}, mode=5, output=7, auto=True)
    assert rig.get("mode", "output", "tc.mode") == [5, 7, "auto"]
    rig.set({"scan.mode": "off"})
    assert rig.get("heater") == 0
