import shutil
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from streamdas.config import HvSettings, Settings
from streamdas.store import Store
from streamdas.store.alerting import outbox
from streamdas.store.database import Database
from streamdas.store.ground.hv import read_f0
from streamdas.store.ground.hv_state import describe_hv
from streamdas_services import hv
from streamdas_services.runtime.service import Job, Service
from streamdas_services.runtime.stage import Stages
from streamdas_simulators import Earthquake, Ground, Instrument, Layer, Scenario, write_files
from validation.cuts import as_block
from validation.disturbing import reached_ns
from validation.monitor import exported, running, streamdas, wait_until
from validation.seismometer import (
    CHANNEL,
    geophone_trace,
    resonance,
    seedlink_server,
    vertical_for,
    write_station,
)

pytestmark = pytest.mark.slow

F0_HZ, HEIGHT = 6.0, 6.0
SCENARIO = Scenario(
    seed=5,
    channels=26,
    spacing_m=4,
    rate_hz=50,
    duration_s=900,
    ground=Ground(
        layers=[Layer(thickness_m=12, vs_m_s=170), Layer(thickness_m=30, vs_m_s=280)], variation=0
    ),
    earthquakes=[Earthquake(time_s=310, snr=50)],
    instrument=Instrument(dead_channels=[2]),
)


def truth(hz):
    return resonance(hz, F0_HZ, HEIGHT, width=0.15)


@pytest.fixture(scope="module")
def trace():
    velocity_m_s = vertical_for(SCENARIO, SCENARIO.record()[:, 12], 12, truth)
    return geophone_trace(velocity_m_s, SCENARIO.start_ns, SCENARIO.rate_hz)


@pytest.fixture(scope="module")
def files(made_once):
    return made_once("hv-files", lambda folder: write_files(SCENARIO, folder))


def arguments(files, folder, seismometer, more=""):
    folder.mkdir(exist_ok=True)
    (folder / "hv.toml").write_text(
        f"[hv]\nseismometer = '{seismometer}'\nchannel = '{CHANNEL}'\n"
        f"response = '{write_station(folder / 'station.xml')}'\n{more}"
    )
    return "replay", files, "--data", folder / "data", "--config", folder / "hv.toml"


@pytest.fixture(scope="module")
def calm(made_once, files, trace):
    def replay(folder):
        command = arguments(files, folder, folder / "z.mseed")
        trace.write(folder / "z.mseed", "MSEED")
        streamdas(*command)

    return made_once("hv-store", replay)


def table(folder, name):
    with Store(folder / "data") as store:
        return store.table(name)


