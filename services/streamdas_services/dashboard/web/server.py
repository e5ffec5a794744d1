"""The HTTP server, on a thread beside its caller's."""

import os
import threading
from collections.abc import Callable
from pathlib import Path

import uvicorn

from streamdas.config import Settings
from streamdas.errors import StreamdasError
from streamdas_services.dashboard.web.address import read_token, take_listener
from streamdas_services.dashboard.web.app import make_app

_NICENESS = 5  # when processors are short, the stream comes first
_CONNECTIONS = 500
_GRACE_S = 2


def serve(folder: Path, settings: Settings, port: int, keep_going: Callable[[], bool]) -> None:
    """Until `keep_going`, which should wait a moment, gives False."""
    os.nice(_NICENESS)
    config = uvicorn.Config(
        make_app(folder, settings, read_token(settings.dashboard)),
        lifespan="off",
        ws="none",
        log_level="error",
        access_log=False,
        server_header=False,
        proxy_headers=False,
        limit_concurrency=_CONNECTIONS,
        timeout_graceful_shutdown=_GRACE_S,
    )
    server, listener = uvicorn.Server(config), take_listener(settings.dashboard, port)
    thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
    thread.start()
    try:
        while keep_going():
            if not thread.is_alive():
                raise StreamdasError("the dashboard's server ended")
    finally:
        server.should_exit = True
        thread.join(2 * _GRACE_S)
