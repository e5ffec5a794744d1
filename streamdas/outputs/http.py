"""What the senders over HTTP share."""

import base64
from collections.abc import Mapping

import urllib3

from streamdas.config.secrets import read_secret
from streamdas.errors import ConfigError


def read_token(name: str) -> str | None:
    """A secret for a header. Checked here, as the HTTP library's complaint would repeat it."""
    token = read_secret(name)
    if token and not (token.isascii() and token.isprintable()):
        raise ConfigError(f"{name} must be one line of ASCII characters")
    return token


def basic_authorization(user: str, password: str) -> str:
    pair = f"{user}:{password}".encode(errors="surrogateescape")
    return f"Basic {base64.b64encode(pair).decode()}"


def asked_wait_s(headers: Mapping[str, str]) -> float:
    """What Retry-After asks for, as seconds or as a date. 0 if it is absent or is neither."""
    try:
        return urllib3.Retry().parse_retry_after(headers.get("Retry-After", "0"))
    except (urllib3.exceptions.InvalidHeader, ValueError):
        return 0.0


def one_line(text: str, secrets: list[str]) -> str:
    """A server's answer, fit for a log: short, and without any secret that it echoes."""
    for secret in sorted(secrets, key=len, reverse=True):
        text = text.replace(secret, "***")
    return " ".join(text.split())[:300]
