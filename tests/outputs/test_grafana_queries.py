"""Every query, filled in as Grafana would, against a real influxd that two monitors have filled."""

import operator
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from streamdas.outputs.grafana.dashboards import dashboards
from streamdas.outputs.grafana.rules import rules
from streamdas_simulators import Instrument, Scenario, write_files
from validation.influxd import Influxd
from validation.monitor import rows, running, streamdas, wait_until
from validation.seismometer import geophone_trace, resonance, vertical_for, write_station

pytestmark = pytest.mark.slow

# The first, as a pattern, would match the second.
REPLAYED, LIVE = "Levee 'A', km 1.5/2 (é)", "Levee 'A', km 1-5/2 (é)"
ONLY_LIVE = ("Data lost", "Gaps", "Lag behind the adapter")
BOARDS = {board["uid"]: board for board in dashboards()}
PANELS = {panel["title"]: panel for board in BOARDS.values() for panel in board["panels"]}
RULES = {rule["uid"].removeprefix("streamdas-"): rule for rule in rules()}
SETTINGS = f"""
cable.name = "{REPLAYED}"
amplification.reference_m = [0.0, 100.0]
alerts.strong_strain = 5e-6
alerts.sections = [{{name = "toe", start_m = 200, end_m = 700, critical_drop_percent = 5}}]
noise = {{window_s = 8, substack_s = 60, source_every = 20, receivers = 20, subarray_m = 400}}
site = {{members = 8, min_stack_s = 60, bedrock_vs_m_s = 400}}
noise_dvv = {{reference_s = 40, min_correlation = 0.3, max_std_percent = 5}}
[hv]
seismometer = "z.mseed"
response = "z.xml"
window_s = 10
band_hz = [1, 20]
range_m = [0, 80]
"""
START_S = Scenario().start_ns // 10**9


@pytest.fixture(scope="module")
def filled(made_once, demo_files, demo_scenario):
    def fill(folder):
        with Influxd(folder / "influxd") as influxd:
            replay_the_demo(folder, demo_files, demo_scenario, f"{influxd.url}/das")
            watch_a_poor_cable(folder / "live", influxd)

    return made_once("grafana", fill)


def replay_the_demo(folder, files, scenario, influx):
    weak = scenario.record()[:, 5].clip(-1e-6, 1e-6)  # the geophone has only so many counts
    vertical = vertical_for(scenario, weak, 5, lambda hz: resonance(hz, 6.0))
    geophone_trace(vertical, scenario.start_ns, scenario.rate_hz).write(folder / "z.mseed", "MSEED")
    write_station(folder / "z.xml")
    (folder / "demo.toml").write_text(SETTINGS)
    streamdas(
        "replay", files, "--data", "data", "--config", "demo.toml", "--influx", influx, cwd=folder
    )


def watch_a_poor_cable(folder, influxd):
    """Live, as a replay has no lag. It has dead channels, loses 30 s, and falls silent early."""
    scenario = Scenario(channels=20, duration_s=120, instrument=Instrument(dead_channels=range(6)))
    write_files(scenario, folder / "files", file_s=30)[1].unlink()
    (folder / "live.toml").write_text(
        f'cable.name = "{LIVE}"\nsource.settle_s = 0\nsite.enabled = false'
    )
    arguments = ("--config", "live.toml", "--port", 0, "--influx", f"{influxd.url}/das")
    with running("run", "files", *arguments, cwd=folder) as monitor:
        wait_until(
            lambda: influxd.query("das", f"SELECT * FROM services WHERE time > {START_S + 100}s")
        )
        assert monitor.stop() == 0


@pytest.fixture(scope="module")
def ask(filled, tmp_path_factory):
    folder = tmp_path_factory.mktemp("grafana")
    for part in ("meta", "data", "wal"):
        shutil.copytree(filled / "influxd" / part, folder / part)
    last_event = rows("events", filled / "data")[-1]["event_id"]

    def ask(query, cable=REPLAYED, event=last_event, span_s=3600, now_s=START_S + 600):
        for name, value in {
            "$timeFilter": f"time >= {(now_s - span_s) * 1000}ms and time <= {now_s * 1000}ms",
            "$__interval": "1m",
            "${cable:regex}": re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", cable),
            "${event:raw}": event,
            "${band:raw}": "04-08Hz",
        }.items():
            query = query.replace(name, value)
        return influxd.query("das", query)

    with Influxd(folder) as influxd:
        yield ask


def query_of(title):
    (target,) = PANELS[title]["targets"]
    return target["query"]


def column(points, name):
    return np.array([point[name] for point in points], float)


