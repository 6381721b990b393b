"""How a scan's time and a rig's memory grow on the emulated Pico, beside what `check` expects."""

from concurrent.futures import ProcessPoolExecutor
from statistics import median

from benchmarks.emulated import RigOnPico, rig_of, shipped
from benchmarks.tables import table
from loopblocks_tools.client import Client, Refused
from loopblocks_tools.rig import Rig, load_rig, shipped_rigs
from loopblocks_tools.rig.budget import estimate

PERIOD = 0.1
SCANS = 10
_NO_TUNING = {None: "", 0: "refused"}
_ADC_PINS = ("sensor", "sensor2", "sensor3")


def heaters(count: int) -> Rig:
    """The `heater` rig's loop, so many times. A Pico has three ADC pins, which the loops share."""
    one = shipped("heater")
    inputs = {f"temp{n}": pin for n, pin in enumerate(_ADC_PINS[:count])}
    measured = [list(inputs)[n % len(inputs)] for n in range(count)]
    block = one["blocks"]["tc"] | {"ModelTC": 16.8, "ModelDT": 2.0, "RespTC": 16.8}
    document = {
        "period": PERIOD,
        "inputs": {name: one["inputs"]["temp"] | {"pin": pin} for name, pin in inputs.items()},
        "outputs": {
            f"heater{n}": one["outputs"]["heater"] | {"pin": n, "source": f"tc{n}.CVEU"}
            for n in range(count)
        },
        "blocks": {f"tc{n}": block | {"PV": name} for n, name in enumerate(measured)},
        "protection": dict.fromkeys(inputs, one["protection"]["temp"]),
        "plant": {
            name: {
                "time_constant": 16.8,
                "noise": 0.04,
                "gain": {
                    f"heater{n}": 0.62 / measured.count(name)
                    for n in range(count)
                    if measured[n] == name
                },
            }
            for name in inputs
        },
    }
    return rig_of(document, f"{count} x `heater`")


def _free_while_tuning(board: RigOnPico, client: Client) -> int | None:
    for name, kind, _ in client.description["blocks"]:
        if kind == "IMC":
            client.set({"auto": False})
            try:
                client.set({f"{name}.AtuneTwoLags": True, f"{name}.AtuneStart": True})
            except Refused as refusal:
                if "memory" not in str(refusal):
                    raise
                return 0
            assert any(client.get([f"{name}.AtuneOn", f"{name}.AtuneAborted"]).values())
            return board.collection().free_bytes
    return None


def _kb(size: float) -> str:
    return f"{size / 1024:.0f}"


def _row(rig: Rig) -> list[object]:
    rig.start_auto = True
    board = RigOnPico(rig)
    board.pico.expect(b"loopblocks: ")
    board.pico.run_for(0.05)
    if b"loopblocks: stopped" in board.pico.console:
        hoped = _kb(estimate(board.config).free_bytes("pico"))
        return [rig.name, "does not start", "", "", "", f"({hoped})", "", "", ""]
    with board.client() as client:
        tags = [*client.description["record"], "trip", "scan.time_us"]
        samples = list(client.samples(tags, every=1, duration=SCANS * rig.period))
        heap = board.collection()
        missed, worst_us = client.get(["scan.missed", "scan.worst_time_us"]).values()
        tuning = _free_while_tuning(board, client)
    assert samples[-1]["auto"], rig.name
    assert not samples[-1]["trip"], samples[-1]["trip"]
    expected = estimate(board.config)
    free = expected.free_bytes("pico")
    return [
        rig.name,
        f"{median(sample['scan.time_us'] for sample in samples):.0f} ({expected.scan_us})",
        worst_us,
        missed,
        f"{heap.time_us} ({expected.collection_us})",
        f"{_kb(heap.free_bytes)} ({_kb(free)})",
        f"{_kb(tuning)} ({_kb(free - expected.test_bytes)})" if tuning else _NO_TUNING[tuning],
        _kb(expected.free_bytes("picow")),
        expected.shortest_period_ms(),
    ]


def report() -> str:
    rigs = [heaters(count) for count in (1, 2, 5, 10)]
    rigs += map(load_rig, shipped_rigs())
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(_row, rigs))
    header = ["Rig", "Usual scan, us", "Worst scan, us", "Missed", "Collection, us", "Free, KB"]
    header += ["In an autotune, KB", "On a Pico W by estimate, KB", "Shortest period, ms"]
    note = f"The repeated loops run at a period of {PERIOD:g} s. In brackets, what `check` expects."
    return note + "\n\n" + table(header, rows)
