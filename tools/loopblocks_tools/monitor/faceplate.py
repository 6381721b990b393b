"""The screen: one loop's values and trend, and the state of the whole rig."""

import contextlib
import math
import os
import sys
from collections import deque
from collections.abc import Iterable
from datetime import timedelta
from itertools import takewhile

from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from loopblocks_tools.errors import LoopblocksError
from loopblocks_tools.link.loops import Loop, loops_of
from loopblocks_tools.link.stream import Sample
from loopblocks_tools.link.terminal import shown
from loopblocks_tools.monitor.feed import Feed
from loopblocks_tools.monitor.recipes import Recipes
from loopblocks_tools.monitor.recorder import Recorder
from loopblocks_tools.monitor.trend import AXIS_WIDTH, Pen, Window, chart, fitted_range

_SPANS_S = (10, 30, 60, 120, 300, 600, 1200, 1800, 3600)
_HISTORY_STEP_S = 0.2
_MOST_POINTS = 1500
_TIMING = ("scan.time_us", "scan.worst_time_us", "scan.late", "scan.missed", "link.dropped")
_PV, _SP, _CV = "bold cyan", "yellow", "magenta"
_MODE_STYLES = {"AUTO": "black on green", "CASCADE": "black on green", "MANUAL": "black on yellow"}
_LOOP_KEYS = "x:off a:auto m:manual s:set point o:output"
_RECIPE_KEYS = " g:start/resume h:hold c:cancel"
_OTHER_KEYS = "t:tag r:reset trip w:save +-:zoom q:quit"


