"""Every sample since the server began, in a fixed amount of memory."""

import csv
import io
import math
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loopblocks_tools.link.stream import Sample

BUDGET = 40_000_000  # bytes: a day of a one-loop rig at ten samples a second
_CSV_ROWS = 500  # at a time
_LATEST_ROWS = 4000
_MOST_TEXTS = 1000
_LATER_TEXT = "(not kept)"


class History:
    """When it is full, the older half is thinned evenly, so the whole run always stays in view.

    One thread adds, and any may read. A text is kept as its place in a list.
    """

    def __init__(self, tags: Sequence[str], budget: int = BUDGET) -> None:
        self.tags = list(dict.fromkeys([*tags, "trip"]))
        self.rows = 0
        self.thinned_until: float | None = None  # every sample from this time on is here
        capacity = max(16, budget // (8 + 4 * len(self.tags)))
        self._times = np.empty(capacity)
        self._values = np.empty((len(self.tags), capacity), dtype=np.float32)
        self._texts = {"": 0, _LATER_TEXT: 1}
        self._text_tags: set[str] = set()
        self._breaks: deque[float] = deque(maxlen=1000)  # the times of the samples before gaps
        self._lock = threading.Lock()

    def add(self, sample: Sample, after_gap: bool = False) -> None:
        with self._lock:
            if after_gap and self.rows:
                self._breaks.append(float(self._times[self.rows - 1]))
            if self.rows == len(self._times):
                self._thin()
            self._times[self.rows] = sample["time"]
            row = [self._number(tag, sample.get(tag, math.nan)) for tag in self.tags]
            with np.errstate(over="ignore"):
                self._values[:, self.rows] = row
            self.rows += 1

    def _number(self, tag: str, value: float | str) -> float:
        if not isinstance(value, str):
            return value
        self._text_tags.add(tag)
        if len(self._texts) < _MOST_TEXTS:
            self._texts.setdefault(value, len(self._texts))
        return self._texts.get(value, 1)

    def _thin(self) -> None:
        """Keep the first row of each step of time. Steps only ever double, so they nest."""
        half = self.rows // 2
        old = self._times[:half]
        step = 2.0 ** math.ceil(math.log2((old[-1] - old[0]) / (half // 2 - 1)))
        kept = np.flatnonzero(np.diff(old // step, prepend=-math.inf))
        self.thinned_until = float(self._times[half])
        rows = len(kept) + self.rows - half
        for column in (self._times, *self._values):
            column[: len(kept)] = column[kept]
            column[len(kept) : rows] = column[half : self.rows]
        self.rows = rows

    def trend(self, tags: Sequence[str], start: float, end: float, points: int) -> dict[str, Any]:
        """About `points` for each tag. However long the span, no peak is left out.

        A value is None during a fault, and where the board was away.
        """
        with self._lock:
            first, last = np.searchsorted(self._times[: self.rows], [start, end])
            rows = slice(max(first - 1, 0), min(last + 1, self.rows))  # to reach the edges
            times = self._times[rows]
            columns = [self._values[self.tags.index(tag), rows] for tag in tags]
            breaks = np.array(self._breaks)
            if len(times) > points:
                times, columns = _envelope(times, columns, breaks, points // 2)
            gaps = np.searchsorted(times, breaks, side="right")
            gaps = gaps[(gaps > 0) & (gaps < len(times))]
            return {
                "time": np.insert(times, gaps, times[gaps - 1]).round(3).tolist(),
                "values": [_listed(np.insert(column, gaps, np.nan)) for column in columns],
            }

    def latest(self, tags: Sequence[str]) -> tuple[NDArray[Any], NDArray[Any]]:
        """The times and each tag's values, in the newest rows that follow the last gap."""
        with self._lock:
            gap = self._breaks[-1] if self._breaks else -math.inf
            after_gap = int(np.searchsorted(self._times[: self.rows], gap, side="right"))
            rows = slice(max(after_gap, self.rows - _LATEST_ROWS), self.rows)
            columns = [self._values[self.tags.index(tag), rows] for tag in tags]
            return self._times[rows].copy(), np.array(columns, dtype=float)

    def csv(self, start: float = -math.inf, end: float = math.inf) -> Iterator[str]:
        """In pieces, as `monitor --csv` writes it. A reader that stalls holds one piece."""
        yield _lines([["time", *self.tags]])
        with self._lock:
            end = min(end, self._times[self.rows - 1] if self.rows else -math.inf)
        while start <= end:
            with self._lock:
                times = self._times[: self.rows]
                first = int(np.searchsorted(times, start))
                last = min(first + _CSV_ROWS, int(np.searchsorted(times, end, side="right")))
                stamps, columns = times[first:last].tolist(), self._values[:, first:last].tolist()
                texts, text_tags = list(self._texts), set(self._text_tags)
            if not stamps:
                return
            cells = [
                [texts[int(v)] for v in column]
                if tag in text_tags
                else map("{:.9g}".format, column)
                for tag, column in zip(self.tags, columns, strict=True)
            ]
            yield _lines(list(zip(map("{:.13g}".format, stamps), *cells, strict=True)))
            start = math.nextafter(stamps[-1], math.inf)


def _envelope(
    times: NDArray[Any], columns: list[NDArray[Any]], breaks: NDArray[Any], slots: int
) -> tuple[NDArray[Any], list[NDArray[Any]]]:
    """Each slot's least and greatest value. Slots stand still in time, so a trend does not swim."""
    width = 2.0 ** math.ceil(math.log2((times[-1] - times[0]) / slots))
    edges = np.arange(times[0] // width, times[-1] // width + 1) * width
    firsts = np.union1d(np.searchsorted(times, edges), np.searchsorted(times, breaks, side="right"))
    firsts = firsts[firsts < len(times)]
    lasts = np.append(firsts[1:], len(times)) - 1
    pairs = []
    for column in columns:
        low, high = np.fmin.reduceat(column, firsts), np.fmax.reduceat(column, firsts)
        falling = column[firsts] > column[lasts]
        pair = np.where(falling, high, low), np.where(falling, low, high)
        pairs.append(np.column_stack(pair).ravel())
    return np.column_stack((times[firsts], times[lasts])).ravel(), pairs


def _listed(column: NDArray[Any]) -> list[float | None]:
    return [float(f"{v:.6g}") if math.isfinite(v) else None for v in column.tolist()]


def _lines(rows: Sequence[Sequence[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
