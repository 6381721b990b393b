"""The page's wishes reach the board as its own tags, and the page says what comes of them."""

import pytest

from loopblocks.runtime import link_requests
from loopblocks_tools.link.client import Client
from support.rig_text import DROP
from support.served import eventually

HOT_KILN = {"plant.temp.initial": 1200.0}


def note(served, loop="tc"):
    return served.state()["notes"][loop]


def test_each_wish_is_one_command_of_the_boards_own_tags(serve, monkeypatch):
    sent, relay = [], Client.relay

    def listen(client, *request):
        sent.extend(request[1:] if request[0] == "set" else [])
        return relay(client, *request)

    monkeypatch.setattr(Client, "relay", listen)
    kiln, cascade = serve(rig="kiln", speed=100), serve(rig="cascade", speed=100)
    kiln.do("output", loop="tc", value=10)
    kiln.do("mode", loop="tc", mode="off")
    kiln.do("tune", loop="tc", value=200)
    kiln.do("recipe", recipe="recipe", command="cancel")
    cascade.do("mode", loop="outer", mode="auto", setpoints={"outer": 40})
    cascade.do("mode", mode="off")
    assert sent == [
        {"tc.output": 10},
        {"mode": "off"},
        {"tc.tune_to": 200},
        {"recipe.command": "cancel"},
        {"outer.mode": "auto", "outer.setpoint": 40},
        {"mode": "off"},
    ]


def test_tune_while_auto_heats_at_full_power_changes_nothing(serve):
    served = serve({"plant.temp.time_constant": 1700.0, "blocks.tc.ModelTC": 1700.0}, "hotend", 10)
    served.do("mode", loop="tc", mode="auto")
    eventually(lambda: served.client.get("heater") == 100)
    refusal = served.refusal("tune", loop="tc", value=240)
    assert refusal.endswith("and press Tune again. tc is in Auto")
    assert served.client.get(["mode", "setpoint"]) == {"mode": "auto", "setpoint": 210}


def test_manual_late_in_a_firing_says_where_it_leads_and_hold_keeps_the_temperature(serve):
    served = serve(HOT_KILN, "kiln", speed=1000)
    served.do("recipe", recipe="recipe", command="start")
    served.run_for(600)
    served.do("recipe", recipe="recipe", command="hold")
    held = served.client.get("tc.SP")
    served.run_for(1500)
    assert served.client.get("temp") == pytest.approx(held, abs=2)
    assert note(served) == {"power": "", "text": ""}

    served.do("output", loop="tc", value=96)
    eventually(lambda: "until the rig trips at 1260 °C" in note(served)["text"])
    assert (note(served)["power"], served.client.get("recipe.state")) == ("heat", "paused")
    served.do("recipe", recipe="recipe", command="cancel")
    assert served.client.get(["heater", "recipe.state"]) == {"heater": 0, "recipe.state": "ready"}
    eventually(lambda: note(served) == {"power": "", "text": "Off: no power goes to heater."})


@pytest.mark.parametrize(
    ("rig", "loop", "output", "power", "words"),
    [
        ("hotend", "tc", 21, "heat", "temp heads for about 130 °C"),  # 21 + 5.2*21
        ("fridge", "tc", -100, "cooling", "temp falls until the rig trips at 1 °C"),
        ("level", "lc", 60, "power", "level rises until the rig trips at 95 %"),
        ("heater-pid", "pid", 30, "power", "It keeps heater at 30 %, whatever temp reads."),
        ("heater-fan", "cold", 50, "cooling", "It keeps fan at 50 %, whatever temp reads."),
    ],
)
def test_power_in_manual_is_named_with_a_forecast_if_there_is_a_model(
    serve, rig, loop, output, power, words
):
    served = serve(rig=rig, speed=300 if rig == "fridge" else 30)
    served.do("output", loop=loop, value=output)
    eventually(lambda: note(served, loop)["text"].removesuffix(".").endswith(words.rstrip(".")))
    assert note(served, loop)["power"] == power


def test_off_on_the_only_loop_also_ends_a_heater_that_is_set_by_hand(serve):
    served = serve({"outputs.spare": {"type": "pwm", "pin": 14}, "plant.temp.gain.spare": 0.2})
    served.do("value", name="spare", value=30)
    assert served.client.get("spare") == 30
    served.do("mode", loop="tc", mode="off")
    assert served.client.get("spare") == 0


def test_a_rig_without_a_controller_has_an_output_and_off(serve):
    served = serve({"blocks": DROP, "outputs.heater.source": DROP, "scenario": DROP})
    (card,) = served.http("/api/rig")[1]["result"]["loops"]
    assert (card["modes"], card["can_drive"]) == (["off"], True)
    served.do("output", loop="heater", value=30)
    eventually(lambda: note(served, "heater")["power"])
    served.do("mode", loop="heater", mode="off")
    assert served.client.get("heater") == 0


def test_older_firmware_is_shown_and_each_wish_says_to_flash_it(serve, monkeypatch):
    describe = link_requests.Requests._describe
    released = ("block", "type", "pv", "sp", "sp_set", "cv", "manual", "outputs")

    def as_released(requests):
        rig = yield from describe(requests)
        del rig["limits"]
        return rig | {"loops": [{key: loop[key] for key in released} for loop in rig["loops"]]}

    monkeypatch.setattr(link_requests.Requests, "_describe", as_released)
    served = serve(rig="kiln")
    state = served.state()
    assert (state["modes"], round(state["values"]["temp"], -1)) == ({"tc": "MANUAL"}, 20)
    order = {"loop": "tc", "mode": "off", "value": 50, "recipe": "recipe", "command": "start"}
    for action in "mode", "output", "tune", "recipe":
        assert served.refusal(action, **order) == (
            "the board's firmware is too old for this: flash it again. "
            "Until then, Stop cuts the power"
        )
    assert served.client.get(["mode", "heater"]) == {"mode": "manual", "heater": 0}
