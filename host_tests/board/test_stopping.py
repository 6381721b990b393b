"""The pins themselves, on the emulated Pico: at boot, and after each way of stopping."""

import itertools

import pytest

from loopblocks.io.relay import WHOLE
from loopblocks_tools.emulator import EmulatedPico, Host
from loopblocks_tools.flash import build_files
from loopblocks_tools.flash.bundle import as_flashed, library_files
from loopblocks_tools.rig import parse_rig
from support.emulator import ROOM_LEVEL, RUNNING, for_pico, levels, mpremote

pytestmark = pytest.mark.emulator

PERIOD, LEASE, TICK, WATCHDOG = 0.05, 0.2, 0.01, 1.5
# GP14 and GP15 share a PWM slice, and it is one that a soft reset leaves running.
PWM, PWM_LOW, RELAY, RELAY_LOW = 15, 14, 16, 17
SAFE = {PWM: 0.0, PWM_LOW: 1.0, RELAY: 0.0, RELAY_LOW: 1.0}
DRIVEN = pytest.approx({PWM: 0.6, PWM_LOW: 0.4, RELAY: 1.0, RELAY_LOW: 0.0}, abs=1e-4)
RIG = f"""
period = {PERIOD}
lease = {LEASE}
inputs.temp = {{type = "adc", pin = 26, volts = [0.5, 1.5], values = [0, 100], oversample = 2}}
[outputs]
a = {{type = "pwm", pin = {PWM}, start = 60}}
b = {{type = "pwm", pin = {PWM_LOW}, start = 60, active_low = true}}
c = {{type = "relay", pin = {RELAY}, start = 60, window = 2}}
d = {{type = "relay", pin = {RELAY_LOW}, start = 60, window = 2, active_low = true, min_on = 0.5}}
"""

# Put ahead of main.py. The test asks for a fault through a spare register of the watchdog.
EXCEPTION, MEMORY, HANG, STALL, LOCK_UP, BUSY, NO_COLLECTIONS = range(1, 8)
SABOTEUR = f"""
import machine, time
from loopblocks.runtime.scan import Scan
def poll(self, poll=Scan.poll):
    global scan, hoard
    scan = self
    fault = machine.mem32[0x4005800C]
    if fault:
        machine.mem32[0x4005800C] = 0
        if fault == {EXCEPTION}:
            1 / 0
        elif fault == {MEMORY}:
            hoard = None
            for size in 16384, 1024, 64:
                try:
                    while True:
                        hoard = hoard, bytearray(size)
                except MemoryError:
                    if size == 64:
                        raise
        elif fault == {BUSY}:
            sum(bytes(20_000))  # one long call, as a collection is
        elif fault == {NO_COLLECTIONS}:
            import gc, loopblocks
            loopblocks.runtime.heap.Heap.tidy = lambda _: False
            gc.collect()
        elif fault == {LOCK_UP}:
            machine.WDT(timeout=20)
            machine.disable_irq()
            while True:
                pass
        else:
            time.sleep({20 * PERIOD} if fault == {STALL} else 1000)
    return poll(self)
Scan.poll = poll
""".encode()


def pins(board):
    return {gpio: board.pins.level(gpio) for gpio in SAFE}


def inject(board, fault):
    board.chip.mcu.watchdog.scratch_data[0] = fault


def assert_safe_since(board, since):
    assert {gpio: levels(board, gpio, since) for gpio in SAFE} == {g: [SAFE[g]] for g in SAFE}


@pytest.fixture(scope="module")
def files():
    files = build_files(for_pico(parse_rig(RIG)) | {"watchdog_ms": round(WATCHDOG * 1000)})
    return files | {"/main.py": SABOTEUR + files["/main.py"]}


def started(image, files):
    board = EmulatedPico(image, files)
    board.pins.set_adc(26, ROOM_LEVEL)
    board.expect(RUNNING)
    board.run_for(2 * PERIOD)
    return board


