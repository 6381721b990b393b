"""What has happened lately: trips, alarms, changes of mode and the link's troubles."""

import re
import threading
import time
from collections import deque
from typing import Any

from loopblocks_tools.link.stream import Sample
from loopblocks_tools.serve.layout import Layout
from loopblocks_tools.serve.reasons import summary

_KEPT = 50


class Journal:
    """What repeats is folded into one line with a count, so that it cannot push the rest out.
    Trips and changes of mode keep a line each, since their order tells what happened."""

    def __init__(self) -> None:
        self._entries: deque[tuple[str, dict[str, Any]]] = deque(maxlen=_KEPT)  # each by its gist
        self._standing: dict[str, str] = {}
        self._alarm: dict[str, Any] | None = None  # the entry of the one that stands
        self._lock = threading.Lock()

    def entries(self) -> list[dict[str, Any]]:
        """The latest first."""
        with self._lock:
            entries = [entry.copy() for _, entry in self._entries]
        return sorted(entries, key=lambda entry: -entry["time"])

    def follow(self, layout: Layout, sample: Sample) -> bool:
        """True if the sample brought anything new."""
        now, trip = sample["time"], sample["trip"]
        news = self._changed("trip", trip)
        if news:
            stopped = trip.startswith("stop:")
            text = "Stopped by the operator" if stopped else f"Trip. {summary(trip)}"
            self._add(now, text if trip else "Reset")
        news |= self._follow_alarm(now, sample["alarm"], trip)
        for loop in layout.loops:
            if loop.block and self._changed(f"mode {loop.name}", mode := loop.mode(sample)):
                self._add(now, f"{loop.name}: {mode.capitalize()}")
                news = True
        for name in layout.recipes:
            # Not "waiting", which may come and go with each scan.
            state, segment = sample[f"{name}.state"], sample[f"{name}.segment"]
            text = f"segment {segment}" if state in ("running", "waiting", "returning") else state
            if self._changed(f"recipe {name}", text):
                self.note(now, f"{name}: {text}")
                news = True
        return news

    def watch(self, now: float, subject: str, text: str, cleared: str = "") -> None:
        """Note a text that differs from the last on its subject in more than its figures."""
        if self._changed(subject, _gist(text)) and (text or cleared):
            self.note(now, text or cleared)

    def note(self, now: float, text: str) -> None:
        self._add(now, text, fold_by=text)

    def _follow_alarm(self, now: float, alarm: str, trip: str) -> bool:
        if not self._changed("alarm", _gist(alarm)):
            return False
        if self._alarm and not (alarm or trip):  # it has not cleared, if it became the trip
            self._alarm["cleared"] = True
        self._alarm = self._add(now, f"Alarm. {summary(alarm)}", _gist(alarm)) if alarm else None
        return True

    def _changed(self, subject: str, gist: str) -> bool:
        before, self._standing[subject] = self._standing.get(subject, ""), gist
        return gist != before

    def _add(self, now: float, text: str, fold_by: str = "") -> dict[str, Any]:
        clock = time.time()
        entry = {"time": now, "clock": clock, "text": text, "cleared": False}
        entry |= {"count": 1, "first_clock": clock}
        with self._lock:
            if earlier := next((e for e in self._entries if fold_by and e[0] == fold_by), None):
                self._entries.remove(earlier)
                entry |= {
                    "count": earlier[1]["count"] + 1,
                    "first_clock": earlier[1]["first_clock"],
                }
            self._entries.appendleft((fold_by, entry))
        return entry


def _gist(text: str) -> str:
    return re.sub(r"(?<!\w)-?[\d.]+", "", text)
