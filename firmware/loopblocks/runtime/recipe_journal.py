"""Lets a recipe carry on after a power cut, from a note of its place that is kept in flash.

A board has no clock that outlasts the cut, so the process is the clock: the firing goes on only if
its reading is still near the noted one, and is clearly not the room's.
"""

from binascii import crc32

from loopblocks.blocks.numeric import clamp, finite
from loopblocks.runtime.jobs import FLASH_US
from loopblocks.runtime.loop import AUTO, OFF
from loopblocks.runtime.recipe_player import UNDER_WAY
from loopblocks.runtime.store import DRAFT, StoreError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from loopblocks.runtime.jobs import Job
    from loopblocks.runtime.scan import Scan
    from loopblocks.runtime.store import Store

_FILE = "recipe.json"
SHORTEST_GAP, _LONGEST_GAP = 60.0, 300.0  # seconds between notes; the first limits the wear
_SHARE = 0.1  # a note is due after this share of a segment, or of the fall that is allowed
_NOTHING = (-1, 0.0, 0.0, False)
_FIELDS = (("id", str), ("points", int), ("index", int), ("segment", int), ("hold", bool))


class Journal:
    def __init__(self, store: "Store", scan: "Scan", config: "dict[str, Any]") -> None:
        spec = config["resume"]
        self._store, self._id = store, config["id"]
        self._supervisor, self._modes = scan.supervisor, scan.diagram.modes
        self._player = scan.diagram.players[spec["block"]]
        self._within: float = spec["within"]
        self._room_low, self._room_high = spec["room"]
        self._period: float = config["period_us"] / 1e6
        self._settled = False  # what the last run left has been dealt with
        self._kept = True  # there may be a file
        self._noted = _NOTHING  # index, time, reading and HOLD
        self._form: "Any" = None  # the points that were noted, and the operator's hold
        self._scans = 0  # since the last note was begun
        self._resuming = False  # a note outlives this pause, until the player's next step
        self._job: "Job[None] | None" = None

    def keep(self) -> None:
        """After each scan, when there is most time for the flash. One step of a write at most."""
        self._scans += 1
        self._work(self._scans * self._period >= SHORTEST_GAP)

    def catch_up(self) -> "Job[None]":
        """After a command, and before its reply: the power may be cut as soon as that is read."""
        yield FLASH_US
        form = self._form
        self._work(False)
        if form and self._form is None and self._is_worth_noting():
            self._work(True)
            while self._job:
                yield FLASH_US
                self._work(False)

    def _work(self, may_begin: bool) -> None:
        player = self._player
        try:
            if not self._settled:
                self._settle()
                return
            self._resuming = self._resuming and player.state == "paused"
            if not self._is_worth_noting() or self._form not in (None, self._present_form()):
                self._forget()
            elif self._job:
                if next(self._job, None) is None:
                    self._job = None
            elif may_begin:
                self._note_if_due()
        except StoreError as error:
            self._job, self._noted = None, _NOTHING
            player.notice = "a power cut may not be handled as the rig asks: %s" % error

    def close(self) -> None:
        """After a Ctrl-C, which is no power cut."""
        try:
            self._forget()
        except StoreError as error:
            self._player.notice = str(error)

    def _is_worth_noting(self) -> bool:
        player = self._player
        at_room = self._room_low <= player.follows <= self._room_high
        under_way = (player.state in UNDER_WAY or self._resuming) and not player.moves
        return under_way and player.is_auto() and not (at_room or self._supervisor.trip)

    def _present_form(self) -> "Any":
        return self._player.block.points(), self._player.held

    def _forget(self) -> None:
        if self._kept:
            self._kept, self._job, self._noted, self._form = False, None, _NOTHING, None
            self._store.remove(_FILE)
            self._store.remove(_FILE + DRAFT)

    def _note_if_due(self) -> None:
        player, block = self._player, self._player.block
        (index, time), points = block.place(), block.points()
        if not (points and index < len(points) and finite(player.follows)):
            return
        was_index, was_time, was_reading, was_held = self._noted
        if (
            (index, block.HOLD) != (was_index, was_held)
            or abs(time - was_time) >= clamp(_SHARE * points[index][0], 0.0, _LONGEST_GAP)
            or abs(player.follows - was_reading) >= _SHARE * self._within
        ):
            self._noted = index, time, player.follows, block.HOLD
            self._scans, self._kept, self._form = 0, True, self._present_form()
            note = {"id": self._id, "points": _checksum(points), "index": index, "time": time}
            note.update({"segment": player.segment, "reading": player.follows, "hold": block.HOLD})
            note.update({"held": player.held, "commanded": player.commanded})
            self._job = self._store.write(_FILE, note)

    def _settle(self) -> None:
        """Carry on, or say why not, as soon as there is a reading."""
        player = self._player
        if not (finite(player.follows) or self._supervisor.trip):
            return
        self._settled, self._scans = True, 0
        if _FILE not in self._store.names():
            return
        try:
            note = self._read()
            where, refusal = " in segment %d" % note["segment"], self._refusal(note)
        except StoreError as error:
            where, refusal = "", "%s cannot be read: %s" % (_FILE, error)
        if refusal:
            player.notice = "the power failed%s, and the firing has stopped: %s" % (where, refusal)
            player.go_to = 1
            player.station.choose(OFF)  # even in a rig that starts in Auto
            self._forget()
            return
        player.notice = "carried on%s after a power cut, from %.4g at %.4g" % (
            where,
            note["reading"],
            player.follows,
        )
        player.block.START, player.block.HOLD = True, note["hold"]  # a wire on either overrules
        player.carry_on(note["index"], note["time"])
        player.held = note.get("held") is True
        self._resuming, self._form = True, self._present_form()
        if note.get("commanded") is True:  # the rig's other loops may have been Off
            player.commanded = True
            player.station.choose(AUTO)
        else:
            self._modes.auto = True

    def _read(self) -> "dict[str, Any]":
        note = self._store.read(_FILE)
        for key, kind in _FIELDS + (("time", float), ("reading", float)):
            if not (isinstance(note, dict) and isinstance(note.get(key), kind)):
                raise StoreError("it is damaged")
        return note  # type: ignore[no-any-return]

    def _refusal(self, note: "dict[str, Any]") -> str:
        reading, points = self._player.follows, self._player.block.points()
        if self._supervisor.trip:
            return "the rig is tripped"
        if note["id"] != self._id or not points or note["points"] != _checksum(points):
            return "the rig or the recipe has changed, or an edit was not saved"
        if not abs(reading - note["reading"]) <= self._within:
            return "the reading went from %.4g to %.4g" % (note["reading"], reading)
        if self._room_low <= reading <= self._room_high:
            return "a reading of %.4g may be the room's" % reading
        return ""


def _checksum(points: "list[tuple[float, float, float]]") -> int:
    """Of five digits of each number: a saved one comes back with its last bit changed."""
    return int(crc32("".join(["%.5g %.5g %.5g;" % point for point in points]).encode()))