@pytest.fixture(scope="module")
def hard_timer(pico_image, files):
    return started(pico_image, files)


@pytest.fixture(scope="module")
def soft_timer(soft_timer_image, files):
    return started(soft_timer_image, files)


@pytest.fixture(params=["hard_timer", "soft_timer"])
def either(request):
    board = request.getfixturevalue(request.param).clone()
    assert pins(board) == DRIVEN
    return board


@pytest.fixture
def board(hard_timer):
    return hard_timer.clone()


def test_a_cold_boot_has_no_pulse_before_the_first_scan(either):
    for gpio, safe in SAFE.items():
        undriven, parked, armed = either.pins.history(gpio)
        assert (undriven.level, parked.level) == (None, safe)
        # boot.py parks a pin long before the library has loaded.
        assert parked.time < 0.1 < 0.5 < armed.time


@pytest.mark.parametrize(("image", "hard"), [("hard_timer", True), ("soft_timer", False)])
def test_the_timer_is_hard_where_it_can_be(request, image, hard):
    board = request.getfixturevalue(image).clone()
    assert (
        board.execute(as_flashed("print(scan._hardware.hard_timer)", "runtime/scan.py"))
        == f"{hard}\n"
    )


def test_scans_keep_to_the_timer_and_a_relay_to_its_window(either, request):
    if "soft" in request.node.name:  # it waits for a collection, and one may fall on any edge
        inject(either, NO_COLLECTIONS)
    start = either.time
    either.run_for(2.0)
    on, off, on_again = either.pins.history(RELAY, start)
    assert off.time - on.time == pytest.approx(0.6 * 2.0, abs=0.001)
    assert on_again.time - on.time == pytest.approx(2.0, abs=0.001)
    assert levels(either, RELAY_LOW, start) == [0.0, 1.0, 0.0]
    assert levels(either, PWM, start) == [pytest.approx(0.6, abs=1e-4)]
    assert either.execute("print(scan.pacer.late, scan.pacer.missed)") == "0 0\n"
    assert either.restarts == 0


def test_the_longest_window_at_the_shortest_tick_allocates_nothing(pico_image):
    board = EmulatedPico(pico_image, library_files(["loopblocks.io.relay"]))
    code = f"""
WHOLE = {WHOLE}
import micropython
from loopblocks.io.relay import Account
def run(account, on, shares=(WHOLE - 1, 1, 0, WHOLE)):
    micropython.heap_lock()
    for share in shares:
        account.book(share, on)
        account._hold = 0
        account.decide(on)
    print(micropython.heap_unlock())
for owed in -172_800_000, 172_800_000:
    for on in False, True:
        account = Account(86_400_000, 43_200_000, 43_200_000)
        account._owed, account._left, account._fraction = owed, 86_376_448, WHOLE - 1
        run(account, on)
"""
    assert board.execute(as_flashed(code, "io/relay.py")).split() == ["0"] * 4


def test_ctrl_c_and_then_a_soft_reset(either):
    either.write(b"\x03")
    either.run_for(0.01)
    stopped = either.time
    either.run_for(10 * WATCHDOG)
    either.write(b"\x01\x04")
    either.expect(b"soft reboot")
    either.run_for(10 * WATCHDOG)
    assert_safe_since(either, stopped)
    assert either.restarts == 0


def test_a_ctrl_c_that_waits_beside_a_tick_is_not_lost(either):
    """A soft timer's callback then runs first, and MicroPython raises the Ctrl-C inside it."""
    inject(either, BUSY)
    either.run_until(lambda: not either.chip.mcu.watchdog.scratch_data[0], within=PERIOD)
    either.run_for(TICK / 2)
    either.write(b"\x03")
    either.expect(b"loopblocks: interrupted", within=LEASE)
    assert pins(either) == SAFE


