"""Modbus TCP, as Debian's mbpoll sees it, and byte by byte as the standard has it."""

import math
import re
import shutil
import socket
import struct
import subprocess
from pathlib import Path

import pytest

from loopblocks_tools.rig import shipped_rigs
from loopblocks_tools.serve import guard
from loopblocks_tools.serve.modbus import MOST_CONNECTIONS
from support.firmware_without_off import firmware_without_off
from support.rig_text import DROP
from support.served import GUARD_S, eventually

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, BUSY, NO_PATH, NO_RESPONSE = 1, 2, 3, 6, 10, 11
MANUAL, AUTO, OFF = 0, 1, 6
START, HOLD, RESUME, CANCEL = 1, 2, 3, 4
READY, RUNNING, HELD = 0, 1, 4


class Master:
    """A request gives its registers, or the number of its exception."""

    def __init__(self, served):
        self.socket = socket.create_connection(("127.0.0.1", served.modbus_port), GUARD_S)

    def ask(self, pdu, unit=1):
        self.socket.sendall(struct.pack(">HHHB", 77, 0, len(pdu) + 1, unit) + pdu)
        header = self.socket.recv(7, socket.MSG_WAITALL)
        transaction, protocol, length, its_unit = struct.unpack(">HHHB", header)
        reply = self.socket.recv(length - 1, socket.MSG_WAITALL)
        assert (transaction, protocol, its_unit, reply[0] & 127) == (77, 0, unit, pdu[0])
        return reply[1] if reply[0] & 128 else reply[1:]

    def read(self, address, form, unit=1):
        reply = self.ask(struct.pack(">BHH", 3, address, struct.calcsize(f">{form}") // 2), unit)
        return reply if isinstance(reply, int) else struct.unpack(f">{form}", reply[1:])

    def write(self, address, form, *values):
        data = struct.pack(f">{form}", *values)
        where = struct.pack(">HH", address, len(data) // 2)
        reply = self.ask(b"\x10" + where + bytes([len(data)]) + data)
        return None if reply == where else reply

    def is_hung_up(self):
        try:
            return self.socket.recv(1) == b""
        except ConnectionResetError:
            return True


@pytest.fixture
def connect():
    masters = []
    yield lambda served: masters.append(Master(served)) or masters[-1]
    for master in masters:
        master.socket.close()


@pytest.fixture
def mbpoll():
    if not shutil.which("mbpoll"):
        pytest.skip("mbpoll is not installed")

    def run(served, options, *values):
        command = ["mbpoll", "-0", "-1", "-B", "-o", "10", "-p", str(served.modbus_port)]
        command += [*options.split(), "127.0.0.1", *values]
        done = subprocess.run(command, capture_output=True, text=True, timeout=GUARD_S)
        read = re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.MULTILINE)
        return done.stderr if done.returncode else [float(value) for value in read]

    return run


def test_mbpoll_reads_and_operates_the_first_loop(serve, mbpoll):
    served = serve(modbus_write=True)
    assert mbpoll(served, "-r 0 -c 3 -t 4:float") == [pytest.approx(21, abs=0.5), 50, 0]
    assert mbpoll(served, "-r 2 -t 4:float", "61.5") == []
    assert mbpoll(served, "-r 4 -t 4:float", "12.5") == []
    served.run_for(3)
    assert mbpoll(served, "-r 2 -c 2 -t 4:float") == [61.5, 12.5]
    assert mbpoll(served, "-r 6", "1") == []
    served.run_for(3)
    mode, trip, heartbeat, alarm = mbpoll(served, "-r 6 -c 4")
    assert (mode, trip, alarm, served.client.get("auto")) == (1, 0, 0, True)
    served.client.stop()
    served.run_for(3)
    mode, trip, later = mbpoll(served, "-r 6 -c 3")
    assert (mode, trip, later > heartbeat) == (OFF, 1, True)
    assert "Illegal data value" in mbpoll(served, "-r 6", "1")


def test_it_is_read_only_unless_asked(served, connect):
    master = connect(served)
    assert master.write(2, "f", 60) == ILLEGAL_FUNCTION
    for function in 5, 6, 8, 15, 21, 22, 23, 43:
        assert master.ask(struct.pack(">BHH", function, 6, 1)) == ILLEGAL_FUNCTION
    served.run_for(3)
    assert master.read(2, "ffH") == (50, 0, 0)
    assert master.read(0, "f", unit=2) == NO_PATH
    assert master.read(9, "f") == ILLEGAL_ADDRESS
    assert master.ask(struct.pack(">BHH", 3, 0, 126)) == ILLEGAL_VALUE
    assert master.ask(struct.pack(">BHH", 3, 0, 0)) == ILLEGAL_VALUE
    assert master.ask(b"\x03\x00") == ILLEGAL_VALUE


def test_a_write_has_the_checks_of_set(serve, connect):
    served = serve(modbus_write=True)
    master = connect(served)
    for address, form in (0, "f"), (2, "H"), (3, "H"), (3, "f"), (7, "H"), (8, "H"), (12, "f"):
        assert master.write(address, form, 1) == ILLEGAL_ADDRESS
    for address, value in (2, 500), (2, math.nan), (2, math.inf), (4, 101), (4, -1):
        assert master.write(address, "f", value) == ILLEGAL_VALUE
    assert master.write(6, "H", 2) == ILLEGAL_VALUE
    assert master.write(2, "ff", 60, 101) == ILLEGAL_VALUE  # all, or none
    assert master.ask(struct.pack(">BHHBH", 16, 2, 2, 4, 0x4270)) == ILLEGAL_VALUE  # cut short
    assert master.ask(struct.pack(">BHHBf", 16, 2, 1, 4, 60)) == ILLEGAL_VALUE  # miscounted
    served.run_for(3)
    assert master.read(2, "ffH") == (50, 0, 0)
    assert master.write(6, "H", 1) is None
    assert master.write(4, "f", 30) == ILLEGAL_VALUE
    assert "only in Manual" in str(served.state()["journal"])


def test_further_loops_follow_in_the_printed_map(serve, connect, cli):
    served = serve(rig="cascade", modbus_write=True)
    master, (outer, inner) = connect(served), served.client.description["loops"]
    printed = cli("serve", "--port", served.url, "--modbus-map")[1]
    assert re.search(rf"^ +0 +float32 +read +{outer['block']}: PV", printed, re.MULTILINE)
    assert re.search(rf"^ +14 +float32 +read, write {inner['block']}: out", printed, re.MULTILINE)
    assert master.write(14, "f", 25) is None
    served.run_for(3)
    assert master.read(14, "fH") == (25, 0)
    assert served.client.get(inner["cv"]) == 25
    assert master.read(20, "H") == ILLEGAL_ADDRESS


def test_units_0_and_255_are_answered(serve, connect):
    master = connect(serve(modbus_write=True))
    for unit in 0, 255:
        assert master.read(2, "f", unit) == (50,)
        assert master.ask(struct.pack(">BHH", 6, 6, OFF), unit) == struct.pack(">HH", 6, OFF)


def scans(served, count=6):
    """Enough for the slowest block of a shipped rig, and for the registers to show it."""
    end = served.client.get("scan.count") + count
    eventually(lambda: served.hub.latest["scan.count"] >= end)


def test_off_is_mode_6_whatever_output_comes_with_it(serve, connect):
    served = serve(rig="heater-feedforward", modbus_write=True)
    master = connect(served)
    assert master.write(6, "H", AUTO) is None
    eventually(lambda: master.read(4, "f")[0] > 0)
    assert master.write(2, "ffH", 500, 30, AUTO) == ILLEGAL_VALUE
    assert master.write(2, "ffH", 40, 30, OFF) is None
    scans(served)
    assert master.read(2, "ffHH") == (40, 0, OFF, 0)
    assert served.client.get(["mode", "heater"]) == {"mode": "off", "heater": 0}
    assert master.write(4, "f", 30) is None
    scans(served)
    assert master.read(4, "fH") == (30, MANUAL)


def test_the_only_loops_off_is_the_whole_rigs(serve, connect):
    second = {"outputs.boost": {"type": "pwm", "pin": "fan"}, "plant.temp.gain.boost": 0.1}
    served = serve(second, modbus_write=True)
    served.client.set({"boost": 50})
    assert connect(served).write(6, "H", OFF) is None
    scans(served)
    assert served.client.get("boost") == 0


def test_off_of_one_loop_leaves_the_other(serve, connect):
    served = serve(rig="heater-fan", modbus_write=True)
    master = connect(served)
    assert [master.write(6, "H", AUTO), master.write(16, "H", AUTO)] == [None, None]
    assert master.write(6, "H", OFF) is None
    scans(served)
    assert master.read(6, "H") + master.read(16, "H") == (OFF, AUTO)


@pytest.mark.parametrize(
    ("rig", "level", "outputs", "reads"),
    [
        ("fridge", 25, {"heater": 50, "compressor": 0}, 25),
        ("fridge", 80, {"heater": 100, "compressor": 0}, 50),
        ("peltier", 30, {"heater": 30, "cooler": 0}, 30),
        ("peltier", -20, {"heater": 0, "cooler": 50}, -20),
    ],
)
def test_the_output_is_signed_and_in_the_blocks_units(serve, connect, rig, level, outputs, reads):
    served = serve(rig=rig, modbus_write=True)
    master = connect(served)
    assert master.write(4, "f", level) is None
    for beyond in -101, 101, math.nan:
        assert master.write(4, "f", beyond) == ILLEGAL_VALUE
    scans(served)
    assert served.client.get(outputs) == pytest.approx(outputs)
    assert master.read(4, "f") == pytest.approx((reads,))


def test_a_masters_output_is_its_inner_set_point_within_its_limits(serve, connect):
    served = serve(rig="cascade", modbus_write=True)
    master = connect(served)
    assert master.write(4, "fH", 40, MANUAL) is None
    assert master.write(4, "f", 76) == master.write(4, "f", 0) == ILLEGAL_VALUE
    scans(served)
    assert master.read(4, "fH") + master.read(16, "H") == (40, MANUAL, AUTO)


@pytest.mark.parametrize("rig", shipped_rigs())
def test_manual_at_0_switches_the_heat_off_at_any_moment(serve, connect, rig):
    served = serve(rig=rig, modbus_write=True)
    master, client = connect(served), served.client
    loop = served.hub.layout.loops[0]
    driven = loop.drives or ["heater"]
    starts = [{"mode": "auto"}]
    if loop.type == "IMC":
        starts.append({"tune_by": 20})
    for start in starts:
        client.set(start | ({"setpoint": 25} if rig == "fridge" else {}))
        assert client.get("mode") == start.get("mode", "tuning")
        if "mode" in start:
            eventually(lambda: any(client.get(driven).values()))
        assert master.write(4, "f", 10) == ILLEGAL_VALUE
        assert master.write(4, "fH", 0, MANUAL) is None
        scans(served)
        assert not any(client.get(driven).values())
        assert master.read(6, "H") == (MANUAL if loop.drives else OFF,)
    client.stop()
    assert master.write(4, "fH", 0, MANUAL) is None
    assert master.write(6, "H", MANUAL) is master.write(4, "f", 0) is None
    assert master.write(4, "fH", 20, MANUAL) == master.write(6, "H", AUTO) == ILLEGAL_VALUE
    client.reset_trip()
    scans(served)
    assert master.read(6, "H") == (OFF,)


@pytest.mark.parametrize(
    "changes",
    [
        {"blocks.tc.CVEUMin": -100.0, "outputs.heater.source": "0.5*tc.CVEU + 50"},
        {"values.run": True, "blocks.tc.OperAutoReq": "run"},
    ],
    ids=["0 is half power", "a wire keeps it in Auto"],
)
def test_manual_at_0_is_off_where_it_would_heat_or_be_refused(serve, connect, changes):
    served = serve(changes, modbus_write=True)
    master = connect(served)
    assert master.write(6, "H", AUTO) is None
    eventually(lambda: served.client.get("heater") > 0)
    assert master.write(2, "ffH", 500, 0, MANUAL) == ILLEGAL_VALUE  # all, or none
    assert served.client.get("mode") == "auto"
    assert master.write(4, "fH", 0, MANUAL) is None
    scans(served)
    assert (master.read(6, "H"), served.client.get("heater")) == ((OFF,), 0)


def test_an_output_without_a_controller_is_set_and_switched_off(serve, connect):
    served = serve({"blocks": DROP, "outputs.heater.source": DROP}, modbus_write=True)
    master = connect(served)
    assert master.write(4, "f", 101) == ILLEGAL_VALUE
    for address, form, values, reads in [
        (4, "f", [30], (30, MANUAL)),
        (6, "H", [OFF], (0, OFF)),
        (4, "fH", [20, MANUAL], (20, MANUAL)),
        (4, "fH", [0, MANUAL], (0, MANUAL)),
    ]:
        assert master.write(address, form, *values) is None
        scans(served)
        assert master.read(4, "fH") == reads


def test_a_recipe_is_commanded_and_read_from_9000(serve, connect, cli):
    served = serve(rig="kiln", modbus_write=True)
    master = connect(served)
    printed = cli("serve", "--port", served.url, "--modbus-map")[1]
    assert re.search(r"^ +9000 +uint16 +read, write recipe: command: 1 Start", printed, re.M)
    *words, _, left, waited = master.read(9000, "HHHHfff")
    assert (words, left, waited) == ([0, READY, 0, 5], served.client.get("recipe.time_left"), 0)
    for command in HOLD, RESUME, 5:
        assert master.write(9000, "H", command) == ILLEGAL_VALUE
    for address, form in (9001, "H"), (9000, "f"), (9010, "H"), (8999, "H"):
        assert master.write(address, form, 1) == ILLEGAL_ADDRESS
    assert master.read(9010, "H") == master.read(8999, "f") == ILLEGAL_ADDRESS
    for command, state, mode in [
        (START, RUNNING, AUTO),
        (HOLD, HELD, AUTO),
        (0, HELD, AUTO),
        (RESUME, RUNNING, AUTO),
        (CANCEL, READY, OFF),
    ]:
        assert master.write(9000, "H", command) is None
        scans(served)
        assert master.read(9001, "H") + master.read(6, "H") == (state, mode)


def test_the_manuals_home_assistant_thermostat_switches_the_heater(serve, connect):
    """It writes a mode's first value with function 6, and reads as many registers as a float."""
    manual = (Path(__file__).parents[2] / "docs" / "modbus.md").read_text(encoding="utf-8")

    def numbers(key):
        return [int(n) for n in re.findall(r"\d+", re.search(rf" {key}:\s+(.*)", manual)[1])]

    (register,), (target,) = numbers("hvac_mode_register"), numbers("target_temp_register")
    served = serve(modbus_write=True)
    master = connect(served)
    assert master.write(target, "f", 60) is None
    for state, heats in ("state_heat", True), ("state_off", False), ("state_heat", True):
        write = struct.pack(">HH", register, numbers(state)[0])
        assert master.ask(b"\x06" + write) == write
        scans(served)
        assert master.read(register, "HH")[0] in numbers(state)
        assert (served.client.get("heater") > 0) is heats
    assert numbers("state_off") == [OFF]  # Manual may be heating


def test_older_firmware_is_read_and_what_it_lacks_is_refused(serve, connect, monkeypatch):
    firmware_without_off(monkeypatch)
    served = serve(modbus_write=True)
    master = connect(served)
    served.client.set({"tc.CVOper": 30})
    assert master.write(2, "f", 60) is None
    for address, form, *values in (6, "H", OFF), (6, "H", AUTO), (4, "f", 5), (4, "fH", 0, MANUAL):
        assert master.write(address, form, *values) == ILLEGAL_VALUE
    assert "loopblocks flash" in str(served.state()["journal"])
    scans(served)
    assert master.read(2, "ffH") == (60, 30, MANUAL)


@pytest.mark.parametrize("is_older", [False, True])
def test_the_output_reads_0_behind_an_open_door(serve, connect, monkeypatch, is_older):
    if is_older:
        firmware_without_off(monkeypatch)
    served = serve(rig="kiln")
    served.board.move_switch("door", True)
    served.client.set({"tc.CVOper": 30})
    eventually(lambda: served.hub.latest["door"] and served.hub.latest["tc.CVEU"] == 30)
    assert connect(served).read(4, "f") == (0,)


def test_a_faulty_reading_is_nan_and_a_silent_board_an_exception(serve, power_on, connect):
    board = power_on()
    with board.serving(tick_s=0.02) as port:
        served = serve(port=port, modbus_write=True)
        master = connect(served)
        board.sensor_level = 0
        eventually(lambda: master.read(7, "H") == (1,))
        assert math.isnan(master.read(0, "f")[0])
        board.stalled = True
        eventually(lambda: master.read(0, "f") == NO_RESPONSE)
        assert master.read(8, "H") == master.write(2, "f", 60) == NO_RESPONSE
        board.stalled = False
        assert eventually(lambda: master.read(2, "f") == (50,))
        served.close()


def test_a_web_page_cannot_hide_a_write_in_a_post(serve, connect):
    served = serve(modbus_write=True)
    master = connect(served)
    to_auto = struct.pack(">HHHBBHH", 1, 0, 6, 1, 6, 6, 1)
    master.socket.sendall(b"POST / HTTP/1.1\r\nContent-Length: 12\r\n\r\n" + to_auto)
    assert master.is_hung_up()
    served.run_for(3)
    assert served.client.get("auto") is False


def test_size_rate_and_connections_are_limited(serve, connect, monkeypatch):
    monkeypatch.setattr(guard, "_clock", lambda: 0.0)
    served = serve(modbus_write=True)
    large = connect(served)
    large.socket.sendall(struct.pack(">HHHB", 1, 0, 255, 1))
    assert large.is_hung_up()
    master = connect(served)
    assert [master.write(2, "f", 40) for _ in range(32)] == [None] * 30 + [BUSY] * 2
    assert [master.read(7, "H") for _ in range(370)] == [(0,)] * 368 + [BUSY] * 2
    others = [connect(served) for _ in range(MOST_CONNECTIONS)]
    assert others[-1].is_hung_up()
    assert master.read(7, "H") == BUSY
