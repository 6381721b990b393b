"""The chips that cannot be emulated, against stand-ins for `machine`."""

import builtins
import collections
import contextlib
import importlib
import io
import json
import sys
from types import SimpleNamespace
from unittest import mock

import pytest

from loopblocks.runtime import console
from loopblocks.runtime.scan import Scan
from loopblocks_tools.boards import load_board
from loopblocks_tools.resources import PACKAGE, STARTUP
from loopblocks_tools.rig import compile_rig, parse_rig
from support import fake_esp32
from support.fake_esp32 import Esp32

RIG = """
period = 0.1
inputs.temp = {type = "adc", pin = 34, volts = [0.5, 1.5], values = [0, 100]}
[outputs]
a = {type = "pwm", pin = 27, start = 60}
b = {type = "pwm", pin = 33, start = 60, active_low = true}
c = {type = "relay", pin = 32, start = 100, active_low = true, window = 20}
d = {type = "dac", pin = 25, start = 60, safe = 20}
"""
SAFE = {27: 0.0, 33: 1.0, 32: 1.0, 25: 51 / 255}
DRIVEN = {27: 0.6, 33: 0.4, 32: 0.0, 25: 0.6}


@pytest.fixture(scope="module")
def config():
    return compile_rig(parse_rig(RIG), load_board("esp32"))


def run_firmware(path, modules, files=None):
    """Run one firmware file with stand-ins for some of its imports, and give its globals."""

    def importer(name, *args):
        if name == "loopblocks.hal.board":
            return SimpleNamespace(**run_firmware(PACKAGE / "hal" / "board.py", modules))
        return modules[name] if name in modules else importlib.__import__(name, *args)

    def opener(name):
        if name not in files:
            raise FileNotFoundError(name)
        return io.StringIO(json.dumps(files[name]))

    scope = {"__builtins__": vars(builtins) | {"__import__": importer, "open": opener}}
    scope["__name__"] = path.stem
    exec(compile(path.read_text(encoding="utf-8"), path, "exec"), scope)
    return scope


def start(chip, config=None, clock=None, **more_modules):
    """boot.py, and then the Hardware as main.py makes it."""
    modules = {
        "machine": chip.machine,
        "sys": SimpleNamespace(platform="esp32"),
        "time": SimpleNamespace(ticks_us=clock or (lambda: 0)),
        **more_modules,
    }
    boot = run_firmware(STARTUP / "boot.py", modules, {"/rig.json": config} if config else {})
    hal = run_firmware(PACKAGE / "hal" / "esp32.py", modules)
    hal["dacs"].update(boot["dacs"])
    return hal["Hardware"]()


def now(chip):
    return {gpio: history[-1] for gpio, history in chip.levels.items()}


def test_an_esp32_is_safe_from_boot_to_first_scan_and_from_stop_on(config):
    chip, clock = Esp32(), mock.Mock(return_value=0)
    chip.analog[34] = 800, 710
    hardware = start(chip, config, clock)
    assert now(chip) == SAFE
    scan = Scan(config, hardware)
    scan.start()
    # A DAC shows 0 V for the moment in which it is claimed, as the undriven pin did.
    assert chip.levels == {gpio: [safe] for gpio, safe in SAFE.items()} | {25: [0.0, SAFE[25]]}

    period_us, tick = chip.timers[0]
    assert (period_us, hardware.hard_timer) == (100_000, False)
    clock.return_value = period_us
    tick(None)
    assert scan.poll()
    assert now(chip) == pytest.approx(DRIVEN, abs=1e-4)

    chip.levels.clear()
    hardware.shut_down()
    assert not chip.timers
    tick(None)  # a soft callback that was already queued
    chip.soft_reset()
    start(chip, config)
    assert chip.levels == {gpio: [safe] for gpio, safe in SAFE.items()}


@pytest.mark.parametrize("safe", [0, 65535])
def test_esp32_pwm_reaches_both_ends_and_a_soft_reset_leaves_it_safe(safe):
    chip = Esp32()
    driver = start(chip).pwm(27, 100, safe)
    driver.write(65535 - safe)
    chip.soft_reset()
    assert chip.levels[27] == [safe / 65535, 1 - safe / 65535, safe / 65535]


def test_an_esp32_that_cannot_invert_refuses_pwm_that_is_safe_when_high():
    chip = Esp32(can_invert=False)
    with pytest.raises(ValueError, match=r"needs MicroPython 1\.26"):
        start(chip).pwm(27, 100, 65535)
    assert chip.levels[27] == [1.0]