class Faceplate:
    """A renderable for rich."""

    def __init__(self, feed: Feed, recorder: Recorder | None) -> None:
        self.latest: Sample | None = None
        self.entry = ""  # the value being typed, with its label
        self.question = ""  # that waits for a yes or a no
        self._feed, self._recorder = feed, recorder
        self._rig = feed.client.description
        self._loops = loops_of(self._rig)
        self.recipes = Recipes(self._rig)
        pens = (tag for loop in self._loops for tag in (loop.pv, loop.sp, loop.output))
        self._charted = [tag for tag in pens if tag]
        self._history: deque[Sample] = deque(maxlen=round(_SPANS_S[-1] / _HISTORY_STEP_S))
        self._zoom: int | None = None  # an index of _SPANS_S; None grows with the history
        self._notice = feed.client.notice
        self._message = Text()

    @property
    def loop(self) -> Loop:
        return self._loops[0]

    @property
    def tags(self) -> list[str]:
        of_loops = (tag for loop in self._loops for tag in (*loop.tags, *loop.drives))
        return list(dict.fromkeys([*of_loops, *self.recipes.tags, *_TIMING]))

    def next_loop(self) -> None:
        self._loops.append(self._loops.pop(0))

    def zoom(self, steps: int) -> None:
        self._zoom = min(max(_SPANS_S.index(self._span()) + steps, 0), len(_SPANS_S) - 1)

    def say(self, message: str, is_error: bool = False) -> None:
        self._message = Text(message, style="bold red" if is_error else "green")

    def refresh_notice(self) -> None:
        with contextlib.suppress(LoopblocksError):  # the feed will notice a lost board
            self._notice = self._feed.client.get("link.notice")

    def show(self, samples: Iterable[Sample]) -> None:
        feed, history = self._feed, self._history
        if feed.news:
            self._notice = feed.client.notice
            self.say("" if feed.lost else "The board is back.")
            feed.news.clear()
        for sample in samples:
            if self.latest and sample["trip"] != self.latest["trip"] and sample["trip"]:
                self.say("")
                self.refresh_notice()
            self.latest = sample
            if not history or sample["time"] - history[-1]["time"] > 0.99 * _HISTORY_STEP_S:
                history.append({tag: sample[tag] for tag in ("time", *self._charted)})
        if feed.lost and history and any(math.isfinite(history[-1][tag]) for tag in self._charted):
            history.append({"time": feed.time} | dict.fromkeys(self._charted, math.nan))

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        def wrapped(texts: Iterable[Text]) -> list[Text]:
            return [line for text in texts for line in text.wrap(console, options.max_width)]

        top = wrapped([self._title(), *self._values(), *self._alarms()])
        bottom = wrapped([*self._timing(), self._prompt(), *self._keys()])
        rows = (options.height or console.height) - len(top) - len(bottom)
        # The fonts of Windows' older console have no braille.
        old_console = sys.platform == "win32" and "WT_SESSION" not in os.environ
        braille = not (options.ascii_only or old_console)
        middle = self._trend(options.max_width - AXIS_WIDTH, rows, braille)
        yield Text("\n", no_wrap=True, overflow="crop", end="").join([*top, *middle, *bottom])

    def _title(self) -> Text:
        feed, recorder = self._feed, self._recorder
        elapsed = timedelta(seconds=int(feed.now))
        title = Text.assemble((feed.client.rig, "bold"), f" on {feed.client.port}   {elapsed}")
        if recorder:
            title.append(f"   recording {recorder.path} ({recorder.rows} rows)", "red")
        return title

    def _values(self) -> list[Text]:
        latest, loop = self.latest, self.loop
        if latest is None:
            return [Text("Waiting for the first sample.")]
        mode = "TRIPPED" if latest["trip"] else loop.mode(latest)
        style = "bold white on red" if latest["trip"] else _MODE_STYLES.get(mode, "reverse")
        if self._feed.lost:
            mode, style = "NO LINK", "reverse"
        line = Text.assemble((f" {mode} ", style), f" {loop.block or ''}")
        pens = ("PV", loop.pv, loop.unit, _PV), ("SP", loop.sp, loop.unit, _SP)
        output_unit = loop.output_unit if loop.mode_tag else ""
        for name, tag, unit, colour in (*pens, (_output_name(loop), loop.output, output_unit, _CV)):
            if tag:
                value = f"{latest[tag]:.2f} {unit}" if math.isfinite(latest[tag]) else "fault"
                line.append(f"    {name} {value.strip()}", "dim" if self._feed.lost else colour)
        others = [tag for tag in self._rig["record"] if tag not in (*loop.tags, "auto")]
        rest = "   ".join(f"{tag} {_brief(latest[tag])}" for tag in others)
        return [line, Text(rest, style="dim"), *self.recipes.lines(latest)]

    def _alarms(self) -> list[Text]:
        latest = self.latest
        alarms = [(f"Waiting for the board: {self._feed.lost}", "red")] if self._feed.lost else []
        if latest and latest["trip"]:
            alarms.append((f"TRIP {latest['trip']}", "bold red"))
        if latest:
            warnings = [latest["alarm"], *(loop.fault(latest) for loop in self._loops)]
            alarms += [(f"ALARM {text}", "bold yellow") for text in warnings if text]
        if latest and not (latest["trip"] or self._feed.lost):
            powered = (self._power_in_manual(loop, latest) for loop in self._loops)
            alarms += [(text, "bold yellow") for text in powered if text]
        if self._notice:
            alarms.append((f"NOTE {self._notice}", "yellow"))
        return [Text(text, style=style) for text, style in alarms]

    def _power_in_manual(self, loop: Loop, latest: Sample) -> str:
        """Of a master, that is the power which its inner loops give."""
        if not loop.mode_tag or loop.mode(latest) != "MANUAL":
            return ""
        inner = [each for each in self._loops if each.block in loop.inner]
        powered = [
            f"{name} is on at {latest[name]:.3g} %"
            for each in (loop, *(each for each in inner if each.mode(latest) != "MANUAL"))
            for name in each.drives
            if each.output and latest[each.output] and latest[name]
        ]
        if not powered:
            return ""
        return f"In Manual, {' and '.join(powered)}: nothing regulates {loop.pv or 'it'}. x is Off."

    def _span(self) -> int:
        if self._zoom is not None:
            return _SPANS_S[self._zoom]
        return next((span for span in _SPANS_S[2:] if span >= self._feed.now), _SPANS_S[-1])

    def _trend(self, columns: int, rows: int, braille: bool) -> list[Text]:
        if rows < 7 or columns < 20:
            return [Text("(a larger window has room for the trend)", style="dim")][: max(rows, 0)]
        loop, span = self.loop, self._span()
        end = max(self._feed.now, span)
        window = Window(end - span, end, columns, braille)
        recent = list(takewhile(lambda row: row["time"] >= window.start, reversed(self._history)))
        recent = recent[:: len(recent) // _MOST_POINTS + 1][::-1]

        def pen(tag: str | None, style: str, mark: str) -> Pen:
            return Pen([(row["time"], row[tag]) for row in recent if tag], style, mark)

        process = [pen(loop.sp, _SP, "-"), pen(loop.pv, _PV, "*")]
        drive = [pen(loop.output, _CV, "*")]
        ends = [value for _, value in drive[0].points if math.isfinite(value)]
        ends += loop.output_range or (0.0, 100.0)
        drive_range = fitted_range(drive) if loop.inner else (min(ends), max(ends))
        drive_rows = max(2, (rows - 2) // 3)
        left, right = (str(timedelta(seconds=int(t))) for t in (window.start, window.end))
        return [
            *chart(process, window, rows - 2 - drive_rows, *fitted_range(process)),
            Text.assemble((_output_name(loop).rjust(AXIS_WIDTH - 2), _CV)),
            *chart(drive, window, drive_rows, *drive_range),
            Text(" " * AXIS_WIDTH + left + right.rjust(columns - len(left)), style="dim"),
        ]

    def _timing(self) -> list[Text]:
        if self.latest is None:
            return []
        time_us, worst_us, late, missed, dropped = (self.latest[tag] for tag in _TIMING)
        text = (
            f"scan {time_us / 1000:.1f} ms (worst {worst_us / 1000:.1f}) every "
            f"{self._feed.client.period:g} s   late {late}   missed {missed}   dropped {dropped}"
        )
        return [Text(text, style="yellow" if missed or dropped else "dim")]

    def _prompt(self) -> Text:
        if self.entry:
            return Text.assemble((self.entry, "bold"), (" ", "reverse"))
        return Text(self.question, style="bold") if self.question else self._message

    def _keys(self) -> list[Text]:
        """Always two lines, so that the trend keeps its size."""
        if self.entry or self.question:
            lines = ["Enter:set Esc:cancel" if self.entry else "y:yes n:no x:off", ""]
        else:
            lines = [
                _LOOP_KEYS + _RECIPE_KEYS * (len(self.recipes.names) == 1),
                _OTHER_KEYS + " Tab:next loop" * (len(self._loops) > 1),
            ]
        texts = [Text(line) for line in lines]
        for text in texts:
            text.highlight_regex(r"\S+(?=:)", "bold cyan")
        return texts


def _output_name(loop: Loop) -> str:
    """Firmware without Off tells only what the block asks for."""
    return "OUT" if loop.mode_tag else "CV"


def _brief(value: object) -> str:
    return f"{value:.2f}" if isinstance(value, float) else shown(value)
