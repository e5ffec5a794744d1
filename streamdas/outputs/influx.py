"""Writing lines to InfluxDB 1, 2 or 3, and telling a bad line from a bad moment."""

import gzip
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import urllib3
from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException

from streamdas.config import InfluxSettings
from streamdas.config.secrets import read_secret
from streamdas.errors import ConfigError, DeliveryError
from streamdas.outputs.http import asked_wait_s, basic_authorization, one_line, read_token

TOKEN, PASSWORD = "STREAMDAS_INFLUX_TOKEN", "STREAMDAS_INFLUX_PASSWORD"

_TIMEOUT_MS = 15_000
_TOO_LARGE, _BAD_LINES = 413, (400, 422)
_MOST_REFUSALS = 100  # in the search for one measurement's bad lines; then it stops halving


@dataclass(frozen=True)
class _Answer:
    status: int
    headers: Mapping[str, str]
    text: str

    @property
    def is_taken(self) -> bool:
        # A portal or a login page says 200 to anything, but not with an empty body.
        return 200 <= self.status < 300 and not self.text

    @property
    def reason(self) -> str:
        return f"InfluxDB answered {self.status}: {self.text}".removesuffix(": ")


class InfluxWriter:
    def __init__(self, settings: InfluxSettings) -> None:
        self._settings = settings
        self._headers = {"Content-Type": "text/plain; charset=utf-8"}
        token, password = read_credentials(settings)
        if token:
            self._headers["Authorization"] = f"Token {token}"
        elif settings.username:
            self._headers["Authorization"] = basic_authorization(settings.username, password or "")
        sent = self._headers.get("Authorization", "").partition(" ")[2]
        self._secrets = [secret for secret in (password, sent) if secret]
        self._client = InfluxDBClient(settings.url, timeout=_TIMEOUT_MS, retries=False)

    def write(self, lines: Sequence[str]) -> dict[str, list[str]]:
        """Send lines, and return those refused, by reason.

        Raises `DeliveryError` if they should all be sent again later.
        """
        refused: dict[str, list[str]] = {}
        if not self._send(lines).is_taken:
            # Versions 2 and 3 may drop a batch for one line. Bad lines tend to be of one kind.
            measurements: dict[str, list[str]] = {}
            for line in lines:
                measurements.setdefault(line.partition(",")[0], []).append(line)
            for alike in measurements.values():
                self._search(alike, refused)
        return refused

    def close(self) -> None:
        self._client.close()

    def _search(self, lines: list[str], refused: dict[str, list[str]]) -> None:
        """Halve what is refused. In order, since a later line may replace an earlier one."""
        waiting, refusals = [lines], 0
        while waiting:
            part = waiting.pop()
            if (answer := self._send(part)).is_taken:
                continue
            refusals += answer.status != _TOO_LARGE
            if len(part) == 1 or (refusals > _MOST_REFUSALS and answer.status != _TOO_LARGE):
                refused.setdefault(answer.reason, []).extend(part)
            else:
                waiting += [part[len(part) // 2 :], part[: len(part) // 2]]

    def _send(self, lines: Sequence[str]) -> _Answer:
        """Raises `DeliveryError` unless the lines are taken, or are themselves at fault."""
        settings = self._settings
        body = gzip.compress("\n".join(lines).encode(), compresslevel=6)  # the link may be poor
        if settings.org:
            answer = self._post("/api/v2/write", body, org=settings.org, bucket=settings.database)
        else:
            answer = self._post("/write", body, db=settings.database)
            if answer.status == 404 and "database not found" in answer.text:
                name = settings.database.replace("\\", "\\\\").replace('"', '\\"')
                # If this user may not, the second write says again what is missing.
                self._post("/query", b"", q=f'CREATE DATABASE "{name}"')
                answer = self._post("/write", body, db=settings.database)
        if answer.is_taken or answer.status in (_TOO_LARGE, *_BAD_LINES):
            return answer
        if answer.status < 300:
            raise DeliveryError(f"what answers at {settings.url} is not InfluxDB: {answer.text}")
        raise DeliveryError(answer.reason, asked_wait_s(answer.headers))

    def _post(self, path: str, body: bytes, **query: str) -> _Answer:
        try:
            answer = self._client.api_client.call_api(
                path,
                "POST",
                query_params=list(query.items()),
                header_params=self._headers | ({"Content-Encoding": "gzip"} if body else {}),
                body=body,
                _return_http_data_only=True,
                _preload_content=False,  # or the client fails on a page that is not UTF-8
            )
            return _Answer(answer.status, answer.headers, self._text(answer.data))
        except ApiException as error:
            if error.status:
                return _Answer(error.status, error.headers, self._text(error.body))
            cause = error.reason  # of TLS
        except urllib3.exceptions.HTTPError as error:
            cause = error.__cause__ or error
        cause = one_line(str(cause), self._secrets)
        raise DeliveryError(f"no answer from InfluxDB at {self._settings.url}: {cause}")

    def _text(self, body: bytes | None) -> str:
        text = (body or b"").decode(errors="replace")
        try:
            said = json.loads(text)
            parts = [str(said[key]) for key in ("error", "message", "data") if said.get(key)]
        except (ValueError, AttributeError):  # a proxy's page, or nothing
            parts = []
        return one_line(" ".join(parts) or text, self._secrets)


def read_credentials(settings: InfluxSettings) -> tuple[str | None, str | None]:
    """The token and the password. Where there is a token, it is the one to use."""
    token, password = read_token(TOKEN), read_secret(PASSWORD)
    if password and not (token or settings.username):
        raise ConfigError(f"{PASSWORD} is set, but not influx.username")
    return token, password
