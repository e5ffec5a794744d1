"""What Grafana is given, against its schemas and against a stand-in for its API."""

import json
import os
from itertools import combinations

import pytest
import yaml
from jsonschema import Draft7Validator

from streamdas.config import InfluxSettings
from streamdas.errors import ConfigError, DeliveryError
from streamdas.outputs.grafana.dashboards import dashboards
from streamdas.outputs.grafana.files import write_provisioning
from streamdas.outputs.grafana.push import TOKEN, push
from streamdas.outputs.grafana.rules import rules
from tests.support.fake_server import faking
from validation.monitor import free_port, streamdas
from validation.needs import shared_data

INFLUX = InfluxSettings(url="http://127.0.0.1:8086", database="das")


def faults(instance, file, definition):
    schema = json.loads(shared_data(f"grafana_schemas/{file}.jsonschema.json").read_text())
    validator = Draft7Validator(schema | {"$ref": f"#/definitions/{definition}"})
    return [error.message for error in validator.iter_errors(instance)]


@pytest.mark.parametrize("board", dashboards(), ids=lambda board: board["uid"])
def test_a_dashboard_and_its_panels_pass_the_schemas(board):
    assert faults(board, "dashboard", "Dashboard") == []
    assert faults(board | {"misspelt": 1}, "dashboard", "Dashboard")
    for panel in board["panels"]:
        assert faults(panel["options"], panel["type"], "Options") == []
        if custom := panel["fieldConfig"]["defaults"].get("custom"):
            assert faults(custom, panel["type"], "FieldConfig") == []


@pytest.mark.parametrize("board", dashboards(), ids=lambda board: board["uid"])
def test_panels_fit_the_grid_without_overlapping(board):
    places = [panel["gridPos"] for panel in board["panels"]]
    cells = [
        {(p["x"] + x, p["y"] + y) for x in range(p["w"]) for y in range(p["h"])} for p in places
    ]

    assert max(place["x"] + place["w"] for place in places) == 24
    assert not any(one & other for one, other in combinations(cells, 2))


@pytest.mark.parametrize(
    ("username", "expected"),
    [
        (None, {"httpHeaderValue1": "Token $STREAMDAS_INFLUX_TOKEN"}),
        ("reader", {"basicAuthPassword": "$STREAMDAS_INFLUX_PASSWORD"}),
    ],
)
def test_files_name_the_secret_and_never_hold_it(username, expected, tmp_path, monkeypatch):
    for name in ("TOKEN", "PASSWORD"):
        monkeypatch.setenv(f"STREAMDAS_INFLUX_{name}", "s3cret")

    paths = write_provisioning(
        tmp_path, InfluxSettings(url=INFLUX.url, database="a$b: é", username=username)
    )

    (source,) = yaml.safe_load(paths[0].read_text())["datasources"]
    assert (source["secureJsonData"], source.get("basicAuthUser")) == (expected, username)
    assert source["jsonData"]["dbName"] == "a$$b: é"
    assert not any("s3cret" in path.read_text() for path in paths)


class Grafana:
    """Keeps things by uid. It will not make one twice, or update one that is missing."""

    def __init__(self):
        kinds = ("datasources", "folders", "dashboards/db", "v1/provisioning/alert-rules")
        self.held, self.reaches_influx = {kind: {} for kind in kinds}, True

    def __call__(self, request):
        status, said = self.answer(request, request.path.removeprefix("/grafana/api/"))
        return status, {"Content-Type": "application/json"}, json.dumps(said).encode()

    def answer(self, request, path):
        if path == "health":
            return 200, {"database": "ok", "version": "12.1.1"}
        if request.authorization != "Bearer glsa_s3cret":
            return 401, {"message": f"Invalid API key {request.authorization}"}
        if path == "datasources/uid/streamdas/health":
            return (200, {"status": "OK"}) if self.reaches_influx else (400, {"message": "refused"})
        held = next(held for kind, held in self.held.items() if path.startswith(kind))
        if request.method == "GET":
            return 200, list(held.values())
        body = json.loads(request.body)
        uid = body.get("dashboard", body).setdefault("uid", "made-by-grafana")
        if request.method == "PUT" and not (uid in held and path.endswith(f"/{uid}")):
            return 404, {"message": "not found"}
        if request.method == "POST" and uid in held and not body.get("overwrite"):
            return 409, {"message": "it exists"}
        held[uid] = body
        return 200, body


@pytest.mark.slow
def test_the_command_pushes_everything_and_a_second_push_replaces_it(monkeypatch):
    monkeypatch.setenv(TOKEN, "glsa_s3cret")
    environment = os.environ | {"STREAMDAS_INFLUX_TOKEN": "read-s3cret"}
    with faking(grafana := Grafana()) as server:
        list(push(f"{server.url}/grafana/", INFLUX))
        done = streamdas(
            "grafana", f"{server.url}/grafana", "--influx", f"{INFLUX.url}/new", env=environment
        )

    (source,), (folder,), boards, pushed = (held.values() for held in grafana.held.values())
    assert (source["url"], source["jsonData"]["dbName"]) == (INFLUX.url, "new")
    assert source["jsonData"]["httpHeaderName1"] == "Authorization"
    assert source["secureJsonData"] == {"httpHeaderValue1": "Token read-s3cret"}
    assert [board["dashboard"] for board in boards] == dashboards()
    assert [rule["uid"] for rule in pushed] == [rule["uid"] for rule in rules()]
    assert {b["folderUid"] for b in boards} == {r["folderUID"] for r in pushed} == {folder["uid"]}
    assert [faults(rule, "alerting", "Rule") for rule in pushed] == [[]] * 4
    assert len(done.stdout.splitlines()) == 8
    assert "s3cret" not in done.stdout + done.stderr


@pytest.mark.slow
def test_each_failure_names_its_cause(monkeypatch):
    def failure(url, influx=INFLUX):
        with pytest.raises((ConfigError, DeliveryError)) as raised:
            list(push(url, influx))
        assert "s3cret" not in str(raised.value)
        return str(raised.value)

    with (
        faking(grafana := Grafana()) as server,
        faking(lambda _: (200, {"Content-Type": "text/html"}, b"Hello")) as other,
    ):
        url, grafana.reaches_influx = f"{server.url}/grafana", False
        assert f"set {TOKEN}" in failure(url)
        monkeypatch.setenv(TOKEN, "wrong_s3cret")
        assert f"Invalid API key Bearer *** ({TOKEN} needs the Admin role)" in failure(url)
        monkeypatch.setenv(TOKEN, "glsa_s3cret")
        assert f"cannot query InfluxDB at {INFLUX.url}: refused" in failure(url)
        assert "give --influx" in failure(url, InfluxSettings())
        assert "no user or password" in failure(url.replace("//", "//admin:s3cret@"))
        assert "is not Grafana" in failure(other.url)
    assert "no answer from Grafana" in failure(f"http://127.0.0.1:{free_port()}")
    assert "either Grafana's URL or --write" in streamdas("grafana", check=False).stderr
