import hashlib

import numpy as np
import pytest

from streamdas.config import RetentionSettings
from streamdas.metrics.line_protocol import line
from streamdas.metrics.points import profile_lines
from streamdas.store.alerting import outbox
from streamdas.store.database import Database
from streamdas.store.runtime.retention import size_bytes


@pytest.fixture
def database(tmp_path):
    with Database.for_cable(tmp_path, "cable") as database:
        yield database


def drained(database):
    while (batch := outbox.next_batch(database)) is not None:
        yield from batch.lines
        outbox.settle(database, batch, {})


def test_lines_wait_in_order_until_they_are_settled(database):
    outbox.enqueue(database, ["a", "", "b\u2028é"])
    outbox.enqueue(database, [""])
    outbox.enqueue(database, ["c"], is_result=False)

    sent = outbox.next_batch(database)
    with Database(database.folder, writable=True) as restarted:
        assert outbox.next_batch(restarted) == sent
        outbox.enqueue(restarted, ["while it was being sent"])
    outbox.settle(database, sent, {})

    assert sent.lines == ["a", "b\u2028é", "c"]
    assert list(drained(database)) == ["while it was being sent"]


def test_refused_lines_hold_up_nothing_and_can_be_tried_again(database):
    outbox.enqueue(database, ["good", "bad"])
    outbox.settle(database, outbox.next_batch(database), {"why": ["bad"]})
    outbox.enqueue(database, ["later"])

    assert outbox.counts(database) == (1, 1)
    assert list(drained(database)) == ["later"]
    outbox.retry_refused(database)
    assert list(drained(database)) == ["bad"]
    assert outbox.counts(database) == (0, 0)


@pytest.mark.parametrize(
    ("room", "kept"),
    [
        (6.1, "result1 metric1 result2 metric2 metric3 refused"),
        (5.9, "result1 metric1 result2 metric2 metric3"),
        (3.9, "result1 result2 metric3"),
        (1.9, "result2"),
    ],
)
def test_a_full_queue_drops_refused_lines_then_old_metrics_then_old_results(database, room, kept):
    filler = np.random.default_rng(0).bytes(5000).hex()
    outbox.enqueue(database, ["sent"])
    sent = outbox.next_batch(database)
    for name in ("result1", "metric1", "result2", "metric2", "metric3"):
        outbox.enqueue(database, [f"{name} {filler}"], is_result="result" in name)
    outbox.settle(database, sent, {"why": [f"refused {filler}"]})
    entry_bytes = database.value("SELECT max(length(lines)) FROM outbox")

    dropped = outbox.trim(database, int(room * entry_bytes))

    outbox.retry_refused(database)
    assert [text.split()[0] for text in drained(database)] == kept.split()
    assert dropped == 6 - len(kept.split())


def test_with_no_server_only_old_metrics_are_forgotten(database):
    outbox.enqueue(database, ["old result"])
    outbox.enqueue(database, ["old metric"], is_result=False)
    database.execute("UPDATE outbox SET queued_s = queued_s - 7200")
    outbox.enqueue(database, ["new metric"], is_result=False)

    outbox.forget_metrics(database, 3600)

    assert list(drained(database)) == ["old result", "new metric"]


def a_week():
    """The entries of a cable with 200 bins, and 10 earthquakes a day."""
    generator, distances_m, tags = (
        np.random.default_rng(0),
        np.arange(200) * 200.0,
        {"cable": "Imperial Valley"},
    )

    def profile(measurement, *fields, **more_tags):
        values = {field: generator.lognormal(-17, 1, 200) for field in fields}
        return list(profile_lines(measurement, tags | more_tags, 0, 200.0, distances_m, **values))

    counts = dict.fromkeys(["ok", "dead", "noisy", "clipped", "excluded"], 1234)
    health, channels = [line("health", tags, counts, 0)], profile("channels", "rms")
    lags = [line("services", tags | {"service": name}, {"lag_s": 1.0}, 0) for name in "abcd"]
    fields = ("dvv_percent", "dvv_std_percent", "correlation")
    event = [text for band in range(20) for text in profile("dvv", *fields, band=f"{band}Hz")]
    for step in range(7 * 8640):
        entries = [health + channels * (step % 6 == 0), lags] + [event] * (step % 864 == 0)
        stamp = str((1_767_225_600 + 10 * step) * 10**9)
        yield from ([text[:-1] + stamp for text in entry] for entry in entries)


@pytest.mark.slow
def test_the_default_queue_outlasts_a_week(database):
    queued, sent = hashlib.sha256(), hashlib.sha256()
    with database.transaction():
        for lines in a_week():
            outbox.enqueue(database, lines)
            queued.update("".join(lines).encode())
    database.rows("PRAGMA wal_checkpoint(TRUNCATE)")
    bound = RetentionSettings().influx_queue_gb * 1e9
    print(f"A week takes {size_bytes(database.folder) / 1e6:.0f} MB")

    assert size_bytes(database.folder) < bound / 2
    assert outbox.trim(database, int(bound)) == 0
    while (batch := outbox.next_batch(database)) is not None:
        body = "".join(batch.lines).encode()
        assert len(body) < 5e6  # InfluxDB 3 takes 10 MB
        sent.update(body)
        outbox.settle(database, batch, {})
    assert sent.digest() == queued.digest()
