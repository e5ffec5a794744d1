import base64
import json
import os
import time

import pytest

from streamdas.alerts.alert import Alert
from streamdas.config import NotifySettings
from streamdas.errors import ConfigError, DeliveryError
from streamdas.outputs.receivers import configured_receivers
from streamdas.store.alerting import alerts, notifications, outbox
from streamdas.store.database import Database
from tests.support.fake_server import faking
from validation.monitor import free_port, running, streamdas, wait_until
from validation.receiver import receiving

WEBHOOKS, APPRISE = "STREAMDAS_WEBHOOK_URLS", "STREAMDAS_APPRISE_URLS"
TIME_NS = 1_767_225_600 * 10**9
ALERT_ID = "cable-20260101T000000.000Z-nonlinear_soil-300m"
ALERT = Alert(
    kind="nonlinear_soil",
    time_ns=TIME_NS,
    severity="critical",
    message='The soil softened by 16 ± 1 % at <b>"Straße"</b>.',
    start_m=300.0,
    end_m=700.0,
    dvv_percent=-16.0,
)


@pytest.fixture
def database(tmp_path):
    with Database.for_cable(tmp_path, "cable") as database:
        alerts.AlertLog(database, notify=True).raise_alert(ALERT)
        yield database


@pytest.fixture
def raised(database):
    return notifications.next_notification(database, "anyone")[1]


@pytest.fixture
def receiver_at(monkeypatch):
    def make(url):
        monkeypatch.setenv(WEBHOOKS if url.startswith("http") else APPRISE, url)
        (receiver,) = configured_receivers(NotifySettings())
        return receiver

    return make


def as_apprise(url):
    return url.replace("http://", "json://")


def test_a_webhook_gets_the_alert_as_json_with_its_id_and_login(receiver_at, raised):
    with receiving() as server:
        url = server.url.replace("//", "//me:p%40ss%3A%C3%A9@") + "/hook?key=a%2Fb"
        assert receiver_at(url).send(raised) is None

    (request,) = server.requests
    body = json.loads(request.body)
    assert (request.path, request.headers["Content-Type"]) == (
        "/hook?key=a%2Fb",
        "application/json",
    )
    assert base64.b64decode(request.headers["Authorization"].split()[1]).decode() == "me:p@ss:é"
    assert request.headers["Idempotency-Key"] == body["id"] == f"{ALERT_ID}/raised"
    assert (body["time"], body["message"]) == ("2026-01-01T00:00:00.000000Z", ALERT.message)
    assert (body["dvv_percent"], body["peak_strain"], body["resolved"]) == (-16, None, None)
    assert body.keys() == alerts.test_notification("cable").keys()


@pytest.mark.parametrize("status", [301, 401, 404, 408, 429, 500, 503])
def test_a_webhook_that_may_recover_is_to_be_tried_again(receiver_at, raised, status):
    with (
        receiving(answer=lambda _: (status, {"Retry-After": 7, "Location": "/x"}, "")) as server,
        pytest.raises(DeliveryError, match=f"^webhook 1 answered {status}$") as error,
    ):
        receiver_at(server.url).send(raised)

    assert (error.value.retry_after_s, len(server.requests)) == (7, 1)


def test_apprise_gets_words_a_place_and_the_id(receiver_at, raised):
    placed = raised | {"start_latitude": 39.5, "start_longitude": -119.25}
    with receiving(answer=lambda _: (200, {}, "")) as server:
        receiver = receiver_at(as_apprise(server.url))
        receiver.send(placed)
        receiver.send(placed | {"state": "resolved"})

    first, second = (json.loads(request.body) for request in server.requests)
    assert (first["title"], first["type"]) == ("cable: nonlinear_soil (critical)", "failure")
    assert (second["title"], second["type"]) == ("cable: nonlinear_soil (resolved)", "success")
    assert first["message"].splitlines() == [
        ALERT.message,
        "Time: 2026-01-01T00:00:00.000000Z",
        "Start: 39.50000, -119.25000",
        f"Id: {ALERT_ID}/raised",
    ]


@pytest.mark.parametrize(
    ("name", "url"),
    [
        (WEBHOOKS, "ftp://127.0.0.1/s3cret"),
        (WEBHOOKS, "127.0.0.1/s3cret"),
        (WEBHOOKS, "http://127.0.0.1:s3cret/"),
        (APPRISE, "nothing://s3cret"),
    ],
)
def test_a_useless_url_is_refused_by_number(name, url, monkeypatch):
    monkeypatch.setenv(name, url)

    with pytest.raises(ConfigError, match=r"^(webhook|Apprise URL) 1 ") as error:
        configured_receivers(NotifySettings())

    assert "s3cret" not in str(error.value)


