"""The emulator itself: what the other tests rely on it to show."""

import contextlib
import signal
import struct
import subprocess
import sys

import pytest
import serial

from loopblocks_tools.emulator import EmulatedPico, Host
from support.emulator import WALL_CLOCK_GUARD, levels, mpremote

pytestmark = pytest.mark.emulator


@pytest.fixture(scope="module")
def at_repl(pico_image):
    board = EmulatedPico(pico_image, {"/lib/answer.py": "VALUE = 42"})
    board.execute("import machine, sys, time\nfrom machine import ADC, PWM, Pin")
    return board


@pytest.fixture
def board(at_repl):
    return at_repl.clone()


def test_files_go_both_ways_and_outlast_a_power_cut(board):
    board.execute("import answer\nwith open('/copy', 'w') as f: f.write(str(answer.VALUE))")
    board.power_cycle()
    assert board.execute("print(open('/copy').read(), 'answer' in globals())") == "42 False\n"
    assert board.files() == {"/lib/answer.py": b"VALUE = 42", "/copy": b"42"}


def test_pin_levels(board):
    board.execute(
        "p = Pin(3, Pin.OUT, value=1); w = PWM(p, freq=1000, duty_u16=16384)\n"
        "w.init(invert=True); p.init(Pin.OUT, value=0); p.init(Pin.IN); p.init(Pin.OUT, value=1)"
    )
    board.power_cycle()
    assert levels(board, 3) == pytest.approx([None, 1, 0.25, 0.75, 0, None, 1, None], abs=1e-4)


@pytest.mark.parametrize(("wait_ms", "held"), [(10, 1.0), (80, 0.0)])
def test_a_stopped_slice_holds_the_level_that_it_had(board, wait_ms, held):
    board.execute(f"w = PWM(Pin(3), freq=10, duty_u16=32768); time.sleep_ms({wait_ms}); w.deinit()")
    assert board.pins.level(3) == held


def test_a_soft_reset_leaves_the_upper_slices_running(board):
    board.execute("PWM(Pin(15), freq=100, duty_u16=39321)")
    board.write(b"\x04")
    board.expect(b"soft reboot\r\nraw REPL")
    assert board.pins.level(15) == pytest.approx(0.6, abs=1e-4)


@pytest.mark.parametrize("level", [0, 20000, 65535])
def test_adc(board, level):
    board.pins.set_adc(27, level)
    assert int(board.execute("print(ADC(27).read_u16())")) == pytest.approx(level, abs=8)


@pytest.mark.parametrize(
    ("host", "blocks"),
    [(Host.READING, False), (Host.STALLED, True), (Host.CLOSED, False), (Host.UNPLUGGED, True)],
)
def test_a_port_left_open_and_unread_holds_up_a_write(board, host, blocks):
    board.write(
        b"time.sleep_ms(100); t = time.ticks_ms(); sys.stdout.buffer.write(b'x' * 400)\n"
        b"took = time.ticks_diff(time.ticks_ms(), t)\x04"
    )
    board.expect(b"OK")
    board.host = host
    board.run_for(0.7)
    assert board.read().count(b"x") == (400 if host is Host.READING else 0)
    board.host = Host.READING
    board.run_for(0.1)
    assert (int(board.execute("print(took)")) >= 500) == blocks  # MicroPython's own time limit


def test_a_program_that_does_not_read_the_port_holds_up_the_board(board):
    with board.open_port() as port, serial.Serial(port) as client:
        client.write(b"while True: print('x' * 500)\x04")
        board.run_for(1.0)
        sent = len(board.console)
        board.run_for(1.0)
        assert len(board.console) == sent > 4000
        client.reset_input_buffer()
        board.run_until(lambda: len(board.console) > sent, within=1)


def test_a_clone_does_what_its_original_does(at_repl):
    board = at_repl.clone()
    board.execute(
        "w = PWM(Pin(3), freq=100, duty_u16=0); machine.WDT(timeout=300)\n"
        "t = machine.Timer(period=70, callback=lambda _: w.duty_u16(w.duty_u16() + 1000))"
    )
    twin = board.clone()
    for each in board, twin:
        each.run_for(0.31)
    assert twin.restarts == board.restarts == 1
    assert len(levels(twin, 3)) == 1 + 1 + 4 + 1
    for ours, theirs in zip(board.pins.history(3), twin.pins.history(3), strict=True):
        assert theirs == pytest.approx(ours, abs=1e-5)


def test_the_port_outlasts_a_reset(board):
    with board.serving() as port:
        mpremote(port, "reset")
        board.run_until(lambda: board.restarts)
        assert mpremote(port, "eval", "6 * 7").strip() == "42"


def test_the_command_serves_a_blank_board_until_it_is_stopped(pico_image):
    command = [sys.executable, "-m", "loopblocks_tools", "emulate", "heater", "--uf2", pico_image]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as emulator:
        try:
            label, port = emulator.stdout.readline().split()
            code = "import os, machine; print(os.listdir(), machine.ADC(26).read_u16())"
            names, level = mpremote(port, "exec", code).split()
        finally:
            emulator.send_signal(signal.SIGINT)
        advice = emulator.communicate(timeout=WALL_CLOCK_GUARD)[1]
    assert (label, names, emulator.returncode) == ("port:", "[]", 0)
    assert int(level) / 65535 * 3.3 == pytest.approx(0.71, abs=0.005)  # a TMP36 at 21 C
    assert f"loopblocks flash heater --board pico --port {port}" in advice


def test_the_command_plays_its_faults_and_none_of_the_scenario(cli, pico_image, monkeypatch):
    """`hotend`'s scenario has a load from 180 s, which would take an unheated block below 0 C."""
    readings = []

    def leave_idle(pico, speed, stop):
        for seconds in 0, 400, 200:
            pico.run_for(seconds)
            readings.append(int(pico.execute("import machine; print(machine.ADC(26).read_u16())")))

    monkeypatch.setattr(EmulatedPico, "run_paced", leave_idle)
    monkeypatch.setattr(EmulatedPico, "open_port", lambda _: contextlib.nullcontext("unused"))
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    assert cli("emulate", "hotend", "--uf2", pico_image, "--fault", "sensor-short@500")[0] == 0
    at_first, later, shorted = readings
    assert later == pytest.approx(at_first, abs=110)  # 1 degree
    assert shorted < 500 < at_first


def for_pico2(image):
    return image[:28] + struct.pack("<I", 0xE48BFF59) + image[32:]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (None, "no MicroPython image at"),
        (lambda _: b"<html>Not found</html>", "is not a whole UF2 file"),
        (lambda _: bytes(1024), "is not a UF2 file"),
        (lambda image: image[: 512 * 100], "is cut short"),
        (for_pico2, "is not for the RP2040"),
    ],
)
def test_a_bad_image_is_refused_with_where_to_get_one(cli, pico_image, tmp_path, spoil, cause):
    path = tmp_path / "image.uf2"
    if spoil:
        path.write_bytes(spoil(pico_image.read_bytes()))
    status, output, error = cli("emulate", "heater", "--uf2", path)
    assert (status, output) == (1, "")
    assert cause in error
    assert "micropython.org/download/RPI_PICO" in error
