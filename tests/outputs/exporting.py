"""Stores to export from, and the command run in this process to save its imports."""

import shutil
import sys
from unittest.mock import patch

import numpy as np

from streamdas.alerts.alert import Alert
from streamdas.block import Block
from streamdas.cable import Layout
from streamdas.events.record import EventRecord
from streamdas.store import Store, epochs
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.database import Database
from streamdas.store.earthquakes import events
from streamdas_services.cli import main

CABLE = '=1+1 <script>document.title="x"</script> & Zürich $^$'
SECTIONS = ['=HYPERLINK("x")', "+1", "-2", "@SUM(1)", " =1", '<img src=x>, "a";=b\r=c']
DEGREES_PER_M = 1e-5
SURVEYED_M = 700


def command(*arguments):
    with patch.object(sys, "argv", ["streamdas", *map(str, arguments)]):
        return main()


def position(distance_m):
    """Longitude and latitude of a cable that runs north from 40 N, 119 W."""
    return [-119, 40 + DEGREES_PER_M * distance_m]


def surveyed(made_once, demo_store):
    """The demo's store with coordinates on most of its cable, and awkward names."""

    def make(folder):
        shutil.copytree(demo_store, folder)
        with Store(folder) as store:
            epoch_id = store.table("events")["epoch_id"][0]
        with Database(folder, writable=True) as database:
            database.set("cable", CABLE)
            epoch = epochs.read_epoch(database, epoch_id)
            at_m = epoch.layout.distances_m
            known = np.array([position(each)[::-1] for each in at_m])
            epochs.add_epoch(database, epoch, np.where(at_m[:, None] < SURVEYED_M, known, np.nan))
            for index, name in enumerate(SECTIONS):
                alert = Alert(
                    kind="data_stalled",
                    time_ns=index * 10**9,
                    severity="info",
                    message=name,
                    section=name,
                )
                AlertLog(database, notify=False).raise_alert(alert, subject=str(index))

    return made_once("surveyed-store", make)


def recorded(folder, rate_hz=100, calibrated=True):
    """A store with one event not yet analysed: it has a gap, a dead channel and a hole."""
    data = 1e-7 * np.random.default_rng(0).standard_normal((900, 6))
    data[300:350], data[:, 2] = np.nan, np.nan
    block = Block(
        data=data,
        start_ns=1_767_225_600_123_456_000,
        rate_hz=rate_hz,
        layout=Layout(np.array([10.5, 14.5, 18.5, 22.5, 100.5, 104.5]), 8.0),
        calibrated=calibrated,
        clipped=np.arange(6) == 4,
    )
    record = EventRecord(block=block, onset_ns=block.start_ns + 10**9)
    with Database.for_cable(folder, "cable") as database:
        across_antimeridian = [[-17, 179.9999], [-17, 179.99994], [-17, 179.99998]]
        across_antimeridian += [[-17, -179.99998], [-17, -179.9993], [-17, -179.99926]]
        epochs.add_epoch(database, block.epoch, np.array(across_antimeridian))
        event = events.open_event(database, record.onset_ns, block.epoch.epoch_id, 5)
        events.close_event(database, record, 5)
        stretch = {"start_m": 10.5, "end_m": 104.5, "event_id": event.event_id}
        alert = Alert(kind="saturated", time_ns=0, severity="warning", message="", **stretch)
        AlertLog(database, notify=False).raise_alert(alert)
    return event.event_id, block
