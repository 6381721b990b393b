"""A run of the monitor: on a terminal with the faceplate, or without one as lines for a log."""

import math
import sys
import time
from collections.abc import Iterator

from rich.console import Console
from rich.live import Live

from loopblocks_tools.errors import LoopblocksError
from loopblocks_tools.link.loops import loops_of
from loopblocks_tools.link.stream import Sample
from loopblocks_tools.link.terminal import shown, warn
from loopblocks_tools.monitor.controls import Controls
from loopblocks_tools.monitor.faceplate import Faceplate
from loopblocks_tools.monitor.feed import Feed
from loopblocks_tools.monitor.keys import keyboard
from loopblocks_tools.monitor.recipes import Recipes
from loopblocks_tools.monitor.recorder import Recorder

_WAIT_S = 0.05
_REDRAW_S = 0.25
_LINE_S = 1.0


class Session:
    def __init__(
        self, feed: Feed, recorder: Recorder | None, every: int | None, duration: float
    ) -> None:
        self.gaps = 0  # samples that never came
        self._feed, self._recorder = feed, recorder
        self._every, self._duration = every, duration
        self._recorded: list[str] = feed.client.description["record"]

    def batches(self, extra_tags: list[str]) -> Iterator[list[Sample]]:
        """Records what comes, and hands it on; often nothing, so that the caller stays awake."""
        feed, last = self._feed, None
        feed.start([*self._recorded, "trip", "alarm", *extra_tags], self._every)
        while feed.now < self._duration - 1e-9:
            samples = [s for s in feed.read(_WAIT_S) if s["time"] <= self._duration + 1e-9]
            for sample in samples:
                if last is not None:
                    self.gaps += max(round((sample["time"] - last) / feed.interval) - 1, 0)
                last = sample["time"]
            if self._recorder and samples:
                self._recorder.add(samples)
            yield samples
        if feed.lost:
            raise LoopblocksError(f"the time is up, and the board has not come back: {feed.lost}")

    def show_faceplate(self, console: Console) -> None:
        faceplate = Faceplate(self._feed, self._recorder)
        controls = Controls(self._feed, faceplate)
        with (
            keyboard() as pressed,
            Live(faceplate, console=console, screen=True, auto_refresh=False) as live,
        ):
            drawn = -math.inf
            for samples in self.batches(faceplate.tags):
                faceplate.show(samples)
                keys = pressed()
                for key in keys:
                    controls.press(key)
                if controls.quit:
                    return
                if keys or time.monotonic() - drawn >= _REDRAW_S:
                    live.refresh()
                    drawn = time.monotonic()

    def print_lines(self) -> None:
        """A line a second at most, and one for each change of mode, alarm or trip."""
        feed, due, state = self._feed, 0.0, None
        if feed.client.notice:
            warn(feed.client.notice)
        recipes, modes = Recipes(feed.client.description), self._mode_tags()
        for samples in self.batches([*modes, *recipes.tags]):
            for news in feed.news:
                warn(news)
            feed.news.clear()
            for sample in samples:
                was, state = state, [sample[tag] for tag in ("auto", *modes, "trip", "alarm")]
                if sample["time"] >= due or state != was:
                    due = sample["time"] + _LINE_S - 1e-9
                    notes = (f'"{line}"' for line in recipes.lines(sample))
                    print(self._line(sample, modes), *notes)
            sys.stdout.flush()

    def _mode_tags(self) -> list[str]:
        """The rig's, and each loop's if it has several. Firmware without Off has none."""
        client = self._feed.client
        if not client.has_operating_tags:
            return []
        own = [loop.mode_tag for loop in loops_of(client.description) if loop.mode_tag]
        return [client.mode_tag, *(own if len(own) > 1 else ())]

    def _line(self, sample: Sample, modes: list[str]) -> str:
        cells = [f"time={sample['time']:.10g}"]
        cells += [f"{tag}={shown(sample[tag])}" for tag in dict.fromkeys(self._recorded + modes)]
        cells += [f'{tag}="{sample[tag]}"' for tag in ("trip", "alarm") if sample[tag]]
        return " ".join(cells)
