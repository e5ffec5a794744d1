"""People's word on events and alerts, from the command line and through the API."""

import json
import shutil
import urllib.error
import urllib.request

import numpy as np
import pytest

from streamdas.store import Store
from streamdas.store.database import Database
from streamdas.store.earthquakes.review import has_work_left
from streamdas.times import iso
from streamdas_simulators import Earthquake, Scenario, write_files
from validation.fdsn import event_service
from validation.monitor import free_port, rows, running, streamdas, wait_until
from validation.results import differences, results

pytestmark = pytest.mark.slow


def ids(table, store):
    return list(dict.fromkeys(row["event_id"] for row in rows(table, store)))


def test_a_rejected_reference_is_as_if_it_had_never_been_and_can_come_back(imported, cli, tmp_path):
    store = shutil.copytree(imported.store, tmp_path / "store")
    blast = ids("references", store)[0]
    others = [row["source_file"] for row in rows("events", store) if row["event_id"] != blast]
    options = (
        "--catalogue",
        imported.folder / "catalogue.csv",
        "--config",
        imported.folder / "streamdas.toml",
    )
    cli("import", *others, "--data", tmp_path / "never", *options)

    cli(
        "event",
        "reject",
        blast,
        "--as",
        "blast",
        "--data",
        store,
        "--by",
        "Ada",
        "--note",
        "the quarry",
    )

    for table in ("references", "dvv", "softening", "source_terms"):
        assert blast not in ids(table, store), table
    assert blast not in cli("export", "events", "--format", "quakeml", "--data", store)
    cli("reanalyse", "--data", store)
    assert differences(results(tmp_path / "never"), results(store)) == []

    cli("undo", "--data", store)
    assert differences(results(imported.store), results(store)) == []
    logged = [
        (row["by"], row["action"], row["note"])
        for row in rows("actions", store)
        if row["subject"] == blast
    ]
    assert logged[0] == ("Ada", "reject", "the quarry") and logged[1][1] == "undo"


def test_rejecting_withdraws_its_alerts_and_confirming_brings_them_back(store, demo_store, cli):
    strong = ids("events", store)[-1]
    assert strong in ids("alerts", store)

    cli("event", "reject", strong, "--data", store)
    assert strong not in ids("alerts", store)
    assert max(row["peak_strain"] for row in rows("soil_curves", store)) < 5e-6

    cli("event", "confirm", strong, "--data", store)
    assert rows("events", store)[-1]["review"] == "confirmed"
    assert differences(results(demo_store), results(store)) == []


def test_an_alert_is_acknowledged_and_resolved_and_each_is_undone(store, cli):
    def state():
        row = next(row for row in rows("alerts", store) if row["kind"] == "nonlinear_soil")
        return row["alert_id"], row["acknowledged"] is not None, row["resolved"] is not None

    name, seen = state()[0], []
    for command in (
        ["alert", "acknowledge", name],
        ["alert", "unacknowledge", name],
        ["alert", "resolve", name],
        *[["undo"]] * 3,
    ):
        cli(*command, "--data", store)
        seen.append(state()[1:])

    assert seen == [(1, 0), (0, 0), (0, 1), (0, 0), (1, 0), (0, 0)]
    assert "nothing to undo" in cli("undo", "--data", store, status=1)
    assert "no alert" in cli("alert", "resolve", "x", "--data", store, status=1)


def test_merging_joins_the_records_and_undoing_parts_them(store, demo_store, cli):
    first, second, *_, last = ids("events", store)
    with Store(store) as opened:
        end_ns = opened.record(second).block.end_ns
    assert "apart" in cli("event", "merge", first, last, "--data", store, status=1)

    cli("event", "merge", second, first, "--data", store)

    with Store(store) as opened:
        assert opened.record(first).block.end_ns == end_ns
    assert [(row["review"], row["merged_into"]) for row in rows("events", store)[:2]] == [
        ("automatic", None),
        ("rejected", first),
    ]
    cli("undo", "--data", store)
    cli("reanalyse", "--data", store)
    assert differences(results(demo_store), results(store)) == []


@pytest.fixture(scope="module")
def deaf(made_once):
    """Three earthquakes, on a cable too short for the detector."""
    scenario = Scenario(
        channels=7,
        spacing_m=8,
        duration_s=180,
        earthquakes=[Earthquake(time_s=at, snr=20) for at in (20, 80, 140)],
    )

    def make(folder):
        write_files(scenario, folder / "files")
        streamdas("replay", folder / "files", "--data", folder / "store")

    return scenario, made_once("deaf", make)


