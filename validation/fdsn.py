"""An FDSN event service on loopback. ObsPy writes its answers."""

import io
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

from obspy import UTCDateTime
from obspy.core import event as qml


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url, body = urlsplit(self.path), io.BytesIO()
        self.server.queries.append(query := dict(parse_qsl(url.query)))
        start_ns, end_ns = (UTCDateTime(query[name]).ns for name in ("starttime", "endtime"))
        found = [_event(one) for one in self.server.entries if start_ns <= one.origin_ns <= end_ns]
        status = self.server.status or (200 if found else 204)
        status = status if url.path == "/fdsnws/event/1/query" else 404
        if status == 200:
            qml.Catalog(found).write(body, "QUAKEML")
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body.getvalue())

    def log_message(self, *_):
        pass


def _event(entry):
    time = UTCDateTime(ns=entry.origin_ns)
    return qml.Event(
        resource_id=f"smi:local/event/{entry.catalogue_id}",
        origins=[qml.Origin(time=time, latitude=entry.latitude, longitude=entry.longitude)],
        magnitudes=[qml.Magnitude(mag=entry.magnitude)],
    )


@contextmanager
def event_service(entries):
    """It has `url` and `queries`. Set `status` to make it fail."""
    with HTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.entries, server.queries, server.status = entries, [], None
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
