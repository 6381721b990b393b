"""The timer interrupt and the scan that it asks for."""

from loopblocks.runtime.diagram import Diagram
from loopblocks.runtime.loading import build
from loopblocks.runtime.pacer import Pacer
from loopblocks.runtime.supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from loopblocks.hal.interface import Hardware
    from loopblocks.io.interface import Sensor
    from loopblocks.io.stage import LeasedStage

CONFIG_FORMAT = 2


class Scan:
    """A compiled rig on some hardware. Its outputs are at their safe level until the first scan."""

    def __init__(self, config: "dict[str, Any]", hardware: "Hardware") -> None:
        if config.get("format") != CONFIG_FORMAT:
            raise ValueError("the rig was compiled for another version of loopblocks: flash again")
        self._hardware = hardware
        self._ticks_us = hardware.ticks_us
        self._stages: "list[LeasedStage]" = [
            build("io", "Stage", spec, hardware) for spec in config["outputs"]
        ]
        self._sensors: "list[Sensor]" = [
            build("io", "Sensor", spec, hardware) for spec in config["inputs"]
        ]
        self.diagram = Diagram(config)
        self.tags = self.diagram.tags
        self.pacer = Pacer(config["period_us"])
        self.supervisor = Supervisor(config, self.diagram, self._sensors, self._stages)
        for name in Pacer.TAGS:
            self.tags.add("scan." + name, self.pacer, name)
        # A slope and an offset give a reading its unit and its trim.
        lines = [spec["line"] for spec in config["inputs"]]
        self._inputs = list(zip(self.diagram.inputs, self._sensors, lines))
        self._ticking: "list[Any]" = [each for each in self._sensors if hasattr(each, "tick")]
        self._outputs = list(zip(self.diagram.outputs, self._stages))
        for output, stage in self._outputs:
            for name in stage.TAGS:
                self.tags.add(output.name + "." + name, stage, name)

        # The period's second half may be needed for a slice of work and a garbage collection.
        half: int = config["period_us"] // 2
        for block in self.diagram.blocks.values():
            if hasattr(block, "is_late"):
                block.is_late = lambda: self.pacer.overdue_us(self._ticks_us()) > -half

        # The timer ticks faster than the period only where a relay or a switch needs that.
        self._tick_us: int = config["tick_us"]
        self._ticks_per_scan: int = config["period_us"] // self._tick_us
        self._lease_ticks: int = config["lease_ticks"]
        self._ticks_to_scan = 1  # the interrupt's
        self._sampled_at = 0  # the interrupt's
        self._asked = False  # the interrupt sets it, and `poll` clears it
        self._interrupted = False  # by a Ctrl-C that landed in the interrupt

    def start(self) -> None:
        self.pacer.expect(self._ticks_us(), self._tick_us)
        self._hardware.start_timer(self._tick_us, self._tick)

    def stop(self) -> None:
        """Park every output. One that fails to park does not keep the others from it."""
        failure = None
        try:
            self._hardware.stop_timer()
        finally:
            for stage in self._stages:
                try:
                    stage.park()
                except Exception as error:
                    failure = error
        if failure:
            raise failure

    def go_safe(self) -> None:
        """Every output to its safe level now, until a scan gives it another."""
        for stage in self._stages:
            stage.expire()

    def _tick(self, _timer: object) -> None:
        """The interrupt: integers only, and no allocation."""
        try:
            self._ticks_to_scan -= 1
            period_ends = not self._ticks_to_scan
            for switch in self._ticking:
                switch.tick()
            if period_ends:
                self._ticks_to_scan = self._ticks_per_scan
                self._sampled_at = self._ticks_us()
                for sensor in self._sensors:
                    sensor.sample()
            for stage in self._stages:
                stage.tick(period_ends)
            if period_ends:
                self._asked = True  # last: on a computer, the scan's thread may start at once
            return  # the jump past `except` would be one more place for a Ctrl-C to land
        except KeyboardInterrupt:
            self._interrupted = True  # MicroPython would print it, drop it, and heat on

    def poll(self) -> bool:
        """Run one scan if the timer has asked for one, however many periods have gone by."""
        if self._interrupted:
            raise KeyboardInterrupt
        now = self._ticks_us()
        if not self._asked:
            # With the timer dead, nothing else would count the leases down.
            if self.pacer.overdue_us(now) > self._lease_ticks * self._tick_us:
                self.go_safe()
            return False
        self._asked = False
        sampled_at = self._sampled_at
        if not self.pacer.admit(now):
            return False
        self._scan()
        self.pacer.completed(sampled_at, now, self._ticks_us())
        return True

    def _scan(self) -> None:
        for signal, sensor, line in self._inputs:
            signal.value = sensor.read() * line[0] + line[1] if line else sensor.read()
            signal.fault = bool(sensor.problem)
        for output, stage in self._outputs:
            stage.measure(self._ticks_per_scan)
            output.applied, output.lapsed = stage.applied, stage.has_lapsed()
        permitted = self.supervisor.check()
        self.diagram.scan(permitted, bool(self.supervisor.trip))
        for output, stage in self._outputs:
            if output.forced:
                stage.go_safe(self._lease_ticks)
            else:
                stage.write(output.value, self._lease_ticks)
