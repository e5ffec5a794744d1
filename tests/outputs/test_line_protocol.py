"""What is formatted here must come back from a real influxd as it went in."""

import math
import random

import numpy as np
import pytest

from streamdas.alerts.alert import Alert
from streamdas.block import Gap
from streamdas.cable import Layout
from streamdas.config import InfluxSettings
from streamdas.metrics.line_protocol import line
from streamdas.metrics.points import bin_width_m, gap_line, profile_lines
from streamdas.outputs.grafana.queries import active_alerts, mapped
from streamdas.outputs.influx import InfluxWriter
from streamdas.store.alerting import outbox
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.alerting.rows import AlertRows
from streamdas.store.database import Database
from validation.influxd import Influxd

TIME_NS = 1_767_225_600_123_456_789
NAMES = [
    "north levee, km 3=4",
    ' "quoted" ',
    'one " quote',
    "o'clock; DROP DATABASE x",
    "#hash",
    "=1+1",
    "Straße 三陸 🌊",
    "a\u2028b",
    "x,bin=1 evil=1i 5",
]


@pytest.fixture(scope="module")
def influxd(tmp_path_factory):
    with Influxd(tmp_path_factory.mktemp("influxd")) as server:
        yield server


@pytest.fixture
def through(influxd, request):
    """Write lines to a new database, and give all that it then holds."""

    def write(lines, query=None):
        writer = InfluxWriter(InfluxSettings(url=influxd.url, database=request.node.name))
        assert writer.write(list(lines)) == {}
        name = request.node.name
        return influxd.query(name, query) if query else influxd.everything(name)

    return write


def test_values_keep_their_type_and_unknown_ones_are_left_out(through):
    known = {"whole": 2.0, "tiny": -1.25e-12, "huge": 3e20, "count": 7, "flag": True, "text": ""}
    unknown = {"none": None, "nan": math.nan, "inf": -math.inf}
    from_numpy = {"whole": np.float32(2), "count": np.int64(7), "flag": np.True_}

    found = through(
        [
            line("m", {"cable": "a", "empty": ""}, known | unknown, TIME_NS),
            line("m", {"cable": "a"}, known | from_numpy, TIME_NS + 1),  # another type is refused
        ]
    )

    assert found == {"m": [known | {"cable": "a", "time": TIME_NS + step} for step in (0, 1)]}
    assert line("m", {"cable": "a"}, unknown, TIME_NS) == ""


def test_awkward_cable_and_section_names_come_back_from_an_alert(through, tmp_path):
    lines = []
    for number, name in enumerate(NAMES):
        alert = Alert(
            kind="saturated",
            time_ns=TIME_NS + number,
            severity="info",
            message=f"At {name}\\",
            section=name,
            start_m=-0.2,
        )
        with Database.for_cable(tmp_path / str(number), name) as database:
            AlertLog(database, notify=False).raise_alert(alert)
            lines += outbox.next_batch(database).lines

    found = through(lines)

    points = sorted(found.pop("alerts"), key=lambda point: point["time"])
    assert [(p["cable"], p["section"], p["message"], p["place"]) for p in points] == [
        (name, name, f"At {name}\\", "000000") for name in NAMES
    ]
    assert sorted(p["message"] for p in found.pop("alert_changes")) == sorted(
        p["message"] for p in points
    )
    assert not found


def test_any_mix_of_the_protocols_own_characters_comes_back(through):
    generator = random.Random(1)
    texts = [
        "".join(generator.choices('\\",= #\n\ra', k=generator.randint(1, 6))) for _ in range(2000)
    ]

    found = through(
        line("m", {"cable": text}, {"text": text, "next": text}, time_ns)
        for time_ns, text in enumerate(texts)
    )

    plain = [text.replace("\n", " ").replace("\r", " ") for text in texts]
    assert sorted((p["time"], p["cable"], p["text"], p["next"]) for p in found["m"]) == [
        (time_ns, text.replace("\\", "/"), text, text) for time_ns, text in enumerate(plain)
    ]


def test_a_gap_may_name_a_file_whose_name_is_not_utf_8(through):
    gap = Gap(start_ns=TIME_NS, end_ns=TIME_NS + 2 * 10**9, reason="cannot read d\udce9but.h5")

    (point,) = through([gap_line("a", gap, "source")])["gaps"]

    assert (point["duration_s"], point["reason"]) == (2, "cannot read d but.h5")


