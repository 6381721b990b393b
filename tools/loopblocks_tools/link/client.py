"""The requests of the link, as methods."""

import contextlib
import math
import numbers
import re
import time
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, Self, overload

from loopblocks import BLOCK_MODULES, __version__
from loopblocks.runtime.link_frames import PROTOCOL
from loopblocks_tools.errors import suggest
from loopblocks_tools.link.channel import Channel
from loopblocks_tools.link.connection import Connection
from loopblocks_tools.link.errors import LinkError, Refused
from loopblocks_tools.link.remote import Remote, is_url
from loopblocks_tools.link.stream import Sample, Stream
from loopblocks_tools.ports import find_port
from loopblocks_tools.rig.catalog import pin_types
from loopblocks_tools.rig.events import takes_words
from loopblocks_tools.rig.operation import SPARE_MODE

_SAMPLES_A_SECOND = 20  # the most that are asked for by default
_LONGEST_STEP_AWAITED_S = 10.0
_FLASH_PATIENCE_S = 10.0
_OPERATING_TAGS = ("mode", "output", "tune_to", "tune_by", "command")
FLASH_IT = "run `loopblocks flash` to update it. Until then, `loopblocks stop` cuts the power"


class Client:
    """A connection to the rig on `port`; by default, on the only board that is attached.

    While `loopblocks serve` has the port, give the URL that it printed.

    Raises LinkError when the board cannot be reached within `timeout` seconds, and Refused, with
    the board's reason, for a request that it does not carry out.
    """

    def __init__(self, port: str | Channel | None = None, timeout: float = 6.0) -> None:
        self._connection = port if isinstance(port, Channel) else _open(find_port(port), timeout)
        self.port = self._connection.name
        self._timeout = timeout
        self._stream: Stream | None = None
        try:
            self.greeting = self._greet()
        except BaseException:
            self._connection.close()
            raise
        self.rig: str = self.greeting["rig"]
        self.rig_id: str = self.greeting["id"]
        self.period: float = self.greeting["period_us"] / 1e6
        self.boot: str = self.greeting["boot"]  # differs after each start of the board
        self.notice: str = self.greeting["notice"]  # as it was on connecting: see tag link.notice

    def _greet(self) -> dict[str, Any]:
        self._connection.hear_backlog()
        hello: dict[str, Any] = self._connection.request("hello")
        theirs = hello["protocol"]
        if theirs != PROTOCOL:
            age, fix = (
                ("older", "run `loopblocks flash` to update the board")
                if theirs < PROTOCOL
                else ("newer", "upgrade loopblocks here, or run `loopblocks flash` to go back")
            )
            raise LinkError(
                f"the board on {self.port} has {age} firmware (loopblocks {hello['version']}, "
                f"protocol {theirs}; this is {__version__}, protocol {PROTOCOL}): {fix}"
            )
        return hello

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """The rig runs on."""
        try:
            self._stop_stream()
        finally:
            self._connection.close()

    @cached_property
    def description(self) -> dict[str, Any]:
        """The rig's `inputs`, `outputs`, `blocks`, `loops`, recorded tags and named `tags`."""
        return dict(self._request("describe"))

    @property
    def has_operating_tags(self) -> bool:
        """False for firmware from before `mode`, `output`, `tune_to` and a recipe's `command`."""
        return "limits" in self.description

    @property
    def mode_tag(self) -> str:
        """The tag of the rig's mode, which is `mode` unless the rig uses that name itself."""
        if not self.has_operating_tags:
            raise Refused(f"the board's firmware has no Off: {FLASH_IT}")
        return SPARE_MODE if SPARE_MODE in self.description["tags"] else "mode"

    def off(self) -> None:
        """Take the power from every heater and cooler. It is no trip, and needs no reset."""
        self.set({self.mode_tag: "off"})

    @overload
    def get(self, tags: str) -> Any: ...
    @overload
    def get(self, tags: Iterable[str]) -> dict[str, Any]: ...
    def get(self, tags: str | Iterable[str]) -> Any:
        """One tag's value; or for a list of tags a dict, all from the same scan."""
        if isinstance(tags, str):
            return self.get([tags])[tags]
        names = list(tags)
        values = self._request("get", names)
        return {tag: math.nan if v is None else v for tag, v in zip(names, values, strict=True)}

    def set(
        self, changes: Mapping[str, float | bool | str], *, wait: bool = True
    ) -> dict[str, Any]:
        """Make all of the changes between two scans, or none.

        Then wait until every block has run, and return what the tags hold. The result is empty
        without `wait`, or if a block runs less often than every 10 s.
        """
        plain = {tag: _plain(tag, value) for tag, value in changes.items()}
        before = self._request("set", plain)
        if not wait:
            return {}
        scans = max((every for _, _, every in self.description["blocks"]), default=1)
        if scans * self.period > _LONGEST_STEP_AWAITED_S:
            return {}
        deadline = time.monotonic() + scans * self.period + self._timeout
        while time.monotonic() < deadline:
            values = self.get([*plain, "scan.count"])
            if values.pop("scan.count") >= before + scans:
                return values
            time.sleep(min(self.period / 2, 0.1))
        return {}

    def save(self) -> dict[str, Any]:
        """Keep tuning and set points over a restart.

        Returns the `values` that differ from the rig's, and as `set_aside` the new name of any
        earlier file that was not in use.
        """
        return dict(self._request("save", patience=_FLASH_PATIENCE_S))

    def saved(self) -> dict[str, Any] | None:
        """The saved file's `rig`, `id` and `values`, whether or not it is in use."""
        saved: dict[str, Any] | None = self._request("saved", patience=_FLASH_PATIENCE_S)
        return saved

    def revert(self) -> dict[str, Any]:
        """Go back to the rig's own tuning and set points, now and after a restart."""
        return dict(self._request("revert", patience=_FLASH_PATIENCE_S))

    def adopt(self) -> dict[str, Any]:
        """Apply and save another rig's saved settings, less the `skipped` that do not fit."""
        return dict(self._request("adopt", patience=_FLASH_PATIENCE_S))

    def stop(self) -> str:
        """Trip the rig: every output goes to its safe level, and stays there until `reset_trip`.

        Returns the trip's text once that is so. An earlier trip keeps its own.
        """
        return str(self.relay("stop"))

    def reset_trip(self) -> str:
        """Clear the trip, and return its text: empty if there was none. The rig is Off."""
        return str(self._request("reset-trip", patience=self.period))

    def samples(
        self,
        tags: Iterable[str] | None = None,
        *,
        every: int | None = None,
        duration: float | None = None,
    ) -> Iterator[Sample]:
        """A dict for every `every` scans, with `time` in the board's seconds and each tag.

        By default the tags are the rig's recorded ones and `trip`, and `every` is the smallest
        that gives at most 20 samples a second. It ends after `duration` of the board's seconds.
        """
        stream = self.subscribe(tags, every=every)
        end = None
        try:
            while self._stream is stream:
                for sample in stream.read(wait=0.5):
                    end = sample["time"] + (duration or 0.0) - 1e-9 if end is None else end
                    yield sample
                    if duration is not None and sample["time"] >= end:
                        return
        except LinkError:
            self._stream = None
            raise
        finally:
            if self._stream is stream:
                self._stop_stream()

    def subscribe(self, tags: Iterable[str] | None = None, *, every: int | None = None) -> Stream:
        """As `samples`, for a program that cannot wait: call the result's `read(wait)` often."""
        if tags is None:
            tags = [*self.description["record"], "trip"]
        if every is None:
            every = math.ceil(1 / (_SAMPLES_A_SECOND * self.period) - 1e-9)
        if every < 1:
            raise Refused("`every` must be a number of scans from 1 up")
        names = [tags] if isinstance(tags, str) else list(tags)
        with self._suggesting():
            self._stream = Stream(self._connection, self.greeting, names, every)
        return self._stream

    def relay(self, *request: object) -> Any:
        """Any request of the protocol, with the board's own words if it refuses."""
        patience = 0.0 if request[0] in ("get", "set") else _FLASH_PATIENCE_S + self.period
        return self._connection.request(*request, patience=patience)

    def _stop_stream(self) -> None:
        if self._stream:
            self._stream = None
            self._connection.send("stream", [], 0)

    def _request(self, *request: object, patience: float = 0.0) -> Any:
        with self._suggesting():
            return self._connection.request(*request, patience=patience)

    @contextlib.contextmanager
    def _suggesting(self) -> Iterator[None]:
        try:
            yield
        except Refused as refusal:
            unknown = re.fullmatch(r"no tag named (.*)", str(refusal))
            if not unknown:
                raise
            if unknown[1].split(".")[-1] in _OPERATING_TAGS and not self.has_operating_tags:
                raise Refused(f"the board's firmware has no tag {unknown[1]}: {FLASH_IT}") from None
            known = list(self.description["tags"])
            for name, kind, _ in self.description["blocks"]:
                if kind in BLOCK_MODULES:
                    known += [f"{name}.{pin}" for pin in pin_types(kind)]
            raise Refused(f"{refusal}: {suggest(unknown[1], known)}") from None


def _open(port: str, timeout: float) -> Channel:
    return Remote(port, timeout) if is_url(port) else Connection(port, timeout)


def _plain(tag: str, value: Any) -> float | bool | str:
    """NumPy's numbers are welcome; NaN, which JSON cannot carry, is not."""
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, int) or (isinstance(value, str) and takes_words(tag)):
        return value
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return float(value)
    raise Refused(f"{tag} must be a finite number, true or false")
