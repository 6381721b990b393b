"""Refusals, trips and events speak of the page's labels and buttons."""

import re

import pytest

from loopblocks.blocks.logix.imc_pins import ATUNE_STATUS_BITS
from loopblocks_tools.rig import parse_rig
from loopblocks_tools.serve.formula import formula
from loopblocks_tools.serve.journal import Journal
from loopblocks_tools.serve.reasons import explained
from loopblocks_tools.serve.tuning import failure_of
from support.rig_text import edited
from support.served import eventually

# A command, a flag, a tag with a dot, or a name as pins and rig keys are spelt.
JARGON = re.compile(r"`|loopblocks|--|[a-z]\.[A-Za-z]|[a-z][A-Z]|\b[A-Z]{2}|_")


@pytest.mark.parametrize(("rig", "loop"), [("peltier", "tc"), ("cascade", "outer"), ("kiln", "tc")])
def test_no_refusal_names_a_pin_or_a_command(serve, rig, loop):
    served = serve(rig=rig)
    refusals = [served.refusal(a, loop=loop, value=1e6) for a in ("setpoint", "output", "tune")]
    refusals.append(served.refusal("setpoint", loop=loop, value={"tc": 65, "outer": 70}[loop]))
    refusals.append(served.refusal("abort", loop=loop))
    for tag in served.state()["settings"]:
        if not tag.endswith(("Gain", "KM", "outer.LIM.YMIN")):  # these may be below 0
            refusals.append(served.refusal("settings", changes={tag: -1e6}, confirmed=True))
    if rig == "kiln":
        refusals += [
            served.refusal("recipe", recipe="recipe", command=c) for c in ("hold", "resume")
        ]
    served.client.stop()
    refusals += [served.refusal(a, loop=loop, mode="auto", value=20) for a in ("mode", "output")]
    assert [refusal for refusal in refusals if JARGON.search(refusal)] == []
    assert refusals[-1] == "the rig is stopped. Press Reset first"


def test_every_way_for_a_tuning_to_fail_has_words_of_its_own():
    failures = [failure_of(1 | 1 << bit) for bit in range(len(ATUNE_STATUS_BITS))]
    assert len(set(failures)) == len(failures)
    assert [failure for failure in failures if JARGON.search(failure)] == []


@pytest.mark.parametrize(
    "reason",
    [
        "no-response: temp has not risen in 60 s of heat: a loose sensor, or raise dead_time",
        "sensor-fault: temp reads -90 C, which it cannot: check its wires, or lower minimum",
        "block-fault: tc reports SPOperInv, ModelDTInv",
        "block-fault: inner reports ERR = 0x4",
    ],
)
def test_a_trip_leaves_out_the_advice_for_the_rigs_author(reason):
    words = explained(reason, lambda tag: 0)
    assert (JARGON.search(words), "minimum" in words) == (None, False)
    assert reason.split()[1] in words


def test_a_heater_that_is_stuck_on_says_to_cut_the_power_until_it_cools(serve):
    served = serve({"plant.temp.initial": 270.0}, "hotend", speed=60)
    served.do("fault", kind="heater-stuck-on", name="heater", on=True)
    trip = eventually(lambda: served.state()["trip"])
    assert "Cut the power" in trip
    served.run_for(20)
    assert "Cut the power" in served.state()["trip"]
    assert not JARGON.search(served.refusal("reset"))
    served.do("fault", kind="heater-stuck-on", name="heater", on=False)
    eventually(lambda: "Cut the power" not in served.state()["trip"])


def test_a_repeating_alarm_is_one_line_of_the_events(served):
    journal, sample = Journal(), served.hub.latest
    journal.note(0.0, "Set Gain to 1")
    for n in range(100):
        alarm = f"output-limited: temp could reach {80 + n} C, so its output is held to 5 %"
        for offset, text in enumerate([alarm, ""]):
            journal.follow(served.hub.layout, sample | {"time": 2 * n + offset + 1, "alarm": text})
    lines = [(each["text"][:13], each["count"], each["cleared"]) for each in journal.entries()]
    assert lines == [
        ("Alarm. The he", 100, True),
        ("tc: Manual", 1, False),
        ("Set Gain to 1", 1, False),
    ]
    assert "179 °C" in journal.entries()[0]["text"]


@pytest.mark.parametrize(
    ("pin", "wire"),
    [
        ("WindupHIn", "not auto"),
        ("WindupHIn", "not (auto and temp > 30) or temp < 5"),
        ("PV", "-2.5*temp + 3"),
        ("PV", "-temp"),
        ("PV", "2*max(temp, 4)"),
    ],
)
def test_the_diagram_writes_a_wire_as_the_rig_does(pin, wire):
    rig = parse_rig(edited({f"blocks.tc.{pin}": wire}))
    assert formula(rig.blocks["tc"].wires[pin]) == wire
