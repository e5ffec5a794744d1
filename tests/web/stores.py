"""A store of 14,000 uncalibrated channels, written directly, so that every value in it is known."""

from fractions import Fraction

import numpy as np

from streamdas.alerts.alert import Alert
from streamdas.block import Block, Epoch
from streamdas.cable import Layout
from streamdas.events.record import EventRecord
from streamdas.health.status import Status
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.array_files import write_arrays
from streamdas.store.database import Database
from streamdas.store.earthquakes import events
from streamdas.store.epochs import add_epoch
from streamdas.store.runtime import operation
from streamdas.store.runtime.health import Channels, add_waterfall_row, write_channels

NAME = '<img src=x onerror="document.title=1">&amp; Å'
SECTION = "<b>levee</b>"
CHANNELS, SPACING_M = 14_000, 5.0
LAYOUT = Layout.regular(CHANNELS, SPACING_M)
EPOCH = Epoch(layout=LAYOUT, rate_hz=Fraction(100), calibrated=False)
START_S, SECONDS, GAP = 1_767_225_600, 240, range(100, 130)
ONSET_NS = (START_S + 200) * 10**9
EVENT_ID = events.make_id(NAME, ONSET_NS)
LOUD_SECOND, LOUD_CHANNELS, DEAD_CHANNEL = 201, slice(7000, 7014), 12_345
SOFT_PLACE = 2001


def arrival_s(distance_m):
    return 1 + distance_m / 35_000


def add_second(database, second):
    rms = np.full(CHANNELS, 10.0)
    rms[LOUD_CHANNELS] *= 100 if second == LOUD_SECOND else 1
    add_waterfall_row(database, EPOCH.epoch_id, (START_S + second) * 10**9, rms)


def write_store(folder):
    with Database.for_cable(folder, NAME) as database:
        add_epoch(database, EPOCH, np.full((CHANNELS, 2), np.nan))
        for second in sorted(set(range(SECONDS)) - set(GAP)):
            add_second(database, second)
        rms, status = np.full(CHANNELS, 10.0), np.zeros(CHANNELS, np.uint8)
        rms[DEAD_CHANNEL], status[DEAD_CHANNEL] = 0.01, Status.DEAD
        end_ns = (START_S + SECONDS) * 10**9
        write_channels(database, Channels(EPOCH.epoch_id, end_ns, rms, status))
        operation.beat(database, "adapter", end_ns, running=False)
        operation.add_notice(database, "adapter", "warning", NAME)
        _write_event(database)


def raise_alert(folder, second=0):
    """Gives its id."""
    time_ns, where = ONSET_NS + second * 10**9, {"start_m": 100.0, "end_m": 900.0}
    alert = Alert(
        kind="cable_break",
        time_ns=time_ns,
        severity="critical",
        message=NAME,
        section=SECTION,
        **where,
    )
    with Database(folder, writable=True) as database:
        assert AlertLog(database, notify=False).raise_alert(alert, subject=str(second))
        return database.value("SELECT alert_id FROM alerts ORDER BY rowid DESC LIMIT 1")


def _write_event(database):
    """One sample of each channel is a trough. One place of 2,800 has softened."""
    data = np.full((600, CHANNELS), 0.1, np.float32)
    data[np.round(100 + 100 * arrival_s(LAYOUT.distances_m)).astype(int), np.arange(CHANNELS)] = -5
    block = Block(
        data=data, start_ns=ONSET_NS - 10**9, rate_hz=EPOCH.rate_hz, layout=LAYOUT, calibrated=False
    )
    event = events.open_event(database, ONSET_NS, EPOCH.epoch_id, CHANNELS)
    events.close_event(database, EventRecord(block=block, onset_ns=ONSET_NS), CHANNELS)
    database.execute("UPDATE events SET status = 'analysed'")
    events.set_note(database, event, "dvv", "the rate is too low for every band")
    places_m = LAYOUT.centres_m(LAYOUT.groups(25))
    dvv, std, unknown = np.zeros(2800), np.ones(2800), np.zeros(2800, np.uint8)
    dvv[SOFT_PLACE], std[SOFT_PLACE] = -12, 2.5
    dvv[:400], std[:400], unknown[:400] = np.nan, np.nan, 2
    softening = {"dvv_percent": dvv, "dvv_std_percent": std, "unknown": unknown} | {
        "distance_m": places_m,
        "peak_strain": np.full(2800, np.nan),
        "shaking_ratio": np.ones(2800),
        "references": np.full(2800, 5),
        "reference_id": np.full(2800, "a"),
        "min_references": np.array(5),
    }
    write_arrays(events.product_path(database, ONSET_NS, "softening"), softening)
    peaks = {"distance_m": places_m, "peak": np.linspace(1, 50, 2800, dtype=np.float32)}
    write_arrays(events.product_path(database, ONSET_NS, "spectra"), peaks)


def write_catalogue(database, count):
    """An event an hour, with magnitudes that go round from 0 to 4.9."""
    add_epoch(database, EPOCH, np.full((CHANNELS, 2), np.nan))
    with database.transaction():
        for number in range(count):
            onset_ns = (START_S + 3600 * number) * 10**9
            database.insert(
                "events",
                event_id=events.make_id("long", onset_ns),
                onset_ns=onset_ns,
                epoch_id=EPOCH.epoch_id,
                n_channels=CHANNELS,
                status="analysed",
                magnitude=number % 50 / 10,
                earthquake=f"Place {number}",
            )
