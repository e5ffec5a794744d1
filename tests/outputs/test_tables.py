"""Every table as CSV, JSON and GeoJSON, read back."""

import csv
import io
import json
import re
from pathlib import Path

import numpy as np
import pytest

from streamdas.outputs.exports import formats_of
from streamdas.outputs.text_tables import write_csv, write_json
from streamdas.store import Store
from streamdas.store.database import Database
from streamdas.store.tables import TABLES
from tests.outputs.exporting import SECTIONS, SURVEYED_M, command, position, recorded, surveyed


@pytest.fixture(scope="module")
def data(made_once, demo_store):
    return surveyed(made_once, demo_store)


@pytest.fixture
def export(capsys):
    def run(table, data, form, *more):
        assert command("export", table, "--data", data, "--format", form, *more) == 0
        text = capsys.readouterr().out
        if form == "csv":
            return list(csv.DictReader(io.StringIO(text)))
        return json.loads(text, parse_constant=pytest.fail)

    return run


def as_typed(value):
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)


@pytest.mark.slow
@pytest.mark.parametrize("table", TABLES)
def test_every_format_holds_the_stored_values(export, data, table):
    with Store(data) as store:
        columns = store.table(table)
    objects, lines = export(table, data, "json"), export(table, data, "csv")
    for name, stored in columns.items():
        values = [row[name] for row in objects]
        if stored.dtype.kind == "f":
            finite = np.where(np.isfinite(stored), stored, np.nan)
            np.testing.assert_allclose(np.array(values, float), finite, rtol=1e-6)
        else:
            assert values == stored.tolist()
        if name not in ("section", "message"):
            assert [row[name] for row in lines] == list(map(as_typed, values))
    if "distance_m" not in columns:
        return
    features = export(table, data, "geojson")["features"]
    assert [feature["properties"] for feature in features] == objects
    placed = [feature for feature in features if feature["geometry"]]
    found = [feature["geometry"]["coordinates"] for feature in placed]
    last_m = SURVEYED_M // 8 * 8
    expected = [position(at_m) for at_m in columns["distance_m"] if at_m <= last_m]
    np.testing.assert_allclose(found, expected, atol=1e-7, rtol=0)


def test_an_empty_store_gives_empty_tables(export, tmp_path):
    Database.for_cable(tmp_path, "cable").close()
    for table in TABLES:
        assert export(table, tmp_path, "csv") == export(table, tmp_path, "json") == []
        if "geojson" in formats_of(table):
            assert export(table, tmp_path, "geojson")["features"] == []


def test_names_stay_text(export, data):
    def sections(form):
        return [row["section"] for row in export("alerts", data, form) if row["section"]]

    assert sections("json") == SECTIONS
    *leading, inner = sections("csv")
    assert leading == [f"'{name}" for name in SECTIONS[:-1]]
    assert inner == """<img src=x>, "a";'=b\n'=c"""
    for row in export("alerts", data, "csv"):
        assert re.fullmatch(r"\w[\w.-]+", row["alert_id"])


def test_numbers_stay_numbers_and_unknown_is_empty():
    part = {"a": np.array([-1.5, np.nan, np.inf]), "b": np.array([-2.5, np.nan, None], object)}
    as_csv, as_json = io.StringIO(), io.StringIO()
    write_csv(["a", "b"], [part], as_csv)
    write_json(["a", "b"], [part], as_json)
    assert as_csv.getvalue() == "a,b\n-1.5,-2.5\n,\n,\n"
    assert json.loads(as_json.getvalue())[1:] == [{"a": None, "b": None}] * 2


def test_an_alert_follows_its_stretch_of_cable(export, data):
    features = export("alerts", data, "geojson")["features"]
    assert [feature["geometry"] for feature in features[: len(SECTIONS)]] == [None] * len(SECTIONS)
    (soil,) = (each for each in features if each["properties"]["kind"] == "nonlinear_soil")
    ends = [position(soil["properties"][end]) for end in ("start_m", "end_m")]
    line = soil["geometry"]["coordinates"]
    np.testing.assert_allclose([line[0], line[-1]], ends, atol=1e-7, rtol=0)
    event_id = soil["properties"]["event_id"]
    own = export("softening", data, "geojson", "--event", event_id)["features"]
    assert {feature["properties"]["event_id"] for feature in own} == {event_id}


def test_a_line_is_cut_at_the_antimeridian(export, tmp_path):
    recorded(tmp_path)
    (feature,) = export("alerts", tmp_path, "geojson")["features"]
    east, west = np.array(feature["geometry"]["coordinates"])[..., 0]
    assert feature["geometry"]["type"] == "MultiLineString" and min(east) > 179 > -179 > max(west)


def test_no_location_is_invented(demo_store, capsys):
    assert command("export", "channels", "--data", demo_store, "--format", "geojson") == 0
    out, err = capsys.readouterr()
    assert {feature["geometry"] for feature in json.loads(out)["features"]} == {None}
    assert "100 features have no coordinates" in err


def test_the_manual_lists_every_table():
    manual = (Path(__file__).parents[2] / "docs/reference/tables.md").read_text()
    assert [table for table in TABLES if f"\n## {table}\n" not in manual] == []
