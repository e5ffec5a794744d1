"""The routes of the API, and the page's files. docs/reference/api.md describes them."""

import asyncio
import json
import mimetypes
from collections.abc import Callable
from inspect import signature
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from streamdas.config import Settings
from streamdas.errors import ReviewError, StoreError
from streamdas.store.database import Database
from streamdas_services.dashboard.fdsn.routes import fdsn_routes
from streamdas_services.dashboard.web import (
    cable,
    events,
    evidence,
    ground,
    noise,
    review,
    status,
    tables,
    traces,
)
from streamdas_services.dashboard.web.guard import API, Guard, refusal
from streamdas_services.dashboard.web.query import Absent, NotMeasured, Query, Unfit, Waiting
from streamdas_services.dashboard.web.reading import Cache, Reading
from streamdas_services.dashboard.web.reduce import Json

Answer = Callable[[Reading, Any], Json]
"""Its second parameter's type says which parameters the route takes."""

# Each lane works on one request at a time. So the dashboard's load has a limit however many pages
# are open, and an alert never waits behind a picture, nor a picture behind years of events.
ROUTES: dict[str, tuple[Answer, str]] = {
    "GET /health": (status.health, "urgent"),
    "GET /status": (status.status, "urgent"),
    "GET /alerts": (status.list_alerts, "urgent"),
    "POST /alerts/{alert_id}/acknowledge": (review.acknowledge, "writing"),
    "POST /alerts/{alert_id}/unacknowledge": (review.unacknowledge, "writing"),
    "POST /alerts/{alert_id}/resolve": (review.resolve, "writing"),
    "POST /events": (review.add, "cutting"),
    "POST /events/{event_id}/confirm": (review.confirm, "writing"),
    "POST /events/{event_id}/reject": (review.reject, "writing"),
    "POST /events/{event_id}/note": (review.annotate, "writing"),
    "POST /events/{event_id}/merge": (review.merge, "writing"),
    "POST /actions/{action_id}/undo": (review.undo, "writing"),
    "GET /actions": (review.list_actions, "live"),
    "GET /waterfall": (cable.waterfall, "live"),
    "GET /channels": (cable.channels, "live"),
    "GET /route": (cable.route, "live"),
    "GET /events": (events.list_events, "live"),
    "GET /events/{event_id}": (events.event, "live"),
    "GET /events/{event_id}/record": (events.record, "pictures"),
    "GET /events/{event_id}/peaks": (events.peaks, "pictures"),
    "GET /events/{event_id}/evidence": (evidence.evidence, "pictures"),
    "GET /events/{event_id}/verdict": (evidence.verdict, "live"),
    "GET /events/{event_id}/spectrogram": (evidence.spectrogram, "pictures"),
    "GET /events/{event_id}/trace": (traces.trace, "pictures"),
    "GET /events/{event_id}/picks": (traces.picks, "history"),
    "GET /soil/readiness": (ground.readiness, "live"),
    "GET /soil/state": (ground.state, "history"),
    "GET /soil/history": (ground.history, "history"),
    "GET /events/{event_id}/acf": (events.acf, "pictures"),
    "GET /noise/gather": (noise.gather, "pictures"),
    "GET /noise/dispersion": (noise.dispersion, "pictures"),
    "GET /tables": (tables.list_tables, "live"),
    "GET /tables/{name}": (tables.rows, "history"),
    "GET /tables/{name}/profile": (tables.profile, "pictures"),
    "GET /tables/{name}/image": (tables.image, "pictures"),
    "GET /tables/{name}/place": (tables.place, "pictures"),
}
_LONG_TABLES = {"soil", "soil_curves", "dvv_curves", "dvv_map", "hv", "hv_f0", "noise_dvv"}
_STATUS_OF = {Unfit: 400, Absent: 404, ReviewError: 409, StoreError: 503}
_GONE = 499
_BODY_BYTES = 2**16


def make_app(folder: Path, settings: Settings, token: str | None) -> ASGIApp:
    mimetypes.add_type("text/javascript", ".js")  # some systems say otherwise, and modules fail
    api = _Api(folder, settings, needs_token=token is not None)
    routes = [
        Mount(API, routes=[api.route(name, *handling) for name, handling in ROUTES.items()]),
        *fdsn_routes(folder, settings.observatory),
        Mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True)),
    ]
    return Guard(Starlette(routes=routes, exception_handlers={HTTPException: _no_route}), token)


class _Api:
    def __init__(self, folder: Path, settings: Settings, *, needs_token: bool) -> None:
        self._folder, self._settings, self._needs_token = folder, settings, needs_token
        self._cache = Cache()
        self._lanes = {lane: asyncio.Lock() for _, lane in ROUTES.values()}

    def route(self, name: str, answer: Answer, lane: str) -> Route:
        method, path = name.split()
        model = list(signature(answer).parameters.values())[1].annotation

        async def endpoint(request: Request) -> Response:
            try:
                given = {**request.query_params, **await _body(request), **request.path_params}
                query = model.model_validate(given)
            except Unfit as error:
                return refusal(400, str(error))
            except ValidationError as error:
                first = error.errors()[0]
                cause = first["msg"].removeprefix("Value error, ")
                return refusal(400, ": ".join([*map(str, first["loc"]), cause]))
            is_long = request.path_params.get("name") in _LONG_TABLES
            async with self._lanes["history" if is_long else lane]:
                if method == "GET" and await request.is_disconnected():
                    return Response(status_code=_GONE)
                return await run_in_threadpool(self._respond, answer, query)

        return Route(path, endpoint, methods=[method])

    def _respond(self, answer: Answer, query: Query) -> Response:
        try:
            with Database(self._folder) as database:
                body = answer(Reading(database, self._settings, self._cache), query)
        except Waiting as reason:
            return JSONResponse(
                {"waiting": str(reason), "unmeasured": isinstance(reason, NotMeasured)}
            )
        except (Unfit, Absent, ReviewError, StoreError) as error:
            code = next(code for kind, code in _STATUS_OF.items() if isinstance(error, kind))
            return refusal(code, str(error))
        if isinstance(query, status.Strictness):
            has_failed = query.strict and body["status"] != "ok"
            return JSONResponse(
                body | {"needs_token": self._needs_token}, 503 if has_failed else 200
            )
        return JSONResponse(body)


async def _body(request: Request) -> dict[str, Any]:
    """A POST may bring its parameters as a JSON object, which keeps notes out of access logs."""
    raw = b""
    if request.method == "POST":
        async for chunk in request.stream():
            if len(raw := raw + chunk) > _BODY_BYTES:
                raise Unfit(f"the body is over {_BODY_BYTES} bytes")
    try:
        body = json.loads(raw or "{}")
        json.dumps(body, ensure_ascii=False).encode()  # half a surrogate pair cannot be stored
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise Unfit("the body must be a JSON object, or empty")
    return body


def _no_route(request: Request, error: Exception) -> Response:
    code = error.status_code if isinstance(error, HTTPException) else 500
    return refusal(code, f"there is no route {request.method} {request.scope['path']}")