def test_a_resolved_alert_replaces_its_own_point_only(through, tmp_path):
    with Database.for_cable(tmp_path, "a") as database:
        log = AlertLog(database, notify=False)
        for start_m in (100.0, 900.0):
            where = {"start_m": start_m, "end_m": start_m + 50}
            log.raise_alert(
                Alert(kind="saturated", time_ns=TIME_NS, severity="info", message="", **where)
            )
        log.resolve_by_person("a-20260101T000000.123Z-saturated-900m", TIME_NS + 90 * 10**9)
        points = through(outbox.next_batch(database).lines)["alerts"]

    assert [(p["place"], p["active"], p["duration_s"]) for p in points] == [
        ("000100", 1, None),
        ("000900", 0, 90),
    ]


def test_alerts_are_counted_right_whichever_version_of_a_point_is_kept(through, tmp_path):
    """InfluxDB 3 may keep the first, so the lines are written backwards."""
    alert_id = "a-20260101T000000.123Z-saturated-900m"
    critical = active_alerts("time > 0", "severity = 'critical'")
    with Database.for_cable(tmp_path, "a") as database:
        log = AlertLog(database, notify=False)

        def counts():
            lines = outbox.next_batch(database).lines[::-1]
            found = (through(lines, query) for query in (active_alerts("time > 0"), critical))
            return [sum(point["sum"] for point in points) for points in found]

        for start_m, severity in ((100.0, "warning"), (900.0, "critical")):
            where = {"start_m": start_m, "end_m": start_m + 50, "severity": severity}
            log.raise_alert(Alert(kind="saturated", time_ns=TIME_NS, message="", **where))
        assert counts() == [2, 1]
        log.resolve_by_person(alert_id, TIME_NS + 90 * 10**9)
        assert counts() == [1, 0]
        log.reopen(alert_id)
        assert counts() == [2, 1]


def test_an_alert_that_the_older_format_left_standing_gets_one_change(through, tmp_path):
    with Database.for_cable(tmp_path, "a") as database:
        old = {"alert_id": "x", "told_as": "x", "kind": "saturated", "time_ns": TIME_NS}
        database.insert("alerts", **old, severity="warning", message="m")
        for _ in range(2):
            AlertRows(database, notify=False).send_inherited()
        lines = outbox.next_batch(database).lines

    assert len(lines) == 2
    assert [point["sum"] for point in through(lines, active_alerts("time > 0"))] == [1]


def test_a_profile_is_the_median_of_each_bin_that_has_a_value(through):
    distances_m = np.arange(-10.0, 30.0, 2.5)
    first = np.array([1, 2, 3, 50, *[np.nan] * 4, 7, np.nan, np.nan, 9, *[np.nan] * 4])
    second = np.where(distances_m >= 20, 4.0, np.nan)

    found = through(profile_lines("m", {}, TIME_NS, 10.0, distances_m, a=first, b=second))

    assert [(p["bin"], p["distance_m"], p["a"], p["b"]) for p in found["m"]] == [
        ("-00010", -5, 2.5, None),
        ("000010", 15, 8, None),
        ("000020", 25, None, 4),
    ]
    assert not list(profile_lines("m", {}, TIME_NS, 10.0, np.zeros(0), a=np.zeros(0)))


@pytest.mark.parametrize(
    ("channels", "spacing_m", "width_m"),
    [
        (1, 1.0, 1),
        (500, 0.25, 1),
        (620, 8.16, 50),
        (100, 8.0, 10),
        (6912, 4.0, 200),
        (13_700, 5.1, 500),
    ],
)
def test_bins_are_round_and_few(channels, spacing_m, width_m):
    assert bin_width_m(Layout(np.arange(channels) * spacing_m, None)) == width_m


def test_a_heatmap_keeps_its_rows_over_unknown_places_and_breaks(through):
    distances_m = np.array([5.0, 15, 25, 35, 75, 85])
    dvv = np.array([1, np.nan, 3, 4, 5, 6])
    lines = profile_lines("noise_dvv", {}, TIME_NS, 10.0, distances_m, dvv_percent=dvv)
    query = mapped('mean("dvv_percent")', "noise_dvv", f"time = {TIME_NS}")

    points = through(lines, query.replace("$__interval", "1m"))

    assert [int(point["bin"]) for point in points] == list(range(0, 90, 10))
    assert [point["value"] for point in points] == [1, None, 3, 4, None, None, None, 5, 6]
