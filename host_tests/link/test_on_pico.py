"""The link and the files on the emulated Pico: real MicroPython, USB and littlefs."""

import pytest

from loopblocks_tools.client import Client, LinkError
from loopblocks_tools.emulator import EmulatedPico, Host
from loopblocks_tools.link import connection
from loopblocks_tools.resources import STARTUP
from loopblocks_tools.rig import parse_rig
from support import wire
from support.emulator import ROOM_LEVEL, RUNNING, WALL_CLOCK_GUARD, boot, for_pico, levels
from support.host_board import HEATER
from support.rig_text import ONE_LAG, edited

pytestmark = pytest.mark.emulator

UNIT = "°C #1 🔥"
# The clones have no plant, so the set point is the room's temperature and nothing is expected to
# happen. The period is long, because every scan costs the emulator time.
SLOW = {"period": 2.0, "inputs.temp.unit": UNIT, "blocks.tc.SPOper": 21.0}
SLOW |= ONE_LAG | {"blocks.tc.RespTC": 40.0}  # no plant answers, which looks like a load


@pytest.fixture(scope="module")
def booted(pico_image):
    return boot(pico_image, parse_rig(edited(SLOW)))[0]


@pytest.fixture
def talk(booted):
    return wire.Talker(booted.clone())


def test_a_port_that_is_open_and_unread_costs_no_scans(talk):
    """Every buffer is full after 26 s, so a longer wait would only cost the emulator time."""
    talk.do("stream", ["temp", "trip"], 1)
    talk.board.host = Host.STALLED
    talk.board.run_for(90)
    talk.board.host = Host.READING
    talk.board.run_for(5)
    talk.do("stream", [], 0)
    numbers = wire.sample_numbers(talk.hear())
    never_came = numbers[-1] - numbers[0] + 1 - len(numbers)
    assert never_came > 25
    assert talk.get("link.dropped", "scan.late", "scan.missed") == [never_came, 0, 0]


def test_a_pulled_cable_holds_up_one_write_and_no_more(talk):
    talk.do("stream", ["temp", "trip"], 1)
    talk.board.host = Host.UNPLUGGED
    talk.board.run_for(40)
    talk.board.host = Host.READING
    talk.board.run_for(1)
    talk.do("stream", [], 0)
    # Twenty samples fell due. The buffer took four and one stalled; the rest were never written.
    assert talk.get("link.dropped") >= 20 - 4 - 1 - 8 - 1  # eight wait in the link's own queue
    assert talk.get("scan.missed") == 0


def test_a_stopped_board_still_takes_ctrl_c_after_many_unanswered_requests(pico_image):
    board = EmulatedPico(pico_image, {"main.py": (STARTUP / "main.py").read_bytes()})
    board.expect(b"loopblocks: stopped:")
    board.write(wire.request("hello") * 40 + b"\x03")
    board.expect(b"loopblocks: interrupted")


def test_lost_bytes_change_nothing_and_any_text_arrives(talk):
    whole = wire.request("set", {"tc.SPOper": 61.5}, ident=99)
    talk.board.write(whole.replace(b"61.5", b"6.5") + whole[:25])
    assert talk.get("tc.SPOper", "link.damaged") == [21, 1]
    assert wire.replies(talk.hear())[0] == (0, "damaged", "the line's checksum is wrong")
    assert talk.do("describe")["inputs"] == {"temp": UNIT}


def test_a_hundred_reads_leave_uptime_and_mode_unbroken(talk):
    talk.do("set", {"auto": True})
    talk.board.run_for(2)
    boot_id = talk.do("hello")["boot"]
    count = talk.get("scan.count")
    assert {talk.get("auto") for _ in range(100)} == {True}
    assert talk.get("scan.count") >= count
    assert talk.do("hello")["boot"] == boot_id
    assert talk.get("scan.late", "scan.missed") == [0, 0]


def test_the_set_that_starts_an_autotune_loads_its_code_between_scans(talk):
    talk.do("set", {"tc.AtuneStart": True})
    talk.board.run_for(2)
    assert talk.get("tc.AtuneOn", "scan.late", "scan.missed") == [True, 0, 0]
    assert talk.get("scan.worst_time_us") < 20_000  # any one import takes longer


def test_a_tuning_from_off_heats_and_off_takes_the_pin_low(talk):
    talk.do("set", {"mode": "off"})
    talk.do("set", {"tune_to": 50})
    talk.board.run_for(30)
    assert talk.get("mode", "setpoint", "output") == ["tuning", 50, 100]
    assert talk.board.pins.level(HEATER) == 1
    talk.do("set", {"mode": "off"})
    talk.board.run_for(2.1)
    assert talk.board.pins.level(HEATER) == 0
    assert talk.get("mode", "setpoint", "scan.missed") == ["off", 21, 0]


def test_settings_and_a_trip_outlast_a_power_cut(talk):
    board = talk.board
    talk.do("set", {"tc.SPOper": 22.5, "auto": True})
    board.run_for(4)
    before = board.time
    talk.do("save")
    board.run_for(4)
    duties = levels(board, HEATER, before)
    assert 0 < min(duties) <= max(duties) < min(duties) + 0.03
    assert talk.get("auto", "trip") == [True, ""]
    board.pins.set_adc(26, 0)
    board.run_for(7)
    reason = talk.get("trip")
    assert reason.startswith("sensor-fault")
    board.pins.set_adc(26, ROOM_LEVEL)
    board.power_cycle()
    board.expect(RUNNING)
    assert talk.get("tc.SPOper", "trip", "link.notice") == [22.5, reason, ""]
    assert talk.do("reset-trip") == reason
    assert [name for name in board.files() if "trip." in name and "/lib" not in name] == []


def test_the_client_works_until_ctrl_c_and_is_harmless_at_the_prompt(talk, monkeypatch):
    monkeypatch.setattr(connection, "RESEND_S", 30.0)
    board = talk.board
    with board.serving(speed=5.0) as port:
        with Client(port, timeout=WALL_CLOCK_GUARD) as client:
            assert client.set({"tc.CVOper": 60}) == {"tc.CVOper": 60}
            assert next(client.samples())["heater"] == 60
        talk.hear()
    board.write(wire.request("stream", ["temp"], 1) + b"#>half a line\x03")
    board.expect(b">>> ")
    assert board.pins.level(HEATER) == 0
    with board.serving() as port, pytest.raises(LinkError, match="MicroPython's prompt"):
        Client(port, timeout=WALL_CLOCK_GUARD)
    assert b"Error" not in board.read()


def test_heater_fan_holds_20_ms_while_every_scan_is_sampled(pico_image):
    fast = {"period": 0.02, "start": "auto", "blocks.hot.IMP.DM": 0.4, "blocks.cold.IMP.DM": 0.4}
    rig = parse_rig(edited(fast, "heater-fan"))
    talk = wire.Talker(boot(pico_image, rig)[0])
    talk.do("stream", [*for_pico(rig)["record"], "trip", "alarm"], 1)
    talk.board.run_for(1.0)  # long enough for a garbage collection
    numbers = wire.sample_numbers(talk.hear())
    assert len(numbers) > 45
    assert numbers == list(range(numbers[0], numbers[-1] + 1))
