import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamdas.errors import ConfigError
from streamdas.geometry import read_geometry
from streamdas.geometry.geojson import parse_geojson
from streamdas.geometry.table import parse_table

HEADER = "distance_m,latitude,longitude"
CLEAN = f"""{HEADER},kind,note
100,37.42,-122.17,,café
600.5,37.4245,-122.17,excluded,
1660,37.4245,-122.16,,
"""
POSITIONS = [100, 600.5, 1660]
COORDINATES = [[37.42, -122.17], [37.4245, -122.17], [37.4245, -122.16]]


@pytest.fixture
def read(tmp_path):
    def read(content, encoding="utf-8"):
        text = content if isinstance(content, str) else json.dumps(content)
        (tmp_path / "cable.txt").write_bytes(text.encode(encoding))
        return read_geometry(tmp_path / "cable.txt")

    return read


def feature(shape, coordinates, **properties):
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, **members):
    return {"type": "FeatureCollection", "features": features, **members}


LINE = [point[::-1] for point in COORDINATES]
TAPS = [
    feature("Point", point, distance_m=at, kind=kind)
    for point, at, kind in zip(LINE, POSITIONS, [None, "excluded", None], strict=True)
]
LINES = [
    feature("LineString", LINE[1:], start_m=600.5, end_m=1660, kind="excluded"),
    feature("LineString", LINE[:2], distances_m=POSITIONS[:2]),
]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        *((CLEAN, encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        (SEMICOLONS, "utf-8"),
        ("sep=;\r\n" + SEMICOLONS.replace("1660", "1.660,0").replace("\n", "\r\n"), "utf-16"),
        (CLEAN.replace(",", "\t"), "utf-8"),
        ("Tap tests, with latitude and longitude\n\n" + CLEAN.replace("\n", "\n,,,,\n"), "utf-8"),
        (CLEAN.replace(HEADER, "Fibre Distance (m), Lat (°N), LONG"), "utf-8"),
        (CLEAN.replace("note", "lat_error").replace("1660", "# a remark\n1 660"), "utf-8"),
        (CLEAN.replace("37.42,-122.17", "37°25'12\u2033N,122°10.2' W"), "utf-8"),
        ("lon lat dist_km kind\n-122.16 37.4245 1.66\n-122.17  37.42 .1\n"
         "\u2212122.17 37.4245 0.6005 Exclude", "utf-8"),
        (collection(*TAPS), "utf-8-sig"),
        (collection(*LINES, feature("Point", [-122, 37], name="hut")), "utf-16"),
    ],
)  # fmt: skip
def test_every_spelling_gives_the_same_geometry(read, content, encoding):
    geometry = read(content, encoding)
    np.testing.assert_allclose(geometry.positions, POSITIONS)
    np.testing.assert_allclose(geometry.coordinates, COORDINATES, rtol=1e-12)
    np.testing.assert_allclose(geometry.excluded, [[600.5, 1660]])
    assert not geometry.by_channel


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header names a latitude"),
        ("distance_m,x,y\n0,500000,4100000", "no header names a latitude"),
        ("lat,lon\n1,2\n3,4", "add distance_m or channel"),
        (f"{HEADER}\n0,1,2", "at least two points"),
        (CLEAN.replace("note", "Lat"), "both 'latitude' and 'Lat' could be the latitude"),
        (CLEAN.replace("1660", '"1,660"'), "line 4: '1,660' could be a fraction or thousands"),
        (SEMICOLONS.replace("1660", "1.660"), "line 4: '1.660' could be a fraction"),
        (f"{HEADER}\n0,37,42,-122,17", "line 2: it has 5 cells under 3 names"),
        (CLEAN.replace("100", "#DIV/0!"), "line 2: '#DIV/0!' is not a number"),
        (CLEAN.replace("100", ""), "line 2: the distance is empty"),
        (CLEAN.replace("-122.16", ""), "line 4: the longitude is empty"),
        (CLEAN.replace("37.42,", "37.42E,"), "line 2: '37.42E' is not a number"),
        (CLEAN.replace("excluded", "lop"), "line 3: the kind 'lop'"),
        (CLEAN.replace("café", '"café'), "not closed"),
        (CLEAN.replace("latitude,longitude", "longitude,latitude"), "are they swapped?"),
        (CLEAN.replace("37.42,-122.17", "0,0"), "0, 0 is taken for a missing position"),
        (CLEAN.replace("1660", "100"), "line 2 and line 4 put 100 in two places"),
        (CLEAN.replace("37.42,", "37.32,"), "11620 m apart, with 500 m of fibre"),
        (f"{HEADER}\n0,37,20\n3000,37,20", "covers almost no ground"),
        ("PK\x03\x04", "a workbook"),
        ("{", "not valid JSON"),
        ('{"type": "Point", "type": "LineString"}', "'type' is given twice"),
        (collection(*TAPS, crs={"properties": {"name": "EPSG:32610"}}), "export it as WGS 84"),
        (collection(*TAPS, *LINES), "both its points and its lines"),
        (collection(*TAPS, feature("Point", [1, 2], distance_m=None)), "feature 4: its distance_m"),
        (collection(*TAPS, feature("Point", [1, 2], channel=3)), "a channel and others a distance"),
        (collection(*LINES, feature("LineString", LINE)), "feature 3: with several lines"),
        (feature("LineString", LINE, distance_m=1500), "a value for each of its 3 vertices"),
        (feature("MultiLineString", [LINE, LINE]), "its parts do not join"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_cause(read, content, message):
    with pytest.raises(ConfigError, match=r"cable\.txt: .*" + re.escape(message)):
        read(content)


def test_a_bare_line_cut_at_the_antimeridian_is_measured_over_the_ground(read):
    parts = [[[179.99, 0], [180, 0]], [[-180, 0], [-179.98, 0]]]
    geometry = read({"type": "MultiLineString", "coordinates": parts})
    # A degree of a great circle is 60 nautical miles, to 0.1 %.
    np.testing.assert_allclose(geometry.positions, np.array([0, 0.6, 1.8]) * 1852, rtol=1e-3)


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.data(), st.sampled_from([CLEAN, json.dumps(collection(*LINES)), json.dumps(TAPS[0])]))
def test_any_damage_gives_a_geometry_or_a_clear_error(data, text):
    at = data.draw(st.integers(0, len(text)))
    insert = data.draw(st.text('0189.,;-e"[]{}\n\0 #°', max_size=3))
    damaged = text[:at] + insert + text[at + data.draw(st.integers(0, 12)) :]
    try:
        geometry = (parse_table if text == CLEAN else parse_geojson)(damaged)
    except ConfigError as error:
        assert "\n" not in str(error)
    else:
        assert (np.diff(geometry.positions) > 0).all()
        assert (np.abs(geometry.coordinates[:, 0]) <= 90).all()