def test_missed_earthquakes_are_listed_and_cut_from_the_files(deaf, cli, tmp_path):
    scenario, store = deaf[0], shutil.copytree(deaf[1] / "store", tmp_path / "store")
    times = [iso(scenario.start_ns + round((at_s - 4.4) * 1e9)) for at_s in (20, 80, 140, 9000)]
    listed = [f"q{number},{time},25,8,2.5" for number, time in enumerate(times)]
    (path := tmp_path / "list.csv").write_text(
        "\n".join(["id,time,distance_km,depth,mag", *listed])
    )

    cli("event", "add", "2026-01-01T00:01:20Z", "--data", store)
    assert "already" in cli("event", "add", "2026-01-01T00:01:21Z", "--data", store, status=1)
    assert "--archive" in cli("event", "add", "2026-01-02T00:00:00Z", "--data", store, status=1)
    cli("catalogue", path, "--data", store)
    assert [row["status"] for row in rows("catalogue", store)] == [
        "missed",
        "recorded",
        "missed",
        "no data",
    ]

    cli("catalogue", path, "--data", store, "--archive", deaf[1] / "files")

    events = rows("events", store)
    assert [(row["catalogue_id"], row["status"]) for row in events] == [
        (f"q{n}", "analysed") for n in range(3)
    ]
    for event, quake in zip(events, scenario.earthquakes, strict=True):
        assert event["peak_strain"] == pytest.approx(
            scenario.truth(quake).peak_strain.max(), rel=0.3
        )
    assert rows("missed", store) == []


def test_through_the_api_while_the_monitor_runs_and_follows_a_catalogue(
    deaf, cli, imported, tmp_path
):
    from streamdas.catalogue import CatalogueEntry

    scenario, store, port = deaf[0], tmp_path / "store", free_port()
    watched = shutil.copytree(deaf[1] / "files", tmp_path / "watched")

    def post(path, headers=(), **body):
        request = urllib.request.Request(
            f"http://127.0.0.1:{port}/api/v1{path}", json.dumps(body).encode(), dict(headers)
        )
        try:
            with urllib.request.urlopen(request) as answer:
                return answer.status, json.load(answer)
        except urllib.error.HTTPError as error:
            return error.code, json.load(error)

    def is_idle():
        with Database(store) as database:
            return not has_work_left(database)

    entry = CatalogueEntry(
        catalogue_id="q1",
        origin_ns=scenario.start_ns + 76 * 10**9,
        latitude=46,
        longitude=7,
        magnitude=2.5,
    )
    with event_service([entry]) as service:
        (config := tmp_path / "live.toml").write_text(
            f'[source]\nsettle_s = 0.1\n[catalogue]\nurl = "{service.url}"\nevery_s = 1\n'
        )
        with running(
            "run", watched, "--data", store, "--port", port, "--config", config
        ) as monitor:
            wait_until(
                lambda: (
                    [row["time"] for row in rows("channels", store)[:1]] > ["2026-01-01T00:02:45"]
                )
            )
            wait_until(lambda: rows("missed", store))
            for path in watched.glob("*.h5"):  # so that only the spool has the data
                path.unlink()

            status, added = post("/events", time="2026-01-01T00:01:20Z", by="Ada")
            route = f"/events/{added['event_id']}"
            assert (status, added["catalogue_id"], added["action"]["by"]) == (200, "q1", "Ada")
            wait_until(is_idle)
            assert np.isfinite(rows("events", store)[0]["peak_strain"])
            assert post(f"{route}/reject", {"Sec-Fetch-Site": "cross-site"})[0] == 403
            assert post(f"{route}/reject", reason="boredom")[0] == post(f"{route}/note")[0] == 400
            assert post("/events/x/confirm")[0] == post("/actions/99/undo")[0] == 404
            assert post(f"{route}/merge", other_id=added["event_id"])[0] == 409
            rejected = post(f"{route}/reject", reason="vehicle")[1]
            assert (rejected["review"], rows("dvv", store)) == ("rejected", [])
            post(f"/actions/{rejected['action']['action_id']}/undo")
            post(f"{route}/note", note="felt in town", by="Bo")
            wait_until(is_idle)
            cli("import", imported.folder / "files/sim000.h5", "--data", store)
            assert monitor.stop() == 0

    old, event = rows("events", store)
    assert (old["origin"], old["status"]) == ("imported", "analysed")
    assert (event["review"], event["status"], event["remarks"]) == (
        "confirmed",
        "analysed",
        "felt in town (Bo)",
    )