@pytest.mark.parametrize(
    ("count", "millivolts", "level"),
    [(0, 210, 0), (1900, 1650, 32767), (700, 660, 13107), (4094, 3400, 65535), (4095, 2900, 65535)],
)
def test_the_esp32_adc_is_calibrated_and_a_saturated_count_is_a_rail(count, millivolts, level):
    chip = Esp32()
    chip.analog[34] = count, millivolts
    assert start(chip).adc(34)() == level


def test_an_esp32_without_adc_calibration_says_so_before_it_starts(config):
    chip = Esp32()
    chip.is_calibrated = False
    with pytest.raises(ValueError, match="no ADC calibration"):
        Scan(config, start(chip, config))
    assert (now(chip), chip.timers) == (SAFE, {})


@pytest.mark.parametrize("interrupted", ["json", "machine"])
def test_a_ctrl_c_in_boots_imports_does_not_skip_the_parking(config, interrupted):
    class Modules(dict):
        def __contains__(self, name):
            if name == interrupted and self.pop("ctrl-c", False):
                raise KeyboardInterrupt
            return super().__contains__(name)

    chip = Esp32()
    modules = Modules({"machine": chip.machine, "sys": SimpleNamespace(platform="esp32")})
    modules["ctrl-c"] = True
    with pytest.raises(KeyboardInterrupt):
        run_firmware(STARTUP / "boot.py", modules, {"/rig.json": config})
    assert now(chip) == SAFE


def test_a_dac_claimed_before_a_soft_reset_takes_one_hard_reset(config):
    chip = Esp32()
    start(chip, config)
    chip.soft_reset()
    with pytest.raises(fake_esp32.HardReset):
        start(chip, config).dac(25, 0)
    start(Esp32(fake_esp32.HARD_RESET), config).dac(25, 0)


def assert_fed_by_a_timer(chip):
    ((period_us, callback),) = chip.timers.values()
    assert 10 * period_us < 1000 * chip.watchdog_ms
    feeds = chip.feeds
    callback(None)
    assert chip.feeds == feeds + 1


def test_the_esp32_watchdog_is_fed_by_scans_alone_until_it_is_released():
    chip = Esp32()
    hardware = start(chip)
    hardware.feed_watchdog()
    assert (chip.watchdog_ms, chip.feeds) == (None, 0)
    hardware.start_watchdog(4000)
    hardware.feed_watchdog()
    assert (chip.watchdog_ms, chip.feeds, chip.timers) == (4000, 1, {})
    hardware.release_watchdog()
    assert_fed_by_a_timer(chip)
    chip.soft_reset()
    hardware = start(chip)
    assert_fed_by_a_timer(chip)
    hardware.start_watchdog(4000)
    assert (chip.watchdog_ms, chip.timers) == (4000, {})


def running(config):
    """A chip after its first scan, with that Scan and its hardware."""
    chip, clock = Esp32(), mock.Mock(return_value=0)
    chip.analog[34] = 800, 710
    hardware = start(chip, config, clock)
    scan = Scan(config, hardware)
    scan.start()
    clock.return_value, tick = chip.timers[0]
    tick(None)
    assert scan.poll()
    return chip, scan, hardware


@pytest.mark.parametrize("cause", range(1, 6))
def test_no_cause_of_reset_trips_an_esp32_that_was_not_running(config, cause):
    chip = Esp32(cause)  # some report the watchdog after an ordinary power-on
    chip.rtc_memory = b"another program's"
    assert not start(chip).watchdog_restarted()
    assert chip.rtc_memory == b"another program's"

    chip, _, hardware = running(config)
    hardware.shut_down()
    chip.restart(cause)
    assert not start(chip).watchdog_restarted()


@pytest.mark.parametrize(
    ("cause", "trips"),
    [(fake_esp32.WDT_RESET, True), (fake_esp32.HARD_RESET, True), (fake_esp32.PWRON_RESET, False)],
    ids=["watchdog", "panic", "brown-out"],
)
def test_a_running_esp32_that_restarts_itself_tells_of_it_once(config, cause, trips):
    chip, _, _ = running(config)
    chip.restart(cause)
    hardware = start(chip, config)
    assert hardware.watchdog_restarted() == trips
    assert not hardware.watchdog_restarted()
    chip.restart(fake_esp32.HARD_RESET)
    assert not start(chip, config).watchdog_restarted()


def test_boot_takes_back_the_pins_that_a_panic_left_driven(config):
    chip, _, _ = running(config)
    chip.restart(fake_esp32.HARD_RESET)
    assert now(chip) == pytest.approx(DRIVEN, abs=1e-4)
    start(chip, config)
    assert now(chip) == SAFE


