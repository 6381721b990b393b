"""What the faceplate shows of each recipe: its segment and the time left."""

from typing import Any

from rich.text import Text

from loopblocks_tools.link.stream import Sample
from loopblocks_tools.rig.durations import spelt

_TAGS = ("state", "notice", "segment", "segments", "segment_left", "time_left", "waited")


class Recipes:
    def __init__(self, rig: dict[str, Any]) -> None:
        """From a client's `description`. An older board has none of these tags."""
        self.names: list[str] = [
            name for name, _, _ in rig["blocks"] if f"{name}.state" in rig["tags"]
        ]
        self.tags = [f"{name}.{tag}" for name in self.names for tag in _TAGS]

    def lines(self, sample: Sample) -> list[Text]:
        lines = []
        for name in self.names:
            state, notice, segment, segments, here, in_all, waited = (
                sample[f"{name}.{tag}"] for tag in _TAGS
            )
            text = f"{name} {state}"
            if state == "ready":
                text += f": {segments} segments, {spelt(in_all)}"
            elif state == "done":
                text += ": it holds its last set point"
            else:
                text += f": segment {segment} of {segments}, {spelt(here)} left"
                text += f", {spelt(in_all)} in all" + f", waited {spelt(waited)}" * bool(waited)
            lines.append(Text(text, style="bold" if state == "running" else "yellow"))
            if notice:
                lines.append(Text(f"NOTE {name}: {notice}", style="yellow"))
        return lines
