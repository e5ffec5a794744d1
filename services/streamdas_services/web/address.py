"""Where the dashboard listens."""

import socket

from streamdas.config import DashboardSettings
from streamdas.errors import ConfigError

_USUAL_PORT = 8750


def choose_port(settings: DashboardSettings, port: int | None) -> int:
    """The port asked for; with none, the usual one, or any that is free."""
    for candidate in (_USUAL_PORT, 0) if port is None else (port,):
        try:
            with socket.create_server((settings.host, candidate)) as probe:
                return int(probe.getsockname()[1])
        except OSError as error:
            failure = error
    raise ConfigError(f"the dashboard cannot listen on {settings.host}:{port}: {failure.strerror}")