def test_an_esp32_writes_a_duty_only_when_it_changes(config):
    chip, scan, _ = running(config)
    chip.duty_writes = 0
    for _ in range(20):  # the leases run out, and then every tick asks for the safe level
        chip.timers[0][1](None)
    assert (now(chip), chip.duty_writes) == (SAFE, 2)
    for _ in range(3):
        scan._scan()
    assert (now(chip), chip.duty_writes) == (pytest.approx(DRIVEN, abs=1e-4), 4)


@pytest.mark.parametrize(
    ("board", "frequency", "warned"),
    [("esp32", 19, True), ("esp32", 20, False), ("esp32s3", 19, False)],
)
def test_check_warns_of_a_period_under_two_pwm_cycles(board, frequency, warned):
    rig = parse_rig(f'period = 0.1\noutputs.fan = {{type="pwm", pin="fan", frequency={frequency}}}')
    compile_rig(rig, load_board(board))
    assert ["use 20 Hz or more" in warning for warning in rig.warnings] == [True] * warned


def test_an_esp32_leaves_out_the_heap_that_it_has_not_claimed():
    regions = {
        1 << 12: [(6432, 4, 0, 4), (113_840, 60_000, 55_296, 9), (15_072, 14_000, 13_824, 9)]
    }
    gc = SimpleNamespace(mem_free=lambda: 20_000 + 55_296)
    hardware = start(Esp32(), gc=gc, esp32=SimpleNamespace(idf_heap_info=regions.get))
    assert hardware.free_heap() == 20_000


def test_a_ctrl_c_that_lands_in_the_timers_callback_is_raised_by_the_next_poll(config):
    chip, scan, _ = running(config)
    scan._sensors[0]._read = mock.Mock(side_effect=KeyboardInterrupt)
    with contextlib.suppress(KeyboardInterrupt):  # as MicroPython's scheduler does
        chip.timers[0][1](None)
    with pytest.raises(KeyboardInterrupt):
        scan.poll()


def test_a_reader_that_stops_costs_an_s3_one_stall_and_no_more(monkeypatch):
    port = SimpleNamespace(now=0, room=256, typed=[])

    def write(data):
        port.now += 500_000 * (len(data) > port.room)
        port.room = max(0, port.room - len(data))

    def poller(stream, event):  # always writable, whatever the room
        return lambda _: [1] if stream is stdout or port.typed else []

    stdout = SimpleNamespace(buffer=SimpleNamespace(write=write))
    stdin = SimpleNamespace(buffer=SimpleNamespace(readinto=lambda _: port.typed.pop()))
    monkeypatch.setattr(console, "_poller", poller)
    monkeypatch.setattr(console, "time", SimpleNamespace(ticks_us=lambda: port.now))
    monkeypatch.setattr(
        console, "sys", SimpleNamespace(platform="esp32", stdin=stdin, stdout=stdout)
    )
    link = console.BoardConsole()

    def send(blocks):
        taken = 0
        for _ in range(blocks):
            port.now += 10_000
            link.read()
            taken += link.write(bytes(console.BLOCK)) > 0
        return taken

    assert (send(100), port.now) == (5, 100 * 10_000 + 500_000)
    port.room, port.typed = 10_000, ["a request"]
    assert send(100) == 100


@pytest.mark.parametrize("machine_name", ["Pico2 with RP2350", "Pico2 with RP2350-RISCV"])
def test_a_pico_2_uses_its_own_registers(machine_name):
    # From the RP2350's address map: WATCHDOG at 0x400d8000, PWM at 0x400a8000; +0x3000 clears bits.
    registers = collections.defaultdict(int, {0x400D8008: 1, 0x400D801C: 0x6AB73121})
    implementation = SimpleNamespace(_machine=machine_name)
    modules = {
        "machine": mock.Mock(mem32=registers),
        "sys": SimpleNamespace(platform="rp2", implementation=implementation, stdin=sys.stdin),
        "time": mock.Mock(),
        "select": mock.Mock(),
    }
    run_firmware(STARTUP / "boot.py", modules, {})
    assert registers.pop(0x400DB000) == 1 << 30

    hardware = run_firmware(PACKAGE / "hal" / "rp2.py", modules)["Hardware"]()
    assert hardware.watchdog_restarted()
    hardware.pwm(15, 100, 0)
    hardware.start_watchdog(4000)
    hardware.release_watchdog()
    assert registers == {0x400D8008: 1, 0x400D801C: 0, 0x400AB000 + 7 * 20: 1, 0x400DB000: 1 << 30}