def test_a_replay_gives_the_known_curve_by_the_measured_dispersion(calm):
    curves = table(calm, "hv")
    alive = curves["distance_m"] != 8
    measured = alive & curves["velocity_measured"] & np.isfinite(curves["ratio"])
    errors = np.log(curves["ratio"] / truth(curves["frequency_hz"]))[measured]
    assert measured.sum() > 25 * 30 and np.sqrt(np.mean(errors**2)) < 0.08
    assert np.isnan(curves["ratio"][~alive]).all()
    # The simulated waves fade out from 1.5 to 0.5 Hz, and leave only the interrogator's noise.
    assert np.isnan(curves["ratio"][curves["frequency_hz"] < 0.5]).all()
    assert np.isfinite(curves["ratio"][alive & (abs(curves["frequency_hz"] - 2) < 0.7)]).all()

    with Store(calm / "data") as store:
        np.testing.assert_allclose(
            store.hv(41).ratio, curves["ratio"][curves["distance_m"] == 40], 1e-5
        )

    peaks = exported("hv_f0", calm / "data")
    dead = peaks.pop(2)
    assert (dead["f0_hz"], dead["clear"], dead["reason"][:16]) == ("", "", "0 usable windows")
    assert [float(row["f0_hz"]) for row in peaks] == pytest.approx([F0_HZ] * 25, rel=0.06)
    assert [float(row["peak_ratio"]) for row in peaks] == pytest.approx([HEIGHT] * 25, rel=0.15)
    with Database(calm / "data") as database:
        assert read_f0(database).f0_hz[12] == pytest.approx(F0_HZ, rel=0.03)
        assert describe_hv(database).startswith("f0 on 25 of 26 channels")
        starts_ns = {row[0] for row in database.rows("SELECT start_ns FROM hv_windows")}
    assert {(at - SCENARIO.start_ns) // (60 * 10**9) for at in starts_ns} == set(range(15)) - {5}


def test_influx_is_told_f0_along_the_cable(calm, tmp_path):
    with Database(shutil.copytree(calm / "data", tmp_path / "data"), writable=True) as database:
        lines = []
        while batch := outbox.next_batch(database):
            lines += [line for line in batch.lines if line.startswith("hv,")]
            outbox.settle(database, batch, {})
    assert len(lines) >= 20
    for line in lines:
        fields = dict(pair.split("=") for pair in line.split()[1].split(","))
        assert float(fields["f0_hz"]) == pytest.approx(F0_HZ, rel=0.06)
        assert float(fields["peak_ratio"]) == pytest.approx(HEIGHT, rel=0.15)


def test_a_kill_and_a_late_seismometer_change_nothing(calm, files, trace, tmp_path):
    data, start = tmp_path / "data", trace.stats.starttime
    with seedlink_server(trace.slice(start + 400)) as server:
        command = arguments(files, tmp_path, server.url)
        with running(*command) as replay:
            wait_until(lambda: reached_ns(data, "hv") > SCENARIO.start_ns + 200e9)
            replay.services()["hv"].kill()
            assert replay.process.wait(250) == 0
        with Database(data) as database:
            assert "the seismometer has no data for 6 windows" in describe_hv(database)
        server.trace = trace
        streamdas(*command)
    for name in ("hv", "hv_f0"):
        np.testing.assert_equal(table(tmp_path, name), table(calm, name))


def test_the_users_curve_and_fewer_windows_apply_to_what_is_stored(calm, files, tmp_path):
    shutil.copytree(calm, tmp_path, dirs_exist_ok=True)
    command = arguments(files, tmp_path, calm / "z.mseed")
    text = (calm / "hv.toml").read_text() + "dispersion = [[1.0, 1000.0]]\nwindows = 4\n"
    (tmp_path / "hv.toml").write_text(text)
    streamdas(*command)
    assert set(table(tmp_path, "hv")["velocity_m_s"]) == {1000}
    assert set(table(tmp_path, "hv_f0")["start"]) == {"2026-01-01T00:11:00.000000Z"}
    assert len(list((tmp_path / "data" / "hv").iterdir())) == 4


def test_windows_wait_for_the_seismometer_but_not_for_ever(trace, tmp_path):
    settings = HvSettings(
        seismometer=str(tmp_path / "z.mseed"),
        counts_per_m_s=1.0,
        dispersion=((5.0, 200.0),),
        range_m=(20, 60),
        window_s=20,
        wait_s=70,
    )
    service = Service("hv", Job(folder=tmp_path / "data", settings=Settings(hv=settings)))
    stages = Stages(service, partial(hv.Windowing, hv.Pairing(service)))
    stages.process(as_block(SCENARIO, 0, 170))
    assert describe_hv(service.database) == (
        f"none, as the seismometer has no data for 4 windows: there is no {settings.seismometer}"
    )
    assert len(list((tmp_path / "data" / "hv").iterdir())) == 4

    trace.write(settings.seismometer, "MSEED")
    stages.process(as_block(SCENARIO, 170, 190))
    peaks = table(tmp_path, "hv_f0")
    assert (peaks["start"][0][11:19], peaks["end"][0][11:19]) == ("00:01:20", "00:03:00")
    assert peaks["distance_m"].tolist() == list(range(20, 61, 4))

    stages.process(replace(as_block(SCENARIO, 190, 280), calibrated=False))
    stages.finish()
    peaks = table(tmp_path, "hv_f0")
    assert peaks["start"][0][11:19] == "00:03:20"
    assert np.isnan(peaks["peak_ratio"]).all() and np.isfinite(peaks["peak_hz"]).all()
