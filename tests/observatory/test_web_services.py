import io
import shutil
import socket
import threading
from contextlib import contextmanager

import numpy as np
import obspy
import pytest
import urllib3
import uvicorn
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import FDSNNoDataException, FDSNUnauthorizedException
from obspy.io.quakeml.core import _validate

from streamdas import Block, Layout, Settings
from streamdas.catalogue import CatalogueEntry
from streamdas.config import SourceSettings
from streamdas.store import Store
from streamdas.store.database import Database
from streamdas.store.earthquakes.catalogue import add_entries
from streamdas.transport.spool import Spool
from streamdas.transport.wire import encode
from streamdas_services.dashboard.web.app import make_app
from validation.monitor import streamdas

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error:The .* service at")]


@contextmanager
def served(folder, settings, token=None):
    config = uvicorn.Config(make_app(folder, settings, token), log_level="error", lifespan="off")
    server, listener = uvicorn.Server(config), socket.create_server(("127.0.0.1", 0))
    (thread := threading.Thread(target=server.run, args=[[listener]], daemon=True)).start()
    try:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
    finally:
        server.should_exit = True
        thread.join()


def test_an_unchanged_client_gets_stations_and_strain_rate(make_cable):
    cable = make_cable(sds=True)
    cable.send(0, 12)
    cable.send(14, 25)
    start = obspy.UTCDateTime(ns=cable.start_ns)
    with served(cable.folder, cable.settings) as url:
        client = Client(url)
        inventory = client.get_stations(level="response")
        stream = client.get_waveforms("9Z", "*", "*", "HSF", start + 1, start + 19.99)
        bulk = client.get_waveforms_bulk([("9Z", "00010", "--", "HSF", start, start + 0.5)])
        near = client.get_stations(
            latitude=0, longitude=10, maxradius=0.0003, level="channel", format="text"
        )
        with pytest.raises(FDSNNoDataException):
            client.get_waveforms("9Z", "*", "*", "*", start + 12.1, start + 13.9)

    assert inventory.get_contents()["channels"] == [
        "9Z.00000..HSF",
        "9Z.00010..HSF",
        "9Z.DAM1.ST.HSF",
    ]
    assert [station.code for station in near[0]] == ["00000", "DAM1"]
    assert [len(trace) for trace in bulk] == [51]
    before, after = stream.remove_sensitivity(inventory).select(station="DAM1")
    assert np.array_equal(before.data, cable.expected("DAM1", 1, 12))
    assert np.array_equal(after.data, cable.expected("DAM1", 14, 20))


def test_the_dashboards_rules_hold_and_a_bad_request_is_explained(cable):
    cable.send(0, 1)
    with served(cable.folder, cable.settings, "s3cret") as url:
        client = Client(url)
        with pytest.raises(FDSNUnauthorizedException):
            client.get_stations()
        client.request_headers["Authorization"] = "Bearer s3cret"
        assert len(client.get_stations()[0]) == 3
    with served(cable.folder, cable.settings) as url:
        assert (
            urllib3.request(
                "GET", f"{url}/fdsnws/station/1/query", headers={"Host": "a.test"}
            ).status
            == 403
        )
        for query, status, cause in (
            ("station/1/query?colour=red", 400, "colour: no such parameter"),
            (
                "dataselect/1/query?start=yesterday&end=2026-01-01",
                400,
                "starttime: a time is as in",
            ),
            (
                "dataselect/1/query?start=2026-01-02&end=2026-01-01",
                400,
                "starttime is after endtime",
            ),
            ("event/1/query?nodata=404", 404, "nothing matches"),
        ):
            answer = urllib3.request("GET", f"{url}/fdsnws/{query}")
            assert (answer.status, cause in answer.data.decode()) == (status, True)


def test_events_picks_and_waveforms_join_up(demo_store, demo_scenario, tmp_path):
    data = shutil.copytree(demo_store, tmp_path / "data")
    with Store(data) as store:
        blast, *_, last = ids = list(store.table("events")["event_id"])
        record = store.record(last)
    origin_ns = record.onset_ns - 3 * 10**9
    place = {"latitude": 40.0, "longitude": 241.0, "depth_km": 8.0, "stated_distance_km": 15.0}
    with Database(data, writable=True) as database:
        add_entries(
            database,
            [CatalogueEntry(catalogue_id="nn1", origin_ns=origin_ns, magnitude=4.5, **place)],
        )
    streamdas("event", "reject", blast, "--as", "blast", "--data", data)

    with served(data, Settings()) as url:
        client = Client(url)
        client.get_events(includearrivals=True, filename=(document := io.BytesIO()))
        (explosion,), (large,) = (
            client.get_events(eventtype="explosion"),
            client.get_events(minmagnitude=4),
        )
        events = obspy.read_events(io.BytesIO(document.getvalue()))
        pick, inventory = events[0].picks[1], client.get_stations(level="response")
        (trace,) = client.get_waveforms(
            *pick.waveform_id.id.split("."), pick.time - 1, pick.time + 5
        )

    assert _validate(io.BytesIO(document.getvalue()))
    assert [one.resource_id.id.rpartition("/")[2] for one in (*events, explosion)] == ids[::-1]
    origin = large.preferred_origin()
    assert (origin.time.ns, origin.longitude, origin.depth) == (origin_ns, -119, 8000)
    assert (
        large.creation_info.author == "streamdas"
        and large.picks[0].waveform_id.station_code == "CABLE"
    )
    first = round((trace.stats.starttime.ns - record.block.start_ns) / 1e7)
    own = record.block.data[first : first + len(trace), int(trace.stats.station)]
    assert len(trace) >= 600 and np.array_equal(trace.remove_sensitivity(inventory).data, own)

    errors_s = []
    for event, quake in zip(events, demo_scenario.earthquakes[::-1], strict=False):
        p_s = demo_scenario.truth(quake).p_s
        errors_s += [
            (one.time.ns - demo_scenario.start_ns) / 1e9 - p_s[int(one.waveform_id.station_code)]
            for one in event.picks
            if one.phase_hint == "P"
        ]
    assert len(errors_s) > 40 and np.abs(errors_s).max() < 0.25


def test_any_channel_comes_from_the_spool_and_a_corrected_scale_from_the_sensitivity(cable):
    about = {"acquisition": "strain_rate at 100 Hz, scale 1"}
    cable.send(0, 2, **about)
    layout, spool = (
        Layout.regular(20, 5.0, gauge_length_m=10.0),
        Spool(cable.folder / "spool", 10**6, 0),
    )
    block = Block(
        data=cable.data[:200],
        start_ns=cable.start_ns,
        rate_hz=100,
        layout=layout,
        calibrated=True,
        **about,
    )
    spool.append(0, encode(block, 1))
    cable.service.settings = cable.settings.model_copy(update={"source": SourceSettings(scale=4.0)})
    cable.restart()
    cable.send(
        2,
        3,
        data=4 * cable.data[200:400],
        sequence=2,
        start_ns=block.end_ns,
        acquisition="strain_rate at 100 Hz, scale 4",
    )

    start = obspy.UTCDateTime(ns=cable.start_ns)
    with served(cable.folder, cable.settings) as url:
        client = Client(url)
        station = client.get_waveforms("9Z", "00010", "", "HSF", start, start + 10)
        (channel,) = client.get_waveforms("9Z", "00007", "", "HSF", start, start + 10)
        (trace,) = station.remove_sensitivity(client.get_stations(level="response"))

    assert np.array_equal(channel.data, cable.data[:200, 7])
    np.testing.assert_allclose(trace.data, 4 * cable.data[:400, 10], rtol=1e-6)
