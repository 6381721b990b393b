"""The one thread that talks to the board. Everyone else hands it requests, and reads its news."""

import math
import threading
import time
import traceback
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from loopblocks_tools.errors import LoopblocksError
from loopblocks_tools.link.channel import READS, Channel
from loopblocks_tools.link.errors import LinkError, Refused
from loopblocks_tools.link.stream import Sample
from loopblocks_tools.serve.history import History
from loopblocks_tools.serve.journal import Journal
from loopblocks_tools.serve.layout import Layout
from loopblocks_tools.serve.shared_feed import PERIOD, SharedFeed
from loopblocks_tools.serve.subscribers import Subscriber, Subscribers

_SAMPLES_A_SECOND = 10
_MOST_WAITING, _MOST_NAMELESS = 32, 8  # requests; those with no session leave room for the rest
_LONGEST_WAIT_S = 5.0  # a change that has waited longer may no longer be wanted
_FRESH_S, _LATE_S = 2.0, 0.5  # a sample is news for 2 s, or until the next is 0.5 s late
_SETTINGS_S, _TUNING_S = 5.0, 1.0  # between readings of what is not streamed
_TAGS_AT_A_TIME = 40
_RECENT_BYTES = 1_000_000


class Busy(Refused):
    """The request was not looked at, and may be sent again."""


@dataclass
class _Job:
    request: Sequence[Any]
    session: str
    asked: float
    outcome: Future[Any] = field(default_factory=Future)