@pytest.mark.parametrize("title", PANELS)
def test_every_column_of_a_panel_has_values(ask, title):
    points = ask(query_of(title), LIVE if title in ONLY_LIVE else REPLAYED)

    assert points
    assert [name for name in points[0] if all(point[name] is None for point in points)] == []
    assert set(re.findall(r"\$tag_(\w+)", PANELS[title]["targets"][0].get("alias", ""))) <= set(
        points[0]
    )
    assert ask(query_of(title), "another cable") == []


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_variables_and_annotations(ask, filled, board):
    offered = {
        variable["name"]: {
            point.get("value") or point["event_id"] for point in ask(variable["query"])
        }
        for variable in board["templating"]["list"]
    }
    earthquakes, alerts = (ask(one["target"]["query"]) for one in board["annotations"]["list"])
    ids = {event["event_id"] for event in rows("events", filled / "data")}

    assert set(re.findall(r"\$\{(\w+)", str(board))) == set(offered)
    assert offered["cable"] == {REPLAYED, LIVE}
    if "event" in offered:
        assert offered["event"] == ids
        assert "04-08Hz" in offered["band"]
    assert {(point["title"], point["text"]) for point in earthquakes} == {
        (id_, "analysed") for id_ in ids
    }
    assert {(point["title"], point["text"]) for point in alerts} == {
        (alert["kind"], alert["message"]) for alert in rows("alerts", filled / "data")
    }


def test_the_chosen_event_shows_its_own_softening(ask, filled, demo_scenario):
    (stretch,) = demo_scenario.earthquakes[-1].velocity_changes
    linear = rows("events", filled / "data")[-2]["event_id"]

    for chosen, true_percent in (({}, -10), ({"event": linear}, 0)):
        points = ask(query_of("Softening in $event"), **chosen)
        distance_m, dvv = column(points, "Distance (m)"), column(points, "dv/v (%) estimate")
        inside = (distance_m > stretch.start_m) & (distance_m < stretch.end_m)
        assert np.nanmedian(dvv[inside]) == pytest.approx(true_percent, abs=2)
        assert np.array_equal(column(points, "dv/v (%) -1 std") < dvv, np.isfinite(dvv))


def test_the_poor_cable_shows_its_gap_and_a_blank_for_dead_channels(ask):
    (lost,) = ask(query_of("Data lost"), LIVE)
    levels = ask(query_of("Signal level, log10 of RMS strain rate"), LIVE)

    assert lost["sum"] == pytest.approx(30)
    assert min(point["bin"] for point in levels) == "000000"
    assert min(point["bin"] for point in levels if point["value"] is not None) == "000020"


@pytest.mark.parametrize(
    ("rule", "after_s", "firing"),
    [
        ("critical", 600, {REPLAYED: True}),
        ("warning", 600, {REPLAYED: True}),
        ("channels", 600, {REPLAYED: False, LIVE: True}),
        ("silent", 600, {REPLAYED: False, LIVE: False}),
        ("silent", 900, {REPLAYED: False, LIVE: True}),
        ("silent", 86_400, {REPLAYED: True, LIVE: True}),
    ],
)
def test_a_rule_fires_for_the_right_cable(ask, rule, after_s, firing):
    query, reduce, threshold = RULES[rule]["data"]
    (condition,) = threshold["model"]["conditions"]
    compare = {"gt": operator.gt, "lt": operator.lt}[condition["evaluator"]["type"]]

    points = ask(
        query["model"]["query"], span_s=query["relativeTimeRange"]["from"], now_s=START_S + after_s
    )

    assert reduce["model"]["reducer"] == "last"
    last = {point["cable"]: list(point.values())[1] for point in points}
    assert {
        c: compare(value, *condition["evaluator"]["params"]) for c, value in last.items()
    } == firing
    assert set(re.findall(r"\$labels\.(\w+)", RULES[rule]["annotations"]["summary"])) <= set(
        points[0]
    )


def test_the_manual_lists_every_measurement_tag_and_field(ask):
    manual = (Path(__file__).parents[2] / "docs/reference/influxdb.md").read_text()

    for measurement in (point["name"] for point in ask("SHOW MEASUREMENTS")):
        (row,) = re.findall(rf"^\| `{measurement}` \|.*", manual, re.M)
        keys = [
            *ask(f'SHOW TAG KEYS FROM "{measurement}"'),
            *ask(f'SHOW FIELD KEYS FROM "{measurement}"'),
        ]
        names = [key.get("tagKey") or key["fieldKey"] for key in keys]
        assert len(set(names)) == len(names)  # InfluxDB 3 refuses a tag and a field of one name
        assert set(names) - {"cable"} <= set(re.findall(r"`(\w+)`", row))
