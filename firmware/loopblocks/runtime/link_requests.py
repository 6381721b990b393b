"""What each request does. One that raises ValueError has changed nothing, and says why."""

import os
from binascii import hexlify

from loopblocks import __version__
from loopblocks.blocks.numeric import finite
from loopblocks.runtime.jobs import AFTER_NEXT_SCAN, STEP_US
from loopblocks.runtime.link_frames import PROTOCOL
from loopblocks.runtime.loop import AUTO, MANUAL, OFF
from loopblocks.runtime.modes import TESTS, WISHES
from loopblocks.runtime.telemetry import Telemetry

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from loopblocks.runtime.heap import Heap
    from loopblocks.runtime.jobs import Job
    from loopblocks.runtime.recipe_journal import Journal
    from loopblocks.runtime.scan import Scan
    from loopblocks.runtime.store_settings import Settings
    from loopblocks.runtime.store_trip import TripLatch
    from loopblocks.runtime.tags import Place

_MOST_TAGS = 200
_SET_US = 10_000  # for each tag of a `set`: its checks and the change are one step


class Requests:
    def __init__(
        self,
        config: "dict[str, Any]",
        scan: "Scan",
        settings: "Settings",
        latch: "TripLatch",
        heap: "Heap | None" = None,
        journal: "Journal | None" = None,
    ) -> None:
        self.telemetry = Telemetry()
        self._config, self._heap = config, heap
        self._tags, self._pacer, self._supervisor = scan.tags, scan.pacer, scan.supervisor
        self._settings, self._latch, self._go_safe = settings, latch, scan.go_safe
        self._boot = hexlify(os.urandom(4)).decode()
        self._modes, self._journal = scan.diagram.modes, journal
        # For each verb: its job, and the types of its arguments.
        self._verbs: "dict[str, tuple[Any, tuple[type, ...]]]" = {
            "hello": (self._hello, ()),
            "describe": (self._describe, ()),
            "get": (self._get, (list,)),
            "set": (self._set, (dict,)),
            "stream": (self._stream, (list, int)),
            "config": (self._config_entry, (str, int)),
            "stop": (self._stop, ()),
            "reset-trip": (self._reset_trip, ()),
            "save": (settings.save, ()),
            "saved": (settings.saved, ()),
            "revert": (settings.revert, ()),
            "adopt": (settings.adopt, ()),
        }
        self._tags.add("link.notice", self, "notice")

    @property
    def notice(self) -> str:
        """What the operator should know about the board's files."""
        return "; ".join([text for text in (self._latch.notice, self._settings.notice) if text])

    def period_number(self) -> int:
        """Which period the last scan ran in, counted from 0."""
        return self._pacer.count + self._pacer.missed - 1

    def carry_out(self, request: "Any") -> "Job[Any]":
        if not (isinstance(request, list) and request and isinstance(request[0], str)):
            raise ValueError("a request is a list that starts with a verb")
        verb, arguments = request[0], request[1:]
        if verb not in self._verbs:
            raise ValueError("unknown request '%s'" % verb)
        job, types = self._verbs[verb]
        if tuple(map(type, arguments)) != types:
            names = ", ".join([kind.__name__ for kind in types])
            raise ValueError("'%s' takes %s" % (verb, names or "no arguments"))
        reply = yield from job(*arguments)
        if self._journal and verb in ("set", "revert", "adopt"):
            yield from self._journal.catch_up()
        return reply

    def _hello(self) -> "Job[dict[str, Any]]":
        self.telemetry.choose([], 0)  # the last client may have left without saying so
        yield STEP_US
        config = self._config
        return {
            "protocol": PROTOCOL,
            "version": __version__,
            "rig": config["name"],
            "id": config["id"],
            "period_us": config["period_us"],
            "boot": self._boot,
            "notice": self.notice,
        }

    def _describe(self) -> "Job[dict[str, Any]]":
        yield 4 * STEP_US
        config = self._config
        return {
            "inputs": {spec["name"]: spec.get("unit", "") for spec in config["inputs"]},
            "outputs": [spec["name"] for spec in config["outputs"]],
            "blocks": [[spec["name"], spec["type"], spec["every"]] for spec in config["blocks"]],
            "loops": config["loops"],
            "limits": config["limits"],
            "record": config["record"],
            "tags": list(self._tags.named),
        }

    def _config_entry(self, section: str, index: int) -> "Job[Any]":
        """One at a time, as a whole rig's text would not fit between two scans, or in the heap."""
        yield 4 * STEP_US
        entries = self._config.get(section)
        if isinstance(entries, dict):
            entries = list(entries.items())
        if not isinstance(entries, list):
            raise ValueError("the rig has no list of " + section)
        return entries[index] if 0 <= index < len(entries) else None

    def _locate(self, tags: "list[Any]") -> "Job[list[Place]]":
        if len(tags) > _MOST_TAGS:
            raise ValueError("at most %d tags at a time" % _MOST_TAGS)
        places = []
        for tag in tags:
            if not isinstance(tag, str):
                raise ValueError("a tag's name is text")
            yield STEP_US
            places.append(self._tags.locate_value(tag))
        yield STEP_US + 200 * len(tags)
        return places

    def _get(self, tags: "list[Any]") -> "Job[list[Any]]":
        """All are read in one step, and so come from one scan."""
        values = [getattr(*place) for place in (yield from self._locate(tags))]
        return [None if type(value) is float and not finite(value) else value for value in values]

    def _stream(self, tags: "list[Any]", every: int) -> "Job[list[bool]]":
        """Tells which of the tags are text."""
        if not 0 <= every <= 1_000_000:
            raise ValueError("the scans between samples must be from 1 to 1000000, or 0 to stop")
        places = yield from self._locate(tags)
        self.telemetry.choose(places, every)
        return [isinstance(getattr(*place), str) for place in places]

    def _set(self, changes: "dict[str, Any]") -> "Job[int]":
        """Tells the number of scans before the change."""
        for tag, value in changes.items():
            yield STEP_US
            self._settings.remember(tag)
            if tag.endswith("tune_to") or tag.endswith("tune_by"):
                yield from self._prepare_tuning(tag, value, changes)
            elif value and tag.endswith(".AtuneStart"):
                yield from self._load_test(tag.partition(".")[0], changes)
        yield _SET_US * len(changes)
        trip = self._supervisor.trip
        for tag, value in changes.items():
            if trip and self._would_drive(tag, value):
                raise ValueError(
                    "%s cannot be set while the rig is tripped (%s): "
                    "remove the cause, then run `loopblocks reset-trip`" % (tag, trip)
                )
        self._tags.set(changes)
        return self._pacer.count

    def _prepare_tuning(self, tag: str, value: "Any", changes: "dict[str, Any]") -> "Job[None]":
        station, attribute, _ = self._tags.prepare(tag, value)
        if attribute in TESTS:  # and not a name of the rig's own
            name = station.names[0]
            for pin in ".SPOper", ".SPProg", ".setpoint":
                self._settings.remember(name + pin)
            pins = {name + ".AtuneTwoLags": True}
            pins.update(changes)
            pins[name + ".AtuneToSP"] = attribute == "tune_to"
            yield from self._load_test(name, pins)

    def _load_test(self, name: str, changes: "dict[str, Any]") -> "Job[None]":
        if self._heap:
            block, prefix = self._tags.locate(name + ".AtuneStart")[0], name + "."
            pins = {t[len(prefix) :]: v for t, v in changes.items() if t.startswith(prefix)}
            yield from self._heap.load_test(block.test_module(pins))

    def _would_drive(self, tag: str, value: "Any") -> bool:
        """Whether a change asks for Auto, a manual output or a test."""
        change = owner, pin, value = self._tags.prepare(tag, value)
        if tag == "auto":
            return bool(value)
        if pin in WISHES + TESTS:
            return value not in (OFF, "hold", "cancel")
        modes = [mode for _, mode in self._modes.asked(tag, change)]
        is_new_output = MANUAL in modes and value != getattr(owner, pin)
        if pin == "value":  # a trip does not take it back, so the operator must be able to
            return is_new_output and value != 0
        return is_new_output or AUTO in modes

    def _stop(self) -> "Job[str]":
        """A trip, so it holds as one does. The next scan stands the rig down, and stores it."""
        self._supervisor.latch("stop: the operator stopped the rig")
        self._go_safe()
        yield AFTER_NEXT_SCAN
        return self._supervisor.trip

    def _reset_trip(self) -> "Job[str]":
        """Tells which trip was cleared: empty if there was none."""
        if self._supervisor.trip and not self._pacer.count:
            yield AFTER_NEXT_SCAN  # only a scan can tell whether the cause persists
        return self._latch.reset()
