"""Where the dashboard listens, and the token that it needs off loopback."""

import ipaddress
import socket

from streamdas.config import DashboardSettings
from streamdas.config.secrets import read_secret
from streamdas.errors import ConfigError

TOKEN = "STREAMDAS_DASHBOARD_TOKEN"
_USUAL_PORT = 8750
_SHORTEST_TOKEN = 16

# Held from the moment of choosing, and inherited by the forked service. So no other instance takes
# the port meanwhile, and a browser that comes early, or during a restart, waits and is not refused.
_listeners: dict[int, socket.socket] = {}


def choose_port(settings: DashboardSettings, port: int | None) -> int:
    """Take the port asked for; with none, the usual one, or any that is free."""
    read_token(settings)
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    for candidate in (_USUAL_PORT, 0) if port is None else (port,):
        try:
            listener = socket.create_server((settings.host, candidate), family=family)
        except OSError as error:
            cause = error.strerror.partition(" (while")[0] if error.strerror else error
            continue
        chosen = int(listener.getsockname()[1])
        _listeners[chosen] = listener
        return chosen
    raise ConfigError(f"the dashboard cannot listen on {settings.host}:{candidate}: {cause}")


def take_listener(settings: DashboardSettings, port: int) -> socket.socket:
    return _listeners.pop(port if port in _listeners else choose_port(settings, port))


def page_url(settings: DashboardSettings, port: int) -> str:
    host = socket.gethostname() if settings.host in ("0.0.0.0", "::") else settings.host
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def read_token(settings: DashboardSettings) -> str | None:
    token = read_secret(TOKEN)
    if token is None:
        if not is_loopback(settings.host):
            raise ConfigError(
                f"dashboard.host {settings.host} is not loopback, so the dashboard needs a token: "
                f"set {TOKEN} or {TOKEN}_FILE"
            )
    elif len(token) < _SHORTEST_TOKEN or not (token.isascii() and token.isprintable()):
        raise ConfigError(f"{TOKEN} must be at least {_SHORTEST_TOKEN} printable ASCII characters")
    return token


def is_loopback(host: str) -> bool:
    """By its text alone: what a name resolves to is for its owner to change."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
