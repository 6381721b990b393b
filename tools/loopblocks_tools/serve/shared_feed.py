"""The monitor's feed, for a server that outlasts any trouble and streams for others too."""

from collections.abc import Sequence

from loopblocks_tools.errors import LoopblocksError
from loopblocks_tools.link.errors import LinkError
from loopblocks_tools.link.stream import Sample
from loopblocks_tools.monitor.feed import Feed

PERIOD = "#"  # in each sample, the board's number for its period. No tag can have that name
_ANOTHER_RIG = "the board now runs another rig, or an edited one: start the server again"


class SharedFeed(Feed):
    def start(self, tags: Sequence[str], every: int | None) -> None:
        super().start(tags, every)
        self._chosen = list(tags), every
        # Another rig may lack some of these. Whoever reads starts again.
        self._tags = ["trip"]

    def change(self, tags: list[str], every: int) -> list[Sample]:
        """Returns the last samples of the stream as it was."""
        if self._stream is None or (tags, every) == self._chosen:
            return []
        last = self._stream.change(tags, every)
        self._chosen = tags, every
        return [self._on_our_axis(sample) for sample in last]

    def lose(self, error: LoopblocksError) -> None:
        """Let go of the port, and try it again soon."""
        self._stream = None
        self.client.close()
        self._note_loss(error)

    def _on_our_axis(self, sample: Sample) -> Sample:
        return super()._on_our_axis(sample) | {PERIOD: round(sample["time"] / self.client.period)}

    def _reconnect(self) -> None:
        """A register or a button that meant one heater must not come to mean another. The
        monitor accepts an edited rig, but an edit can move an output to another pin."""
        before, lost = self.client, self.lost
        try:
            super()._reconnect()
        except LoopblocksError:
            raise LinkError(_ANOTHER_RIG) from None
        if self.client.rig_id != before.rig_id:
            other, self.client, self.lost = self.client, before, lost
            other.close()
            raise LinkError(_ANOTHER_RIG)
