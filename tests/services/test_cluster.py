"""Work on a cluster that the user has started. Its workers are threads here, to start at once."""

import h5py
import numpy as np
import pytest
from distributed import LocalCluster

from streamdas.config import Settings
from streamdas.sources import read_blocks
from streamdas.store import Store
from streamdas_services.cli.invert import invert
from streamdas_services.reprocess import hv
from streamdas_services.reprocess.coordinator import run
from streamdas_services.runtime.service import Cluster, Job, Service
from streamdas_services.site.warm_starts import RUN, with_warm_starts
from streamdas_simulators import Scenario, write_files
from tests.services.test_hv import truth
from validation.live import alerts_of, seconds_into
from validation.seismometer import CHANNEL, geophone_trace, vertical_for, write_station
from validation.site.grounds import layered, picks_of

pytestmark = pytest.mark.slow

SCENARIO = Scenario(channels=24, spacing_m=4, rate_hz=50, duration_s=600)


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(tmp_path_factory.mktemp("dask")),
    ) as cluster:
        yield cluster.scheduler_address


def test_each_place_follows_its_neighbour_within_a_run():
    counts = with_warm_starts([lambda before: (before or 0) + 1] * (RUN + 2))
    assert list(counts) == [*range(1, RUN + 1), 1, 2]


def test_invert_prints_the_same_on_a_cluster(scheduler, tmp_path, capsys):
    lines = ["distance_m,frequency_hz,velocity_m_s,mode"]
    for place in range(RUN + 2):
        model = layered([6 + place, 12], [180, 290, 520])
        picks = picks_of(model, np.random.default_rng(place), np.geomspace(4, 24, 10))
        pairs = zip(picks.frequency_hz, picks.velocity_m_s, strict=True)
        lines += [f"{100 * place},{hz},{m_s},0" for hz, m_s in pairs]
    (path := tmp_path / "picks.csv").write_text("\n".join(lines))
    (config := tmp_path / "few.toml").write_text("[site]\nmembers = 8")

    invert(path, as_json=True, config=config)
    alone = capsys.readouterr().out
    invert(path, as_json=True, config=config, scheduler=scheduler)

    assert capsys.readouterr().out == alone
    assert alone.count('"site_class": "D"') == RUN + 2


def test_a_cable_break_and_h_v_reach_across_a_split(scheduler, tmp_path):
    files = write_files(SCENARIO, tmp_path / "archive")
    for path in files[1:9]:  # so the second part, even with its lead, never sees the cable whole
        with h5py.File(path, "r+") as file:
            next(iter(file["waveforms"].values()))["data"][:, 12:] = 0
    velocity_m_s = vertical_for(SCENARIO, SCENARIO.record()[:, 5], 5, truth)
    geophone_trace(velocity_m_s, SCENARIO.start_ns, 50).write(str(tmp_path / "z.mseed"), "MSEED")
    settings = Settings.model_validate(
        {
            "noise": {"substack_s": 390},  # where it is split
            "site": {"enabled": False},
            "hv": {
                "seismometer": str(tmp_path / "z.mseed"),
                "channel": CHANNEL,
                "response": write_station(tmp_path / "station.xml"),
                "dispersion": [[1, 500], [20, 200]],
                "windows": 8,
            },
        }
    )

    job = Job(
        folder=tmp_path / "data",
        settings=settings,
        sources=list(map(str, files)),
        cluster=Cluster(scheduler=scheduler),
    )
    service = Service("adapter", job)
    with service.database:
        run(service)
    whole = Service("hv", Job(folder=tmp_path / "whole", settings=settings))
    with whole.database:
        stages = hv.hv_stages(whole)
        for block in read_blocks(*files):
            stages.process(block)
        stages.finish()

    (alert,) = alerts_of(tmp_path / "data", "cable_break")
    times_s = [seconds_into(SCENARIO, alert[name]) for name in ("time", "resolved")]
    assert times_s == pytest.approx([60 + 30, 540 + 30], abs=10)
    assert (alert["start_m"], alert["end_m"]) == (48, 92)
    with Store(tmp_path / "data") as store, Store(tmp_path / "whole") as expected:
        assert store.table("hv_f0")["windows"].max() == 8
        for table in ("hv", "hv_f0"):
            np.testing.assert_equal(store.table(table), expected.table(table))
