"""Writing lines to InfluxDB 1, 2 or 3, and telling a bad line from a bad moment."""

import json
from collections.abc import Sequence

import urllib3
from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException

from streamdas.config import InfluxSettings
from streamdas.config.secrets import read_secret
from streamdas.errors import DeliveryError

_TIMEOUT_MS = 10_000
_TOO_LARGE, _BAD_LINES = 413, (400, 422)
_FEWEST_LINES = 64  # a refused batch is halved down to this, so that little is set aside with it


class InfluxWriter:
    def __init__(self, settings: InfluxSettings) -> None:
        self._settings = settings
        self._client = InfluxDBClient(settings.url, timeout=_TIMEOUT_MS, retries=False)
        self._headers = {"Content-Type": "text/plain; charset=utf-8"}
        token = read_secret("STREAMDAS_INFLUX_TOKEN")
        password = read_secret("STREAMDAS_INFLUX_PASSWORD")
        self._secrets = [secret for secret in (token, password) if secret]
        if settings.username:
            basic = urllib3.make_headers(basic_auth=f"{settings.username}:{password or ''}")
            self._headers["Authorization"] = basic["authorization"]
        elif token:
            self._headers["Authorization"] = f"Token {token}"

    def write(self, lines: Sequence[str]) -> dict[str, list[str]]:
        """Send lines, and return those refused, by reason.

        Raises `DeliveryError` if they should all be sent again later.
        """
        try:
            self._write(lines)
        except ApiException as error:
            if error.status != _TOO_LARGE and error.status not in _BAD_LINES:
                wait = (error.headers or {}).get("Retry-After", "")
                raise DeliveryError(
                    self._reason(error), float(wait) if wait.isdigit() else 0
                ) from None
            return self._halve(lines, error)
        except urllib3.exceptions.HTTPError as error:
            cause = error.__cause__ or error
            raise DeliveryError(
                f"no answer from InfluxDB at {self._settings.url}: {cause}"
            ) from None
        return {}

    def close(self) -> None:
        self._client.close()

    def _halve(self, lines: Sequence[str], error: ApiException) -> dict[str, list[str]]:
        reason = self._reason(error)
        # Versions 2 and 3 may drop a whole batch for one line; a partial write has kept the rest.
        if len(lines) == 1 or ("partial write" in reason and len(lines) <= _FEWEST_LINES):
            return {reason: list(lines)}
        refused = self.write(lines[: len(lines) // 2])
        for reason, more in self.write(lines[len(lines) // 2 :]).items():
            refused.setdefault(reason, []).extend(more)
        return refused

    def _write(self, lines: Sequence[str]) -> None:
        settings, body = self._settings, "\n".join(lines).encode()
        if settings.org:
            self._post("/api/v2/write", body, org=settings.org, bucket=settings.database)
            return
        try:
            self._post("/write", body, db=settings.database)
        except ApiException as error:
            if error.status != 404 or "database not found" not in self._reason(error):
                raise
            name = settings.database.replace("\\", "\\\\").replace('"', '\\"')
            self._post("/query", b"", q=f'CREATE DATABASE "{name}"')
            self._post("/write", body, db=settings.database)

    def _post(self, path: str, body: bytes, **query: str) -> None:
        self._client.api_client.call_api(
            path,
            "POST",
            query_params=list(query.items()),
            header_params=dict(self._headers),
            body=body,
        )

    def _reason(self, error: ApiException) -> str:
        body = error.body.decode(errors="replace") if isinstance(error.body, bytes) else error.body
        try:
            said = json.loads(body)
            text = str(said.get("error") or said.get("message") or body)
        except (ValueError, TypeError, AttributeError):  # a proxy's page, or nothing
            text = str(body or error.reason)
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return f"InfluxDB answered {error.status}: {' '.join(text.split())[:200]}"
