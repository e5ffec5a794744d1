"""Version 1 is a real influxd. Versions 2 and 3 are stand-ins that answer as their docs say."""

import json
import os
import ssl
import subprocess
import sys
import time
from email.utils import formatdate

import pytest
import urllib3

from streamdas.config import InfluxSettings
from streamdas.errors import ConfigError, DeliveryError
from streamdas.outputs.influx import PASSWORD, TOKEN, InfluxWriter
from tests.support.fake_server import faking
from validation.influxd import Influxd
from validation.monitor import free_port
from validation.needs import program

pytestmark = pytest.mark.slow

LINES = [f"m,cable=a value={number}.5 {number}" for number in range(1000)]
TAKEN = (204, {}, b"")


def writer(server, **settings):
    return InfluxWriter(InfluxSettings(url=server.url, **settings))


def all_of(refused):
    return [line for lines in refused.values() for line in lines]


@pytest.fixture(scope="module")
def influxd(tmp_path_factory):
    with Influxd(tmp_path_factory.mktemp("influxd"), "max-body-size = 1500") as server:
        yield server


def test_a_missing_database_is_made_and_too_large_a_batch_is_split(influxd):
    name = 'my "das" data'

    assert writer(influxd, database=name).write(LINES) == {}

    assert [p["value"] for p in influxd.everything(name)["m"]] == [n + 0.5 for n in range(1000)]


def test_only_the_lines_at_fault_are_refused(influxd):
    sender, bad = writer(influxd, database="mixed"), ["m,cable=a value=1i 2000", "m,cable=a value="]
    sender.write(LINES[:1])

    refused = sender.write([*LINES[:40], bad[0], *LINES[40:90], bad[1], "other value=1 1"])

    assert list(refused.values()) == [[bad[0]], [bad[1]]]
    assert "400: partial write: field type conflict" in next(iter(refused))
    assert {name: len(p) for name, p in influxd.everything("mixed").items()} == {
        "m": 90,
        "other": 1,
    }


def test_points_older_than_the_retention_are_refused_and_new_ones_kept(influxd):
    influxd.query("", "CREATE DATABASE brief WITH DURATION 1d")

    refused = writer(influxd, database="brief").write([*LINES[:5], f"m value=1 {time.time_ns()}"])

    assert all_of(refused) == LINES[:5]
    assert "beyond retention policy" in next(iter(refused))
    assert len(influxd.everything("brief")["m"]) == 1


def test_a_user_needs_the_right_password_and_a_database(tmp_path, monkeypatch):
    password = "pä:ss wörd/三"

    def as_admin(text):
        fields = {"q": text, "db": "streamdas"}
        answer = urllib3.request(
            "POST", f"{server.url}/query?u=admin&p=admin", fields=fields
        ).json()
        assert "error" not in str(answer)
        return answer["results"][0]

    with Influxd(tmp_path, "auth-enabled = true") as server:
        as_admin("CREATE USER admin WITH PASSWORD 'admin' WITH ALL PRIVILEGES")
        as_admin(f"CREATE USER das WITH PASSWORD '{password}'")
        monkeypatch.setenv(PASSWORD, password)
        with pytest.raises(DeliveryError, match="404: database not found"):
            writer(server, username="das").write(LINES)
        as_admin("CREATE DATABASE streamdas")
        with pytest.raises(DeliveryError, match=r"403: .*not authorized to write"):
            writer(server, username="das").write(LINES)
        as_admin("GRANT WRITE ON streamdas TO das")
        assert writer(server, username="das").write(LINES) == {}
        monkeypatch.setenv(PASSWORD, "wrong")
        with pytest.raises(DeliveryError, match="401: authorization failed"):
            writer(server, username="das").write(LINES)

        assert as_admin("SELECT count(value) FROM m")["series"][0]["values"][0][1] == 1000


@pytest.mark.parametrize(
    ("settings", "path", "query"),
    [
        ({"org": "my org&co"}, "/api/v2/write", {"org": "my org&co", "bucket": "das/raw"}),
        ({}, "/write", {"db": "das/raw"}),
    ],
    ids=["2.x", "3"],
)
def test_the_request_of_later_versions(settings, path, query, monkeypatch, tmp_path):
    (tmp_path / "token").write_text("apiv3_x-Y==\n")
    monkeypatch.setenv(f"{TOKEN}_FILE", str(tmp_path / "token"))
    with faking(lambda _: TAKEN) as server:
        server.url += "/behind/proxy/"
        assert writer(server, database="das/raw", **settings).write(LINES) == {}

    (request,) = server.requests
    assert (request.method, request.path, request.query) == ("POST", f"/behind/proxy{path}", query)
    assert request.authorization == "Token apiv3_x-Y=="
    assert request.body.split("\n") == LINES
    assert request.sent_bytes < len(request.body) / 4


