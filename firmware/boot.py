"""Puts the outputs at their safe level after every reset, hard or soft, without the library."""

dacs: "dict[int, object]" = {}  # for main.py


def _park_outputs() -> None:
    # The imports are in here because a Ctrl-C can land in one: an ESP32's `machine` is Python.
    import json

    import machine

    # While a flash is unfinished, its file lists the outputs of both the old rig and the new.
    for path in ("/flashing.json", "/rig.json"):
        try:
            with open(path) as file:
                outputs = json.loads(file.read())["outputs"]
        except (OSError, ValueError, KeyError, TypeError):
            continue
        for output in outputs:
            try:
                gpio, level = output["gpio"], output["safe_level"]
                if output["type"] == "dac":
                    dac = machine.DAC(machine.Pin(gpio))  # type: ignore[attr-defined,unused-ignore]
                    dacs[gpio] = dac
                    dac.write((level + 128) // 257)
                else:
                    machine.Pin(gpio, machine.Pin.OUT, value=level > 0)
            except Exception:
                pass  # the others still matter; a DAC that is in use was parked before this reset
        return


def _release_watchdog() -> None:
    """A watchdog outlasts a soft reset, and would cut an upload short."""
    import sys

    import machine

    if sys.platform == "rp2":
        base = 0x400D8000 if "RP2350" in sys.implementation._machine else 0x40058000
        machine.mem32[base + 0x3000] = 0x40000000  # clears its enable bit
    elif machine.reset_cause() == machine.SOFT_RESET:
        feed = machine.WDT(timeout=3_600_000).feed
        machine.Timer(1).init(period=60_000, callback=lambda _: feed())


try:
    _park_outputs()
except KeyboardInterrupt:
    _park_outputs()
    raise
finally:
    _release_watchdog()
del _park_outputs, _release_watchdog  # main.py shares these globals, and would keep them in memory
