"""A rig that would heat unasked, or that is miswired in a legal way, gets a warning."""

import pytest

from loopblocks_tools.boards import load_board
from loopblocks_tools.rig import compile_rig, parse_rig
from support.rig_text import edited

IPID = {"type": "IPID", "PV": "temp", "SP": 50.0, "Kp": 2.0, "Ti": 100.0, "Xmin": 0, "Xmax": 100}


def warnings(changes):
    rig = parse_rig(edited(changes))
    compile_rig(rig, load_board("pico"))
    return "\n".join(rig.warnings)


def ipid(**pins):
    return {"blocks.tc": IPID | pins, "outputs.heater.source": "tc.Xout"}


@pytest.mark.parametrize(
    ("changes", "level"),
    [
        ({"blocks.tc.CVOper": 40.0}, "40 %"),
        ({"blocks.tc.OperAutoReq": True}, ""),
        ({"blocks.tc.AtuneStart": True, "blocks.tc.CVStepSize": 25.0}, "25 %"),
        ({"outputs.heater.source": "tc.SP"}, "50 %"),
        ({"outputs.heater.source": "100 - tc.CVEU"}, "100 %"),
        ({"outputs.heater.source": "60 - temp"}, "40 %"),
        (ipid(Auto=True), ""),
        (ipid(Xmin=20.0), "20 %"),
    ],
)
def test_heating_at_power_up_is_told_unless_the_rig_starts_in_auto(changes, level):
    assert f"outputs.heater goes to {level}" in warnings(changes)
    assert "power-up" not in warnings(changes | {"start": "auto"})


def test_a_rig_that_waits_to_be_asked_has_no_such_warning():
    assert "power-up" not in warnings({}) + warnings(ipid())


def test_a_controller_that_drives_nothing():
    assert "blocks.spare drives no output" in warnings({"blocks.spare": IPID})


def test_a_set_point_below_the_minimum():
    changes = {"blocks.tc.SPOper": 4.0, "protection.temp.minimum": 5.0}
    assert "4 is not above protection.temp.minimum" in warnings(changes)


def test_a_controller_that_could_wind_up():
    changes = ipid()
    assert "winds up" not in warnings(changes)
    del changes["blocks.tc"]["Xmax"]
    assert "blocks.tc.Xmax is not set, so the block winds up" in warnings(changes)