class Hub:
    """`speed` is how much faster than this computer's the board's clock runs."""

    def __init__(self, port: str | None, speed: float = 1.0) -> None:
        self._feed = SharedFeed(port)
        self.port = self._feed.client.port
        self.latest: Sample | None = None
        self.settings: dict[str, Any] = {}  # what changes too seldom to be in every sample
        self.subscribers = Subscribers()
        self.stopped_at = -math.inf  # when a stop was last asked for
        self._speed = speed
        self._jobs: deque[_Job] = deque()
        self._lock = threading.Lock()
        self._heard = -math.inf
        self._next_row = 0.0
        self._running = True
        try:
            self._take_stock()
        except BaseException:
            self._feed.close()
            raise
        self.history = History(self.layout.recorded)
        ends = [tag for loop in self.layout.loops for tag in (loop.pv, loop.output) if tag]
        self.recent = History([*self.layout.units, *ends], _RECENT_BYTES)  # for forecasts
        self.journal = Journal()
        self._thread = threading.Thread(target=self._run, name="link", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """The rig runs on."""
        self._running = False
        self._thread.join()
        self._fail_waiting(LinkError("the server is closing"))
        self._feed.close()

    @property
    def lost(self) -> str:
        """Why there is no board. Empty while there is one, or may still be."""
        return str(self._feed.lost or "")

    @property
    def now(self) -> float:
        """In the board's seconds, since the server began."""
        return self._feed.now

    def await_sample(self, seconds: float = 3.0) -> None:
        """So that a client which comes at once finds values, and not a silent board."""
        end = time.monotonic() + seconds
        while self.latest is None and time.monotonic() < end:
            time.sleep(0.01)

    def fresh_for(self) -> float:
        """Seconds until `latest` is too old to show as the present. 0 once it is."""
        life = max(_FRESH_S, self._interval / self._speed + _LATE_S)
        return 0.0 if self._feed.lost else max(0.0, self._heard + life - time.monotonic())

    def submit(self, request: Any, session: str = "", asked: float | None = None) -> Future[Any]:
        """A request of the link's protocol. A stop goes first, and no earlier change follows it.

        `asked` is when the operator asked, if that was before now.
        """
        if not (isinstance(request, list) and request and isinstance(request[0], str)):
            raise Refused("a request is a list that starts with a verb")
        job = _Job(request, session, asked or time.monotonic())
        with self._lock:
            self._require_board()
            if request[0] == "stop":
                self.stopped_at = time.monotonic()
                for waiting in self._jobs:
                    if waiting.request == request:
                        return waiting.outcome
                self._jobs.appendleft(job)
            elif len(self._jobs) >= (_MOST_WAITING if session else _MOST_NAMELESS):
                raise Busy("the board has too many requests waiting: try again")
            else:
                self._jobs.append(job)
            job.outcome.set_running_or_notify_cancel()  # one who stops waiting does not call it off
        return job.outcome

    def samples(self, session: str) -> list[tuple[int, str]]:
        self._require_board()
        return self.subscribers.take(session)

    def _require_board(self) -> None:
        if self.lost:
            raise LinkError(f"nothing was done, as the server has no board just now: {self.lost}")

    def _run(self) -> None:
        while self._running:
            try:
                self._turn()
            except LoopblocksError as error:
                self._feed.lose(error)
            except Exception as error:  # a server that looks alive must not have lost its link
                traceback.print_exc()
                self._feed.lose(LinkError(f"the server failed: {error!r}"))

    def _turn(self) -> None:
        feed = self._feed
        if feed.lost:
            self._heard = -math.inf
            self.journal.watch(feed.now, "link", f"No board: {feed.lost}")
            self._fail_waiting(LinkError(f"nothing was done: {feed.lost}"))
        samples = feed.read(wait=0.0 if self._jobs else 0.02)
        feed.news.clear()
        if feed.lost:
            return
        if feed.client is not self._client:
            self._take_stock()
            self.journal.watch(feed.now, "link", "", cleared="The board is back")
            return
        self._take(samples)
        with self._lock:
            job = self._jobs.popleft() if self._jobs else None
        if job:
            self._carry_out(job)
        elif time.monotonic() >= self._settings_due:
            self._read_settings()
            if self.subscribers.forget():
                self._subscribe("", None)

    def _take_stock(self) -> None:
        """On connecting. It is the same rig, though the board may have restarted."""
        self._client = client = self._feed.client
        self.latest, self._heard = None, -math.inf
        self.subscribers.forget(unread_for=-math.inf)
        self.layout = Layout(client)
        self.connected_at = time.time()  # tells a page that the layout may have changed
        self._read_settings()
        self._every = math.ceil(1 / (_SAMPLES_A_SECOND * client.period) - 1e-9)
        self._interval = self._every * client.period
        self._feed.start(self.layout.streamed, self._every)

    def _take(self, samples: list[Sample]) -> None:
        for sample in samples:
            self.subscribers.offer(sample[PERIOD], sample)
            if sample["time"] >= self._next_row:
                for history in self.history, self.recent:
                    history.add(sample, after_gap=self.latest is None)
                self._next_row = sample["time"] + self._interval - self.layout.period / 2
            if self.journal.follow(self.layout, sample):
                self._settings_due = 0.0  # a tuning may have ended, or a trip been stored
            self.latest, self._heard = sample, time.monotonic()

    def _read_settings(self) -> None:
        tags = self.layout.polled
        settings: dict[str, Any] = {}
        for first in range(0, len(tags), _TAGS_AT_A_TIME):
            settings |= self._client.get(tags[first : first + _TAGS_AT_A_TIME])
        is_tuning = any(settings[f"{block}.AtuneOn"] for block in self.layout.tunable)
        self.settings = settings
        self._settings_due = time.monotonic() + (_TUNING_S if is_tuning else _SETTINGS_S)

    def _carry_out(self, job: _Job) -> None:
        try:
            job.outcome.set_result(self._answer(job))
        except Exception as error:
            job.outcome.set_exception(error)
            if not isinstance(error, Refused):
                raise

    def _answer(self, job: _Job) -> Any:
        match job.request:
            case ["hello"]:  # the board's own would end everyone's stream
                self._subscribe(job.session, None)
                return self._client.greeting | {"notice": self._client.get("link.notice")}
            case ["describe"]:
                return self._client.description
            case ["stream", list(tags), int(every)] if (
                all(isinstance(tag, str) for tag in tags) and 0 <= every <= 1_000_000
            ):
                values = self._client.relay("get", tags) if every else []
                self._subscribe(job.session, Subscriber(tags, every) if every else None)
                return [isinstance(value, str) for value in values]
            case ["stream", *_]:
                raise Refused("'stream' takes a list of tags, and from 0 to 1000000 scans")
            case [verb, *_] if verb not in (*READS, "stop"):
                if job.asked <= self.stopped_at:
                    raise Refused("nothing was changed: a stop came in the meantime")
                if time.monotonic() - job.asked > _LONGEST_WAIT_S:
                    raise Refused("nothing was changed: the board was busy for too long")
                self._settings_due = 0.0
        return self._client.relay(*job.request)

    def _subscribe(self, session: str, wish: Subscriber | None) -> None:
        tags, every = self.subscribers.needs(self.layout.streamed, self._every, session, wish)
        self._take(self._feed.change(tags, every))
        self.subscribers.put(session, wish)

    def _fail_waiting(self, error: LinkError) -> None:
        with self._lock:
            while self._jobs:
                self._jobs.popleft().outcome.set_exception(error)


class HubChannel(Channel):
    """For a Client inside the server, which does one thing that an operator asked for just now."""

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub.port)
        self._hub, self._session, self._asked = hub, f"own {id(self)}", time.monotonic()

    def request(self, *request: object, patience: float = 0.0) -> Any:
        overtaken = self._asked if self._asked <= self._hub.stopped_at else None
        return self._hub.submit(list(request), self._session, overtaken).result()

    def listen(self, seconds: float) -> None:
        time.sleep(min(seconds, 0.05))
        self.samples.extend(self._hub.samples(self._session))
