"""The page, and the requests that it and other clients make over HTTP."""

import asyncio
import importlib.util
import json
import math
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from aiohttp import web

from loopblocks_tools.errors import LoopblocksError
from loopblocks_tools.link.channel import READS
from loopblocks_tools.link.errors import LinkError, Refused
from loopblocks_tools.serve.actions import Actions
from loopblocks_tools.serve.cautions import Caution
from loopblocks_tools.serve.guard import Guard, RateLimit
from loopblocks_tools.serve.hub import Busy, Hub, HubChannel
from loopblocks_tools.serve.simulated import SimulatedBoard
from loopblocks_tools.serve.state import rig_of, state_of

LARGEST_BODY = 8192  # bytes: twice the longest request that a board takes
_PATIENCE_S = 20.0  # for a body that does not come, or a download that is not read
_MOST_ACTIONS, _MOST_DOWNLOADS = 8, 12
_MOST_POINTS = 4000
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    # The chart library sets styles in line. No script but our own files can run.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


class _Denied(Exception):
    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


def page_files() -> dict[str, Path]:
    """By the name in the URL. Nothing else on this computer can be asked for."""
    plotly = importlib.util.find_spec("plotly")
    if not (plotly and plotly.origin):
        raise ModuleNotFoundError(name="plotly")
    ours = [path for path in Path(__file__).with_name("page").iterdir() if path.suffix in _TYPES]
    chart = Path(plotly.origin).with_name("package_data") / "plotly.min.js"
    return {path.name: path for path in (*ours, chart)}


