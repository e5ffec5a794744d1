"""The services' addresses, their descriptions in WADL, and their errors."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from http import HTTPStatus
from pathlib import Path
from typing import Any, get_args
from xml.etree.ElementTree import Element, SubElement, tostring

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from streamdas.config import ObservatorySettings
from streamdas.errors import StoreError
from streamdas.outputs.fdsn.waveforms import TooMuchDataError
from streamdas.store.database import Database
from streamdas.times import iso
from streamdas_services.dashboard.fdsn import answers, queries
from streamdas_services.dashboard.fdsn.queries import FdsnQuery, QueryError

_BODY_BYTES = 2**18
_Answering = Callable[[Database, ObservatorySettings, list[Any]], answers.Answer]
_SERVICES: dict[str, tuple[str, type[FdsnQuery], _Answering]] = {
    "station": ("1.1.0", queries.StationQuery, answers.stations),
    "dataselect": ("1.1.0", queries.DataselectQuery, answers.waveforms),
    "event": ("1.2.0", queries.EventQuery, answers.events),
}


def fdsn_routes(folder: Path, settings: ObservatorySettings) -> list[Route]:
    routes = []
    for name, parts in _SERVICES.items():
        service, base = _WebService(folder, settings, name, *parts), f"/fdsnws/{name}/1"
        methods = ["GET"] if name == "event" else ["GET", "POST"]
        routes += [
            Route(f"{base}/query", service.query, methods=methods),
            Route(f"{base}/version", service.tell_version),
            Route(f"{base}/application.wadl", service.describe),
        ]
    return routes


@dataclass(frozen=True)
class _WebService:
    folder: Path
    settings: ObservatorySettings
    name: str
    version: str
    model: type[FdsnQuery]
    answer: _Answering
    lane: asyncio.Lock = field(default_factory=asyncio.Lock)
    """One request at a time, as in the dashboard's own routes."""

    async def query(self, request: Request) -> Response:
        try:
            given = queries.parameters(request.query_params.multi_items(), await _body(request))
            asked = [self.model.model_validate(one) for one in given]
            async with self.lane:
                body, media_type = await run_in_threadpool(self._work, asked)
        except ValidationError as error:
            first = error.errors()[0]
            cause = first["msg"].removeprefix("Value error, ")
            cause = "no such parameter" if first["type"] == "extra_forbidden" else cause
            return self._refusal(request, 400, ": ".join([*map(str, first["loc"]), cause]))
        except QueryError as error:
            return self._refusal(request, 400, str(error))
        except TooMuchDataError as error:
            return self._refusal(request, 413, str(error))
        except StoreError as error:
            return self._refusal(request, 503, str(error))
        if body:
            return Response(body, media_type=media_type)
        if asked[0].nodata == "404":
            return self._refusal(request, 404, "nothing matches the request")
        return Response(status_code=204)

    async def tell_version(self, request: Request) -> Response:
        return PlainTextResponse(self.version)

    async def describe(self, request: Request) -> Response:
        spaces = {"xmlns": "http://wadl.dev.java.net/2009/02"}
        root = Element("application", spaces | {"xmlns:xs": "http://www.w3.org/2001/XMLSchema"})
        resources = SubElement(root, "resources", base=f"/fdsnws/{self.name}/1/")
        method = SubElement(SubElement(resources, "resource", path="query"), "method", name="GET")
        method.set("id", "query")
        listed = SubElement(method, "request")
        for name, about in self.model.model_fields.items():
            kind = {"type": f"xs:{_type_of(about)}", "required": str(about.is_required()).lower()}
            SubElement(listed, "param", kind, name=name, style="query")
        return Response(tostring(root, xml_declaration=True), media_type=answers.XML)

    def _work(self, asked: list[FdsnQuery]) -> answers.Answer:
        with Database(self.folder) as database:
            return self.answer(database, self.settings, asked)

    def _refusal(self, request: Request, status: int, cause: str) -> Response:
        """In the layout that the specifications give."""
        parts = [
            f"Error {status}: {HTTPStatus(status).phrase}",
            cause,
            f"Usage details are available from /fdsnws/{self.name}/1/application.wadl",
            f"Request:\n{request.scope['path']}?{request.scope['query_string'].decode('latin-1')}",
            f"Request Submitted:\n{iso(time.time_ns())}",
            f"Service version:\n{self.version}\n",
        ]
        return PlainTextResponse("\n\n".join(parts), status)


async def _body(request: Request) -> str:
    raw = b""
    if request.method == "POST":
        async for chunk in request.stream():
            if len(raw := raw + chunk) > _BODY_BYTES:
                raise TooMuchDataError(f"the request is over {_BODY_BYTES} bytes")
    return raw.decode("utf-8-sig", "replace")


def _type_of(about: FieldInfo) -> str:
    if set(get_args(queries.Time)[1:]) & {one for one in about.metadata if hasattr(one, "func")}:
        return "dateTime"
    kinds, names = (about.annotation, *get_args(about.annotation)), {bool: "boolean", int: "int"}
    return next(
        (name for kind, name in (names | {float: "double"}).items() if kind in kinds), "string"
    )
