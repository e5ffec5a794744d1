"""Who may ask. Every request passes here first, and every answer gets its protective headers."""

import hmac
import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from streamdas_services.dashboard.web.address import TOKEN, is_loopback

API = "/api/v1"
_FDSN = "/fdsnws"
# For container checks, and for FDSN clients to find the services. They tell no name and no result.
_OPEN = re.compile(rf"{API}/health|{_FDSN}/\w+/1/(version|application\.wadl)")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


def refusal(status: int, cause: str) -> Response:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return JSONResponse({"error": cause}, status, headers)


class Guard:
    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_api = scope["path"].startswith((f"{API}/", f"{_FDSN}/"))

        async def send_protected(message: Message) -> None:
            if message["type"] == "http.response.start":
                caching = {"Cache-Control": "no-store" if is_api else "no-cache"}
                MutableHeaders(scope=message).update(_HEADERS | caching)
            await send(message)

        await (self._objection(scope, is_api) or self._app)(scope, receive, send_protected)

    def _objection(self, scope: Scope, is_api: bool) -> Response | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        if self._token is None:
            # Another site can point its own name at 127.0.0.1, but cannot hide that name.
            if not is_loopback(re.sub(r":\d*$", "", host).removeprefix("[").removesuffix("]")):
                return refusal(403, f"without {TOKEN}, only localhost and 127.0.0.1 are served")
        elif is_api and not _OPEN.fullmatch(scope["path"]) and not _bears(headers, self._token):
            return refusal(401, "send the dashboard's token as Authorization: Bearer TOKEN")
        if scope["method"] not in ("GET", "HEAD") and _is_foreign(headers, host):
            return refusal(403, "another site's page may not change anything here")
        return None


def _bears(headers: Headers, token: str) -> bool:
    scheme, _, given = headers.get("authorization", "").partition(" ")
    return scheme.lower() == "bearer" and hmac.compare_digest(given.encode(), token.encode())


def _is_foreign(headers: Headers, host: str) -> bool:
    """A browser says where a request comes from, and no page can alter that."""
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] != "same-origin"
    return "origin" in headers and headers["origin"].partition("://")[2] != host