@pytest.mark.parametrize(
    ("status", "said", "keeps_the_rest"),
    [
        (400, {"code": "invalid", "message": "unable to parse 'bad': a cause"}, False),
        (422, {"code": "unprocessable entity", "message": "partial write: a cause"}, True),
        (400, {"error": "parsing failed", "data": {"error_message": "a cause"}}, False),
        (400, {"error": "partial write occurred", "data": [{"error_message": "a cause"}]}, True),
    ],
)
def test_a_bad_line_costs_no_other_and_the_last_version_of_a_point_stays(
    status, said, keeps_the_rest
):
    held, bad = {}, ["m,cable=a bad 1", "other,cable=a bad 2"]

    def answer(request):
        lines = request.body.split("\n")
        good = [line.split() for line in lines if line not in bad]
        if keeps_the_rest or len(good) == len(lines):
            held.update({int(time_ns): fields for _, fields, time_ns in good})
        return TAKEN if len(good) == len(lines) else (status, {}, json.dumps(said).encode())

    with faking(answer) as server:
        refused = writer(server).write([*LINES[:300], *bad, *LINES[300:], "m,cable=a value=-1 0"])

    assert all_of(refused) == bad
    assert "a cause" in next(iter(refused))
    assert held == {number: f"value={number}.5" for number in range(1000)} | {0: "value=-1"}


def test_a_server_that_refuses_everything_is_not_asked_about_every_line():
    with faking(lambda _: (400, {}, b"Client sent an HTTP request to an HTTPS server.")) as server:
        refused = writer(server).write(LINES)

    assert all_of(refused) == LINES
    assert len(server.requests) < 120


def test_a_line_that_is_too_large_alone_is_refused_and_small_limits_lose_nothing():
    page, long = "<h1>Requête trop grande</h1>".encode("latin-1"), f'm,cable=a text="{"x" * 200}" 1'
    with faking(lambda request: (413, {}, page) if len(request.body) > 150 else TAKEN) as server:
        refused = writer(server).write([*LINES, long])

    assert all_of(refused) == [long]
    assert "\n".join(r.body for r in server.requests if len(r.body) <= 150).split("\n") == LINES


@pytest.mark.parametrize(
    ("status", "asked", "wait_s"),
    [
        (429, lambda: "30", 30),
        (503, lambda: formatdate(time.time() + 300, usegmt=True), pytest.approx(300, abs=60)),
        (503, lambda: "²", 0),
        *[(status, lambda: "soon", 0) for status in (302, 401, 403, 404, 500, 502)],
    ],
)
def test_a_bad_moment_keeps_the_lines_and_says_how_long_to_wait(status, asked, wait_s):
    with (
        faking(lambda _: (status, {"Retry-After": asked(), "Location": "/x"}, b"")) as server,
        pytest.raises(DeliveryError, match=f"answered {status}$") as raised,
    ):
        writer(server).write(LINES)

    assert raised.value.retry_after_s == wait_s
    assert len(server.requests) == 1


def test_a_login_page_is_not_taken_for_delivery():
    with (
        faking(lambda _: (200, {}, b"<html>Sign in</html>")) as server,
        pytest.raises(DeliveryError, match="is not InfluxDB"),
    ):
        writer(server).write(LINES)


def test_https_needs_a_certificate_that_is_trusted(tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    make = "req -x509 -nodes -newkey rsa:2048 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [program("openssl"), *make.split(), "-keyout", key, "-out", certificate], check=True
    )
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)

    with faking(lambda _: TAKEN, tls) as server:
        with pytest.raises(DeliveryError, match="certificate verify failed"):
            writer(server).write(LINES)
        # In a new process, as the trusted certificates are read only once.
        code = (
            "from streamdas.outputs.influx import InfluxSettings, InfluxWriter\n"
            f"InfluxWriter(InfluxSettings(url='{server.url}')).write(['m value=1 1'])"
        )
        trusting = os.environ | {"SSL_CERT_FILE": str(certificate)}
        subprocess.run([sys.executable, "-c", code], env=trusting, check=True)

    assert [request.body for request in server.requests] == ["m value=1 1"]


def test_no_server_and_no_tls_are_bad_moments(influxd):
    for url in (f"http://127.0.0.1:{free_port()}", influxd.url.replace("http", "https")):
        with pytest.raises(DeliveryError, match=f"no answer from InfluxDB at {url}: ."):
            InfluxWriter(InfluxSettings(url=url)).write(LINES)


@pytest.mark.parametrize(
    ("name", "secret", "message"),
    [
        (TOKEN, "s3cret\nmore", "one line of ASCII"),
        (TOKEN, "\u201cs3cret\u201d", "one line of ASCII"),
        (PASSWORD, "s3cret", "but not influx.username"),
    ],
)
def test_a_secret_that_cannot_be_used_is_named_but_not_shown(name, secret, message, monkeypatch):
    monkeypatch.setenv(name, secret)

    with pytest.raises(ConfigError, match=f"{name}.*{message}") as raised:
        InfluxWriter(InfluxSettings(url=f"http://127.0.0.1:{free_port()}"))

    assert "s3cret" not in str(raised.value)


@pytest.mark.parametrize(("name", "scheme"), [(TOKEN, "Token"), (PASSWORD, "Basic")])
def test_an_echoed_secret_is_hidden(name, scheme, monkeypatch):
    monkeypatch.setenv(name, "s3cret")
    with (
        faking(lambda request: (401, {}, f"s3cret {request.authorization}".encode())) as server,
        pytest.raises(DeliveryError) as raised,
    ):
        writer(server, username="das").write(LINES)

    assert str(raised.value) == f"InfluxDB answered 401: *** {scheme} ***"
