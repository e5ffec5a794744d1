"""Catalogues as agencies and spreadsheets write them."""

import io

import numpy as np
import pytest

from streamdas import ConfigError
from streamdas.catalogue import read_catalogue
from streamdas.catalogue.dates import parse_time

ORIGIN_NS = int(np.datetime64("2016-03-21T07:37:10.5", "ns").astype(int))
FORMS = {
    "USGS": "time,latitude,longitude,depth,mag,magType,nst,gap,dmin,rms,net,id,updated,place,type,"
    "horizontalError,depthError,magError,magNst,status,locationSource,magSource\n"
    "2016-03-21T07:37:10.500Z,38.48,-118.37,9.9,4.3,ml,40,60,0.1,0.2,nn,nn01,"
    '2018-07-05T20:00:00.000Z,"23 km ESE of Hawthorne, Nevada",'
    "earthquake,,1.2,0.2,9,reviewed,nn,nn",
    "FDSN text": "#EventID | Time | Latitude | Longitude | Depth/km | Author | Catalog"
    " | Contributor | ContributorID | MagType | Magnitude | MagAuthor | EventLocationName\n"
    'nn01|2016-03-21T07:37:10.5|38.48|-118.37|9.9|nn|NEIC|us|us77|ML|4.3|nn|"OLD" NEVADA',
    "EMSC": "Date;Time UTC;Latitude;Longitude;Depth;Depth Type;Magnitude Type;Magnitude;"
    "Region name;Last Update;Eqid\n"
    "2016-03-21;07:37:10.5;38.48;-118.37;9.9;f;ML;4.3;NEVADA;2016-03-22 01:00;nn01",
    "a German spreadsheet": "Beben seit 2016\n\nID;Date;Time;Lat;Lon;Depth (m);ML\r\n"
    "nn01;21.03.2016;07:37:10,5;38,48;-118,37;9900;4,3\r\n;;;;;;\r\n",
    "an American one": "Event ID\tOrigin time\tLatitude\tLongitude\tDepth\tMag\n"
    "nn01\t3/21/2016 12:37:10.5 AM -07:00\t38.48 N\t118.37 W\t9.9\t4.3",
    "with units": "ID,Time (UTC),Lat (deg),Lon (deg),Depth (km),Magnitude (M)\n"
    "nn01,2016-03-21 07:37:10.5,38.48,-118.37,9.9,4.3",
    "in parts": "evid year month day hour minute second lat lon depth mag\n"
    "nn01 2016  3 21  7 37 10.5 38.48 -118.37 9.9 4.3",
}


def read(tmp_path, text):
    (path := tmp_path / "catalogue").write_bytes(text.encode() if isinstance(text, str) else text)
    return read_catalogue(path)


def facts(entry):
    numbers = (entry.latitude, entry.longitude, entry.depth_km, entry.magnitude)
    return entry.catalogue_id, entry.origin_ns, pytest.approx(numbers)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_earthquake(tmp_path, form):
    (entry,) = read(tmp_path, FORMS[form])

    assert facts(entry) == ("nn01", ORIGIN_NS, (38.48, -118.37, 9.9, 4.3))


def test_quakeml_as_obspy_writes_it_gives_the_preferred_origin(tmp_path):
    from obspy import UTCDateTime
    from obspy.core import event as qml

    time = UTCDateTime(ns=ORIGIN_NS)
    first = qml.Origin(time=time - 3, latitude=39, longitude=-118)
    best = qml.Origin(time=time, latitude=38.48, longitude=-118.37, depth=9900)
    event = qml.Event(
        resource_id="quakeml:example.org/fdsnws/event/1/query?eventid=nn01&format=quakeml",
        origins=[first, best],
        magnitudes=[qml.Magnitude(mag=4.3)],
        preferred_origin_id=best.resource_id,
    )
    retracted = qml.Event(origins=[first], event_type="not existing")
    qml.Catalog([event, retracted]).write(document := io.BytesIO(), "QUAKEML")

    (entry,) = read(tmp_path, document.getvalue())

    assert facts(entry) == ("nn01", ORIGIN_NS, (38.48, -118.37, 9.9, 4.3))
    with pytest.raises(ConfigError, match=r"line \d+: '38,48' is not a number"):
        read(tmp_path, document.getvalue().replace(b"38.48", b"38,48"))
    with pytest.raises(ConfigError, match=r"line \d+: it is not valid XML"):
        read(tmp_path, document.getvalue()[:700])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("b,03/04/2016 07:00:00,38,-118,4", "day or the month first"),
        ("b,2016-03-21 07:37,38,-118,4", "no seconds"),
        ("b,37:10.5,38,-118,4", "whole year"),
        ("b,2016-02-30T07:37:10,38,-118,4", "no such day"),
        ("b,2016-03-21T07:37:10,-118,38,4", "latitude is -118"),
        ("b,2016-03-21T07:37:10,38,,4", "not both"),
        ("b,2016-03-21T07:37:10,38,-118,43", "magnitude is 43"),
        ("b,2016-03-21T07:37:10,38,48,-118,37,4", "7 cells"),
        ("b,2016-03-21T07:37:10,38", "only 3 cells"),
        ("a,2016-03-21T07:37:11,38,-118,4", "also on line 2"),
    ],
)
def test_a_bad_row_is_named_by_its_line(tmp_path, row, cause):
    with pytest.raises(ConfigError, match=f"line 3.*{cause}"):
        read(tmp_path, f"id,time,lat,lon,mag\na,2016-03-21T07:37:10,38,-118,4\n{row}\n")


def test_one_date_settles_the_order_of_the_whole_column(tmp_path):
    early, late = read(tmp_path, "time\n03/04/2016 00:00:01\n13/04/2016 00:00:01\n")

    assert late.origin_ns - early.origin_ns == 10 * 86_400 * 10**9


@pytest.mark.parametrize("name", ["Local time", "Time (JST)", "Time (UTC+9)"])
def test_a_local_time_is_never_taken_for_utc(tmp_path, name):
    with pytest.raises(ConfigError, match="origin time in UTC"):
        read(tmp_path, f"{name},lat,lon\n2016-03-21 16:37:10,38,-118\n")


@pytest.mark.parametrize(
    "text", ["20160321T073710.5Z", "21 March 2016 08:37:10.5+01", "1458545830.5", "42450.31748264"]
)
def test_other_spellings_of_a_time(text):
    assert parse_time(text) == ORIGIN_NS
