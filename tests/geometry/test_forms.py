"""Geometry as surveyors, receivers and archives deliver it."""

import io
import json
import zipfile

import numpy as np
import openpyxl
import pytest

from streamdas import ConfigError, Layout
from streamdas.config import CableSettings
from streamdas.geometry import place_channels

# On a zone's central meridian, UTM's northing is 0.9996 of the meridian's arc from the equator,
# which on WGS 84 is 4,984,944.378 m at 45 degrees; a degree there is 111,131.78 m.
NORTHINGS = [0.9996 * (4_984_944.378 + 111_131.78 * degrees) for degrees in (0, 0.0035)]
ENDS = [[45, -117], [45.0035, -117]]
ROWS = [["distance_m", "latitude", "longitude"], [0, *ENDS[0]], [400, *ENDS[1]]]
UTM = "Distance (m),Easting,Northing\n0,500000,{:.2f}\n400,500000,{:.2f}\n".format(*NORTHINGS)
KML = '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2">{}</kml>'
POINT = "<Placemark>{}<Point><coordinates>-117,{},0</coordinates></Point></Placemark>"
TAPS = KML.format(
    POINT.format("<name>0 m</name>", 45)
    + POINT.format("<name>Hut</name>", 46)
    + POINT.format(
        '<ExtendedData><Data name="dist_km"><value>.4</value></Data></ExtendedData>', 45.0035
    )
)


def zipped(name, text):
    with zipfile.ZipFile(raw := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, text)
    return raw.getvalue()


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for rows in sheets:
        sheet = book.create_sheet()
        for row in [["Tap tests"], [], *rows]:
            sheet.append(row)
    book.save(raw := io.BytesIO())
    return raw.getvalue()


def fdsn(*groups):
    return json.dumps({"interrogators": [{"acquisitions": [{"channel_groups": groups}]}]})


LISTED = {
    "coordinate_system": "UTM",
    "reference_frame": "UTM Zone 11N",
    "distance_along_fiber_unit": "km",
    "channels": {
        "distances_along_fiber": [0, 0.4],
        "x_coordinates": [5e5] * 2,
        "y_coordinates": NORTHINGS,
    },
}
EACH = [{"distance_along_fiber": at, "x_coordinate": x, "y_coordinate": y} for at, y, x in ROWS[1:]]


@pytest.fixture
def place(tmp_path):
    def place(content, start_m=0.0, **settings):
        (tmp_path / "cable").write_bytes(content.encode() if isinstance(content, str) else content)
        layout = Layout.regular(201, 2.0, start_m=start_m)
        return place_channels(CableSettings(geometry=tmp_path / "cable", **settings), layout)

    return place


@pytest.mark.parametrize(
    "content",
    [
        "distance,Latitude,N/S,Longitude,E/W\n0,45,N,117,W\n400,45.0035,N,117,W",
        "distance,lat,lon,lat_ref,lon_ref\n0,45,117,North,West\n400,45.0035,-117,North,West",
        "distance,Lat (°N),Lon (°W)\n0,45,117\n400,45.0035,117",
        "dist,Lat deg,Lat min,Lat dir,Lon deg,Lon min,Lon dir\n"
        "0,45,0,N,117,0,W\n400,45,.21,N,117,0,W",
        "dist;lat_d;lat_m;lat_s;lon_d;lon_m;lon_s\n0;45;0;0;-117;0;0\n400;45;0;12,6;-117;0;0",
        "dist,lat,min,sec,hem,lon,min,sec,hem\n0,45,0,0,N,117,0,0,W\n400,45,0,12.6,N,117,0,0,W",
        "dist,Latitude,,,,Longitude,,,\n0,45,0,0,N,117,0,0,W\n400,45,0,12.6,N,117,0,0,W",
        "# WGS 84 / UTM 11N, EPSG:32611\n" + UTM,
        UTM.replace("\n", ",32611\n").replace("32611", "EPSG", 1),
        TAPS,
        zipped("doc.kml", TAPS),
        '<gpx><wpt lat="45" lon="-117"><name>ch 0</name></wpt>'
        '<wpt lat="45.0035" lon="-117"><name>002</name><cmt>Channel 200</cmt></wpt></gpx>',
        workbook(ROWS),
        fdsn(LISTED),
        fdsn({"coordinate_system": "geographic", "channels": EACH}),
        json.dumps(
            {
                "crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::32611"}},
                "properties": {"end_m": 400},
                "geometry": {"type": "LineString", "coordinates": [[5e5, y] for y in NORTHINGS]},
            }
        ),
    ],
    ids=range(16),
)
def test_every_form_puts_the_cable_in_one_place(place, content):
    placement = place(content)
    np.testing.assert_allclose(placement.coordinates[[0, -1]], ENDS, rtol=0, atol=1e-6)
    assert not placement.left_out.any()