class Site:
    def __init__(self, hub: Hub, guard: Guard, simulated: SimulatedBoard | None) -> None:
        self._hub, self._guard, self._simulated = hub, guard, simulated
        self._actions = Actions(hub, simulated)
        self._files = page_files()
        self._requests, self._changes = RateLimit(200, 400), RateLimit(10, 30)
        self._workers = ThreadPoolExecutor(_MOST_ACTIONS, "action")
        self._acting = asyncio.Semaphore(_MOST_ACTIONS)
        self._downloading = asyncio.Semaphore(_MOST_DOWNLOADS)

    def application(self) -> web.Application:
        app = web.Application(middlewares=[self._checked], client_max_size=LARGEST_BODY)
        app.on_response_prepare.append(_add_headers)
        app.add_routes(
            [
                web.get("/api/rig", self._rig),
                web.get("/api/state", self._state),
                web.get("/api/trend", self._trend),
                web.get("/api/history.csv", self._csv, allow_head=False),
                web.get("/api/samples", self._samples),
                web.post("/api/link", self._link),
                web.post("/api/do", self._do),
                web.post("/api/stop", self._stop),
                web.get("/{name:[^/]*}", self._file),
            ]
        )
        return app

    @web.middleware
    async def _checked(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            self._admit(request)
            return await handler(request)
        except Caution as caution:
            return web.json_response({"error": str(caution), "caution": True}, status=409)
        except _Denied as denial:
            status, reason = denial.status, str(denial)
        except LoopblocksError as error:
            status = (
                429 if isinstance(error, Busy) else 503 if isinstance(error, LinkError) else 409
            )
            reason = str(error)
        return web.json_response({"error": reason}, status=status)

    def _admit(self, request: web.Request) -> None:
        guard, headers = self._guard, request.headers
        host = headers.get("Host", "")
        if not guard.knows_host(host):
            raise _Denied(403, "the server is not known by that name: see --allow-host")
        foreign = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        if not guard.is_own_origin(headers.get("Origin", f"http://{host}"), host) or (
            foreign and request.path != "/"  # a link to the page may stand anywhere
        ):
            raise _Denied(403, "another web page may not use this server")
        # Those without the key have a share of their own, and nothing holds up a stop.
        has_key = self._has_key(request)
        is_stop = has_key and request.path == "/api/stop"
        if not (is_stop or self._requests.allows((request.remote, has_key))):
            raise Busy("too many requests: try again in a moment")

    def _has_key(self, request: web.Request) -> bool:
        return self._guard.has_key(request.headers.get("Authorization", ""))

    def _require_key(self, request: web.Request) -> None:
        if not self._has_key(request):
            raise _Denied(
                403,
                "that needs the server's key: use the whole URL that `loopblocks serve` printed "
                "at its latest start",
            )

    def _admit_change(self, request: web.Request) -> None:
        self._require_key(request)
        if not self._changes.allows(request.remote):
            raise Busy("too many changes: try again in a moment")

    async def _file(self, request: web.Request) -> web.StreamResponse:
        path = self._files.get(request.match_info["name"] or "index.html")
        if path is None:
            raise _Denied(404, "there is no such page")
        kind = f"{_TYPES[path.suffix]}; charset=utf-8"
        return web.FileResponse(path, headers={"Content-Type": kind, "Cache-Control": "no-cache"})

    async def _rig(self, request: web.Request) -> web.Response:
        return _result(rig_of(self._hub))

    async def _state(self, request: web.Request) -> web.Response:
        plant = self._simulated.controls() if self._simulated else None
        return _result(state_of(self._hub) | {"may_change": self._has_key(request), "plant": plant})

    async def _trend(self, request: web.Request) -> web.Response:
        history, tags = self._hub.history, list(dict.fromkeys(request.query.getall("tag", [])))
        if unknown := [tag for tag in tags if tag not in history.tags]:
            raise Refused(f"{unknown[0]} is not recorded")
        points = int(min(max(_number(request, "points", 1000), 10), _MOST_POINTS))
        return _result(history.trend(tags, *_span(request), points))

    async def _csv(self, request: web.Request) -> web.StreamResponse:
        pieces = self._hub.history.csv(*_span(request))
        if self._downloading.locked():
            raise Busy("too many downloads at once: try again in a moment")
        response = web.StreamResponse(headers={"Content-Disposition": "attachment"})
        response.content_type, response.charset = "text/csv", "utf-8"
        async with self._downloading:
            try:
                await response.prepare(request)
                for piece in pieces:
                    await asyncio.wait_for(response.write(piece.encode()), _PATIENCE_S)
                    await asyncio.sleep(0)
            except (TimeoutError, ConnectionError):
                if request.transport:
                    request.transport.abort()  # so that a part cannot pass for the whole
        return response

    async def _samples(self, request: web.Request) -> web.Response:
        self._require_key(request)
        return _result(self._hub.samples(_session(request)))

    async def _link(self, request: web.Request) -> web.Response:
        words = await _body(request, list)
        if words[:1] == ["stream"]:
            self._require_key(request)
        elif not words or words[0] not in READS:
            self._admit_change(request)
        session = _session(request) if self._has_key(request) else ""
        return _result(await asyncio.wrap_future(self._hub.submit(words, session)))

    async def _stop(self, request: web.Request) -> web.Response:
        self._require_key(request)
        return _result(await asyncio.wrap_future(self._hub.submit(["stop"])))

    async def _do(self, request: web.Request) -> web.Response:
        self._admit_change(request)
        channel = HubChannel(self._hub)
        order = await _body(request, dict)
        if self._acting.locked():
            raise Busy("too many changes are under way: try again in a moment")
        async with self._acting:
            work = self._workers.submit(self._actions.carry_out, order, channel)
            return _result(await asyncio.wrap_future(work))


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")


def _result(result: object) -> web.Response:
    return web.json_response({"result": result})


async def _body(request: web.Request, kind: type) -> Any:
    def finite(text: str) -> float:
        if not math.isfinite(number := float(text)):
            raise _Denied(400, "a number must be finite")
        return number

    try:
        content = await asyncio.wait_for(request.read(), _PATIENCE_S)
        body = json.loads(content, parse_float=finite, parse_constant=finite)
    except web.HTTPRequestEntityTooLarge:
        raise _Denied(413, f"a request may have {LARGEST_BODY} bytes at most") from None
    except (ValueError, RecursionError, TimeoutError):
        body = None
    if not isinstance(body, kind) or _depth(body) > 3:
        raise _Denied(400, f"the request must be a JSON {'list' if kind is list else 'object'}")
    return body


def _depth(value: object, so_far: int = 0) -> int:
    """A board has little stack to spare for nested lists."""
    if so_far > 3 or not isinstance(value, list | dict):
        return so_far
    members = value.values() if isinstance(value, dict) else value
    return max((_depth(member, so_far + 1) for member in members), default=so_far + 1)


def _session(request: web.Request) -> str:
    return "http " + request.query.get("session", "")[:64]


def _span(request: web.Request) -> tuple[float, float]:
    return _number(request, "from", -math.inf), _number(request, "to", math.inf)


def _number(request: web.Request, name: str, default: float) -> float:
    try:
        number = float(request.query.get(name, default))
    except ValueError:
        number = math.nan
    if math.isnan(number):
        raise _Denied(400, f"'{name}' must be a number")
    return number
