import re
from pathlib import Path

import numpy as np
import pytest

from streamdas_services.dashboard.web.app import ROUTES
from streamdas_services.dashboard.web.reading import Cache
from streamdas_services.dashboard.web.reduce import Bins, cells_around
from tests.web import stores
from tests.web.stores import EVENT_ID, SPACING_M, START_S
from validation.monitor import streamdas

pytestmark = pytest.mark.slow


def holds(cells, value):
    return (cells[:, 0] <= value) & (value < cells[:, 1])


def test_the_waterfall_fits_the_screen_and_keeps_one_loud_second_and_the_gap(long_cable):
    values, x, y = long_cable.grid("waterfall", width=300, height=60, span_s=240)
    assert values.shape[0] == 60 and 200 < values.shape[1] <= 300
    assert (x[0, 0], x[-1, 1], y[-1, 1]) == (-2.5, 69_997.5, START_S + 240)
    loud = np.outer(holds(y, START_S + stores.LOUD_SECOND), holds(x, 7005 * SPACING_M))
    in_gap = (y[:, 0] >= START_S + stores.GAP.start) & (y[:, 1] <= START_S + stores.GAP.stop)
    expected = np.where(in_gap[:, None], np.nan, np.where(loud, 1000, 10))
    np.testing.assert_allclose(values, expected, rtol=1e-3)

    newest, _, times = long_cable.grid(
        "waterfall", width=300, height=60, span_s=240, after_s=y[50, 0]
    )
    assert 10 <= len(times) <= 11
    np.testing.assert_equal((newest, times), (values[-len(times) :], y[-len(times) :]))


def test_a_record_keeps_a_trough_of_one_sample_where_it_is(long_cable):
    values, x, y = long_cable.grid(f"events/{EVENT_ID}/record", width=500, height=70)
    assert values.shape[0] <= 70 and values.shape[1] == 500
    assert (values.min(axis=0) == -5).all() and ((values < 0).sum(axis=0) == 1).all()
    late_s = y[values.argmin(axis=0)].mean(axis=1) - stores.arrival_s(x.mean(axis=1))
    assert np.abs(late_s).max() <= 0.05


def test_zooming_in_gives_every_channel_and_sample(long_cable):
    window = {"start_m": 35_000, "end_m": 35_100, "from_s": 1.9, "to_s": 2.1}
    values, x, y = long_cable.grid(f"events/{EVENT_ID}/record", **window)
    np.testing.assert_allclose(x.mean(axis=1), np.arange(35_000, 35_101, 5))
    np.testing.assert_allclose(y.mean(axis=1), np.linspace(1.9, 2.1, 21))
    assert (values[10] == -5).all()


def test_a_profile_keeps_one_soft_place_with_its_own_error_and_the_unknown(long_cable):
    query = {"event_id": EVENT_ID, "column": "dvv_percent", "width": 100}
    columns = long_cable.get("tables/softening/profile", **query)["columns"]
    names = ("distance_m", "dvv_percent", "dvv_std_percent", "reason")
    found = list(zip(*(columns[name] for name in names), strict=True))
    assert len(found) <= 200 and found[0] == (10, None, None, "clipped")
    assert [row for row in found if row[1]] == [(25 * stores.SOFT_PLACE + 10, -12, 2.5, None)]


def test_one_dead_channel_is_still_flagged(long_cable):
    found = long_cable.get("channels", width=200)
    assert (found["counts"]["ok"], found["counts"]["dead"], min(found["rms"])) == (13_999, 1, 0.01)
    assert holds(
        np.array(found["flagged_m"]["dead"]), stores.DEAD_CHANNEL * SPACING_M
    ).tolist() == [1]


def test_rows_come_in_pages(long_cable):
    page = long_cable.get("tables/channels", offset=13_990, limit=7)
    assert page["columns"]["channel"] == list(range(13_990, 13_997)) and page["more"]
    last = long_cable.get("tables/channels", offset=13_997, limit=3)
    assert last["columns"]["latitude"] == [None] * 3 and not last["more"]
    assert long_cable.get("tables/gaps")["columns"]["reason"] == []


def test_what_is_missing_says_why(long_cable):
    query = {"event_id": EVENT_ID, "column": "dvv_percent", "by": "band_low_hz"}
    assert "the rate is too low" in long_cable.get("tables/dvv/image", **query)["waiting"]
    assert "this range" in long_cable.get("channels", start_m=1e6)["waiting"]


def test_health_is_strict_only_when_asked(long_cable):
    expected = {"status": "degraded", "state": "stopped", "needs_token": False}
    assert long_cable.get("health") == long_cable.get("health", 503, strict="true") == expected


@pytest.mark.parametrize(
    ("route", "query", "status", "cause"),
    [
        ("waterfall", {"width": 10**6}, 400, "width"),
        ("waterfall", {"start_m": "nan"}, 400, "start_m"),
        ("waterfall", {"start_m": 5, "end_m": 1}, 400, "less than end_m"),
        ("events", {"limt": 5}, 400, "limt"),
        ("events", {"offset": 10**30}, 400, "offset"),
        ("events/nothing/record", {}, 404, "no event 'nothing'"),
        ("tables/dv", {}, 404, "no table 'dv'"),
        ("tables/channels/profile", {"column": "status"}, 400, "does not hold numbers"),
        ("tables/channels/profile", {"column": "depth"}, 400, "no column 'depth'"),
        ("tables/channels", {"event_id": EVENT_ID}, 400, "not by event"),
        ("tables/softening/place", {"distance_m": 0}, 400, "give an event_id"),
        ("tables/channels/image", {"column": "rms", "by": "channel"}, 400, "no grid"),
        ("nothing", {}, 404, "no route GET /api/v1/nothing"),
        ("alerts/any/acknowledge", {}, 405, "no route GET"),
    ],
)
def test_a_bad_request_is_told_its_fault(long_cable, route, query, status, cause):
    assert cause in long_cable.get(route, status, **query)["error"]


def test_the_command_names_a_missing_store_and_a_port_in_use(long_cable, long_store, tmp_path):
    assert "there is no store" in streamdas("dashboard", "--data", tmp_path, check=False).stderr
    port = long_cable.url.strip("/").rpartition(":")[2]
    done = streamdas("dashboard", "--data", long_store, "--port", port, check=False)
    assert done.returncode == 1 and f"{port}: Address already in use" in done.stderr


def test_a_hole_between_places_is_not_painted_over():
    cells = cells_around(np.array([0.0, 10, 20, 30, 100, 110, 120]))
    assert cells[2:5].tolist() == [[15, 25], [25, 35], [95, 105]]
    assert Bins.of(cells, 3).cells.tolist() == [[-5, 25], [25, 35], [95, 115], [115, 125]]


def test_the_cache_follows_revisions_and_stays_bounded():
    cache, made = Cache(), []

    def make():
        made.append(1)
        return {"values": np.broadcast_to(0.0, 5 * 2**20)}  # counts as 40 MB

    for key, revision in ["a1", "a1", "a2", "b1", "c1", "a2"]:
        cache.get(key, revision, make)
    assert len(made) == 4
    for key, revision in ["d1", "a2", "b1"]:
        cache.get(key, revision, make)
    assert len(made) == 6


def test_the_manual_lists_every_route_and_no_other():
    manual = (Path(__file__).parents[2] / "docs/reference/api.md").read_text()
    assert set(re.findall(r"^\| `((?:GET|POST) /\S+)`", manual, re.MULTILINE)) == set(ROUTES)