@pytest.mark.parametrize(
    "content",
    [
        KML.format("<Placemark><LineString><coordinates>-117,45,0\n-117, 45.01,0</coordinates>"
                   "</LineString></Placemark>"),
        '<gpx><trk><trkseg><trkpt lat="45" lon="-117"/></trkseg>'
        '<trkseg><trkpt lat="45.01" lon="-117"/></trkseg></trk></gpx>',
    ],
)  # fmt: skip
def test_a_drawn_line_is_measured_over_the_ground_with_a_warning(place, content, caplog):
    np.testing.assert_allclose(
        place(content).coordinates[-1], [45 + 400 / 111_195, -117], atol=1e-6
    )
    assert "its own length is used" in caplog.text


def test_minutes_keep_the_sign_of_zero_degrees(place):
    placement = place("dist,lat,lat min,lon,lon min\n0,51,30,-0,6\n400,51,30.2,-0,6")
    np.testing.assert_allclose(placement.coordinates[0], [51.5, -0.1])


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (UTM, {}, "eastings and northings, set cable.epsg"),
        (UTM, {"epsg": 27700}, "outside the area of EPSG:27700"),
        (UTM, {"epsg": 99999}, "no known coordinate system"),
        ("EPSG:32611\n" + UTM, {"epsg": 32610}, "in EPSG:32611, but cable.epsg is 32610"),
        ("dist,lat,lon,side\n0,45,117,W\n400,45.0035,117,W", {}, "'side' could be the longitude's"),
        ("dist,lat,lon,E/W\n0,45,117,W\n400,45.0035,117,", {}, "line 3: the hemisphere ''"),
        ("dist,lat,lon,E/W\n0,45,-117,E\n400,45.0035,-117,E", {}, "negative, but marked E"),
        ("dist,lat,min,lon,min\n0,45.5,30,7,0\n400,45,0,7,0", {}, "not whole degrees"),
        ("dist,lat,lon\n0,45,-117\n400,45,-117", {}, "give a borehole a depth_m column"),
        (KML.format(POINT.format("<name>1</name>", 45)), {}, 'name them as in "250 m"'),
        ("dist,lat,lon,lon dir\n0,45,117,\n400,45.0035,117,", {}, "hemisphere '' is not E or W"),
        ("dist,lat,N/S,lon\n0,45,N,117\n400,45.0035,N,117", {}, "none for the longitude"),
        ("dist,lat,lat_frac,lon\n0,45,0,7.1\n400,45,0.2,7.1", {}, "'lat_frac' is not understood"),
        (TAPS[:-20], {}, "not whole KML"),
        (workbook(ROWS, ROWS), {}, "each hold coordinates"),
        (workbook(ROWS)[:-99], {}, "cut short"),
        (zipped("cable.shp", ""), {}, "neither xlsx nor KMZ"),
        (fdsn(LISTED, LISTED | {"cable_id": "B"}), {}, "keep one"),
        (fdsn(LISTED | {"reference_frame": "local"}), {}, "set cable.epsg"),
        ("dist,lat,lon\n" + "1,2,3\n" * 10**6, {}, "over 100,000 points"),
    ],
    ids=range(20),
)
def test_what_is_in_doubt_is_refused(place, content, settings, message):
    with pytest.raises(ConfigError, match=message):
        place(content, **settings)


def test_a_file_of_gigabytes_is_not_read(tmp_path):
    with (tmp_path / "cable").open("wb") as file:
        file.truncate(2**33)
    with pytest.raises(ConfigError, match="limit of 32 MiB"):
        place_channels(CableSettings(geometry=tmp_path / "cable"), Layout.regular(2, 1.0))


@pytest.mark.parametrize(
    "content",
    [
        "dist,lat,lon,TVD (ft)\n0,45,-117,0\n400,45,-117,1312",
        "dist,lat,lon,elevation\n0,45,-117,900\n100,45.0009,-117,900\n400,45.0009,-117,600",
        json.dumps({"type": "LineString", "coordinates": [[-117, 45, 0], [-117, 45, -400]]}),
    ],
)
def test_a_borehole_is_kept(place, content):
    placement = place(content)
    assert not placement.left_out.any() and np.isfinite(placement.coordinates).all()


def test_rough_heights_hide_no_loop_and_what_is_ignored_is_named(place, caplog):
    rows = "0,45,-117,5,a\n180,45.0016,-117,0,b\n220,45.0016,-117,12,c\n400,45.0032,-117,3,d"
    assert place("dist,lat,lon,alt,Manhole\n" + rows).left_out.sum() == 20
    assert "left out: 180 to 220 m" in caplog.text and "ignored: 'Manhole'" in caplog.text


@pytest.mark.parametrize(
    ("first", "start_m", "settings"),
    [(1260, 2520, {}), (50, 100, {}), (0, 100, {}), (7, 2520, {"first_channel": 7})],
)
def test_tap_tests_by_either_numbering(place, caplog, first, start_m, settings):
    taps = f"channel,lat,lon\n{first},45,-117\n{first + 200},45.0035,-117"
    np.testing.assert_allclose(place(taps, start_m, **settings).coordinates[[0, -1]], ENDS)
    assert (f"taken as its channel {first}," in caplog.text) == (not settings)


def test_a_survey_that_misses_the_channels_says_so(place, caplog):
    place("dist,lat,lon\n0,45,-117\n400,45.0035,-117", start_m=5000)
    assert "201 of 201 channels have no coordinates" in caplog.text