def test_a_url_given_twice_is_one_receiver_and_keeps_its_place_in_the_queue(monkeypatch):
    one, other = "http://127.0.0.1/one", "http://127.0.0.1/other"
    (alone,) = configured_receivers(NotifySettings(webhooks=(one,)))
    monkeypatch.setenv(WEBHOOKS, f"{one}\n{other}")

    first, second = configured_receivers(NotifySettings(webhooks=(other,)))

    assert first.digest != second.digest == alone.digest


@pytest.mark.slow
def test_delivery_retries_in_order_sends_once_and_shows_no_secret(database, tmp_path):
    """The real service, with three receivers and an InfluxDB that each fail in their own way."""
    alerts.AlertLog(database, notify=True).resolve("nonlinear_soil", TIME_NS + 10**9)
    statuses = {"/flaky": [503, 500], "/picky": [400], "/apprise": [500]}
    influx_statuses, influx_times_s = [429, 401], []

    def answer(request):
        left = statuses[request.path.removesuffix("/s3cret")]
        return left.pop(0) if left else 200, {}, request.path

    def as_influx(request):
        influx_times_s.append(time.monotonic())
        if status := influx_statuses and influx_statuses.pop(0):
            return (
                status,
                {"Retry-After": "2" if status == 429 else "0"},
                request.authorization.encode(),
            )
        return 204, {}, b""

    def heard(path):
        bodies = [json.loads(r.body) for r in server.requests if r.path.startswith(path)]
        return [
            (body.get("id") or body["message"]).rpartition(f"{ALERT_ID}/")[2] for body in bodies
        ]

    with receiving(answer=answer) as server, faking(as_influx) as influx:
        hooks = [f"http://127.0.0.1:{free_port()}", f"{server.url}/flaky", f"{server.url}/picky"]
        environment = os.environ | {
            WEBHOOKS: " ".join(f"{url}/s3cret" for url in hooks),
            APPRISE: as_apprise(f"{server.url}/apprise/s3cret"),
            "STREAMDAS_INFLUX_TOKEN": "s3cret",
        }
        command = ["service", "delivery", "--data", tmp_path, "--influx", f"{influx.url}/das"]
        with running(*command, env=environment) as service:
            wait_until(lambda: len(server.requests) >= 9 and outbox.counts(database) == (0, 0))
            assert service.stop() == 0
            said = service.output
        with (
            receiving(int(hooks[0].rpartition(":")[2])) as late,
            running(*command, env=environment) as service,
        ):
            wait_until(lambda: len(late.requests) == 2)
            assert service.stop() == 0

    assert heard("/flaky") == ["raised", "raised", "raised", "resolved"]
    assert heard("/picky") == ["raised", "resolved"]
    assert heard("/apprise") == ["raised", "raised", "resolved"]
    assert [json.loads(request.body)["state"] for request in late.requests] == [
        "raised",
        "resolved",
    ]
    assert len(influx.requests) == 3
    assert influx_times_s[1] - influx_times_s[0] >= 2
    for words in ("answered 429", "answered 401", "no answer from webhook 1", "is not sent again"):
        assert said.count(words) == 1
    stored = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert b"answered 401: Token ***" in stored
    assert b"s3cret" not in stored + said.encode()


@pytest.mark.slow
def test_the_test_alert_reaches_everyone_and_names_who_it_missed():
    with receiving(answer=lambda _: (200, {}, "")) as server:
        environment = os.environ | {WEBHOOKS: server.url, APPRISE: as_apprise(server.url)}
        good = streamdas("test-alert", env=environment)
        environment[WEBHOOKS] = f"http://127.0.0.1:{free_port()}/s3cret"
        bad = streamdas("test-alert", env=environment, check=False)
    nobody = streamdas("test-alert", check=False)

    assert good.stdout == "Sent to webhook 1.\nSent to Apprise URL 1.\n"
    assert json.loads(server.requests[0].body)["kind"] == "test"
    assert ["This is a test" in request.body for request in server.requests] == [True] * 3
    assert (bad.returncode, bad.stdout) == (1, "Sent to Apprise URL 1.\n")
    assert bad.stderr == "streamdas: no answer from webhook 1 (NewConnectionError)\n"
    assert (nobody.returncode, "nobody would be told" in nobody.stderr) == (1, True)