def test_a_second_ctrl_c_at_any_moment_of_the_clean_up(hard_timer):
    cut_short = 0
    for delay_us in range(60, 1300, 80):
        board = hard_timer.clone()
        board.write(b"\x03")
        board.run_for(delay_us / 1e6)
        board.write(b"\x03")
        board.run_for(0.02)
        stopped = board.time
        board.run_for(2 * WATCHDOG)
        assert_safe_since(board, stopped)
        assert board.restarts == 0
        parked = [board.pins.history(gpio)[-1].time for gpio in SAFE]
        gaps = [later - earlier for earlier, later in itertools.pairwise(parked)]
        cut_short += max(gaps) > 2 * min(gaps)
    assert cut_short, "no second Ctrl-C landed between two outputs, so nothing was shown"


@pytest.mark.parametrize(
    ("fault", "reason"), [(EXCEPTION, b"ZeroDivisionError"), (MEMORY, b"MemoryError")]
)
def test_an_error_stops_the_rig_and_a_later_host_learns_why(board, fault, reason):
    board.host = Host.CLOSED
    inject(board, fault)
    board.run_until(lambda: pins(board) == SAFE, within=LEASE + PERIOD)
    stopped = board.time
    board.run_for(10 * WATCHDOG)
    board.host = Host.READING
    board.run_for(0.1)
    board.read()
    board.expect(b"loopblocks: stopped: " + reason, within=2)
    assert_safe_since(board, stopped)
    assert board.restarts == 0


def test_the_lease_ends_when_the_scan_hangs_and_then_the_watchdog_acts(either):
    inject(either, HANG)
    hung = either.time
    either.run_for(LEASE + 2 * TICK)
    assert pins(either) == SAFE
    either.run_until(lambda: either.restarts, within=WATCHDOG)
    assert either.time - hung == pytest.approx(WATCHDOG, abs=PERIOD + 0.01)


def test_a_stall_is_counted_and_not_replayed(board):
    inject(board, STALL)
    board.run_for(30 * PERIOD)
    assert levels(board, PWM)[-3:] == pytest.approx([0.6, 0.0, 0.6], abs=1e-4)
    periods = (board.time - board.pins.history(RELAY)[2].time) / PERIOD
    count, missed = map(int, board.execute("print(scan.pacer.count, scan.pacer.missed)").split())
    assert 19 <= missed <= 20
    assert count + missed == pytest.approx(periods + 1, abs=1)


def test_a_lock_up_ends_in_a_restart_with_the_outputs_off(board):
    inject(board, LOCK_UP)
    board.run_until(lambda: board.restarts, within=0.1)
    restarted = board.time
    board.expect(RUNNING)
    board.run_for(4 * PERIOD)
    for gpio, safe in SAFE.items():
        assert levels(board, gpio, restarted) == [None, safe]
    assert board.execute("print(scan.supervisor.trip)").startswith("watchdog")
    assert board.restarts == 1


@pytest.mark.parametrize("rail", [0, 65535])
def test_an_adc_at_a_rail_is_a_fault(board, rail):
    board.pins.set_adc(26, rail)
    board.run_for(PERIOD + 2 * TICK)
    assert pins(board) == SAFE


def test_a_long_upload_with_the_watchdog_armed(board, tmp_path):
    content = bytes(range(32, 127)) * 60
    (tmp_path / "long.txt").write_bytes(content)
    start = board.time
    with board.serving(speed=10) as port:
        assert "rig.json" in mpremote(port, "ls")
        stopped = board.time
        # The pause is the host's; it makes sure that the upload outlasts the timeout.
        mpremote(
            port,
            "exec",
            f"import time; time.sleep({2 * WATCHDOG})",
            "+",
            "cp",
            tmp_path / "long.txt",
            ":",
        )
    assert board.time - start > 2 * WATCHDOG
    assert board.files()["/long.txt"] == content
    assert_safe_since(board, stopped)
    assert board.restarts == 0
