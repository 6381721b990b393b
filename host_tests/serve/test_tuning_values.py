"""The card of tuning values: limits in the card's own scale, and warnings of a slip."""

import pytest

from support.served import eventually


@pytest.mark.parametrize("rig", ["peltier", "fridge"])
def test_limits_are_in_the_scale_of_the_cards_output(serve, rig):
    served = serve(rig=rig, speed=100)
    shown = served.state()["settings"]
    assert (shown["tc.CVLLimit"], shown["tc.CVHLimit"]) == (-100, 100)
    served.do("settings", changes={"tc.CVHLimit": 40, "tc.CVLLimit": -60})
    eventually(lambda: served.state()["settings"]["tc.CVHLimit"] == 40)
    assert served.state()["settings"]["tc.CVLLimit"] == -60
    for set_point, limit in (3, -60), (30, 40):
        served.client.set({"mode": "off"})
        served.do("mode", mode="auto", setpoints={"tc": set_point})
        eventually(lambda limit=limit: served.client.get("output") == pytest.approx(limit))
    refusal = served.refusal("settings", changes={"tc.CVHLimit": 101})
    assert refusal == "Highest output must be from -100 to 100"
    assert "must be above Lowest output" in served.refusal("settings", changes={"tc.CVHLimit": -70})


def test_the_highest_output_of_a_reversed_wire_is_the_blocks_lowest(serve):
    served = serve({"outputs.heater.source": "100 - tc.CVEU", "blocks.tc.ModelGain": -0.62})
    labels = served.http("/api/rig")[1]["result"]["settings"]["tc"]
    assert labels["tc.CVLLimit"] == "Highest output, %"
    served.do("settings", changes={"tc.CVLLimit": 30})
    served.do("mode", mode="auto")
    eventually(lambda: served.client.get("heater") == pytest.approx(30))


def test_a_masters_limits_and_output_are_in_its_inner_loops_unit(serve):
    outer = {"type": "IMC", "PV": "core", "CVEUMin": 20.0, "CVEUMax": 80.0, "CVHLimit": 50.0}
    served = serve({"blocks.outer": outer, "blocks.smooth.IN": "outer.CVEU"}, "cascade")
    labels = served.http("/api/rig")[1]["result"]["settings"]["outer"]
    assert labels["outer.CVHLimit"] == "Highest output, °C"
    assert served.state()["settings"]["outer.CVHLimit"] == 20 + 0.5 * 60
    assert served.refusal("output", loop="outer", value=99) == "Manual output must be from 20 to 80"


@pytest.mark.parametrize(
    ("rig", "slips"),
    [
        (
            "hotend",
            [
                ("tc.ModelGain", -5.2, "Gain -5.2 has the other sign"),
                ("tc.ModelDT", 1e6, "Dead time 1000000 is far from the present 1."),
                ("tc.ModelTC", 1.7, "Time constant 1.7 is far from the present 170."),
                ("tc.SPHLimit", 100, "Highest set point 100 shuts out the set point, 210."),
                ("tc.SPLLimit", 220, "Lowest set point 220 shuts out the set point, 210."),
                ("tc.CVLLimit", 20, "Lowest output 20 % keeps the power on in Auto"),
            ],
        ),
        ("kiln", [("tc.SPHLimit", 1000, "shuts out the top of recipe, 1222.")]),
        ("cascade", [("inner.IMP.KM", -0.7, "Gain of inner -0.7 has the other sign")]),
    ],
)
def test_a_likely_slip_is_applied_only_once_it_is_confirmed(serve, rig, slips):
    served = serve(rig=rig)
    for tag, value, words in slips:
        before = served.client.get(tag)
        status, reply = served.http("/api/do", {"action": "settings", "changes": {tag: value}})
        assert (status, reply["caution"], words in reply["error"]) == (409, True, True), reply
        assert served.client.get(tag) == before
    served.do("settings", changes={tag: value}, confirmed=True)
    assert served.client.get(tag) == value
