"""What the page's controls do on each kind of rig."""

import pytest

from loopblocks_tools.rig import shipped_rigs
from support.rig_text import DROP
from support.served import eventually


@pytest.mark.parametrize("rig", shipped_rigs())
def test_every_shipped_rig_starts_in_manual_and_can_be_run_and_stopped(serve, rig):
    served = serve({"start": "auto"}, rig, speed=60)
    layout, state = served.http("/api/rig")[1]["result"], served.state()
    assert set(state["modes"].values()) == {"MANUAL"}
    for loop in layout["loops"]:
        pens = [tag for tag in (loop["pv"], loop["sp"], loop["cv"], *loop["drives"]) if tag]
        assert served.http("/api/trend?tag=" + "&tag=".join(pens))[0] == 200
        assert {*pens, loop["output"]} <= set(state["values"])
    for loop in reversed(layout["loops"]):
        served.do("mode", loop=loop["name"], mode="auto")
    assert served.client.get("auto") is True
    safe = {output["name"]: output["safe"] for output in layout["outputs"]}
    for loop in layout["loops"]:
        served.do("mode", loop=loop["name"], mode="off")
    driven = {name: safe[name] for loop in layout["loops"] for name in loop["drives"]}
    assert served.client.get([*driven, "mode"]) == driven | {"mode": "off"}
    served.do("mode", mode="auto")
    served.client.stop()
    assert served.client.get([*safe, "auto"]) == safe | {"auto": False}


def test_one_loop_of_several_goes_to_manual_without_a_bump(serve):
    served = serve(rig="cascade")
    inner = served.client.description["loops"][1]
    served.do("mode", mode="auto")
    served.run_for(10)
    before = served.client.get(inner["cv"])
    served.do("mode", loop=inner["block"], mode="manual")
    served.run_for(5)
    assert served.state()["modes"][inner["block"]] == "MANUAL"
    assert served.client.get(inner["cv"]) == pytest.approx(before, abs=10)
    assert before > 10
    assert "no set point" in served.refusal("setpoint", loop=inner["block"], value=30)


def test_a_broken_sensor_is_one_message_and_a_split_range_has_no_master(serve):
    served = serve(rig="heater-fan")
    assert all(loop["drives"] for loop in served.http("/api/rig")[1]["result"]["loops"])
    served.do("fault", kind="sensor-open", name="temp", on=True)
    served.run_for(5)
    state = served.state()
    assert (state["values"]["trip"].split(":")[0], state["alarms"]) == ("sensor-fault", [])
    assert not any(entry["cleared"] for entry in state["journal"])


def test_ten_loops_fit_in_one_stream_with_room_for_a_client(serve):
    changes = {}
    for n in range(1, 10):
        changes[f"blocks.zone_number_{n}"] = {"type": "IMC", "PV": "temp"}
        output = {
            "type": "pwm",
            "pin": n,
            "source": f"zone_number_{n}.CVEU",
        }
        changes[f"outputs.element_{n}"] = output
    served = serve(changes)
    assert len(served.state()["modes"]) == 10
    assert next(served.client.samples(["zone_number_9.ModelDT"]))["zone_number_9.ModelDT"] == 0


@pytest.mark.parametrize("ending", ["abort", "off", "output", "stop"])
def test_a_tuning_that_is_cut_short_leaves_the_heat_off_and_says_so(serve, ending):
    served = serve(speed=25)
    served.do("tune", loop="tc", value=70)
    eventually(lambda: served.client.get("heater") == 100)
    if ending == "stop":
        served.client.stop()
    else:
        served.do("mode" if ending == "off" else ending, loop="tc", mode="off", value=0)
    assert eventually(lambda: served.state()["tuning"]["tc"]["failure"])
    served.run_for(3)
    assert served.client.get(["heater", "auto"]) == {"heater": 0, "auto": False}


def test_a_set_point_that_is_a_number_in_a_wire_is_shown_and_set(serve):
    pi = {"type": "PI", "In": "50 - temp", "Kp": 2.0, "LowLimit": 0.0, "HighLimit": 100.0}
    served = serve({"blocks.tc": DROP, "blocks.pi": pi, "outputs.heater.source": "pi.Out"})
    served.do("setpoint", loop="pi", value=42)
    served.run_for(2)
    shown = served.http("/api/rig")[1]["result"]["loops"][0]["sp"]
    assert served.state()["values"][shown] == 42
    assert served.client.get("pi.In") == pytest.approx(42 - 21, abs=1)


def test_a_load_and_a_switch_act_on_the_plant(serve):
    served = serve(
        {"inputs.lid": {"type": "switch", "holds_off": "heater", "debounce": 1.0}}, speed=500
    )
    served.do("switch", name="lid", on=True)
    served.do("output", loop="tc", value=100)
    served.do("load", name="temp", value=-10)
    served.run_for(800)
    state = served.state()
    assert [alarm.split(". ")[0] for alarm in state["alarms"]] == [
        "A switch holds an output off: heater is held off by lid"
    ]
    assert state["notes"]["tc"]["text"].endswith("When that ends, the output goes to 100 %.")
    assert state["values"]["temp"] == pytest.approx(21 - 10, abs=0.5)
    assert "The load on temp is -10" in [entry["text"] for entry in state["journal"]]
