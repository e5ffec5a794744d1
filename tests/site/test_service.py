import shutil
import signal
from dataclasses import replace

import numpy as np
import psutil
import pytest

from streamdas import Settings, StoreError
from streamdas.config import SiteSettings
from streamdas.store import Store
from streamdas.store.alerting import outbox
from streamdas.store.database import Database
from streamdas.store.ground import sites as ground
from streamdas_services.runtime.service import Job, Service
from streamdas_services.site import loop
from streamdas_services.site.loop import run
from streamdas_simulators import Instrument, write_files
from validation.monitor import rows, running, streamdas, wait_until
from validation.site.grounds import layered, noise_over, true_vs30_along

pytestmark = pytest.mark.slow

SOIL = layered([5, 9, 14], [160, 240, 330, 560])
TABLES = ("site", "vs", "dispersion")


@pytest.fixture(scope="module")
def replayed(made_once):
    """Three subarrays, of which the last is dead."""

    def make(folder):
        noise, dead = noise_over(SOIL, 7, duration_s=600), Instrument(dead_channels=range(50, 75))
        write_files(replace(noise, instrument=dead), folder / "files")
        streamdas("replay", folder / "files", "--data", folder / "data")

    return made_once("site-store", make)


@pytest.fixture
def unworked(replayed, tmp_path):
    """A copy of the store as it was before the site service began."""
    data = shutil.copytree(replayed / "data", tmp_path / "data")
    with Database(data, writable=True) as database:
        database.execute("DELETE FROM ground")
        database.execute("DELETE FROM meta WHERE key = 'ground'")
    return data


@pytest.fixture
def finish():
    """The service in this process, as a replay's last restart of it."""
    handler = signal.getsignal(signal.SIGINT)

    def finish(data, **site):
        job = Job(folder=data, settings=Settings(site=SiteSettings(**site)), replay=True)
        service = Service("site", job, stopping=True)
        with service.database:
            run(service)
            return ground.describe_ground(service.database)

    yield finish
    signal.signal(signal.SIGINT, handler)


def assert_same_ground(data, other):
    with Store(data) as one, Store(other) as two:
        for table in TABLES:
            np.testing.assert_equal(one.table(table), two.table(table))


def test_a_replay_finds_the_ground(replayed):
    *sites, dead = rows("site", replayed / "data")
    truth = true_vs30_along(SOIL, [48, 148])
    for site, vs30_m_s in zip(sites, truth, strict=True):
        assert site["vs30_m_s"] == pytest.approx(vs30_m_s, rel=0.1)
        assert site["vs30_m_s"] == pytest.approx(vs30_m_s, abs=2 * site["vs30_std_m_s"])
        assert site["vs30_vr36_m_s"] == pytest.approx(vs30_m_s, rel=0.1)
        assert (site["site_class"], site["eurocode_class"], site["reason"]) == ("D", "C", None)
    assert dead["reason"] and dead["site_class"] is None and np.isnan(dead["vs30_m_s"])
    reach_m = {site["distance_m"]: site["investigation_depth_m"] for site in [*sites, dead]}
    for cell in rows("vs", replayed / "data"):
        assert np.isnan(cell["vs_m_s"]) != (cell["depth_m"] < reach_m[cell["distance_m"]])


def test_the_store_gives_images_picks_and_points(replayed):
    with Database(replayed / "data") as database:
        (at_m, picks), _ = ground.read_picks(database)
        image = ground.read_image(database, 60)
        with pytest.raises(StoreError, match=r"no dispersion image at 248 m: \w"):
            ground.read_image(database, 1000)
        assert ground.describe_ground(database).startswith("Vs30 at 2 of 3 subarrays, 2")
        batch = outbox.next_batch(database)
        lines = list(batch.lines)
    assert at_m == image.distance_m == 48
    row = np.abs(image.frequencies_hz - 10).argmin()
    picked = np.interp(10, picks.frequency_hz[picks.mode == 0], picks.velocity_m_s[picks.mode == 0])
    assert image.velocities_m_s[image.image[row].argmax()] == pytest.approx(picked, rel=0.06)
    points = [line for line in lines if line.startswith("site,")]
    for point, site in zip(points, rows("site", replayed / "data")[:2], strict=True):
        assert f"vs30_m_s={site['vs30_m_s']:.9g}," in point


def test_it_resumes_to_the_same_results(replayed, unworked, finish, monkeypatch):
    write, written = ground.write_site, []

    def die_at_the_second(database, basis, site, image):
        written.append(site.distance_m)
        if len(written) == 2:
            raise SystemExit
        write(database, basis, site, image)

    monkeypatch.setattr(ground, "write_site", die_at_the_second)
    with pytest.raises(SystemExit):
        finish(unworked)
    finish(unworked)
    finish(unworked)
    assert written == [48, 148, 148, 248]
    assert_same_ground(unworked, replayed / "data")


def test_new_settings_replace_the_results_and_leave_no_trace(replayed, unworked, finish):
    assert "none, as" in finish(unworked, enabled=False)
    assert "2 unknown: only" in finish(unworked, min_stack_s=3600)
    assert rows("dispersion", unworked) and not rows("vs", unworked)
    finish(unworked, members=8)
    finish(unworked)
    assert_same_ground(unworked, replayed / "data")


def test_an_interrupted_replay_does_not_begin(unworked, finish):
    with Database(unworked, writable=True) as database:
        database.set("published", database.get("published") | {"ended": False})
    finish(unworked)
    assert rows("site", unworked) == []


def test_live_it_works_at_low_priority_and_stops_in_mid_subarray(unworked, tmp_path):
    (config := tmp_path / "slow.toml").write_text("[site]\nmembers = 2000")
    with running("service", "site", "--data", unworked, "--config", config) as service:
        process = psutil.Process(service.process.pid)
        wait_until(lambda: process.nice() >= 15 and sum(process.cpu_times()[:2]) > 4)
        assert service.stop() == 0
    assert rows("site", unworked) == []
    with running("service", "site", "--data", unworked) as service:
        wait_until(lambda: len(rows("site", unworked)) == 3)
        assert service.stop() == 0


def test_a_replay_can_be_interrupted_while_it_inverts(replayed, unworked, tmp_path):
    (config := tmp_path / "slow.toml").write_text("[site]\nmembers = 2000")
    with running("replay", replayed / "files", "--data", unworked, "--config", config) as replay:
        site = wait_until(lambda: replay.services().get("site"))
        wait_until(lambda: sum(site.cpu_times()[:2]) > 3)
        assert replay.stop() == 1
        assert "run it again to resume" in replay.output
    assert rows("site", unworked) == []


def test_when_an_update_is_due():
    last = ground.StackState(series="a", digest="", settings="", time_ns=0, stack_s=6000)
    changes = {
        False: [{}, {"time_ns": 3000 * 10**9, "stack_s": 9000}],
        True: [{"time_ns": 3600 * 10**9}, {"stack_s": 12000}, {"series": "b"}, {"settings": "x"}],
    }
    for is_due, cases in changes.items():
        for case in cases:
            assert loop.is_due(replace(last, **case), last, Settings()) == is_due
