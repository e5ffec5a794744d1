"""Those who are told of alerts. A URL may hold a secret, so no message here repeats one."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any
from urllib.parse import unquote

import urllib3

from streamdas.config import NotifySettings
from streamdas.config.secrets import read_secret
from streamdas.errors import ConfigError, DeliveryError
from streamdas.outputs.http import asked_wait_s, basic_authorization

_TIMEOUT_S = 10.0
_NEVER_ACCEPTED = (400, 413, 422)
_NO_GOOD_NEWS = ("merged", "superseded", "baseline replaced", "withdrawn", "by a person")

Notification = dict[str, Any]


@dataclass(frozen=True)
class Receiver:
    name: str
    digest: str
    send: Callable[[Notification], str | None]
    """Gives None, or why this one will never be taken. Raises `DeliveryError` to be tried again."""


def configured_receivers(settings: NotifySettings) -> list[Receiver]:
    """From the settings and the environment. Raises `ConfigError` at a URL that is of no use."""
    configured_heartbeat(settings)
    webhooks = [*settings.webhooks, *(read_secret("STREAMDAS_WEBHOOK_URLS") or "").split()]
    services = (read_secret("STREAMDAS_APPRISE_URLS") or "").split()
    return [
        Receiver(name, hashlib.sha256(url.encode()).hexdigest()[:16], make(name, url))
        for kind, urls, make in (
            ("webhook", webhooks, _webhook),
            ("Apprise URL", services, _apprise),
        )
        for number, url in enumerate(dict.fromkeys(urls), 1)
        for name in [f"{kind} {number}"]
    ]


def configured_heartbeat(settings: NotifySettings) -> Callable[[], None] | None:
    """Calling it says that the monitor works, or raises `DeliveryError`."""
    name, url = (
        "the heartbeat URL",
        read_secret("STREAMDAS_HEARTBEAT_URL") or settings.heartbeat_url,
    )
    if not url:
        return None
    address, headers = _address(name, url)

    def call() -> None:
        if (status := _request(name, "GET", address, headers).status) >= 300:
            raise DeliveryError(f"{name} answered {status}")

    return call


def _webhook(name: str, url: str) -> Callable[[Notification], str | None]:
    address, headers = _address(name, url)
    return partial(_post, name, address, headers | {"Content-Type": "application/json"})


def _address(name: str, url: str) -> tuple[str, dict[str, str]]:
    """The URL without its user and password, and the header that carries those."""
    try:
        parts = urllib3.util.parse_url(url)
    except urllib3.exceptions.LocationParseError:
        parts = urllib3.util.Url()
    if parts.scheme not in ("http", "https") or not parts.host:
        raise ConfigError(f"{name} is not of the form http://HOST/... or https://HOST/...")
    headers = {}
    if parts.auth:
        user, _, password = parts.auth.partition(":")
        headers["Authorization"] = basic_authorization(unquote(user), unquote(password))
    return parts._replace(auth=None).url, headers


def _request(
    name: str, method: str, url: str, headers: dict[str, str], body: str | None = None
) -> urllib3.BaseHTTPResponse:
    try:
        return urllib3.request(
            method, url, body=body, headers=headers, timeout=_TIMEOUT_S, retries=False
        )
    except urllib3.exceptions.HTTPError as error:
        raise DeliveryError(f"no answer from {name} ({type(error).__name__})") from None


def _post(name: str, url: str, headers: dict[str, str], notification: Notification) -> str | None:
    headers = headers | {"Idempotency-Key": notification["id"]}
    answer = _request(name, "POST", url, headers, json.dumps(notification))
    if answer.status < 300:
        return None
    reason = f"{name} answered {answer.status}"
    if answer.status in _NEVER_ACCEPTED:
        return reason
    raise DeliveryError(reason, asked_wait_s(answer.headers))


def _apprise(name: str, url: str) -> Callable[[Notification], None]:
    import apprise  # slow to import

    service = apprise.Apprise()
    if not service.add(url):
        raise ConfigError(f"{name} in STREAMDAS_APPRISE_URLS is not one that Apprise knows")

    def send(notification: Notification) -> None:
        kinds = {"resolved": "success", "warning": "warning", "critical": "failure"}
        state = notification["severity"]
        if notification["state"] == "resolved":
            outcome = notification.get("outcome")
            state = outcome if outcome in _NO_GOOD_NEWS else "resolved"
        lines = [notification["message"], f"Time: {notification['time']}"]
        for end in ("start", "end"):
            if (latitude := notification.get(f"{end}_latitude")) is not None:
                lines.append(
                    f"{end.title()}: {latitude:.5f}, {notification[f'{end}_longitude']:.5f}"
                )
        if not service.notify(
            title=f"{notification['cable']}: {notification['kind']} ({state})",
            body="\n".join([*lines, f"Id: {notification['id']}"]),
            notify_type=apprise.NotifyType(kinds.get(state, "info")),
            body_format=apprise.NotifyFormat.TEXT,
        ):
            raise DeliveryError(f"{name} did not take a notification")

    return send
