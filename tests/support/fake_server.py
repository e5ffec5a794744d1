"""A stand-in on loopback for a server that cannot be had here. It takes any method and body."""

import gzip
import threading
from contextlib import contextmanager
from types import SimpleNamespace
from urllib.parse import parse_qsl
from wsgiref.simple_server import WSGIRequestHandler, make_server


class _Quiet(WSGIRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def faking(answer, tls=None):
    """`answer(request)` gives a status, headers and bytes."""
    requests = []

    def application(environ, start):
        sent = environ["wsgi.input"].read(int(environ["CONTENT_LENGTH"] or 0))
        is_packed = environ.get("HTTP_CONTENT_ENCODING") == "gzip"
        request = SimpleNamespace(
            method=environ["REQUEST_METHOD"],
            path=environ["PATH_INFO"],
            query=dict(parse_qsl(environ["QUERY_STRING"])),
            authorization=environ.get("HTTP_AUTHORIZATION"),
            sent_bytes=len(sent),
            body=(gzip.decompress(sent) if is_packed else sent).decode(),
        )
        requests.append(request)
        status, headers, body = answer(request)
        start(f"{status} -", list(headers.items()))
        return [body]

    with make_server("127.0.0.1", 0, application, handler_class=_Quiet) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield SimpleNamespace(url=url, requests=requests)
        finally:
            server.shutdown()
