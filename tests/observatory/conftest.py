"""A store whose stations service is run in this process, on blocks of known samples."""

import asyncio
import threading
from contextlib import contextmanager

import numpy as np
import pytest

from streamdas import Block, Layout
from streamdas.config.file import validate_settings
from streamdas.store import provenance
from streamdas.store.observatory.buffer import SEEDLINK_PORT
from streamdas_services.runtime.service import Job, Service
from streamdas_services.runtime.stage import Stages
from streamdas_services.seedlink.loop import SeedLinkServer
from streamdas_services.stations import StationRecorder
from validation.monitor import wait_until


class Cable:
    """20 channels at 5 m that run north-east, from ten seconds before the new year."""

    start_ns = 1_767_225_590 * 10**9
    data = (1e-7 * np.random.default_rng(0).standard_normal((6000, 20))).astype(np.float32)

    def __init__(self, folder, retention=None, **observatory):
        folder.mkdir(exist_ok=True)
        route = folder / "route.csv"
        route.write_text("distance_m,latitude,longitude\n0,0,10\n100,0.0006395,10.0006352\n")
        chosen = {"network": "9Z", "every_m": 50.0, "seedlink": True, "seedlink_port": 0}
        chosen["stations"] = [{"distance_m": 26.0, "code": "DAM1", "stack_m": 10.0}]
        values = {"observatory": chosen | observatory, "cable": {"geometry": str(route)}}
        self.settings = validate_settings(values | {"retention": retention or {}})
        self.folder = folder / "data"
        self.service = Service("stations", Job(folder=self.folder, settings=self.settings))
        provenance.note_run(self.service.database, self.settings, None)
        self.restart()

    def restart(self):
        self.stages = Stages(self.service, StationRecorder)

    def send(self, first_s, end_s, **changes):
        for second in range(first_s, end_s):
            about = {"start_ns": self.start_ns + second * 10**9, "sequence": second}
            about |= {
                "data": self.data[100 * second :][:100],
                "layout": Layout.regular(20, 5.0, gauge_length_m=10.0),
            }
            self.stages.process(Block(**{"rate_hz": 100, "calibrated": True} | about | changes))

    def expected(self, station, first_s, end_s):
        members = {"00000": [0], "DAM1": [4, 5, 6], "00010": [10]}[station]
        return self.data[100 * first_s : 100 * end_s, members].mean(1, float).astype(np.float32)

    @contextmanager
    def seedlink(self):
        services = []

        def serve():
            services.append(Service("seedlink", self.service.job))
            asyncio.run(SeedLinkServer(services[0]).serve())

        SEEDLINK_PORT.write(self.service.database, None)
        (thread := threading.Thread(target=serve, daemon=True)).start()
        try:
            yield wait_until(lambda: SEEDLINK_PORT.read(self.service.database), 20, 0.01)
        finally:
            services[0].stop()
            thread.join()


@pytest.fixture
def make_cable(tmp_path):
    return lambda **settings: Cable(tmp_path, **settings)


@pytest.fixture
def cable(make_cable):
    return make_cable()
