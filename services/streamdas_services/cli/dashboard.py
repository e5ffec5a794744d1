"""The `dashboard` command."""

import signal
import threading

from streamdas.store.database import Database
from streamdas_services.cli.options import DEFAULT_DATA, Config, Data, Port, settings_from
from streamdas_services.dashboard.web.address import choose_port, page_url


def dashboard(data: Data = DEFAULT_DATA, port: Port = None, config: Config = None) -> None:
    """Serve the dashboard over a store, whether or not a monitor is writing to it."""
    settings, stop = settings_from(config), threading.Event()
    with Database(data) as database:
        folder = database.folder
    port = choose_port(settings.dashboard, port)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    print(f"Dashboard: {page_url(settings.dashboard, port)}", flush=True)
    from streamdas_services.dashboard.web.server import serve

    serve(folder, settings, port, lambda: not stop.wait(0.5))
